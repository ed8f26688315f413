//! What a plot shows, as numbers, so that a script can check what was read.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::lab::plot::curve::Curve;
use crate::lab::plot::read::row::Row;
use crate::lab::plot::{Axis, Quantity};

#[derive(Serialize)]
pub(crate) struct Contents {
    /// The column that runs from left to right.
    pub(in crate::lab::plot) x: &'static str,
    pub(in crate::lab::plot) curves: Vec<CurveContents>,
    /// What was assumed, or left out.
    #[serde(skip)]
    pub(crate) notes: Vec<String>,
}

#[derive(Serialize)]
pub(in crate::lab::plot) struct CurveContents {
    label: String,
    /// By the names of our columns.
    points: Vec<BTreeMap<&'static str, f64>>,
}

impl CurveContents {
    pub(in crate::lab::plot) fn of(curve: &Curve<'_>, axis: Axis, panels: &[Quantity]) -> Self {
        // `fer` is listed beside `bler`, since scripts find another program's column under that name.
        let fer = panels.contains(&Quantity::Bler).then_some(Quantity::Fer);
        let point = |&(x, row): &(f64, &Row)| {
            let values = panels.iter().chain(&fer).filter_map(|&quantity| {
                let unit = if quantity == Quantity::Goodput {
                    1e3
                } else {
                    1.0
                };
                Some((quantity.column(), unit * row.values[quantity as usize]?))
            });
            values.chain([(axis.column(), x)]).collect()
        };
        Self {
            label: curve.label.clone(),
            points: curve.points.iter().map(point).collect(),
        }
    }
}
