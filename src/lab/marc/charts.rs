//! Achievable rates and EXIT charts, drawn.

use super::rates::Best;
use super::{Convergence, Rates};
use crate::lab::plot::{Chart, Line, Panel};

/// Sum rates beside time shares, as in the paper's figure 4.
pub(crate) fn rates_chart(points: &[Rates]) -> Chart {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.snr_db.0.total_cmp(&b.snr_db.0));
    let panel = |title: &str, y_title, value: fn(Best) -> f64| {
        let line = |(index, label): (usize, &str)| Line {
            label: label.to_owned(),
            points: (points.iter())
                .map(|rates| (rates.snr_db.0, value(rates.strategies()[index])))
                .collect(),
        };
        Panel {
            title: title.to_owned(),
            x_title: "SNR, 1/σ² (dB)",
            y_title,
            lines: Rates::STRATEGIES
                .into_iter()
                .enumerate()
                .map(line)
                .collect(),
        }
    };
    Chart(vec![
        panel("Achievable sum rate", "Bits per symbol", |best| {
            best.sum_rate
        }),
        panel("Best time share", "Share of the sources", |best| {
            best.time_share
        }),
    ])
}

/// The rate region of each strategy, with a panel for each SNR.
pub(crate) fn regions_chart(points: &[Rates]) -> Chart {
    let panel = |rates: &Rates| {
        let line = |(label, best): (&str, Best)| Line {
            label: label.to_owned(),
            points: best.region().iter().map(|it| (it.a, it.b)).collect(),
        };
        Panel {
            title: format!("Rate regions at {} dB", rates.snr_db.0),
            x_title: "A's bits per symbol",
            y_title: "B's bits per symbol",
            lines: Rates::STRATEGIES
                .into_iter()
                .zip(rates.strategies())
                .map(line)
                .collect(),
        }
    };
    Chart(points.iter().map(panel).collect())
}

/// Each type of edge has two curves, and decoding zigzags through the tunnel between them.
pub(crate) fn exit_chart(nodes: &[Convergence]) -> Chart {
    let panel = |node: &Convergence| {
        let mut lines = Vec::new();
        for edge in &node.edges {
            let answers = edge.to_variables.iter().copied();
            let line = |side: &str, answers: &mut dyn Iterator<Item = f64>| Line {
                label: format!("{}: {side}", edge.name),
                points: answers.zip(edge.to_checks.iter().copied()).collect(),
            };
            lines.push(line(
                "variables",
                &mut [0.0].into_iter().chain(answers.clone()),
            ));
            lines.push(line("checks", &mut answers.into_iter()));
        }
        Panel {
            title: format!("At the {}", node.node),
            x_title: "Information from checks to variables",
            y_title: "Information from variables to checks",
            lines,
        }
    };
    Chart(nodes.iter().map(panel).collect())
}
