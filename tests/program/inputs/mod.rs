//! Files as other tools write them: those of `tests/inputs/`, and more that are made from them.

mod matrices;
mod recordings;
mod results;
mod standard_codes;

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::Value;

use crate::desk::{Desk, expect_exit};

impl Desk {
    fn with_inputs() -> Self {
        let desk = Self::new();
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs");
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(entry.path(), desk.path("").join(entry.file_name())).unwrap();
        }
        desk
    }

    /// The result, and what was said beside it.
    fn json_and_notes(&self, line: &str) -> (Value, String) {
        let (result, notes) = expect_exit(self.command(&format!("{line} --json")), 0);
        (serde_json::from_str(&result).unwrap(), notes)
    }
}

#[test]
fn a_small_file_that_unpacks_to_gigabytes_is_refused_by_every_reader() {
    let mut packer = GzEncoder::new(Vec::new(), Compression::best());
    packer.write_all(&[b'0'; 1 << 20]).unwrap();
    let desk = Desk::new();
    desk.write("4GiB.gz", packer.finish().unwrap().repeat(4096));
    for command in ["code info", "plot", "replay"] {
        desk.assert_refused(&format!("{command} 4GiB.gz"), "unpacks to over the limit");
    }
}
