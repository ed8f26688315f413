//! Progressive edge growth (PEG; Hu, Eleftheriou and Arnold, 2005) with a bounded search.
//!
//! Each new edge goes to a check that is far from its bit. In a quasi-cyclic matrix the first bit
//! of a block column stands for all, and the check that it picks settles the shift.

use std::collections::VecDeque;

use super::degrees::DegreeSequence;
use crate::code::{Circulant, Prng};

/// How many checks the breadth-first search from a new edge may reach, beyond its first level. More
/// would avoid longer cycles, and take longer. Named codes depend on it, so it must not change.
const SEARCH_BUDGET: usize = 200;
/// Random sockets that are tried for an edge before the best is taken. Both limits were chosen by
/// hand.
const DRAWS: usize = 256;
/// A distance is the number of variable nodes on the shortest path from a check to a check of the
/// current column. An edge to a check at distance `d` closes a cycle of length `2 d + 2`.
const FOUR_CYCLE: u8 = 1;
const FAR: u8 = u8::MAX;

/// A block as seen from its row or its column: the other of the two, and the shift.
type Link = (u32, u32);

pub(super) struct Peg<'a> {
    degree_sequence: &'a DegreeSequence,
    prng: Prng,
    rows: Vec<Vec<Link>>,
    columns: Vec<Vec<Link>>,
    /// The free sockets: a block row's index, once for each block that it still lacks.
    sockets: Vec<usize>,
    /// The distance of each check.
    distances: Vec<u8>,
    /// The checks that are not `FAR`.
    reached: Vec<usize>,
}

impl<'a> Peg<'a> {
    pub(super) fn new(degree_sequence: &'a DegreeSequence, seed: u64) -> Self {
        let rows = degree_sequence.row_degrees.len();
        let mut peg = Self {
            degree_sequence,
            prng: Prng::new(seed),
            rows: vec![Vec::new(); rows],
            columns: vec![Vec::new(); degree_sequence.column_degrees.len()],
            sockets: Vec::new(),
            distances: vec![FAR; rows * degree_sequence.size],
            reached: Vec::new(),
        };
        degree_sequence
            .fixed_blocks
            .iter()
            .for_each(|&block| peg.place(block));
        peg.sockets = (0..rows)
            .flat_map(|row| std::iter::repeat_n(row, peg.free_sockets(row)))
            .collect();
        peg
    }

    /// `None` at a dead end. Light columns go first, since their cycles do the most harm.
    pub(super) fn finish(mut self) -> Option<Vec<Circulant>> {
        let degrees = &self.degree_sequence.column_degrees;
        let mut order: Vec<_> = (0..degrees.len()).collect();
        order.sort_by_key(|&column| degrees[column]);
        for column in order {
            while self.columns[column].len() < degrees[column] {
                let check = self
                    .take_socket(column)
                    .or_else(|| self.exceed_row_degree(column))?;
                let size = self.degree_sequence.size;
                self.place(Circulant {
                    row: check / size,
                    column,
                    shift: (size - check % size) % size,
                });
                self.search_from(check);
            }
            self.reached
                .drain(..)
                .for_each(|check| self.distances[check] = FAR);
        }
        let blocks = self.rows.iter().enumerate().flat_map(|(row, links)| {
            links.iter().map(move |&(column, shift)| Circulant {
                row,
                column: column as usize,
                shift: shift as usize,
            })
        });
        Some(blocks.collect())
    }

    fn place(&mut self, Circulant { row, column, shift }: Circulant) {
        self.rows[row].push((column as u32, shift as u32));
        self.columns[column].push((row as u32, shift as u32));
    }

    fn free_sockets(&self, row: usize) -> usize {
        self.degree_sequence.row_degrees[row].saturating_sub(self.rows[row].len())
    }

    fn is_allowed(&self, check: usize, column: usize) -> bool {
        let row = (check / self.degree_sequence.size) as u32;
        self.distances[check] > FOUR_CYCLE && self.columns[column].iter().all(|link| link.0 != row)
    }

    /// Takes the farthest of some random free sockets, and of equals the one in the emptiest row.
    fn take_socket(&mut self, column: usize) -> Option<usize> {
        let size = self.degree_sequence.size;
        let mut best = None;
        for _ in 0..if self.sockets.is_empty() { 0 } else { DRAWS } {
            let socket = self.prng.below(self.sockets.len());
            let row = self.sockets[socket];
            let check = row * size + self.prng.below(size);
            let merit = (self.distances[check], self.free_sockets(row));
            if best.is_none_or(|(best, _, _)| merit > best) && self.is_allowed(check, column) {
                best = Some((merit, socket, check));
            }
            if matches!(best, Some(((FAR, _), ..))) {
                break;
            }
        }
        let (_, socket, check) = best?;
        self.sockets.swap_remove(socket);
        Some(check)
    }

    /// The fallback: a check that closes no 4-cycle, in a row that exceeds its degree by as little
    /// as possible.
    fn exceed_row_degree(&mut self, column: usize) -> Option<usize> {
        let (count, size) = (self.distances.len(), self.degree_sequence.size);
        let start = self.prng.below(count);
        let checks = (start..count).chain(0..start);
        let allowed = checks.filter(|&check| self.is_allowed(check, column));
        allowed.take(DRAWS).max_by_key(|&check| {
            let row = check / size;
            let room =
                self.degree_sequence.row_degrees[row] as isize - self.rows[row].len() as isize;
            (room, self.distances[check])
        })
    }

    /// Lowers the distances around a check that the growing column has just joined.
    fn search_from(&mut self, start: usize) {
        let size = self.degree_sequence.size;
        let wrapped = |offset: usize| if offset < size { offset } else { offset - size };
        let budget = self.reached.len() + SEARCH_BUDGET;
        self.distances[start] = 0;
        self.reached.push(start);
        let mut queue = VecDeque::from([(start / size, start % size, FOUR_CYCLE)]);
        while let Some((row, offset, distance)) = queue.pop_front()
            && self.reached.len() <= budget
        {
            for &(column, shift) in &self.rows[row] {
                let bit = wrapped(offset + shift as usize);
                for &(row, shift) in &self.columns[column as usize] {
                    let (row, offset) = (row as usize, wrapped(bit + size - shift as usize));
                    let check = row * size + offset;
                    if distance < self.distances[check] {
                        self.distances[check] = distance;
                        self.reached.push(check);
                        queue.push_back((row, offset, distance + 1));
                    }
                }
            }
        }
    }
}
