//! Progressive edge growth (Hu, Eleftheriou and Arnold, 2005) with a bounded search.
//!
//! Each new edge goes to a check that is far from its bit. In a quasi-cyclic matrix the first bit
//! of a block column stands for all, and the check that it picks settles the shift.

use std::collections::VecDeque;

use super::blueprint::Blueprint;
use crate::code::{Circulant, Prng};

/// How many checks the search from a new edge marks, once it has those that would make 4-cycles.
const SEARCH_BUDGET: usize = 200;
/// Free places that are tried for an edge before the best of them is taken.
const DRAWS: usize = 256;
/// Distances count the bits between a check and those of the growing column.
const FOUR_CYCLE: u8 = 1;
const FAR: u8 = u8::MAX;

/// A block as seen from its row or its column: the other of the two, and the shift.
type Link = (u32, u32);

pub(super) struct Growth<'a> {
    blueprint: &'a Blueprint,
    prng: Prng,
    rows: Vec<Vec<Link>>,
    columns: Vec<Vec<Link>>,
    /// A block row's number, once for each block that it still lacks.
    vacancies: Vec<usize>,
    /// Of each check.
    distances: Vec<u8>,
    /// The checks that are not `FAR`.
    near: Vec<usize>,
}

impl<'a> Growth<'a> {
    pub(super) fn new(blueprint: &'a Blueprint, seed: u64) -> Self {
        let rows = blueprint.row_degrees.len();
        let mut growth = Self {
            blueprint,
            prng: Prng::new(seed),
            rows: vec![Vec::new(); rows],
            columns: vec![Vec::new(); blueprint.column_degrees.len()],
            vacancies: Vec::new(),
            distances: vec![FAR; rows * blueprint.size],
            near: Vec::new(),
        };
        blueprint
            .given
            .iter()
            .for_each(|&block| growth.place(block));
        growth.vacancies = (0..rows)
            .flat_map(|row| std::iter::repeat_n(row, growth.lacking(row)))
            .collect();
        growth
    }

    /// `None` at a dead end. Light columns go first, since their cycles do the most harm.
    pub(super) fn finish(mut self) -> Option<Vec<Circulant>> {
        let degrees = &self.blueprint.column_degrees;
        let mut order: Vec<_> = (0..degrees.len()).collect();
        order.sort_by_key(|&column| degrees[column]);
        for column in order {
            while self.columns[column].len() < degrees[column] {
                let check = self
                    .fill_vacancy(column)
                    .or_else(|| self.overfill(column))?;
                let size = self.blueprint.size;
                self.place(Circulant {
                    row: check / size,
                    column,
                    shift: (size - check % size) % size,
                });
                self.search_from(check);
            }
            self.near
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

    fn lacking(&self, row: usize) -> usize {
        self.blueprint.row_degrees[row].saturating_sub(self.rows[row].len())
    }

    fn is_allowed(&self, check: usize, column: usize) -> bool {
        let row = (check / self.blueprint.size) as u32;
        self.distances[check] > FOUR_CYCLE && self.columns[column].iter().all(|link| link.0 != row)
    }

    /// The farthest of some random free places, and of those the one in the emptiest row.
    fn fill_vacancy(&mut self, column: usize) -> Option<usize> {
        let size = self.blueprint.size;
        let mut best = None;
        for _ in 0..if self.vacancies.is_empty() { 0 } else { DRAWS } {
            let vacancy = self.prng.below(self.vacancies.len());
            let row = self.vacancies[vacancy];
            let check = row * size + self.prng.below(size);
            let merit = (self.distances[check], self.lacking(row));
            if best.is_none_or(|(best, _, _)| merit > best) && self.is_allowed(check, column) {
                best = Some((merit, vacancy, check));
            }
            if matches!(best, Some(((FAR, _), ..))) {
                break;
            }
        }
        let (_, vacancy, check) = best?;
        self.vacancies.swap_remove(vacancy);
        Some(check)
    }

    /// Any check that closes no 4-cycle, in a row that is as little over its degree as can be.
    fn overfill(&mut self, column: usize) -> Option<usize> {
        let (count, size) = (self.distances.len(), self.blueprint.size);
        let start = self.prng.below(count);
        let checks = (start..count).chain(0..start);
        let allowed = checks.filter(|&check| self.is_allowed(check, column));
        allowed.take(DRAWS).max_by_key(|&check| {
            let row = check / size;
            let room = self.blueprint.row_degrees[row] as isize - self.rows[row].len() as isize;
            (room, self.distances[check])
        })
    }

    /// Lowers the distances around a check that the growing column has just joined.
    fn search_from(&mut self, start: usize) {
        let size = self.blueprint.size;
        let wrapped = |offset: usize| if offset < size { offset } else { offset - size };
        let budget = self.near.len() + SEARCH_BUDGET;
        self.distances[start] = 0;
        self.near.push(start);
        let mut queue = VecDeque::from([(start / size, start % size, FOUR_CYCLE)]);
        while let Some((row, offset, distance)) = queue.pop_front()
            && self.near.len() <= budget
        {
            for &(column, shift) in &self.rows[row] {
                let bit = wrapped(offset + shift as usize);
                for &(row, shift) in &self.columns[column as usize] {
                    let (row, offset) = (row as usize, wrapped(bit + size - shift as usize));
                    let check = row * size + offset;
                    if distance < self.distances[check] {
                        self.distances[check] = distance;
                        self.near.push(check);
                        queue.push_back((row, offset, distance + 1));
                    }
                }
            }
        }
    }
}
