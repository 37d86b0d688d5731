//! `retrocc debug --dap`, driven by the test client of the protocol's makers.

use std::path::Path;
use std::process::Command;

use crate::Folder;

const PROGRAM: &str = "\
class \"Parallax Serial Terminal\" terminal;
struct point { int x; int y; } corner;
int squares[4];
static int square(int n) {
    int product = n * n;
    return product;
}
void main() {
    terminal.Start(115200);
    for (int i = 0; i < 4; i++) {
        squares[i] = square(i);
        corner.y += squares[i];
    }
    terminal.Dec(corner.y);
    waitcnt(cnt + clkfreq / 100);
}
";

#[test]
#[ignore = "needs Node.js, and the client that .ci/run installs"]
fn microsofts_client_drives_a_session() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = Folder::with(&[
        ("squares.pmc", PROGRAM),
        ("endless.pmc", "int rounds;\nvoid main() {\n    for (;;) rounds++;\n}\n"),
        ("broken.pmc", "void main() { x = 1; }\n"),
    ]);
    let done = Command::new("node")
        .arg(root.join("tests/commands/debug_adapter.js"))
        .arg(env!("CARGO_BIN_EXE_retrocc"))
        .env("NODE_PATH", root.join("target/node/node_modules"))
        .current_dir(folder.path())
        .output()
        .unwrap();
    let [output, messages] = [&done.stdout, &done.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(done.status.success() && output.ends_with("all passed\n"), "{output}{messages}");
}
