//! The girth of a Tanner graph, which is the length of its shortest cycle, by breadth-first search
//! from each variable node.

use std::collections::VecDeque;

use super::ParityMatrix;

/// The length of the shortest cycle, or `None` if the graph has none.
pub(crate) fn girth(matrix: &ParityMatrix) -> Option<usize> {
    let mut search = Search::new(matrix);
    let mut shortest = None;
    // Rotating a quasi-cyclic graph maps it to itself, so one root in each block will do.
    let step = matrix.circulants().map_or(1, |circulants| circulants.size);
    for root in (0..matrix.columns()).step_by(step) {
        shortest = search.cycle_from(root, shortest).or(shortest);
        if shortest == Some(4) {
            break;
        }
        search.remove(root);
    }
    shortest
}

/// Nodes are the columns, and then the rows. Those that can be on no further cycle are removed,
/// which keeps trees and long chains from taking quadratic time.
struct Search<'a> {
    matrix: &'a ParityMatrix,
    /// Neighbours left; zero for a removed node.
    degrees: Vec<usize>,
    /// The last root from which each node was reached.
    reached_from: Vec<Option<usize>>,
}

#[derive(Clone, Copy)]
struct Visit {
    node: usize,
    parent: usize,
    depth: usize,
}

impl<'a> Search<'a> {
    fn new(matrix: &'a ParityMatrix) -> Self {
        let nodes = 0..matrix.columns() + matrix.rows();
        let mut search = Self {
            matrix,
            degrees: nodes
                .clone()
                .map(|node| neighbours(matrix, node).len())
                .collect(),
            reached_from: vec![None; nodes.len()],
        };
        for node in nodes {
            if search.degrees[node] == 1 {
                search.remove(node);
            }
        }
        search
    }

    /// Removes a node, and every node that this leaves at a dead end.
    fn remove(&mut self, node: usize) {
        let mut to_remove = vec![node];
        while let Some(node) = to_remove.pop() {
            if std::mem::take(&mut self.degrees[node]) == 0 {
                continue;
            }
            for next in neighbours(self.matrix, node) {
                self.degrees[next] = self.degrees[next].saturating_sub(1);
                to_remove.extend((self.degrees[next] == 1).then_some(next));
            }
        }
    }

    /// Searches breadth first until two paths meet in a cycle shorter than `to_beat`.
    fn cycle_from(&mut self, root: usize, to_beat: Option<usize>) -> Option<usize> {
        if self.degrees[root] == 0 {
            return None;
        }
        let mut queue = VecDeque::from([Visit {
            node: root,
            parent: root,
            depth: 0,
        }]);
        while let Some(Visit {
            node,
            parent,
            depth,
        }) = queue.pop_front()
        {
            let length = 2 * (depth + 1);
            if to_beat.is_some_and(|shortest| length >= shortest) {
                break;
            }
            let onward = neighbours(self.matrix, node);
            for next in onward.filter(|&next| next != parent && self.degrees[next] > 0) {
                if self.reached_from[next].replace(root) == Some(root) {
                    return Some(length);
                }
                queue.push_back(Visit {
                    node: next,
                    parent: node,
                    depth: depth + 1,
                });
            }
        }
        None
    }
}

fn neighbours(matrix: &ParityMatrix, node: usize) -> impl ExactSizeIterator<Item = usize> {
    let (list, offset) = match node.checked_sub(matrix.columns()) {
        Some(row) => (matrix.row(row), 0),
        None => (matrix.column(node), matrix.columns()),
    };
    list.iter().map(move |&index| index as usize + offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The Tanner graph of a graph's incidence matrix has twice that graph's girth.
    fn girth_of_incidence(
        vertices: usize,
        edges: impl IntoIterator<Item = [u32; 2]>,
    ) -> Option<usize> {
        girth(&ParityMatrix::from_rows(vertices, edges).unwrap())
    }

    #[test]
    fn the_petersen_graph_has_girth_five() {
        let edges = (0..5).flat_map(|i| [[i, (i + 1) % 5], [i, i + 5], [i + 5, (i + 2) % 5 + 5]]);
        assert_eq!(girth_of_incidence(10, edges), Some(2 * 5));
    }

    #[test]
    fn a_chain_has_no_cycle_and_a_ring_has_one() {
        let length = 100_000;
        let ring = (0..length).map(|i| [i, (i + 1) % length]);
        assert_eq!(
            girth_of_incidence(length as usize, ring.clone().skip(1)),
            None
        );
        assert_eq!(girth_of_incidence(length as usize, ring), Some(200_000));
    }

    #[test]
    fn a_short_cycle_is_found_after_a_longer_one() {
        let edges = [[0, 1], [1, 2], [2, 0], [2, 3], [3, 4], [4, 3]];
        assert_eq!(girth_of_incidence(5, edges), Some(4));
    }
}
