//! Excess bins against the migration budget. This also draws `docs/budget.svg`.

use std::ops::RangeInclusive;

use plotters::prelude::*;
use restow::{Pool, Settings};

use crate::support::{feed, header, stream};

const BUDGETS: [f64; 8] = [0.0, 0.05, 0.1, 0.175, 0.25, 0.5, 0.75, 1.0];

/// A name, sizes for a bin of 1,000, the live items, and the events.
const MIXES: [(&str, RangeInclusive<u64>, usize, usize); 3] = [
    ("13% to 67% of a bin, arrivals", 133..=667, 1_000, 1_000),
    ("25% to 50% of a bin, arrivals", 250..=500, 1_000, 1_000),
    ("5% to 65% of a bin, with departures", 50..=650, 1_000, 5_000),
];

pub fn run() {
    header(&format!("Sizes | {}", BUDGETS.map(|budget| budget.to_string()).join(" | ")));
    let lines = MIXES.map(|(name, sizes, live, events)| {
        let points = BUDGETS.map(|budget| (budget, excess(&sizes, live, events, budget)));
        println!("| {name} | {} |", points.map(|(_, excess)| format!("{excess:.2}%")).join(" | "));
        (name, points)
    });
    draw(&lines).unwrap();
}

/// In percent over the lower bound, over the second half of the steps of five streams.
fn excess(sizes: &RangeInclusive<u64>, live: usize, events: usize, budget: f64) -> f64 {
    let (mut bins, mut bounds) = (0, 0);
    for seed in 0..5 {
        let pool =
            Pool::in_memory(Settings::builder(1_000).migration(budget).build().unwrap()).unwrap();
        feed(&pool, &stream(sizes.clone(), live, events, seed), |outcome| {
            if outcome.seq as usize > events / 2 {
                (bins, bounds) = (bins + outcome.bins, bounds + outcome.lower_bound);
            }
        });
    }
    100.0 * (bins as f64 / bounds as f64 - 1.0)
}

type Line = (&'static str, [(f64, f64); BUDGETS.len()]);

fn draw(lines: &[Line]) -> Result<(), Box<dyn std::error::Error>> {
    let area = SVGBackend::new(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/budget.svg"), (720, 400))
        .into_drawing_area();
    area.fill(&WHITE)?;
    let top = lines
        .iter()
        .flat_map(|(_, points)| points)
        .map(|(_, excess)| excess.ceil())
        .fold(1.0, f64::max);
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(52)
        .build_cartesian_2d(0.0..1.0, 0.0..top)?;
    let font = ("sans-serif", 16);
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(font)
        .x_desc("migration budget")
        .y_desc("bins over the lower bound, %")
        .draw()?;
    for ((name, points), colour) in
        lines.iter().zip([RGBColor(11, 105, 199), RGBColor(194, 84, 0), RGBColor(161, 37, 155)])
    {
        let series = LineSeries::new(*points, colour.filled().stroke_width(2)).point_size(3);
        chart
            .draw_series(series)?
            .label(*name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2)));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(font)
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}
