//! What Spin text must keep within for every compiler to take it.
//!
//! Only [`METHODS_AND_OBJECTS`] is a limit of the chip. The built-in compiler goes past the others,
//! with a warning for the first four.

/// How deep `if`, `case`, `repeat`, `lookup` and `lookdown` nest, counted together.
pub const NESTING: usize = 8;

/// The `elseif`s of one `if`.
pub const ELSEIFS: usize = 16;

/// The branches of one `case`, apart from `other`.
pub const CASES: usize = 64;

/// The parameters of a method.
pub const PARAMETERS: usize = 15;

/// The characters of a name.
pub const NAME_LENGTH: usize = 30;

/// The uses of `string` in one method.
pub const STRINGS: usize = 256;

/// The methods and child instances of one object, counted together.
pub const METHODS_AND_OBJECTS: usize = 255;
