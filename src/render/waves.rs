//! A run's waves as a manager reads them, and a what-if with two runs side by side.

use std::collections::BTreeSet;

use maud::{DOCTYPE, Markup, html};

use super::history::compared;
use super::table::{Cell, Table, some_of};
use crate::model::{Settings, Size, list};
use crate::past::{Summary, Wave};
use crate::rerun::{Adaptation, WhatIf};
use crate::text::{count, printable};

pub(super) const STYLE: &str = include_str!("waves.css");
/// A wave's row names so many of its late orders.
const SHOWN_ORDERS: usize = 8;
/// A page lists so many adaptations.
const SHOWN_ADAPTATIONS: usize = 1_000;

/// A part of a page. It is empty for a run in which nothing was released or shipped.
pub(super) fn section(summary: &Summary) -> Markup {
    let has_any = summary.total.bins > 0 || summary.waves.iter().any(|own| own.at.is_some());
    html! { @if has_any { section.waves #waves { h2 { "Waves" } p { (headline(summary)) } (waves(summary).html()) } } }
}

fn headline(Summary { total, unshipped, .. }: &Summary) -> String {
    let bill = total.bill().map_or(String::new(), |bill| format!(", for a bill of {bill}"));
    let (bins, items) = (count(total.bins, "bin"), count(total.items, "item"));
    format!("{bins} left with {items}{bill}. Still to ship: {}.", count(*unshipped, "item"))
}

fn waves(summary: &Summary) -> Table {
    let row = |title: String, wave: &Wave| {
        let types = Vec::from_iter(wave.types.iter().map(|(name, bins)| format!("{bins} {name}")));
        let moves =
            Vec::from_iter(wave.moves.iter().map(|own| format!("{} {}", own.items, own.cause)));
        let listed = |names: &[String]| {
            Cell::text((!names.is_empty()).then(|| some_of(names, SHOWN_ORDERS)))
        };
        vec![
            Cell::Text(title),
            Cell::number(
                Some(wave.released).filter(|_| summary.total.released > summary.total.bins),
            ),
            Cell::Number(wave.bins.into()),
            listed(&types),
            Cell::Number(wave.items.into()),
            wave.fill.map_or(Cell::Empty, Cell::Share),
            Cell::number(wave.cost),
            Cell::number(wave.penalties.filter(|own| *own > Size::ZERO)),
            listed(&wave.late_orders),
            Cell::text((!moves.is_empty()).then(|| moves.join(", "))),
        ]
    };
    let title = |own: &Wave| own.at.as_ref().map(ToString::to_string).or(own.day.clone());
    let each = summary.waves.iter().map(|own| row(title(own).unwrap_or("In no wave".into()), own));
    Table {
        header: vec![
            "Wave",
            "Released",
            "Bins",
            "Types",
            "Items",
            "Fill",
            "Cost",
            "Penalties",
            "Late orders",
            "Moves",
        ],
        rows: each.chain([row("In all".into(), &summary.total)]).collect(),
    }
}

impl WhatIf {
    /// The settings and the figures of both runs.
    pub fn text(&self) -> String {
        self.table().text()
    }

    /// A page with those, the waves of both runs, and what was adapted. It has no script.
    pub fn html(&self, title: &str) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                (super::head::script_free(&format!("{title}: what if"), &[super::Report::STYLE, STYLE]))
                body {
                    h1 { bdi { (title) } ": what if" }
                    section.waves.figures-of-both { (self.table().html()) }
                    div.side-by-side {
                        @for (name, own) in [("Recorded", &self.recorded), ("What if", &self.rerun)] {
                            section.waves { h2 { (name) } p { (headline(own)) } (waves(own).html()) }
                        }
                    }
                    @if !self.adaptations.is_empty() {
                        h2 { (Adaptation::headline(&self.adaptations)) }
                        ul #adaptations {
                            @for own in self.adaptations.iter().take(SHOWN_ADAPTATIONS) { li { (printable(&own.to_string())) } }
                            @if self.adaptations.len() > SHOWN_ADAPTATIONS { li { "The JSON has the rest." } }
                        }
                    }
                }
            }
        };
        page.into_string()
    }

    fn table(&self) -> Table {
        let both = [&self.recorded, &self.rerun];
        let [ours, theirs] = both.map(|own| settings(&own.settings));
        let text = |((name, one), (_, other)): (Setting, Setting)| {
            let is_given = one.is_some() || other.is_some();
            is_given.then(|| {
                vec![Cell::Text(name.into()), Cell::text(one), Cell::text(other), Cell::Empty]
            })
        };
        let mut rows = Vec::from_iter(ours.into_iter().zip(theirs).filter_map(text));
        let row = |name: &str, read: &dyn Fn(&Summary) -> Option<Size>| {
            compared(name, read(both[0]), read(both[1]))
        };
        let rounded = |figure: f64| Some(Size::from((1e3 * figure).round() / 1e3));
        if both.iter().any(|own| own.total.bins + own.total.released + own.total.late_items > 0) {
            rows.extend(row("bill", &|own| own.total.bill()));
            rows.extend(row("penalties in it", &|own| own.total.penalties));
            rows.extend(row("bins shipped", &|own| Some(own.total.bins.into())));
            rows.extend(row("mean fill, percent", &|own| {
                rounded(100.0 * own.total.fill?.to_f64())
            }));
            rows.extend(row("items shipped", &|own| Some(own.total.items.into())));
            rows.extend(row("late orders", &|own| {
                Some((own.total.late_orders.len() as u64).into())
            }));
        }
        rows.extend(row("items unshipped", &|own| Some(own.unshipped.into())));
        let lost = compared("items lost", Some(Size::ZERO), Some(self.lost.into()))
            .filter(|_| self.lost > 0);
        rows.extend(lost);
        rows.extend(row("bins at the end", &|own| Some(own.bins.into())));
        rows.extend(row("lower bound", &|own| Some(own.lower_bound.into())));
        rows.extend(row("cost at the end", &|own| own.cost));
        rows.extend(row("bins on average", &|own| rounded(own.mean_bins)));
        rows.extend(row("most bins", &|own| Some(own.most_bins.into())));
        rows.extend(row("items moved", &|own| Some(own.total.moved_items().into())));
        for cause in
            BTreeSet::from_iter(both.iter().flat_map(|own| &own.total.moves).map(|own| own.cause))
        {
            let moved = |own: &Summary| {
                own.total.moves.iter().find(|own| own.cause == cause).map_or(0, |own| own.items)
            };
            rows.extend(row(&format!("  {cause}"), &|own| Some(moved(own).into())));
        }
        rows.extend(row("most moves in a step", &|own| Some(own.most_moves.into())));
        rows.extend(row("migration used", &|own| rounded(own.migration)));
        Table { header: vec!["", "Recorded", "What if", "Change"], rows }
    }
}

type Setting = (&'static str, Option<String>);

fn settings(settings: &Settings) -> [Setting; 6] {
    let placement = settings
        .placement()
        .map(|own| serde_json::json!(own).as_str().unwrap_or_default().to_owned());
    [
        ("policy", Some(settings.policy().to_string())),
        ("placement", placement),
        ("capacity", Some(list(settings.capacities()))),
        ("migration budget", settings.migration().map(|own| own.to_string())),
        ("max moves", settings.max_moves().map(|own| own.to_string())),
        ("tolerance", settings.tolerance().map(|own| own.to_string())),
    ]
}
