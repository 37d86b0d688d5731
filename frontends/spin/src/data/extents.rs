//! For a run that is checked, gives each label of `DAT` just the values that stand under it.

use retrocc_ir::{GlobalId, Place, Program, Record, Type};
use retrocc_spin_compiler::Checked;
use rustc_hash::FxHashMap;

use super::labels;
use crate::scope::scalar;

/// Adds a member to the union that `DAT` is, and gives the place of each label in that, by its name
/// in lower case. A label that has no values of its own heads those that follow, and gets none.
pub fn of_labels(
    program: &mut Program,
    data: GlobalId,
    checked: &Checked,
) -> FxHashMap<String, Place> {
    let mut places = FxHashMap::default();
    let Type::Record(union) = program.globals[data].ty else { return places };
    let record = program.records.push(Record::new("extents", false));
    let whole = Place::Member(Box::new(Place::Global(data)), program.records[union].fields.len());
    let data_end = checked.data_start + checked.data.len() as u32;
    let nexts = labels(checked).skip(1).map(|label| label.address).chain([data_end]);
    let mut filled = checked.data_start;
    for (label, next) in labels(checked).zip(nexts) {
        let (bytes, size) = (checked.end_before(next).saturating_sub(label.address), label.size);
        let is_whole = [label.address, bytes].iter().all(|it| it.is_multiple_of(size.bytes()));
        let ty = match bytes / size.bytes() {
            _ if bytes == 0 => continue,
            _ if !is_whole => Type::U8.array(bytes),
            1 => scalar(size),
            count => scalar(size).array(count),
        };
        program.add_field(record, "", Type::U8.array(label.address - filled));
        let place = Place::Member(Box::new(whole.clone()), program.records[record].fields.len());
        places.insert(label.name.to_ascii_lowercase(), place);
        program.add_field(record, &label.name, ty);
        filled = label.address + bytes;
    }
    program.add_field(union, "extents", Type::Record(record));
    places
}
