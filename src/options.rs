//! How to build.

use std::path::PathBuf;

use retrocc_backend::{Level, Passes};
use retrocc_frontend::Pace;

/// How to build.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A target's name, or the path of a target file. Without it the language decides.
    pub target: Option<String>,
    /// How to optimize. Without it the language decides.
    pub level: Option<Level>,
    /// The language's name. Without it the extension decides.
    pub language: Option<String>,
    /// The folders in which objects are sought, after the one of the file that names them.
    pub search_path: Vec<PathBuf>,
    /// Macros for the user's own files, each as `NAME`, which stands for 1, or `NAME=TEXT`.
    pub defines: Vec<String>,
    /// Which Spin objects keep the pace of bytecode in native code.
    pub pace: Pace,
    /// For a file that holds several programs, which one, counted from 0.
    pub part: usize,
    /// Whether PASM comes as a numbered file for each cog, as Myra's own compiler wrote it.
    pub file_per_cog: bool,
    /// Whether a run looks for accesses out of bounds, uses of unset locals, races and divisions by 0,
    /// and gives them as findings. The target must be `ir`, which it then is by default, and the
    /// program is not optimized, whatever the level.
    pub check: bool,
    /// The optimizer's passes. A build that runs no optimizer on the program fails if they are not
    /// the default.
    pub passes: Passes,
    /// The report of a run with a profile, which tells the back end what code is busy.
    pub profile: Option<PathBuf>,
    /// Whether the build keeps what a debugger must know. The image is the same either way.
    pub(crate) is_for_debugger: bool,
    /// Whether the front ends record their definitions and uses.
    pub(crate) is_for_editor: bool,
}

impl Options {
    /// The defaults, but for the target and the level.
    pub fn new(target: &str, level: Level) -> Options {
        Options { target: Some(target.to_owned()), level: Some(level), ..Options::default() }
    }
}
