//! The page of `retrocc compare --html`, in a real browser. The tests are those of `tests/page`.

use std::path::Path;
use std::process::Command;

#[test]
#[ignore = "needs chromium, Node.js, and the packages that .ci/run installs"]
fn the_page_works_in_a_browser() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let done = Command::new("node")
        .args(["--test", "--test-reporter=spec", "--test-concurrency=1"])
        .args(["summary", "panes", "analyzer", "watch"].map(|name| format!("{name}.test.js")))
        .current_dir(root.join("tests/page"))
        .env("RETROCC", env!("CARGO_BIN_EXE_retrocc"))
        .env("NODE_PATH", root.join("target/node/node_modules"))
        .output()
        .unwrap();
    let [output, messages] = [&done.stdout, &done.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(done.status.success(), "{output}{messages}");
}
