//! The run-time object: hand-written Spin, of which a program gets the parts that it calls.
//!
//! Its state is in `DAT`, so all the objects that name it share it.

use std::collections::BTreeSet;

use retrocc_backend::{Piece, TextFile};

use crate::plan::Plan;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Console,
    Analog,
    Unsigned,
    Fault,
    /// The console has a `halt` of its own, which lets the last byte go out.
    Halt,
}

#[derive(Default)]
pub struct Runtime {
    pub parts: BTreeSet<Part>,
}

impl Runtime {
    pub fn fault_code(&self) -> Option<Piece> {
        self.parts.contains(&Part::Fault).then(|| Piece::at("retrocc_fault_code", 1))
    }

    pub fn file(&self, plan: &Plan<'_>) -> Option<TextFile> {
        self.parts.first()?;
        let mut file = TextFile::new(format!("{}.spin", plan.runtime_file), "'");
        let console = plan.board.console;
        for part in &self.parts {
            let (text, constants) = match (part, plan.board.mcp3208) {
                (Part::Console, _) => (
                    include_str!("console.spin"),
                    vec![
                        ("TRANSMIT_PIN", console.transmit_pin.into()),
                        ("RECEIVE_PIN", console.receive_pin.into()),
                        ("DEFAULT_BAUD", console.baud),
                    ],
                ),
                (Part::Analog, Some(wiring)) => {
                    let names = ["SELECT_PIN", "CLOCK_PIN", "REQUEST_PIN", "ANSWER_PIN"];
                    let pins = [
                        wiring.select_pin,
                        wiring.clock_pin,
                        wiring.to_converter_pin,
                        wiring.from_converter_pin,
                    ];
                    (
                        include_str!("analog.spin"),
                        names.into_iter().zip(pins.map(u32::from)).collect(),
                    )
                }
                (Part::Unsigned, _) => (include_str!("unsigned.spin"), Vec::new()),
                (Part::Fault, _) => (include_str!("fault.spin"), Vec::new()),
                (Part::Halt, _) if !self.parts.contains(&Part::Console) => {
                    (include_str!("halt.spin"), Vec::new())
                }
                _ => continue,
            };
            if !constants.is_empty() {
                file.push("");
                file.push("CON");
                constants.iter().for_each(|(name, value)| file.push(format!("  {name} = {value}")));
            }
            file.push("");
            text.lines().for_each(|line| file.push(line));
        }
        Some(file)
    }
}
