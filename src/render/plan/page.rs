//! The load plan as a page to print. It has no script, and the template escapes all text.

use std::collections::{BTreeMap, BTreeSet};

use maud::{DOCTYPE, Markup, html};

use super::patterns::{Pattern, Piece};
use super::{LoadPlan, rounded};

/// The style sheet's colours.
const COLOURS: usize = 10;
/// Each piece of a bin is drawn by itself up to this many copies.
const DRAWN_COPIES: u64 = 60;

pub fn html(plan: &LoadPlan<'_>) -> String {
    let pieces = plan
        .patterns
        .iter()
        .flat_map(|pattern| pattern.pieces.iter().map(move |(piece, _)| kind(piece, pattern)));
    let kinds = Vec::from_iter(BTreeSet::from_iter(pieces));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            (crate::render::head::script_free(&plan.origin.title, &[include_str!("page.css")]))
            body {
                h1 { (plan.origin.title) }
                p #headline { (plan.headline()) }
                @for condition in plan.conditions() { p.condition { (condition) } }
                h2 { "Stock" }
                (stock(plan))
                @if plan.patterns.first().is_none_or(|first| first.leaves.is_none()) { h2 { "Bins" } }
                @for (at, own) in plan.patterns.iter().enumerate() {
                    @if let Some(day) = plan.day(at) { h2.day { (day) } }
                    (pattern(plan, own, &kinds))
                }
                @for (heading, rows) in plan.appendices() {
                    h2 { (heading) }
                    ul .appendix { @for (id, about) in rows { li { bdi { (id) } ": " (about) } } }
                }
            }
        }
    };
    page.into_string()
}

/// What gives a piece its colour: its labels, or else its name and size.
fn kind(piece: &Piece<'_>, pattern: &Pattern<'_>) -> String {
    let labels = || Vec::from_iter(piece.labels.values().map(String::as_str)).join(", ");
    let values = if pattern.sections.is_empty() { piece.values(pattern) } else { labels() };
    if values.is_empty() { format!("{} {:?}", piece.name, piece.sizes()) } else { values }
}

/// A kind has one colour on the whole page, unless another in the same bin already has that.
fn colours(pattern: &Pattern<'_>, kinds: &[String]) -> BTreeMap<String, usize> {
    let mut colours = BTreeMap::new();
    for kind in BTreeSet::from_iter(pattern.pieces.iter().map(|(piece, _)| kind(piece, pattern))) {
        let own = kinds.binary_search(&kind).unwrap_or(0) % COLOURS;
        let is_free = |colour: &usize| {
            colours.len() < COLOURS && colours.values().all(|other| other != colour)
        };
        let colour =
            (own..own + COLOURS).map(|colour| colour % COLOURS).find(is_free).unwrap_or(own);
        colours.insert(kind, colour);
    }
    colours
}

fn stock(plan: &LoadPlan<'_>) -> Markup {
    html! {
        table #stock {
            thead { tr {
                th.number { "Bins" } th { "Type" }
                @if plan.has_costs { th.number { "Cost" } }
                @for dimension in &plan.dimensions {
                    th.number { "Waste" @if plan.dimensions.len() > 1 { ", " bdi { (dimension.name) } } }
                }
            } }
            tbody {
                @for (name, purchase) in plan.stock_list() {
                    tr.total[name.is_none()] {
                        td.number { (purchase.bins) }
                        td { bdi { (name.as_deref().unwrap_or("In all")) } }
                        @if plan.has_costs { td.number { (rounded(purchase.cost)) } }
                        @for waste in plan.waste(purchase) { td.number { (waste) } }
                    }
                }
            }
        }
    }
}

fn pattern(plan: &LoadPlan<'_>, pattern: &Pattern<'_>, kinds: &[String]) -> Markup {
    let colours = colours(pattern, kinds);
    let colour = |piece: &Piece<'_>| format!("c{}", colours[&kind(piece, pattern)]);
    let has_values = pattern.pieces.iter().any(|(piece, _)| !piece.values(pattern).is_empty());
    html! {
        section.pattern {
            header {
                h3 { (plan.title(pattern)) }
                span.left { "Left over " (plan.amounts(&pattern.left)) }
            }
            @for at in 0..plan.dimensions.len() { (bar(plan, pattern, at, &colour)) }
            table { tbody {
                @for (at, (piece, copies)) in pattern.pieces.iter().enumerate() {
                    @for section in pattern.sections_at(at) {
                        tr.section.inner[section.depth > 0] {
                            th colspan=(plan.dimensions.len() + 4) {
                                bdi { (section.name) } ": " (plan.totals(section))
                            }
                        }
                    }
                    tr {
                        td.key { i class=(colour(piece)) {} }
                        td.number.copies { (copies) " ×" }
                        @for (dimension, size) in plan.dimensions.iter().zip(piece.sizes()) {
                            td.number.size { (dimension.show(size, true)) }
                        }
                        td.name { bdi { (piece.name) } }
                        @if has_values { td { bdi { (piece.values(pattern)) } } }
                    }
                }
            } }
        }
    }
}

/// One dimension of a bin, to the scale of the largest.
fn bar(
    plan: &LoadPlan<'_>,
    pattern: &Pattern<'_>,
    at: usize,
    colour: &dyn Fn(&Piece<'_>) -> String,
) -> Markup {
    let (dimension, capacity) = (&plan.dimensions[at], pattern.capacity[at]);
    let largest = plan.state.statistics.all_capacities()[at].to_f64();
    let width = |part: f64, whole: f64| {
        format!("width:{:.3}%", 100.0 * part / whole.max(f64::MIN_POSITIVE))
    };
    html! {
        div.dimension {
            @if plan.dimensions.len() > 1 { bdi { (dimension.name) } }
            div.track { div.bar style=(width(capacity, largest)) {
                @for (piece, copies) in &pattern.pieces {
                    @let size = piece.sizes()[at];
                    @let (drawn, each) = if *copies > DRAWN_COPIES { (1, *copies) } else { (*copies, 1) };
                    @let text = dimension.show(size, false);
                    @for _ in 0..drawn {
                        span class=(colour(piece)) style=(width(size * each as f64, capacity)) {
                            // A number that is cut off would be read as another.
                            @if size / largest > 0.012 * (text.len() + 1) as f64 { (text) }
                        }
                    }
                }
            } }
        }
    }
}
