//! Programs of Spin and PMC together. The output folder must work by itself.

use serde_json::json;

use crate::{folder_of, retrocc, variables};

#[test]
fn a_spin_object_is_copied_with_all_that_it_names() {
    let outer = "OBJ inner : \"Inner\"\r\nPUB get(n)\r\n  return inner.get + table[n]\r\nDAT table byte\r\n  file \"table.txt\"\r\n";
    let folder = folder_of(&[
        ("top.pmc", "class \"outer\" o; int x; void main() { x = o.get(1); }"),
        ("Outer.spin", outer),
        ("Inner.spin", "PUB get\n  return 1000\n"),
        ("table.txt", "AB"),
    ]);
    retrocc(folder.path(), &["build", "top.pmc", "-o", "out"], "");
    let out = folder.path().join("out");
    assert_eq!(std::fs::read_to_string(out.join("Outer.spin")).unwrap(), outer);
    assert_eq!(variables(&out, "top.spin", "propeller-spin"), json!({"x": 1066}));
}

#[test]
fn a_spin_program_takes_pmc_and_built_in_objects() {
    let top = "CON\n  _clkmode = xtal1 + pll16x\n  _xinfreq = 5_000_000\nOBJ\n  c[2] : \"Counter\"\n  pst : \"Parallax Serial Terminal\"\n\
        PUB main\n  pst.Start(115200)\n  c[0].bump\n  pst.Dec(c[0].bump * 100 + c[1].bump + c#BASE)\n";
    let folder = folder_of(&[
        ("top.spin", top),
        ("Counter.pmc", "const int BASE = 5000; int count = 10; int bump() { return ++count; }"),
    ]);
    assert_eq!(retrocc(folder.path(), &["run", "top.spin"], ""), "6211");
    retrocc(folder.path(), &["build", "top.spin", "-o", "out"], "");
    let out = folder.path().join("out");
    assert!(out.join("Parallax Serial Terminal.spin").exists());
    assert_eq!(retrocc(&out, &["run", "top.spin"], ""), "6211");
}
