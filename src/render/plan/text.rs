//! The load plan in a terminal. Users' text comes last on a line, where its width does no harm.

use std::io::{self, Write};

use super::{LoadPlan, rounded};
use crate::text::printable;

pub fn write(out: &mut impl Write, plan: &LoadPlan<'_>) -> io::Result<()> {
    let mut line = |text: String| writeln!(out, "{}", printable(text.trim_end()));
    line(plan.headline())?;
    plan.conditions().into_iter().try_for_each(&mut line)?;

    line(String::new())?;
    line("Stock".into())?;
    let digits = plan.state.statistics.bins.to_string().len();
    for (name, purchase) in plan.stock_list() {
        let cost = if plan.has_costs {
            format!("cost {}, ", rounded(purchase.cost))
        } else {
            String::new()
        };
        let waste = plan.waste(purchase).join(", ");
        let name = name.map_or("in all".into(), |name| format!("× {name}"));
        line(format!("  {:>digits$} {name}: {cost}waste {waste}", purchase.bins))?;
    }

    let pieces = || plan.patterns.iter().flat_map(|pattern| &pattern.pieces);
    let digits = pieces().map(|(_, copies)| copies.to_string().len()).max().unwrap_or(1);
    let width = |at: usize| {
        pieces().map(|(piece, _)| plan.dimensions[at].show(piece.sizes()[at], true).len()).max()
    };
    let widths: Vec<usize> = (0..plan.dimensions.len()).map(|at| width(at).unwrap_or(0)).collect();
    for (at, pattern) in plan.patterns.iter().enumerate() {
        line(String::new())?;
        if let Some(day) = plan.day(at) {
            [day.clone(), "=".repeat(day.chars().count())].into_iter().try_for_each(&mut line)?;
        }
        line(format!("{}; left over {}", plan.title(pattern), plan.amounts(&pattern.left)))?;
        let indent = 2 * pattern.sections.iter().map(|own| own.depth + 1).max().unwrap_or(0);
        for (at, (piece, copies)) in pattern.pieces.iter().enumerate() {
            for section in pattern.sections_at(at) {
                line(format!(
                    "  {}{}: {}",
                    "  ".repeat(section.depth),
                    section.name,
                    plan.totals(section)
                ))?;
            }
            let sizes = plan.dimensions.iter().zip(piece.sizes()).zip(&widths);
            let sizes = sizes.map(|((dimension, size), width)| {
                format!("{:>width$}  ", dimension.show(size, true))
            });
            line(format!(
                "  {:indent$}{copies:>digits$} × {}{}  {}",
                "",
                String::from_iter(sizes),
                piece.name,
                piece.values(pattern)
            ))?;
        }
    }
    for (heading, rows) in plan.appendices() {
        [String::new(), heading.into()].into_iter().try_for_each(&mut line)?;
        rows.into_iter().try_for_each(|(id, about)| line(format!("  {about}  {id}")))?;
    }
    Ok(())
}
