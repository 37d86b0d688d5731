//! The analyses that only passes need. Those that back ends use too are in `retrocc_flow`.

pub mod alias;
pub mod late_stores;
pub mod linear;
pub mod passings;
pub mod size;
pub mod sum;
pub mod trial_run;
pub mod wrapping;

use cranelift_entity::PrimaryMap;
use retrocc_flow::{Data, DataId};

pub type AllData = PrimaryMap<DataId, Data>;
