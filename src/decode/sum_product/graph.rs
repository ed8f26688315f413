//! The Tanner graph of a parity matrix, with its checks grouped for vector lanes.

use std::collections::HashMap;

use crate::code::ParityMatrix;
use crate::simd::LANES;

/// How many unfilled groups a check may try, which keeps the grouping linear in time. Chosen by
/// hand: more would fill the lanes slightly better.
const OPEN_GROUPS: usize = 32;

/// The checks on a column of greater degree stay alone, since comparing them would take too long.
const DENSE_COLUMN: usize = 1024;

/// The checks of a matrix in the order of decoding. Decoders of one code share it.
///
/// The checks come in groups of up to 16 that have one degree and no column in common, so a group
/// can be updated at once with the same result as one check after another.
#[derive(Debug)]
pub(crate) struct Graph {
    pub(super) columns: usize,
    pub(super) max_column_degree: usize,
    /// The degree of each check.
    pub(super) degrees: Vec<u32>,
    /// The columns of each check, one check after another.
    pub(super) edges: Vec<u32>,
    /// The degree of each group.
    pub(super) group_degrees: Vec<u32>,
    /// The edges of each group, one group after another.
    pub(super) edge_vectors: Vec<EdgeVector>,
    /// The columns of the scattered edge vectors.
    pub(super) scattered: Vec<[u32; LANES]>,
}

/// The columns that one edge of each check in a group leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EdgeVector {
    /// 16 consecutive columns.
    Consecutive { start: u32 },
    /// Lanes below `split` run on from `start`, and the others below `lanes` from `restart`: a
    /// circulant where it wraps round.
    Wrapped {
        start: u32,
        restart: u32,
        split: u8,
        lanes: u8,
    },
    /// Anywhere.
    Scattered { index: u32, lanes: u8 },
}

impl Graph {
    pub(crate) fn new(matrix: &ParityMatrix) -> Self {
        let column_degrees = (0..matrix.columns()).map(|column| matrix.column(column).len());
        let mut graph = Self {
            columns: matrix.columns(),
            max_column_degree: column_degrees.max().unwrap_or(0),
            degrees: Vec::new(),
            edges: Vec::with_capacity(matrix.edges()),
            group_degrees: Vec::new(),
            edge_vectors: Vec::new(),
            scattered: Vec::new(),
        };
        for group in group_checks(matrix) {
            let checks: Vec<_> = group.iter().map(|&row| matrix.row(row)).collect();
            graph.push_group(&checks);
        }
        graph
    }

    /// The number of ones in the matrix.
    pub(crate) fn edges(&self) -> usize {
        self.edges.len()
    }

    /// Whether one frame fills the lanes with plain loads, as in a quasi-cyclic code.
    pub(super) fn fills_lanes_alone(&self) -> bool {
        let mostly_full = self.edge_vectors.len() * LANES * 3 <= self.edges() * 4;
        self.scattered.is_empty() && mostly_full
    }

    pub(super) fn max_degree(&self) -> usize {
        self.group_degrees.iter().copied().max().unwrap_or(0) as usize
    }

    fn push_group(&mut self, checks: &[&[u32]]) {
        let degree = checks[0].len();
        self.group_degrees.push(degree as u32);
        for check in checks {
            self.degrees.push(degree as u32);
            self.edges.extend_from_slice(check);
        }
        for edge in 0..degree {
            // Spare lanes lead just past the last column.
            let mut columns = [self.columns as u32; LANES];
            for (column, check) in columns.iter_mut().zip(checks) {
                *column = check[edge];
            }
            let edge_vector = self.edge_vector(columns, checks.len());
            self.edge_vectors.push(edge_vector);
        }
    }

    fn edge_vector(&mut self, columns: [u32; LANES], lanes: usize) -> EdgeVector {
        let mut breaks = (1..lanes).filter(|&lane| columns[lane] != columns[lane - 1] + 1);
        let start = columns[0];
        match (breaks.next(), breaks.next()) {
            (None, _) if lanes == LANES => EdgeVector::Consecutive { start },
            (split, None) => EdgeVector::Wrapped {
                start,
                restart: columns[split.unwrap_or(0)],
                split: split.unwrap_or(0) as u8,
                lanes: lanes as u8,
            },
            _ => {
                self.scattered.push(columns);
                EdgeVector::Scattered {
                    index: self.scattered.len() as u32 - 1,
                    lanes: lanes as u8,
                }
            }
        }
    }
}

/// Puts each row in the first group that can take it. A group stays within one row of circulants.
fn group_checks(matrix: &ParityMatrix) -> Vec<Vec<usize>> {
    let layer_size = matrix.circulants().map_or(usize::MAX, |blocks| blocks.size);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut group_of_row = vec![usize::MAX; matrix.rows()];
    let mut open = HashMap::<_, Vec<usize>>::new();
    // For each group, the last row that was found to share a column with it.
    let mut clashes = Vec::new();
    for row in (0..matrix.rows()).filter(|&row| !matrix.row(row).is_empty()) {
        let is_dense = |&column: &u32| matrix.column(column as usize).len() > DENSE_COLUMN;
        if matrix.row(row).iter().any(is_dense) {
            groups.push(vec![row]);
            clashes.push(None);
            group_of_row[row] = groups.len() - 1;
            continue;
        }
        for neighbour in earlier_neighbours(matrix, row) {
            clashes[group_of_row[neighbour]] = Some(row);
        }
        let key = (row / layer_size, matrix.row(row).len());
        let open = open.entry(key).or_default();
        let free = open.iter().find(|&&group| clashes[group] != Some(row));
        let group = free.copied().unwrap_or(groups.len());
        if group == groups.len() {
            groups.push(Vec::with_capacity(LANES));
            clashes.push(None);
            open.push(group);
        }
        groups[group].push(row);
        group_of_row[row] = group;
        open.retain(|&group| groups[group].len() < LANES);
        if open.len() > OPEN_GROUPS {
            open.remove(0);
        }
    }
    groups
}

/// The earlier rows that share a column with `row`.
fn earlier_neighbours(matrix: &ParityMatrix, row: usize) -> impl Iterator<Item = usize> {
    matrix.row(row).iter().flat_map(move |&column| {
        let rows = matrix.column(column as usize).iter();
        rows.map(|&other| other as usize)
            .take_while(move |&other| other < row)
    })
}
