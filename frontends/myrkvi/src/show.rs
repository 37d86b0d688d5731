//! Values as a debugger shows them. `runtime/myrkvi/values.pmc` has the tags, and `heap.pmc` the blocks.

const NULL_TAG: u8 = 0;
const FALSE_TAG: u8 = 2;
const TRUE_TAG: u8 = 4;
const INTEGER_TAG: u8 = 6;
const FLOAT_TAG: u8 = 8;
const STRING_TAG: u8 = 10;
const HEADER_BYTES: usize = 4;

pub fn boolean(value: i32, _heap: &[u8]) -> Option<String> {
    Some((value != 0).to_string())
}

/// For a variable that gives up its value at its last read, and is then left with `null`.
pub fn tagged_or_gone(value: i32, heap: &[u8]) -> Option<String> {
    tagged(value, heap).filter(|_| value != i32::from(NULL_TAG))
}

pub fn tagged(value: i32, heap: &[u8]) -> Option<String> {
    if value & 1 == 1 {
        return Some((value >> 1).to_string());
    }
    let contents = || {
        let block = heap.get((value as u32 >> 16) as usize..)?;
        let size = u16::from_le_bytes(*block.first_chunk()?);
        block.get(HEADER_BYTES..HEADER_BYTES + usize::from(size))
    };
    Some(match value as u8 {
        NULL_TAG => "null".to_owned(),
        FALSE_TAG => "false".to_owned(),
        TRUE_TAG => "true".to_owned(),
        INTEGER_TAG => i32::from_le_bytes(*contents()?.first_chunk()?).to_string(),
        FLOAT_TAG => format!("{:?}", f64::from_le_bytes(*contents()?.first_chunk()?)),
        STRING_TAG => format!("{:?}", String::from_utf8_lossy(contents()?)),
        _ => return None,
    })
}
