//! The text output: what a person wants to know about a packing.

use std::io::{self, Write};

use restow::{Bin, State, Statistics};

use crate::terminal::printable;

/// Up to this many bins get a line each. More get a character each, or share one.
const LISTED_BINS: usize = 40;
const BAR_WIDTH: usize = 30;
const CONTENTS_WIDTH: usize = 44;
const GRID: (usize, usize) = (64, 8);

pub fn write(out: &mut impl Write, state: &State) -> io::Result<()> {
    let figures @ Statistics { items, bins, capacity, lower_bound, best_fit_bins, .. } =
        &state.statistics;
    writeln!(out, "{} in {} of {capacity}\n", count(*items, "item"), count(*bins, "bin"))?;
    match figures.gap_reason {
        None => writeln!(out, "Lower bound     {lower_bound}, gap 0: proven optimal")?,
        Some(reason) => {
            let gap = bins - lower_bound;
            writeln!(
                out,
                "Lower bound     {lower_bound}, gap {gap} ({:.1}%): {reason}",
                100.0 * gap as f64 / *lower_bound as f64
            )?;
        }
    }
    writeln!(out, "Best Fit alone  {}", count(*best_fit_bins, "bin"))?;
    write!(
        out,
        "Moved           {}, size {}",
        count(figures.moved_items, "item"),
        figures.moved_size
    )?;
    let budget =
        state.settings.migration().map_or(String::new(), |budget| format!(", budget {budget}"));
    writeln!(out, " ({:.2} of the turnover{budget})", migration(figures))?;
    if figures.rebalanced_items > 0 {
        writeln!(
            out,
            "Rebalanced      {}, size {}",
            count(figures.rebalanced_items, "item"),
            figures.rebalanced_size
        )?;
    }
    match state.packing.len() {
        0 => Ok(()),
        1..=LISTED_BINS => list(out, state.packing.iter(), capacity.to_f64()),
        _ => grid(out, &state.packing, capacity.to_f64()),
    }
}

/// The size moved for each unit of turnover.
pub fn migration(figures: &Statistics) -> f64 {
    figures.moved_size.to_f64() / figures.turnover.to_f64().max(f64::MIN_POSITIVE)
}

pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// One bar a bin, to scale, with its items in alternating shades.
fn list<'a>(
    out: &mut impl Write,
    bins: impl Iterator<Item = &'a Bin> + Clone,
    capacity: f64,
) -> io::Result<()> {
    writeln!(out)?;
    let digits = bins.clone().map(|bin| bin.bin.to_string().len()).max().unwrap_or(1);
    for bin in bins {
        let (mut bar, mut load) = (Vec::new(), 0.0);
        for (item, shade) in bin.items.iter().zip(['█', '▒'].into_iter().cycle()) {
            load += item.size.to_f64();
            bar.resize((load / capacity * BAR_WIDTH as f64).round() as usize, shade);
        }
        bar.resize(BAR_WIDTH, '·');
        let (bar, percent) = (String::from_iter(bar), (100.0 * load / capacity + 1e-9).floor());
        let sealed = if bin.sealed { "[sealed] " } else { "" };
        writeln!(out, "{:>digits$} {bar} {percent:>3}%  {sealed}{}", bin.bin, contents(bin))?;
    }
    Ok(())
}

/// As many of a bin's ids as fit a line.
fn contents(bin: &Bin) -> String {
    let mut text = String::new();
    for (shown, item) in bin.items.iter().enumerate() {
        let id: String = printable(&item.id).chars().take(CONTENTS_WIDTH).collect();
        if shown > 0 && text.chars().count() + id.chars().count() > CONTENTS_WIDTH {
            return format!("{text} and {} more", bin.items.len() - shown);
        }
        text += &format!("{}{id}", if shown > 0 { ", " } else { "" });
    }
    text
}

fn grid(out: &mut impl Write, bins: &[Bin], capacity: f64) -> io::Result<()> {
    let shared = bins.len().div_ceil(GRID.0 * GRID.1);
    let each = if shared == 1 {
        "one character a bin".to_owned()
    } else {
        format!("{shared} bins a character")
    };
    writeln!(out, "\nHow full the bins are, {each}:")?;
    let heights: Vec<char> = "▁▂▃▄▅▆▇█".chars().collect();
    let height = |bins: &[Bin]| {
        let fill =
            bins.iter().map(|bin| bin.load.to_f64()).sum::<f64>() / capacity / bins.len() as f64;
        heights[((fill * 8.0).round() as usize).clamp(1, 8) - 1]
    };
    for row in bins.chunks(shared * GRID.0) {
        writeln!(out, "{}", row.chunks(shared).map(height).collect::<String>())?;
    }
    let mut emptiest: Vec<&Bin> = bins.iter().collect();
    emptiest.sort_by_key(|bin| bin.load);
    write!(out, "\nThe emptiest (--format csv lists them all):")?;
    list(out, emptiest.into_iter().take(5), capacity)
}
