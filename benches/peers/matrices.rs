//! The (3, 6)-regular matrices that the decoders are timed on, as alist files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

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

/// Deals the columns' edges out to the checks, six to each, and no column twice to one.
pub(crate) fn write_regular(folder: &Path, columns: usize) -> Result<PathBuf> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut edges: Vec<_> = (0..3 * columns).map(|edge| edge / 3).collect();
    let has_repeat = |check: &[usize]| (1..6).any(|edge| check[..edge].contains(&check[edge]));
    while edges.chunks(6).any(has_repeat) {
        edges.shuffle(&mut rng);
    }
    let mut checks_of_column = vec![Vec::new(); columns];
    for (edge, &column) in edges.iter().enumerate() {
        checks_of_column[column].push(edge / 6);
    }
    let rows = columns / 2;
    let (column_degrees, row_degrees) = ("3 ".repeat(columns), "6 ".repeat(rows));
    let mut text = format!("{columns} {rows}\n3 6\n{column_degrees}\n{row_degrees}\n");
    for list in checks_of_column
        .iter()
        .map(Vec::as_slice)
        .chain(edges.chunks(6))
    {
        text.extend(list.iter().map(|index| format!("{} ", index + 1)));
        text.push('\n');
    }
    let path = folder.join(format!("regular-{columns}.alist"));
    std::fs::write(&path, text)?;
    Ok(path)
}
