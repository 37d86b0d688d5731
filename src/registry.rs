//! The languages and back ends that retrocc comes with.

use retrocc_backend::Backend;
use retrocc_frontend::Frontend;

/// Where one folder has an object in several languages, the first of these wins.
pub fn frontends() -> Vec<Box<dyn Frontend>> {
    vec![
        // One to a line.
        Box::new(retrocc_pmc::Pmc),
        Box::new(retrocc_spin::Spin),
        Box::new(retrocc_myra::Myra),
        Box::new(retrocc_autocode::Autocode),
        Box::new(retrocc_myrkvi::Myrkvi),
        Box::new(crate::ir_frontend::IrText),
    ]
}

pub fn backends() -> Vec<Box<dyn Backend>> {
    vec![
        // One to a line.
        Box::new(retrocc_avr_backend::AvrBackend),
        Box::new(retrocc_pasm::Pasm),
        Box::new(retrocc_spin_backend::SpinBackend),
        Box::new(crate::chips::interpreter::Interpreted),
    ]
}
