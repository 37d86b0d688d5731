//! The verdicts as JUnit XML, which CI servers read: a suite for each case.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::trial::Verdict;

type Xml = Writer<Vec<u8>>;

pub fn report(verdicts: &[Verdict]) -> Vec<u8> {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    let write = |xml: &mut Xml| {
        xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        write_group(xml, "testsuites", "retrocc test", verdicts, |xml| {
            verdicts.chunk_by(|a, b| a.case == b.case).try_for_each(|suite| write_suite(xml, suite))
        })
    };
    write(&mut xml).expect("writing to memory cannot fail");
    [xml.into_inner(), b"\n".to_vec()].concat()
}

/// XML has no way to write most control characters.
fn plain(text: &str) -> String {
    text.replace(
        |letter: char| letter.is_control() || matches!(letter, '\u{FFFE}' | '\u{FFFF}'),
        " ",
    )
}

fn seconds(verdicts: &[Verdict]) -> String {
    format!("{:.3}", verdicts.iter().map(|verdict| verdict.time.as_secs_f64()).sum::<f64>())
}

fn write_group(
    xml: &mut Xml,
    tag: &str,
    name: &str,
    verdicts: &[Verdict],
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    let failed = verdicts.iter().filter(|verdict| !verdict.failures.is_empty()).count();
    xml.create_element(tag)
        .with_attribute(("name", name))
        .with_attribute(("tests", verdicts.len().to_string().as_str()))
        .with_attribute(("failures", failed.to_string().as_str()))
        .with_attribute(("errors", "0"))
        .with_attribute(("time", seconds(verdicts).as_str()))
        .write_inner_content(content)
        .map(drop)
}

fn write_suite(xml: &mut Xml, suite: &[Verdict]) -> io::Result<()> {
    let name = plain(&suite[0].case.to_string_lossy());
    write_group(xml, "testsuite", &name, suite, |xml| {
        suite.iter().try_for_each(|verdict| write_case(xml, &name, verdict))
    })
}

fn write_case(xml: &mut Xml, suite: &str, verdict: &Verdict) -> io::Result<()> {
    let case = xml
        .create_element("testcase")
        .with_attribute(("classname", suite))
        .with_attribute(("name", plain(&verdict.title()).as_str()))
        .with_attribute(("time", seconds(std::slice::from_ref(verdict)).as_str()));
    let lines: Vec<String> = verdict.failures.iter().map(|failure| plain(failure)).collect();
    let Some(first) = lines.first() else { return case.write_empty().map(drop) };
    let failure = |xml: &mut Xml| {
        let element = xml.create_element("failure").with_attribute(("message", first.as_str()));
        element.write_text_content(BytesText::new(&lines.join("\n"))).map(drop)
    };
    case.write_inner_content(failure).map(drop)
}
