//! The passes that remove loads and stores, or make them cheaper.

pub mod addresses;
pub mod loop_memory;
pub mod narrow_data;
pub mod promote;
pub mod redundancy;
pub mod set_once;
