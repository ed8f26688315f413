//! Which of a table's columns belong together: a table may hold several curves side by side.

use std::ops::Range;

use super::heading::{Meaning, plain_name};
use crate::files::MAX_COLUMNS;

/// A table's header.
#[derive(Clone)]
pub(in crate::lab::plot) struct Columns {
    pub(in crate::lab::plot) headings: Vec<String>,
    pub(in crate::lab::plot) names: Vec<String>,
    meanings: Vec<Option<Meaning>>,
}

/// The columns of one curve.
pub(in crate::lab::plot) struct Series {
    /// Empty if the table has no other.
    pub(in crate::lab::plot) label: String,
    pub(in crate::lab::plot) tag: String,
    pub(in crate::lab::plot) columns: Vec<(usize, Meaning)>,
    /// Its part of the table.
    pub(in crate::lab::plot) block: Range<usize>,
}

impl Columns {
    /// `None` unless there is an axis, and something to draw over it.
    pub(in crate::lab::plot) fn of(headings: Vec<String>) -> Option<Self> {
        if headings.len() > MAX_COLUMNS {
            return None;
        }
        let names: Vec<_> = headings.iter().map(|heading| plain_name(heading)).collect();
        // In another program's table BLER is one more word for FER. In ours the two differ.
        let is_ours = names.iter().any(|name| name == "format_version");
        let meaning = |heading: &String| match Meaning::of(heading)? {
            meaning if is_ours && heading == "bler" => Some(Meaning {
                column: "bler",
                ..meaning
            }),
            meaning => Some(meaning),
        };
        let columns = Self {
            meanings: headings.iter().map(meaning).collect(),
            names,
            headings,
        };
        columns.is_whole(0..columns.names.len()).then_some(columns)
    }

    pub(in crate::lab::plot) fn known(
        &self,
        range: Range<usize>,
    ) -> impl Iterator<Item = (usize, &Meaning)> + Clone {
        range.filter_map(|place| Some((place, self.meanings[place].as_ref()?)))
    }

    fn is_whole(&self, range: Range<usize>) -> bool {
        let mut known = self.known(range);
        known.clone().any(|(_, meaning)| meaning.is_axis)
            && known.any(|(_, meaning)| !meaning.is_axis)
    }

    /// A new block starts where a whole one is followed by another that repeats something of it.
    fn blocks(&self) -> Vec<Range<usize>> {
        let end = self.names.len();
        let leads_with_axis = self.known(0..end).next().map(|(_, first)| first.is_axis);
        let mut starts = vec![0];
        for (place, meaning) in self.known(0..end) {
            let block = starts[starts.len() - 1]..place;
            let is_in_block = |later: &Meaning| {
                self.known(block.clone())
                    .any(|(_, earlier)| earlier.column == later.column)
            };
            let is_level = meaning.column.ends_with("_db");
            let repeats = || {
                let mut values = self.known(place..end).filter(|(_, later)| !later.is_axis);
                is_in_block(meaning) || is_level && values.any(|(_, later)| is_in_block(later))
            };
            if Some(meaning.is_axis) == leads_with_axis
                && self.is_whole(block.clone())
                && self.is_whole(place..end)
                && repeats()
            {
                starts.push(place);
            }
        }
        starts.push(end);
        starts
            .array_windows()
            .map(|&[start, end]| start..end)
            .collect()
    }

    /// `above` holds the cells of the line over the header, which may name the blocks.
    pub(in crate::lab::plot) fn series(&self, above: &[String]) -> Result<Vec<Series>, String> {
        let (blocks, mut all) = (self.blocks(), Vec::<Series>::new());
        for block in &blocks {
            let first = all.len();
            for (place, value) in self
                .known(block.clone())
                .filter(|(_, meaning)| !meaning.is_axis)
            {
                let has_room = |series: &&mut Series| {
                    series.tag.eq_ignore_ascii_case(&value.tag)
                        && series.find(value.column).is_none()
                };
                match all[first..].iter_mut().find(has_room) {
                    Some(series) => series.columns.push((place, value.clone())),
                    None => all.push(Series {
                        label: String::new(),
                        tag: value.tag.clone(),
                        columns: vec![(place, value.clone())],
                        block: block.clone(),
                    }),
                }
            }
        }
        let title = |block: &Range<usize>| {
            above
                .iter()
                .take(block.end)
                .skip(block.start)
                .find(|cell| !cell.is_empty())
        };
        let has_titles = blocks.len() > 1 && blocks.iter().all(|block| title(block).is_some());
        for series in &mut all {
            self.add_axes(series)?;
            let title = title(&series.block).filter(|_| has_titles);
            let tag =
                Some(&series.tag).filter(|tag| tag.parse::<f64>().is_err() && !tag.is_empty());
            let parts: Vec<_> = title.into_iter().chain(tag).cloned().collect();
            series.label = parts.join(", ");
        }
        self.tell_apart(&mut all);
        Ok(all)
    }

    /// Of several columns for one axis, a series takes that with its own tag, or else that with none.
    fn add_axes(&self, series: &mut Series) -> Result<(), String> {
        let axes = self
            .known(series.block.clone())
            .filter(|(_, meaning)| meaning.is_axis);
        for (_, axis) in axes.clone() {
            if series.find(axis.column).is_some() {
                continue;
            }
            let alike: Vec<_> = axes
                .clone()
                .filter(|(_, other)| other.column == axis.column)
                .collect();
            let tagged = |tag: &str| {
                let found = alike
                    .iter()
                    .filter(|(_, other)| other.tag.eq_ignore_ascii_case(tag));
                Some(found.copied().collect::<Vec<_>>()).filter(|found| !found.is_empty())
            };
            let mut fitting = tagged(&series.tag)
                .or_else(|| tagged(""))
                .unwrap_or(alike.clone());
            // Our own name beside another for the same thing, as in `snr, snr_db`.
            if fitting
                .iter()
                .any(|&(place, _)| self.names[place] == axis.column)
            {
                fitting.retain(|&(place, _)| self.names[place] == axis.column);
            }
            let [(place, meaning)] = fitting[..] else {
                return Err(format!(
                    "columns {} and {} are both {}; put each before its own error rates",
                    fitting[0].0 + 1,
                    fitting[1].0 + 1,
                    axis.column
                ));
            };
            series.columns.push((place, meaning.clone()));
        }
        Ok(())
    }

    fn tell_apart(&self, all: &mut [Series]) {
        if all.len() == 1 {
            return;
        }
        for series in all.iter_mut().filter(|series| series.label.is_empty()) {
            series.label = self.headings[series.columns[0].0].clone();
        }
        let labels: Vec<_> = all.iter().map(|series| series.label.clone()).collect();
        for series in all {
            if labels
                .iter()
                .filter(|&label| *label == series.label)
                .count()
                > 1
            {
                series.label += &format!(" in column {}", series.columns[0].0 + 1);
            }
        }
    }
}

impl Series {
    pub(in crate::lab::plot) fn find(&self, column: &str) -> Option<&(usize, Meaning)> {
        self.columns
            .iter()
            .find(|(_, meaning)| meaning.column == column)
    }
}
