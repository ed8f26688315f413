//! The (3, 6)-regular matrices that the decoders are timed on, as alist files.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::{PNC, output};

const BENCHMARK_COLUMNS: usize = 8000;
pub(crate) const BENCHMARK_EDGES: f64 = 3.0 * BENCHMARK_COLUMNS as f64;

/// MacKay's matrix if the outside data is at hand, and otherwise a random one of its shape.
pub(crate) fn benchmark_matrix(folder: &Path) -> Result<PathBuf> {
    const NAME: &str = "MACKAY_4000_8000.alist";
    let Some(data) = std::env::var_os("PNC_OUTSIDE_DATA") else {
        println!("PNC_OUTSIDE_DATA is not set, so a random matrix stands in for {NAME}.");
        return write_regular(folder, BENCHMARK_COLUMNS);
    };
    println!("The matrix is {NAME}.");
    // IT++ reads no comments.
    let text = std::fs::read_to_string(Path::new(&data).join("matrices").join(NAME))?;
    let lines = text
        .split_inclusive('\n')
        .filter(|line| !line.starts_with('#'));
    let path = folder.join(NAME);
    std::fs::write(&path, lines.collect::<String>())?;
    Ok(path)
}

pub(crate) fn write_regular(folder: &Path, columns: usize) -> Result<PathBuf> {
    let path = folder.join(format!("regular-{columns}.alist"));
    let name = format!("regular:{columns}");
    output(
        Command::new(PNC)
            .args(["code", "convert", &name])
            .arg(&path),
    )?;
    Ok(path)
}
