//! Lines on linear axes, in panels side by side.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

use super::page::{Area, Drawing, Drawn, FONT, PANEL_HEIGHT, WIDTH, colour, extremes};

pub(crate) struct Chart(pub(crate) Vec<Panel>);

pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) x_title: &'static str,
    pub(crate) y_title: &'static str,
    pub(crate) lines: Vec<Line>,
}

pub(crate) struct Line {
    pub(crate) label: String,
    pub(crate) points: Vec<(f64, f64)>,
}

impl Chart {
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        self.save(path)
    }
}

impl Drawing for Chart {
    fn size(&self) -> (u32, u32) {
        (WIDTH, PANEL_HEIGHT)
    }

    fn draw<B: DrawingBackend>(&self, page: Area<B>) -> Drawn<B> {
        page.fill(&WHITE)?;
        for (area, panel) in page.split_evenly((1, self.0.len())).iter().zip(&self.0) {
            panel.draw(area)?;
        }
        page.present()
    }
}

impl Panel {
    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let span = |coordinate: fn(&(f64, f64)) -> f64| {
            let points = self.lines.iter().flat_map(|line| &line.points);
            let (least, most) = extremes(points.map(coordinate)).unwrap_or_default();
            let margin = ((most - least) / 25.0).max(0.01);
            least - margin..most + margin
        };
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 20))
            .margin(20)
            .x_label_area_size(50)
            .y_label_area_size(70)
            .build_cartesian_2d(span(|point| point.0), span(|point| point.1))?;
        chart
            .configure_mesh()
            .x_desc(self.x_title)
            .y_desc(self.y_title)
            .max_light_lines(0)
            .label_style((FONT, 17))
            .draw()?;
        for (index, line) in self.lines.iter().enumerate() {
            let style = colour(index).stroke_width(2);
            let series = LineSeries::new(line.points.iter().copied(), style).point_size(1);
            chart
                .draw_series(series)?
                .label(&line.label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerRight)
            .background_style(WHITE.mix(0.8))
            .label_font((FONT, 15))
            .draw()
    }
}
