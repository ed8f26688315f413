//! One code block of 5G NR at redundancy version 0: 3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2.1.
//!
//! Rate matching is built into the matrix, so that every decoder takes it as it takes any code.
//! Filler bits are known zeros, and their columns are left out. So are the checks whose own parity
//! bit is never sent. A bit that is sent again is a new column, with a check that ties it to the
//! first.

use anyhow::Result;
use clap::ValueEnum;
use ldpc_toolbox::codes::nr5g::{BaseGraph, LiftingSize};

use super::sparse;
use crate::code::matrix::check_size;
use crate::code::{Circulants, Code, ParityMatrix};
use crate::error::bad_input;

/// The first block columns are never sent.
const PUNCTURED_BLOCKS: usize = 2;
/// These block rows share their parity bits. Each later row has one of its own.
const CORE_BLOCK_ROWS: usize = 4;

pub(super) fn code(parts: &[&str]) -> Result<Code> {
    let usage = || {
        bad_input!(
            "write nr:K,N to send K bits as N, as in nr:512,1024, and add ,bg1 or ,bg2 to choose \
             the base graph"
        )
    };
    let (k, n, graph) = match *parts {
        [k, n] => (k, n, None),
        [k, n, "bg1"] => (k, n, Some(BaseGraph::BG1)),
        [k, n, "bg2"] => (k, n, Some(BaseGraph::BG2)),
        _ => return Err(usage()),
    };
    let (Ok(k @ 1..), Ok(n)) = (k.parse::<usize>(), n.parse::<usize>()) else {
        return Err(usage());
    };
    if n <= k {
        return Err(bad_input!(
            "N must be more than K, and the message's length comes first, as in nr:512,1024"
        ));
    }
    check_size(0, n, 0)?;
    let graph = graph.unwrap_or_else(|| base_graph(k, n));
    let lifting = lifting(graph, k)?;
    let size = usize::from(lifting);
    let matrix = rate_matched(sparse::circulants(&graph.h(lifting), size), k, n)?;
    let first_sent = k.min(PUNCTURED_BLOCKS * size);
    let code = Code::punctured(matrix, |column| {
        (first_sent..first_sent + n).contains(&column)
    })?;
    let warning = "too few bits are sent for belief propagation to find the punctured ones, even without noise";
    let is_stuck = !decodes_without_noise(&code);
    Ok(code.assuming(is_stuck.then(|| warning.to_owned())))
}

/// Whether the peeling (erasure) decoder recovers the whole message from the bits that are sent.
fn decodes_without_noise(code: &Code) -> bool {
    let matrix = code.matrix();
    let mut is_known = vec![false; matrix.columns()];
    for &column in code.sent_columns() {
        is_known[column as usize] = true;
    }
    let mut pending: Vec<_> = (0..matrix.rows() as u32).collect();
    while let Some(row) = pending.pop() {
        let mut unknown = matrix
            .row(row as usize)
            .iter()
            .filter(|&&column| !is_known[column as usize]);
        if let (Some(&column), None) = (unknown.next(), unknown.next()) {
            is_known[column as usize] = true;
            pending.extend(matrix.column(column as usize));
        }
    }
    is_known[..code.message_bits()].iter().all(|&known| known)
}

/// The rule of 6.2.2 and 7.2.2, with K as the payload. One block of graph 2 holds 3840 bits.
fn base_graph(k: usize, n: usize) -> BaseGraph {
    let rate = k as f64 / n as f64;
    if k <= 292 || k <= 3824 && rate <= 0.67 || k <= 3840 && rate <= 0.25 {
        BaseGraph::BG2
    } else {
        BaseGraph::BG1
    }
}

/// The least Z at which the message fits its block columns.
fn lifting(graph: BaseGraph, k: usize) -> Result<LiftingSize> {
    let blocks = match (graph, k) {
        (BaseGraph::BG1, _) => 22,
        (BaseGraph::BG2, 641..) => 10,
        (BaseGraph::BG2, 561..) => 9,
        (BaseGraph::BG2, 193..) => 8,
        (BaseGraph::BG2, _) => 6,
    };
    let sizes = LiftingSize::value_variants().iter().copied();
    let fitting = sizes.filter(|&size| blocks * usize::from(size) >= k);
    fitting
        .min_by_key(|&size| usize::from(size))
        .ok_or_else(|| {
            bad_input!("K is {k}, but a code block holds 8448 bits, or 3840 with base graph 2")
        })
}

/// Shortens, punctures and extends the mother code as the circular buffer does for `n` bits. The
/// result keeps its circulants if no cut falls within one.
fn rate_matched(mut mother: Circulants, k: usize, n: usize) -> Result<ParityMatrix> {
    let size = mother.size;
    let first_parity = (mother.block_columns - mother.block_rows) * size;
    let fillers = k..first_parity;
    let first_sent = k.min(PUNCTURED_BLOCKS * size);
    let parity_wanted = first_sent + n - k;
    let rows = parity_wanted.clamp(CORE_BLOCK_ROWS * size, mother.block_rows * size);
    let repeats = parity_wanted.saturating_sub(rows);

    if repeats == 0 && k.is_multiple_of(size) && rows.is_multiple_of(size) {
        mother
            .blocks
            .retain(|block| block.row * size < rows && !fillers.contains(&(block.column * size)));
        for block in mother
            .blocks
            .iter_mut()
            .filter(|block| block.column * size >= k)
        {
            block.column -= fillers.len() / size;
        }
        return ParityMatrix::from_circulants(Circulants {
            block_rows: rows / size,
            block_columns: (k + rows) / size,
            ..mother
        });
    }
    let mother = ParityMatrix::from_circulants(mother)?;
    let check = |row| {
        let columns = mother.row(row).iter().map(|&column| column as usize);
        let kept = columns.filter(|column| !fillers.contains(column));
        kept.map(|column| (column - if column < k { 0 } else { fillers.len() }) as u32)
            .collect()
    };
    let buffer = k + rows - first_sent;
    let repetition = |repeat| {
        vec![
            (first_sent + repeat % buffer) as u32,
            (k + rows + repeat) as u32,
        ]
    };
    // The repetition checks come first, so that a layered decoder combines the copies before
    // anything else.
    let checks = (0..repeats).map(repetition).chain((0..rows).map(check));
    ParityMatrix::from_rows(k + rows + repeats, checks)
}
