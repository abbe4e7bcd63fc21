//! Plans a release. It is the usual search, with a [value](super::operators) that knows which bins leave
//! now. So the freight that stays is planned too, and fills up a bin that leaves only where that saves
//! more later.

use super::difference::{Difference, adopt};
use super::operators::{Effort, Focus, Goal, MOST_WAITING, Search, Terms};
use super::plan::Limits;
use super::value::{Outlook, Purpose, Values};
use crate::books::{Proposal, Release, Wave};
use crate::bound::Mix;
use crate::model::{GapReason, Vector};
use crate::packing::{DOCK, Handle, Packed, Packing};
use crate::tuning::TUNING;

/// The most bins with due freight that one search starts from. It adds those that they are related to.
const URGENT_BINS: usize = 32;
/// Beyond this many due items, the work for each falls to a tenth.
const MANY_ITEMS: f32 = 400.0;
/// How often it goes over the due freight. Each time, it meets other bins.
const PASSES: usize = 2;

/// Plans a release's moves. The result depends only on the packing, which is left as it was.
pub(super) fn plan(packing: &mut Packing, release: &Release) -> Proposal {
    let moves = release.max_moves.unwrap_or(u32::MAX) as usize;
    let (wave, mut left) = (release.wave(), Limits { moves, size: Vector::UNLIMITED });
    let difference = packing.tentatively(|packing| {
        let mut search = Search::afresh(packing);
        (0..PASSES).for_each(|_| pass(packing, wave, &mut search, &mut left));
        Difference::of(packing)
    });
    let reason = if left.moves == 0 { GapReason::MoveLimit } else { GapReason::NoBetterFound };
    difference.renumbered(packing).proposal(packing, &[], reason)
}

fn pass(packing: &mut Packing, wave: Wave, search: &mut Search, left: &mut Limits) {
    let is_due = |item: &&Packed| wave.is_due(&packing.shape(**item));
    let mut bins = packing.numbers();
    bins.retain(|bin| {
        !packing.is_closed(*bin)
            && (wave.takes(packing, *bin) || packing.items(*bin).iter().any(|item| is_due(&item)))
    });
    let mut waiting: Vec<Packed> = packing.items(DOCK).iter().filter(is_due).copied().collect();
    // Freight with the same labels is searched together.
    let tags =
        |item: &Packed| packing.shape(*item).tags.iter().map(|tag| tag.key).collect::<Vec<_>>();
    bins.sort_by_cached_key(|bin| tags(&packing.items(*bin)[0]));
    waiting.sort_by_cached_key(tags);
    let waiting: Vec<Handle> = waiting.into_iter().map(|item| item.handle).collect();

    // Groups are harder to fit than single items, and get up to twice the work.
    let loaded = bins.iter().flat_map(|bin| packing.items(*bin)).map(|item| item.handle);
    let items = loaded
        .chain(waiting.iter().copied())
        .map(|own| packing.moves_of(own).min(2))
        .sum::<usize>() as f32;
    let searches = bins.len().div_ceil(URGENT_BINS).max(waiting.len().div_ceil(MOST_WAITING));
    let work = TUNING.release_work_per_item * (0.1 * items + 0.9 * items.min(MANY_ITEMS));
    let effort = Effort {
        bins: TUNING.rebalance_bins as usize,
        work: work as u64 / (PASSES * searches.max(1)) as u64,
        temperature: TUNING.release_temperature,
    };
    let mix = Mix::default();
    for turn in 0..searches {
        let share = |count: usize| count * turn / searches..count * (turn + 1) / searches;
        let mut waiting = waiting[share(waiting.len())].to_vec();
        waiting.retain(|handle| packing.location(*handle).bin == DOCK);
        let focus = Focus { bins: &bins[share(bins.len())], waiting: &waiting, ..Focus::default() };
        let values = values(packing, &mix, wave);
        let terms = Terms::priced(&values, TUNING.rebalance_price, *left, Goal::Value);
        if let Ok(saving) = search.ruin_and_recreate(&values, focus, terms, effort) {
            adopt(packing, &saving, &[], left);
        }
    }
}

/// The unit is the dearest type that can be had, so that no bin counts for more than being late.
fn values<'a>(packing: &'a Packing, mix: &'a Mix, wave: Wave) -> Values<'a> {
    let (fleet, values) = (&packing.fleet, Values::new(packing, mix, None, Outlook::FINAL));
    let at_hand = || {
        fleet.specs().filter(|(index, _)| packing.spare(*index) > 0 || packing.in_use(*index) > 0)
    };
    let dearest = at_hand().map(|(_, spec)| spec.price()).fold(0.0, f32::max);
    let unit = if dearest > 0.0 { dearest } else { 1.0 };
    let rate = |index| {
        fleet.spec(index).price() / unit / values.weights.dot(fleet.capacity(index)).max(1e-9)
    };
    let hired = fleet.unlimited.iter().map(|index| rate(*index)).reduce(f32::min);
    let own = || at_hand().map(|(index, _)| rate(index)).reduce(f32::min).unwrap_or(0.0);
    let rate =
        hired.unwrap_or_else(|| own().max(TUNING.scarce_rate * usual_penalty(&values) / unit));
    Values {
        unit,
        fixed_share: TUNING.staying_fixed_share,
        curvature: TUNING.curvature,
        insertion_cost: TUNING.release_insertion_cost,
        purpose: Purpose::Release { wave, rate },
        ..values
    }
}

/// The median of what it costs to let a usual load wait, over a sample of the items.
fn usual_penalty(values: &Values<'_>) -> f32 {
    let packing = values.packing;
    let loaded = packing.sample_after(0).flat_map(|bin| packing.items(bin)).take(MOST_WAITING);
    let rate = |item: &Packed| {
        let shape = packing.shape(*item);
        let weight = values.weights.dot(shape.shares(&packing.fleet)).max(1e-9);
        Some((shape.service().penalty? as f64 * 1e-9) as f32 / weight)
    };
    let mut rates: Vec<f32> =
        loaded.chain(packing.items(DOCK).iter().take(MOST_WAITING)).filter_map(rate).collect();
    rates.sort_by(f32::total_cmp);
    rates.get(rates.len() / 2).copied().unwrap_or(0.0)
}
