//! `--help`, `pnc completions` and `pnc hw-configs`.

use std::fs;
use std::path::Path;

use crate::desk::Desk;

/// The subcommands that a help text lists.
fn listed(help: &str) -> Vec<&str> {
    let lines = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let entries = lines
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    entries.filter(|name| *name != "help").collect()
}

#[test]
fn every_subcommand_has_an_example_in_its_help_and_a_completion() {
    let desk = Desk::new();
    let script = desk.run("completions bash");
    let (mut waiting, mut leaves) = (vec![String::new()], 0);
    while let Some(command) = waiting.pop() {
        let help = desk.run(&format!("{command} --help"));
        let below = listed(&help);
        if below.is_empty() {
            leaves += 1;
            let examples = help
                .split_once("\nExample")
                .map_or("", |(_, examples)| examples);
            assert!(
                examples.contains(&format!("pnc{command}")),
                "pnc{command} has no example"
            );
        }
        assert!(
            below
                .iter()
                .all(|name| script.contains(&format!(",{name})"))),
            "{below:?}"
        );
        waiting.extend(below.iter().map(|name| format!("{command} {name}")));
    }
    assert!(leaves > 12, "only {leaves} subcommands were found");
}

#[test]
fn every_shipped_config_is_written_out_and_a_changed_one_is_kept() {
    let desk = Desk::new();
    desk.run("hw-configs mine");
    desk.run("hw-configs mine");
    for shipped in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("hw-configs")).unwrap() {
        let shipped = shipped.unwrap();
        let written = fs::read(desk.path("mine").join(shipped.file_name()));
        assert_eq!(written.ok(), fs::read(shipped.path()).ok(), "{shipped:?}");
    }
    desk.write("mine/usrp-b2xx.toml", "# my own");
    desk.assert_refused("hw-configs mine", "usrp-b2xx.toml is there already");
    assert_eq!(desk.read("mine/usrp-b2xx.toml"), "# my own");
}
