//! Links within the repository lead to a file, and to a heading in it.

use crate::pages::{Page, in_root, pages};

/// The anchors that GitHub gives the page's headings.
fn anchors(page: &Page) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    page.prose().lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    for page in pages() {
        let prose: String = page.prose().split('`').step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains(':')) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let own = in_root(&page.name);
            let path = if file.is_empty() { own } else { own.parent().unwrap().join(file) };
            let has_anchor =
                || anchors(&Page::read(path.to_str().unwrap())).iter().any(|it| it == anchor);
            if !path.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{}: {link}", page.name));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = Page::read("README.md");
    for page in pages().iter().filter(|page| page.name != readme.name) {
        assert!(readme.text.contains(&format!("]({})", page.name)), "{}", page.name);
    }
}
