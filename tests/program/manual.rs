//! The manual's commands run as they are written, and its links lead somewhere.

use std::path::{Path, PathBuf};

use crate::desk::Desk;

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().replace('\r', "")
}

/// The text outside code blocks, and that inside them.
fn split(page: &str) -> [String; 2] {
    [0, 1].map(|first| page.split("```").skip(first).step_by(2).collect())
}

/// Runs each command of `pnc` in the page's code blocks and tables, and gives what they print.
fn run_commands(page: &str) -> (Desk, String) {
    let desk = Desk::new();
    for name in ["README.md", "Cargo.toml", "Cargo.lock"] {
        desk.write(name, read(&project().join(name)));
    }
    let [prose, code] = split(&read(&project().join(page)));
    let in_tables = prose
        .lines()
        .filter_map(|line| line.split_once("| `pnc ")?.1.split('`').next());
    let in_blocks = code.lines().filter_map(|line| {
        line.strip_prefix("pnc ")
            .or(line.strip_prefix("cargo run --release -- "))
    });
    let printed = in_blocks
        .chain(in_tables)
        .map(|command| desk.run(command))
        .collect();
    (desk, printed)
}

#[test]
#[ignore = "runs a whole sweep"]
fn the_readmes_commands_run() {
    let (desk, printed) = run_commands("README.md");
    assert!(printed.contains("PNC's gain"), "{printed}");
    assert!(
        ["goodput.svg", "report.html", "lab.toml"]
            .iter()
            .all(|name| desk.path(name).exists())
    );
}

#[test]
#[ignore = "runs a whole sweep"]
fn the_tutorials_commands_run_and_show_what_it_says() {
    let (desk, printed) = run_commands("docs/learn/tutorial.md");
    assert!(
        ["\nlink ", "\nphases ", "\ngoodput ", "\nloss "]
            .iter()
            .all(|line| printed.contains(line)),
        "{printed}"
    );
    assert!(
        desk.read("aligned.html")
            .contains("\"collided\":true,\"aligned\":true")
    );
    assert!(
        !desk
            .read("room.html")
            .contains("\"collided\":true,\"aligned\":true")
    );
    assert_eq!(desk.read("sweep.csv").lines().count(), 1 + 3 * 3);
}

fn pages(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let found = paths.flat_map(|path| {
        if path.is_dir() {
            pages(&path)
        } else {
            vec![path]
        }
    });
    found
        .filter(|path| path.extension() == Some("md".as_ref()))
        .collect()
}

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let [prose, _] = split(&read(page));
    let headings = prose.lines().filter_map(|line| line.strip_prefix('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words
            .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
            .replace(' ', "-")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let others = [
        "README.md",
        "CONTRIBUTING.md",
        "tests/virtual-driver/README.md",
    ]
    .map(|name| project().join(name));
    let mut count = 0;
    for page in pages(&project().join("docs")).into_iter().chain(others) {
        let [prose, _] = split(&read(&page));
        let links = prose
            .split("](")
            .skip(1)
            .chain(prose.split("src=\"").skip(1));
        for link in links
            .filter_map(|rest| rest.split([')', '"']).next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{page:?} links to {link}");
            assert!(
                anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor),
                "{page:?} links to {link}"
            );
            count += 1;
        }
    }
    assert!(count > 100, "only {count} links were found");
}
