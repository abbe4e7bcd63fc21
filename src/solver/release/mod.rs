//! Plans a release. It is the usual search, with a [value](super::operators) that knows which bins leave
//! now. So the freight that stays is planned too, and fills up a bin that leaves only where that saves
//! more later. In the end, the moves that gain little are taken back.

mod shortage;

use std::collections::VecDeque;

pub(super) use self::shortage::Inflow;
use crate::books::{Proposal, Release, Wave};
use crate::bound::Mix;
use crate::model::GapReason;
use crate::packing::{DOCK, Draft, Handle, Packed, Packing, sequence};
use crate::solver::operators::{Effort, Focus, Goal, MOST_WAITING, Search, Terms};
use crate::solver::plan::Limits;
use crate::solver::saving::Saving;
use crate::solver::shortening;
use crate::solver::value::{Outlook, Purpose, Values};
use crate::tuning::TUNING;

/// The most searches at once.
const MOST_JOBS: usize = 8;
/// The most bins with due freight that one search starts from. It adds those that they are related to.
const URGENT_BINS: usize = 32;
/// Beyond this many due items, the work for each falls to a twentieth.
const MANY_ITEMS: f32 = 400.0;
/// How often it goes over the due freight, unless the first time finds nothing. Each time, it meets other bins.
const PASSES: usize = 2;

/// Plans a release's moves. The result depends only on the arguments.
pub(super) fn plan(packing: &Packing, release: &Release, inflow: &Inflow) -> Proposal {
    let (wave, most) = (release.wave(), release.max_moves.map(|most| most as usize));
    let (mut draft, mut search) = (Draft::of(packing), Search::afresh(packing));
    let mix = Mix::default();
    let values = values(packing, &mix, wave, inflow);
    for _ in 0..PASSES {
        pass(&mut draft, &values, wave, &mut search, most);
        if draft.moves() == 0 {
            break;
        }
    }
    let (left, all) = (limits(&draft, most), Limits::outside_budget(most));
    let sets = shortening::linked(packing, &shortening::difference(packing, &draft));
    let terms = Terms::priced(&values, TUNING.release_price, all, Goal::Value);
    let shorter = Some(search.shorten(&values, sets, terms));
    // The matching is greedy, so it can be beyond a limit that the draft keeps.
    let Saving { relocations, opened, .. } = shorter
        .filter(|own| own.lifts(packing) <= all.moves)
        .unwrap_or_else(|| Saving::joined(packing, [shortening::as_it_is(packing, &draft)]));
    let gap_reason = if left.moves == 0 { GapReason::MoveLimit } else { GapReason::NoBetterFound };
    let moves = sequence(packing, &relocations, &opened);
    Proposal { moves, opened, gap_reason, ..Proposal::default() }
}

/// What may still move. To load a waiting item is no move.
fn limits(draft: &Draft, most: Option<usize>) -> Limits {
    Limits::outside_budget(most.map(|most| most.saturating_sub(draft.lifts())))
}

/// Goes once over the freight that is due.
fn pass(
    draft: &mut Draft,
    values: &Values<'_>,
    wave: Wave,
    search: &mut Search,
    most: Option<usize>,
) {
    let packing = draft.packing();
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
    // A run that is about to lapse may be worth filling, even if nothing is due.
    let places = lapsing_room(values, packing, wave) / values.usual_item.max(1e-9);
    let items = items + places.min(packing.item_count() as f32);
    let searches = bins.len().div_ceil(URGENT_BINS).max(waiting.len().div_ceil(MOST_WAITING));
    let searches = searches.max(usize::from(items > 0.0));
    let work = TUNING.release_work_per_item * (0.05 * items + 0.95 * items.min(MANY_ITEMS));
    let effort = Effort {
        bins: TUNING.rebalance_bins as usize,
        work: work as u64 / (PASSES * searches.max(1)) as u64,
        temperature: TUNING.temperature,
    };
    let mut turns = VecDeque::from_iter(0..searches);
    while !turns.is_empty() {
        // Searches that run at once cannot share a limit.
        let width = if most.is_some() { 1 } else { MOST_JOBS.min(turns.len()) };
        let (packing, now) = (draft.packing(), Vec::from_iter(turns.drain(..width)));
        let share =
            |turn: usize, count: usize| count * turn / searches..count * (turn + 1) / searches;
        let still_waiting = Vec::from_iter(now.iter().map(|turn| {
            let own = waiting[share(*turn, waiting.len())].iter().copied();
            Vec::from_iter(own.filter(|handle| packing.location(*handle).bin == DOCK))
        }));
        let foci = Vec::from_iter(now.iter().zip(&still_waiting).map(|(turn, waiting)| Focus {
            bins: &bins[share(*turn, bins.len())],
            waiting,
            ..Focus::default()
        }));
        let values = Values { packing, ..*values };
        let terms =
            Terms::priced(&values, TUNING.rebalance_price, limits(draft, most), Goal::Value);
        let savings = match foci[..] {
            [only] => vec![search.best_of_two(&values, only, terms, effort).unwrap_or_default()],
            _ => search.side_by_side(&values, &foci, terms, effort),
        };
        for (turn, saving) in now.into_iter().zip(savings) {
            // An earlier one may have taken the last bin of a type.
            if draft.packing().has_stock_for(&saving.opened) {
                Saving::joined(draft.packing(), [saving]).carry_out(draft);
            } else {
                turns.push_back(turn);
            }
        }
    }
}

/// The usual loads that the unused runs of this wave could take.
fn lapsing_room(values: &Values<'_>, packing: &Packing, wave: Wave) -> f32 {
    let leave_now = |leaves| (wave.at..=wave.until).contains(&leaves);
    let runs = packing.fleet.specs().filter(|(_, spec)| spec.leaves.is_some_and(leave_now));
    runs.map(|(index, _)| packing.spare(index) as f32 * values.holds(index)).sum()
}

/// The unit is the dearest type that can be had, so that no bin counts for more than being late.
fn values<'a>(packing: &'a Packing, mix: &'a Mix, wave: Wave, inflow: &Inflow) -> Values<'a> {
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
    let (rate, premium) = match hired {
        Some(rate) => (rate, 0.0),
        None => (own(), inflow.shortages(&values, wave) * usual_penalty(&values) / unit),
    };
    Values {
        unit,
        fixed_share: TUNING.staying_fixed_share,
        curvature: TUNING.curvature,
        // The stops on a bin that leaves are worth nothing.
        insertion_cost: 0.0,
        purpose: Purpose::Release { wave, rate, premium },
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
