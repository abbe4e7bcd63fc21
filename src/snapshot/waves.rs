//! Renderings that name no bin by its number.

use std::collections::BTreeMap;

use super::fixture::Run;
use super::renderings::{name, part};
use crate::model::{Item, ItemId, Time};
use crate::past::{Floor, Wave};
use crate::text::{count, printable};

/// A few lines for each wave: its bins by type, cost, late orders and moves. Then come the totals, what
/// is left, and what a rerun had to adapt.
pub fn waves(run: &Run) -> String {
    let (summary, mut text) = (run.trace().summary(), String::new());
    for own in &summary.waves {
        let title = own.at.as_ref().map(|at| format!("wave {at}"));
        let title = title.or(own.day.as_ref().map(|day| format!("day {day}")));
        text += &wave(title.as_deref().unwrap_or("in no wave"), own);
    }
    text += &wave("in all", &summary.total);
    let (items, bins) = (count(summary.unshipped, "item"), count(summary.bins, "bin"));
    text += &format!("unshipped: {items} in {bins}{}\n", part(", cost", &summary.cost));
    run.adaptations.iter().for_each(|own| text += &format!("{}\n", printable(&own.to_string())));
    text
}

fn wave(title: &str, wave: &Wave) -> String {
    let fill = wave.fill.map(|own| format!("{:.0}%", 100.0 * own.to_f64()));
    let (bins, items) = (count(wave.bins, "bin"), count(wave.items, "item"));
    let staying = wave.released.checked_sub(wave.bins).filter(|own| *own > 0 && wave.at.is_some());
    let mut text = format!(
        "{title}: {bins}, {items}{}{}{}\n",
        part(", fill", &fill),
        part(", cost", &wave.cost),
        part(", released but not dispatched", &staying)
    );
    let mut line = |label: &str, parts: Vec<String>, end: String| {
        text.extend(
            (!parts.is_empty()).then(|| format!("    {label}: {}{end}\n", parts.join(", "))),
        );
    };
    line(
        "types",
        wave.types.iter().map(|(own, bins)| format!("{} {bins}", name(own))).collect(),
        String::new(),
    );
    let penalties =
        format!("; {}{}", count(wave.late_items, "item"), part(", penalties", &wave.penalties));
    line("late", wave.late_orders.iter().map(|own| name(own)).collect(), penalties);
    line(
        "moves",
        wave.moves.iter().map(|own| format!("{} {}", own.items, own.cause)).collect(),
        String::new(),
    );
    text
}

/// One line for each bin that left, wave by wave, and for each that is still there. A line lists whole
/// groups by their values, and is sorted by its text.
pub fn loads(run: &Run) -> String {
    let (mut floor, mut waves) =
        (Floor::new(&run.settings), BTreeMap::<Option<&Time>, Vec<String>>::new());
    for step in &run.steps {
        for own in step.outcome.shipments() {
            let start =
                own.bin_type.as_deref().map_or("bin".into(), name) + &part(", cost", &own.cost);
            waves.entry(own.at.as_ref()).or_default().push(line(&start, &floor, &own.items));
        }
        floor.follow(step);
    }
    let shipped = waves.into_iter().map(|(at, own)| (format!("shipped{}", part(" at", &at)), own));
    let ids = |items: &[Item]| Vec::from_iter(items.iter().map(|item| item.id.clone()));
    let bins = run.state.packing.iter().map(|bin| {
        let start = bin.bin_type.as_deref().map_or("bin".into(), name)
            + if bin.sealed { ", sealed" } else { "" };
        line(&start, &floor, &ids(&bin.items))
    });
    let waiting =
        (!run.state.waiting.is_empty()).then(|| line("waiting", &floor, &ids(&run.state.waiting)));
    let mut text = String::new();
    for (title, mut lines) in shipped.chain([("in the pool".into(), bins.chain(waiting).collect())])
    {
        lines.sort();
        text.extend((!lines.is_empty()).then(|| format!("{title}\n{}", lines.concat())));
    }
    text
}

fn line(start: &str, floor: &Floor, ids: &[ItemId]) -> String {
    let mut groups = BTreeMap::<_, u64>::new();
    for id in ids {
        let group = floor.group(id);
        *groups.entry((group.unwrap_or(id), group.is_some())).or_default() += 1;
    }
    let each =
        groups.iter().map(
            |((own, is_group), items)| {
                if *is_group { format!("{} ×{items}", name(own)) } else { name(own) }
            },
        );
    format!("    {start}: {}\n", Vec::from_iter(each).join(", "))
}
