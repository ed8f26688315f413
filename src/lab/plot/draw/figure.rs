//! Draws curves: a panel for each quantity, and a legend below.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use plotters::coord::ranged1d::AsRangedCoord;
use plotters::coord::ranged1d::ValueFormatter;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::contents::{Contents, CurveContents};
use super::page::{Area, Drawing, Drawn, FONT, PANEL_HEIGHT, WIDTH, colour, extremes};
use super::panels;
use crate::lab::plot::curve::{Curve, curves};
use crate::lab::plot::read::row::Row;
use crate::lab::plot::{Axis, Quantity, Results};

/// In pixels.
const LEGEND_ROW: u32 = 24;
/// Characters of a label or title that fit across.
const MAX_TEXT: usize = 120;
pub(crate) struct Plot {
    pub(crate) files: Vec<Results>,
    /// `None` takes whatever was swept.
    pub(crate) axis: Option<Axis>,
    /// Which of the two signal levels to show where either would do.
    pub(crate) level: Axis,
    /// `None` shows all that the files have.
    pub(crate) quantity: Option<Quantity>,
    pub(crate) title: Option<String>,
    pub(crate) show_limits: bool,
}

impl Plot {
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        self.figure()?.save(path)
    }

    /// What a picture would show.
    pub(crate) fn contents(&self) -> Result<Contents> {
        let figure = self.figure()?;
        let of_files = (self.files.iter())
            .flat_map(|file| file.notes.iter().map(|note| (&*file.name, &**note)));
        let of_curves = figure
            .curves
            .iter()
            .filter_map(|curve| Some((curve.file, curve.note.as_deref()?)));
        let of_panels = (self.files.iter())
            .filter_map(|file| Some((&*file.name, panels::note(file, &figure.panels)?)));
        let mut seen = HashSet::new();
        let notes = of_files
            .chain(of_curves)
            .chain(of_panels)
            .filter(|&note| seen.insert(note));
        Ok(Contents {
            x: figure.axis.column(),
            curves: figure
                .curves
                .iter()
                .map(|curve| CurveContents::of(curve, figure.axis, &figure.panels))
                .collect(),
            notes: notes
                .map(|(file, note)| format!("{file}: {note}"))
                .collect(),
        })
    }

    fn figure(&self) -> Result<Figure<'_>> {
        let axis = self
            .axis
            .unwrap_or_else(|| Axis::most_varied(&self.files, self.level));
        let curves = curves(&self.files, axis, self.level)?;
        let limit =
            |curve: &Curve<'_>| curve.points[0].1.limit[axis as usize].filter(|_| self.show_limits);
        Ok(Figure {
            limits: curves.iter().map(limit).collect(),
            curves,
            axis,
            x_title: axis.title(&self.files),
            panels: panels::panels(&self.files, self.quantity)?,
            title: self.title.as_deref(),
        })
    }
}

struct Figure<'a> {
    curves: Vec<Curve<'a>>,
    /// One for each curve.
    limits: Vec<Option<f64>>,
    axis: Axis,
    x_title: &'static str,
    panels: Vec<Quantity>,
    title: Option<&'a str>,
}

impl Drawing for Figure<'_> {
    fn size(&self) -> (u32, u32) {
        let legend_rows = self.curves.len() as u32 + u32::from(self.has_limits());
        (WIDTH, PANEL_HEIGHT + LEGEND_ROW * (legend_rows + 1))
    }

    fn draw<B: DrawingBackend>(&self, page: Area<B>) -> Drawn<B> {
        page.fill(&WHITE)?;
        let (mut top, legend) = page.split_vertically(PANEL_HEIGHT);
        if let Some(title) = self.title {
            top = top
                .margin(10, 0, 0, 0)
                .titled(&printable(title), (FONT, 22))?;
        }
        for (area, &quantity) in top
            .split_evenly((1, self.panels.len()))
            .iter()
            .zip(&self.panels)
        {
            self.draw_panel(area, quantity)?;
        }
        self.draw_legend(&legend)?;
        page.present()
    }
}

impl Figure<'_> {
    fn has_limits(&self) -> bool {
        self.limits.iter().any(Option::is_some)
    }

    fn shown(&self, row: &Row, quantity: Quantity) -> Option<f64> {
        panels::shown(row, quantity, &self.panels)
    }

    /// A point without errors has no height on a logarithmic scale, and is left out.
    fn measured(&self, curve: &Curve<'_>, quantity: Quantity) -> impl Iterator<Item = (f64, f64)> {
        let points = curve.points.iter();
        let points = points.filter_map(move |&(x, row)| Some((x, self.shown(row, quantity)?)));
        points.filter(move |&(_, value)| value > 0.0 || !quantity.is_error_rate())
    }

    fn draw_panel<B: DrawingBackend>(&self, area: &Area<B>, quantity: Quantity) -> Drawn<B> {
        if !quantity.is_error_rate() {
            let (bottom, top) = self.linear_range(quantity);
            return self.draw_on(area, quantity, bottom..top, (bottom, top));
        }
        let (bottom, top) = self.whole_decades(quantity);
        self.draw_on(area, quantity, (bottom..top).log_scale(), (bottom, top))
    }

    fn draw_on<B: DrawingBackend>(
        &self,
        area: &Area<B>,
        quantity: Quantity,
        scale: impl AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        (bottom, top): (f64, f64),
    ) -> Drawn<B> {
        let is_linear = !quantity.is_error_rate();
        let mut chart = ChartBuilder::on(area)
            .margin(20)
            .x_label_area_size(50)
            .y_label_area_size(70)
            .build_cartesian_2d(self.span(), scale)?;
        chart
            .configure_mesh()
            .x_desc(self.x_title)
            .y_desc(self.y_title(quantity))
            .x_max_light_lines(1)
            .y_max_light_lines(if is_linear { 1 } else { 10 })
            .y_label_formatter(&|value| match is_linear {
                true => format!("{}", *value as f32),
                false => format!("{value:.0e}"),
            })
            .label_style((FONT, 17))
            .draw()?;
        let upright = |x, low: f64, high: f64| [low, high].map(|y| (x, y.clamp(bottom, top)));
        for (index, curve) in self.curves.iter().enumerate() {
            let colour = colour(index);
            let points: Vec<_> = self.measured(curve, quantity).collect();
            chart.draw_series(LineSeries::new(
                points.iter().copied(),
                colour.stroke_width(2),
            ))?;
            chart.draw_series(
                points
                    .iter()
                    .map(|&point| EmptyElement::at(point) + marker(index)),
            )?;
            let with_errors = curve
                .points
                .iter()
                .filter(|(_, row)| self.shown(row, quantity) > Some(0.0));
            let bars = with_errors.filter_map(|&(x, row)| {
                row.intervals[quantity as usize].map(|(low, high)| upright(x, low, high))
            });
            chart.draw_series(bars.map(|ends| PathElement::new(ends, colour)))?;
            if let Some(limit) = self.limits[index].filter(|_| !is_linear) {
                chart.draw_series([dashes(upright(limit, 0.0, 1.0), colour)])?;
            }
        }
        Ok(())
    }

    fn y_title(&self, quantity: Quantity) -> &'static str {
        let points = self.curves.iter().flat_map(|curve| &curve.points);
        let rows = (points.map(|&(_, row)| row)).filter(|row| self.shown(row, quantity).is_some());
        if quantity == Quantity::Fer && rows.clone().all(Row::has_foreign_block_rate) {
            return Quantity::Bler.title();
        }
        let has = |of_packets| rows.clone().any(|row| row.is_of_packets == of_packets);
        match (quantity == Quantity::Fer && has(true), has(false)) {
            (true, true) => "Frame error rate, or uplink packet loss",
            (true, false) => "Uplink packet loss",
            (false, _) => quantity.title(),
        }
    }

    fn draw_legend<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let at = |x: i32, row: usize| (x, (LEGEND_ROW * row as u32 + LEGEND_ROW / 2) as i32);
        let name = |row, text: &str| {
            let (x, y) = at(140, row);
            area.draw(&Text::new(printable(text), (x, y - 8), (FONT, 17)))
        };
        for (row, curve) in self.curves.iter().enumerate() {
            area.draw(&PathElement::new(
                [at(90, row), at(130, row)],
                colour(row).stroke_width(2),
            ))?;
            area.draw(&(EmptyElement::at(at(110, row)) + marker(row)))?;
            name(row, &curve.label)?;
        }
        if self.has_limits() {
            let row = self.curves.len();
            area.draw(&dashes([at(90, row), at(130, row)], BLACK))?;
            name(row, "information-theoretic limit")?;
        }
        Ok(())
    }

    fn span(&self) -> Range<f64> {
        let positions = self
            .curves
            .iter()
            .flat_map(|curve| curve.points.iter().map(|&(x, _)| x));
        let (least, most) =
            extremes(positions.chain(self.limits.iter().flatten().copied())).unwrap_or_default();
        let is_one_value = most - least <= 1e-6 * most.abs().max(1.0);
        let margin = if is_one_value {
            (most.abs() / 10.0).max(1.0)
        } else {
            (most - least) / 25.0
        };
        least - margin..most + margin
    }

    /// Holds every value with its interval, and a goodput of zero or a gain of one.
    fn linear_range(&self, quantity: Quantity) -> (f64, f64) {
        let heights = |&(_, row): &(f64, &Row)| {
            let (low, high) = row.intervals[quantity as usize].unzip();
            [row.values[quantity as usize], low, high]
        };
        let points = self.curves.iter().flat_map(|curve| &curve.points);
        let heights = points.flat_map(heights).flatten().chain([1.0]);
        let (least, most) = extremes(heights).unwrap_or_default();
        match quantity {
            Quantity::Gain => (least - 0.05, most + 0.05),
            _ => (0.0, 1.08 * most),
        }
    }

    fn whole_decades(&self, quantity: Quantity) -> (f64, f64) {
        let rates = self
            .curves
            .iter()
            .flat_map(|curve| self.measured(curve, quantity));
        let (least, most) = extremes(rates.map(|(_, rate)| rate.log10())).unwrap_or((-6.0, 0.0));
        // A hair more, or rounding could cost an end its label.
        let (bottom, top) = (
            least.floor().min(most.ceil() - 1.0) - 1e-6,
            most.ceil() + 1e-6,
        );
        (10f64.powf(bottom), 10f64.powf(top))
    }
}

/// Six shapes beside seven colours make 42 different curves, and survive printing in grey.
fn marker(curve: usize) -> Polygon<(i32, i32)> {
    const SHAPES: [&[(i32, i32)]; 6] = [
        &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
        &[(0, -6), (6, 0), (0, 6), (-6, 0)],
        &[(0, -6), (5, 4), (-5, 4)],
        &[(0, 6), (5, -4), (-5, -4)],
        &[(-6, 0), (4, 5), (4, -5)],
        &[(6, 0), (-4, 5), (-4, -5)],
    ];
    Polygon::new(SHAPES[curve % SHAPES.len()], colour(curve))
}

fn dashes<T: Clone>(
    ends: [T; 2],
    colour: RGBColor,
) -> DashedPathElement<std::array::IntoIter<T, 2>, u32> {
    DashedPathElement::new(ends, 8, 5, colour.stroke_width(2))
}

/// XML cannot hold control characters even when they are escaped.
fn printable(text: &str) -> String {
    let is_forbidden =
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
    let letters: Vec<_> = text.chars().collect();
    // The end of a label is what tells it from the next.
    let shown = match letters.len() {
        ..=MAX_TEXT => text.to_owned(),
        count => {
            let (start, end) = (
                &letters[..MAX_TEXT * 2 / 3],
                &letters[count - MAX_TEXT / 3..],
            );
            start.iter().chain(&['…']).chain(end).collect()
        }
    };
    shown.replace(is_forbidden, " ")
}
