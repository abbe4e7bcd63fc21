//! The text output: what a person wants to know about a packing.

use std::collections::BTreeMap;
use std::io::{self, Write};

use restow::import::{Reading, shown_time};
use restow::render::{Origin, UNCHECKED_SHAPES, is_free, leaves, spread};
use restow::text::{count, printable};
use restow::{
    Bin, Guarantee, Item, ItemId, Outcome, Settings, Size, Split, State, Statistics, Time,
};

/// Up to this many bins get a line each. More get a character each, or share one.
const LISTED_BINS: usize = 40;
const BAR_WIDTH: usize = 30;
const CONTENTS_WIDTH: usize = 44;
const GRID: (usize, usize) = (64, 8);

pub fn write(out: &mut impl Write, state: &State, origin: &Origin) -> io::Result<()> {
    let figures @ Statistics { items, bins, lower_bound, best_fit_bins, .. } = &state.statistics;
    let (items, count_of_bins) =
        (count(items - figures.waiting_items, "item"), count(*bins, "bin"));
    let (reached, bound) = if let Some((cost, bound)) = figures.cost.zip(figures.cost_bound) {
        let used = figures.stock.iter().filter(|stock| stock.in_use > 0);
        let used: Vec<String> = used
            .map(|stock| format!(", {} × {}", stock.in_use, printable(&stock.bin_type.name)))
            .collect();
        let what = if is_free(state) { "Left behind" } else { "Cost" };
        writeln!(out, "{items} in {count_of_bins}{}\n\n{what:16}{cost}", used.concat())?;
        (cost, bound)
    } else {
        writeln!(out, "{items} in {count_of_bins} of {}\n", capacities(&state.settings))?;
        (Size::from(*bins), Size::from(*lower_bound))
    };
    match figures.gap_reason {
        _ if origin.is_spread => writeln!(out, "Loads           {}", spread(state))?,
        None => writeln!(out, "Lower bound     {bound}, gap 0: proven optimal")?,
        Some(reason) => {
            let gap = ((reached.to_f64() - bound.to_f64()) * 1e6).round() / 1e6;
            let share =
                (bound > Size::ZERO).then(|| format!(" ({:.1}%)", 100.0 * gap / bound.to_f64()));
            writeln!(
                out,
                "Lower bound     {bound}, gap {gap}{}: {reason}",
                share.unwrap_or_default()
            )?;
        }
    }
    let what = if is_free(state) { "leaving" } else { "cost" };
    let best_fit_cost =
        figures.best_fit_cost.map_or(String::new(), |cost| format!(", {what} {cost}"));
    writeln!(out, "Best Fit alone  {}{best_fit_cost}", count(*best_fit_bins, "bin"))?;
    write!(
        out,
        "Moved           {}, size {}",
        count(figures.moved_items, "item"),
        figures.moved_size
    )?;
    let budget =
        state.settings.migration().map_or(String::new(), |budget| format!(", budget {budget}"));
    writeln!(out, " ({:.2} of the turnover{budget})", migration(figures))?;
    match (state.guarantee, state.settings.guarantee()) {
        (Some(Guarantee { ratio, additive_bins, migration, .. }), _) => writeln!(
            out,
            "Guarantee       {ratio} × optimum + {additive_bins} bins, moving at most {migration} × turnover"
        )?,
        (None, Some(_)) => writeln!(out, "Guarantee       lapsed, since an LP failed")?,
        (None, None) => {}
    }
    if figures.rebalanced_items > 0 {
        writeln!(
            out,
            "Rebalanced      {}, size {}",
            count(figures.rebalanced_items, "item"),
            figures.rebalanced_size
        )?;
    }
    let moves = figures.moved_items + figures.rebalanced_items;
    if moves > 0 {
        let saved = match figures.cost {
            Some(_) => figures.saved.to_string(),
            None => count(figures.saved.to_f64() as u64, "bin"),
        };
        writeln!(out, "Saved           {saved} on Best Fit, by {}", count(moves, "move"))?;
    }
    if let Some(cost) = figures.move_cost {
        writeln!(out, "Moves cost      {cost}")?;
    }
    if !state.waiting.is_empty() {
        writeln!(
            out,
            "Waiting         {}: {}",
            count(figures.waiting_items, "item"),
            contents(&state.waiting)
        )?;
    }
    for Split { group, bins, .. } in state.split.iter().take(LISTED_BINS) {
        let (waits, places) = (bins.first() == Some(&0), bins.len() as u64);
        let dock = if waits { " and the dock" } else { "" };
        writeln!(
            out,
            "Split           over {}{dock}: {}",
            count(places - u64::from(waits), "bin"),
            printable(group)
        )?;
    }
    days(out, state)?;
    let shapes = origin.reading.has_shapes.then(|| UNCHECKED_SHAPES.to_owned());
    let notes = origin
        .reading
        .notes
        .iter()
        .map(|text| ("Input", text))
        .chain(shapes.iter().map(|text| ("Shapes", text)));
    for (kind, text) in notes.chain(origin.warnings.iter().map(|text| ("Warning", text))) {
        writeln!(out, "{kind:16}{}", printable(text))?;
    }
    match state.packing.len() {
        0 => Ok(()),
        1..=LISTED_BINS => list(out, state.packing.iter(), state, &origin.reading),
        _ => grid(out, &state.packing, state, &origin.reading),
    }
}

/// The bins and items that have to leave at each time.
fn days(out: &mut impl Write, state: &State) -> io::Result<()> {
    let mut days = BTreeMap::<&Time, (u64, u64)>::new();
    for (time, bin) in state.packing.iter().filter_map(|bin| Some((leaves(bin)?, bin))) {
        let (bins, items) = days.entry(time).or_default();
        (*bins, *items) = (*bins + 1, *items + bin.items.len() as u64);
    }
    for (time, (bins, items)) in days.iter().take(LISTED_BINS) {
        writeln!(
            out,
            "Leaving         {}: {} in {}",
            shown_time(time),
            count(*items, "item"),
            count(*bins, "bin")
        )?;
    }
    if days.len() > LISTED_BINS {
        writeln!(out, "Leaving         later: --format plan lists them all")?;
    }
    Ok(())
}

pub fn capacities(settings: &Settings) -> String {
    settings.capacities().iter().map(Size::to_string).collect::<Vec<_>>().join(" × ")
}

/// Each item's size and the bin's capacity, in the dimension in which the bin is fullest.
fn fullest(bin: &Bin, state: &State) -> (Vec<f64>, f64) {
    let mut types = state.statistics.stock.iter().map(|stock| &stock.bin_type);
    let own = types.find(|own| Some(&own.name) == bin.bin_type.as_ref());
    let capacities = own.map_or(state.settings.capacities(), |own| &own.capacity);
    let dimension = |(at, capacity): (usize, &Size)| {
        let size = |item: &Item| item.sizes.get(at).unwrap_or(&item.size).to_f64();
        (bin.items.iter().map(size).collect(), capacity.to_f64().max(f64::MIN_POSITIVE))
    };
    let dimensions = capacities.iter().enumerate().map(dimension);
    dimensions.max_by(|a, b| share(a).total_cmp(&share(b))).unwrap_or_default()
}

fn share((sizes, capacity): &(Vec<f64>, f64)) -> f64 {
    sizes.iter().sum::<f64>() / capacity
}

/// The size moved for each unit of turnover.
fn migration(figures: &Statistics) -> f64 {
    figures.moved_size.to_f64() / figures.turnover.to_f64().max(f64::MIN_POSITIVE)
}

/// One bar a bin, to scale, with its items in alternating shades.
fn list<'a>(
    out: &mut impl Write,
    bins: impl Iterator<Item = &'a Bin> + Clone,
    state: &State,
    reading: &Reading,
) -> io::Result<()> {
    writeln!(out)?;
    let digits = bins.clone().map(|bin| bin.bin.to_string().len()).max().unwrap_or(1);
    for bin in bins {
        let (mut bar, mut load) = (Vec::new(), 0.0);
        let (sizes, capacity) = fullest(bin, state);
        for (size, shade) in sizes.into_iter().zip(['█', '▒'].into_iter().cycle()) {
            load += size;
            bar.resize((load / capacity * BAR_WIDTH as f64).round() as usize, shade);
        }
        bar.resize(BAR_WIDTH, '·');
        let (bar, percent) = (String::from_iter(bar), (100.0 * load / capacity + 1e-9).floor());
        let sealed = if bin.sealed { "[sealed] " } else { "" };
        let name = reading.bin_name(bin.bin).or(bin.bin_type.as_deref());
        let name = name.map_or(String::new(), |name| format!("{}: ", printable(name)));
        writeln!(
            out,
            "{:>digits$} {bar} {percent:>3}%  {sealed}{name}{}",
            bin.bin,
            contents(&bin.items)
        )?;
    }
    Ok(())
}

fn contents(items: &[Item]) -> String {
    some_of(items.iter().map(|item| &item.id))
}

/// As many ids as fit a line.
fn some_of<'a>(ids: impl ExactSizeIterator<Item = &'a ItemId>) -> String {
    let (mut text, all) = (String::new(), ids.len());
    for (shown, id) in ids.enumerate() {
        let id: String = printable(id).chars().take(CONTENTS_WIDTH).collect();
        if shown > 0 && text.chars().count() + id.chars().count() > CONTENTS_WIDTH {
            return format!("{text} and {} more", all - shown);
        }
        text += &format!("{}{id}", if shown > 0 { ", " } else { "" });
    }
    text
}

fn grid(out: &mut impl Write, bins: &[Bin], state: &State, reading: &Reading) -> io::Result<()> {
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
            bins.iter().map(|bin| share(&fullest(bin, state))).sum::<f64>() / bins.len() as f64;
        heights[((fill * 8.0).round() as usize).clamp(1, 8) - 1]
    };
    for row in bins.chunks(shared * GRID.0) {
        writeln!(out, "{}", row.chunks(shared).map(height).collect::<String>())?;
    }
    let mut emptiest: Vec<&Bin> = bins.iter().collect();
    emptiest.sort_by_cached_key(|bin| (share(&fullest(bin, state)) * 1e12).round() as u64);
    write!(out, "\nThe emptiest (--format plan lists them all):")?;
    list(out, emptiest.into_iter().take(5), state, reading)
}

/// What a sync has done, with some of the ids.
pub fn synced(
    outcome @ Outcome { added, changed, removed, conflicts, .. }: &Outcome,
) -> Vec<String> {
    let shipped = &Some(outcome.passed_over().cloned().collect());
    let kinds = [
        ("added", added, ""),
        ("changed", changed, ""),
        ("removed", removed, ""),
        ("passed over", shipped, " that had shipped"),
        ("passed over", conflicts, " in sealed bins, about which the list differs"),
    ];
    let line = |(done, ids, why): (&str, &Option<Vec<ItemId>>, &str)| {
        let ids = ids.as_ref().filter(|ids| !ids.is_empty())?;
        Some(format!("{done} {}{why}: {}", count(ids.len() as u64, "item"), some_of(ids.iter())))
    };
    let lines = Vec::from_iter(kinds.into_iter().filter_map(line));
    if lines.is_empty() && added.is_some() {
        vec!["the journal was in step already".into()]
    } else {
        lines
    }
}
