//! Plans a release. It is the usual search, with a [value](super::search) that knows which bins leave
//! now. So the freight that stays is planned too, and fills up a bin that leaves only where that saves
//! more later.

use super::plan::Limits;
use super::search::{Effort, Focus, Goal, MOST_WAITING, Search, Terms};
use super::sketch::{Sketch, adopt};
use super::value::{Outlook, Purpose, Values};
use crate::books::{Event, Proposal, Release, Wave};
use crate::bound::Mix;
use crate::model::{Fleet, GapReason, Moment, Shares, Vector};
use crate::packing::{DOCK, Handle, Packed, Packing};
use crate::tuning::TUNING;

/// The most bins with due freight that one search starts from. It adds those that they are tied to.
const URGENT_BINS: usize = 32;
/// Beyond this many due items, the work for each falls to a tenth.
const MANY_ITEMS: f32 = 400.0;
/// How often it goes over the due freight. Each time, it meets other bins.
const PASSES: usize = 2;
/// The inflow is a mean over about this many releases.
const RECENT_RELEASES: f32 = 4.0;

/// How much arrives from one release to the next.
#[derive(Clone, Copy, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Inflow {
    since_last: Shares,
    /// A moving average, from the first release on.
    usual: Option<Shares>,
}

impl Inflow {
    pub fn note(&mut self, fleet: &Fleet, event: &Event) {
        match event {
            Event::Arrive { item, .. } => item
                .goods
                .iter()
                .for_each(|own| self.since_last += fleet.shares(&own.shape.spans, 1)),
            Event::Release(_) => {
                *self = Inflow { since_last: Shares::default(), usual: Some(self.expected()) }
            }
            _ => {}
        }
    }

    fn expected(&self) -> Shares {
        let usual = self.usual.unwrap_or(self.since_last);
        usual + (self.since_last - usual) * (1.0 / RECENT_RELEASES)
    }
}

/// It leaves the packing as it was.
pub(super) fn plan(packing: &mut Packing, release: &Release, inflow: Inflow) -> Proposal {
    let moves = release.max_moves.unwrap_or(u32::MAX) as usize;
    let (wave, mut left) = (release.wave(), Limits { moves, size: Vector::UNLIMITED });
    let sketch = packing.tentatively(|packing| {
        let (mut search, pressure) = (Search::afresh(packing), pressure(packing, wave, inflow));
        (0..PASSES).for_each(|_| pass(packing, (wave, pressure), &mut search, &mut left));
        Sketch::of(packing)
    });
    let reason = if left.moves == 0 { GapReason::MoveLimit } else { GapReason::NoBetterFound };
    sketch.proposal(packing, &[], reason)
}

fn pass(
    packing: &mut Packing,
    (wave, pressure): (Wave, f32),
    search: &mut Search,
    left: &mut Limits,
) {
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

    let items =
        (waiting.len() + bins.iter().map(|bin| packing.items(*bin).len()).sum::<usize>()) as f32;
    let searches = bins.len().div_ceil(URGENT_BINS).max(waiting.len().div_ceil(MOST_WAITING));
    let work = TUNING.release_work_per_item * (0.1 * items + 0.9 * items.min(MANY_ITEMS));
    let effort = Effort {
        bins: TUNING.rebalance_bins as usize,
        work: work as u64 / (PASSES * searches.max(1)) as u64,
        heat: TUNING.release_heat,
    };
    let mix = Mix::default();
    for turn in 0..searches {
        let share = |count: usize| count * turn / searches..count * (turn + 1) / searches;
        let mut waiting = waiting[share(waiting.len())].to_vec();
        waiting.retain(|handle| packing.location(*handle).bin == DOCK);
        let focus = Focus { bins: &bins[share(bins.len())], waiting: &waiting, ..Focus::default() };
        let values = values(packing, &mix, wave, pressure);
        let terms = Terms::priced(&values, TUNING.rebalance_price, *left, Goal::Value);
        if let Ok(saving) = search.ruin_and_recreate(&values, focus, terms, effort) {
            adopt(packing, &saving, &[], left);
        }
    }
}

/// Where only runs can be had: how far the freight that is here or expected exceeds what the next few
/// can take, from 0 to 1. A run that leaves now is then worth using, even if little is due.
fn pressure(packing: &Packing, wave: Wave, inflow: Inflow) -> f32 {
    let (fleet, pace) = (&packing.fleet, wave.pace(&packing.fleet));
    let horizon = wave.until.saturating_add(pace * TUNING.pressure_horizon as Moment);
    let mut room = Shares::default();
    for (index, spec) in fleet.specs().filter(|(index, _)| !fleet.has_lapsed(*index)) {
        let stock = spec.given.stock.unwrap_or(u64::MAX >> 32) as f32;
        if spec.leaves.is_none_or(|leaves| leaves <= horizon) {
            room += fleet.capacity(index) * stock;
        }
    }
    let demand = packing.volume() + inflow.expected() * TUNING.pressure_horizon;
    let is_known = pace > 0 && fleet.unlimited.is_empty();
    if is_known { (demand.over(room).most() - TUNING.pressure_onset).clamp(0.0, 1.0) } else { 0.0 }
}

/// The unit is the dearest type that can be had, so that no bin counts for more than being late.
fn values<'a>(packing: &'a Packing, mix: &'a Mix, wave: Wave, pressure: f32) -> Values<'a> {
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
    let scarce_rate = TUNING.scarce_rate + TUNING.pressure_rate * pressure;
    let rate = hired.unwrap_or_else(|| own().max(scarce_rate * usual_penalty(&values) / unit));
    let rent = TUNING.rent + TUNING.pressure_rent * pressure;
    Values {
        unit,
        doubt: TUNING.staying_doubt,
        curvature: TUNING.curvature,
        toll: TUNING.release_toll,
        purpose: Purpose::Release { wave, rate, rent },
        ..values
    }
}

/// The median of what it costs to let a usual load wait, over a sample of the items.
fn usual_penalty(values: &Values<'_>) -> f32 {
    let packing = values.packing;
    let loaded = packing.sample_after(0).flat_map(|bin| packing.items(bin)).take(MOST_WAITING);
    let rate = |item: &Packed| {
        let shape = packing.shape(*item);
        let weight = values.weights.dot(packing.fleet.shares(&shape.spans, 1)).max(1e-9);
        Some((shape.service().penalty? as f64 * 1e-9) as f32 / weight)
    };
    let mut rates: Vec<f32> =
        loaded.chain(packing.items(DOCK).iter().take(MOST_WAITING)).filter_map(rate).collect();
    rates.sort_by(f32::total_cmp);
    rates.get(rates.len() / 2).copied().unwrap_or(0.0)
}
