//! Goes once over the freight that is due, with as many searches as that takes.

use std::collections::VecDeque;

use crate::books::Wave;
use crate::packing::{DOCK, Draft, Handle, Packed, Packing};
use crate::solver::operators::{Effort, Focus, Goal, MOST_WAITING, Search, Terms, portion};
use crate::solver::plan::Limits;
use crate::solver::saving::Saving;
use crate::solver::value::Values;
use crate::tuning::TUNING;

/// The most searches at once.
const MOST_JOBS: usize = 8;
/// The most bins with due freight that one search starts from. It adds those that they are related to.
const URGENT_BINS: usize = 32;
/// Beyond this many due items, the work for each falls to a twentieth.
const MANY_ITEMS: f32 = 400.0;

/// What the passes of one release have in common.
#[derive(Clone, Copy)]
pub(super) struct Passes<'a> {
    pub start: &'a Packing,
    pub wave: Wave,
    /// The share of a release's work that each gets.
    pub share: f32,
    /// The most items that may be taken out of a bin.
    pub most_moves: Option<usize>,
}

impl Passes<'_> {
    /// What may still move.
    pub fn limits(self, draft: &Draft) -> Limits {
        let left = |most: usize| most.saturating_sub(self.start.lifts(&draft.relocations()));
        Limits::outside_budget(self.most_moves.map(left))
    }

    pub fn run(self, draft: &mut Draft, values: &Values<'_>, search: &mut Search) {
        let (packing, wave) = (draft.packing(), self.wave);
        let is_due = |item: &&Packed| wave.is_due(&packing.shape(**item));
        let mut bins = packing.numbers();
        bins.retain(|bin| {
            !packing.is_closed(*bin)
                && (wave.takes(packing, *bin)
                    || packing.items(*bin).iter().any(|item| is_due(&item)))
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
            work: (self.share * work) as u64 / searches.max(1) as u64,
            temperature: TUNING.temperature,
        };
        let mut turns = VecDeque::from_iter(0..searches);
        while !turns.is_empty() {
            // Searches that run at once cannot share a limit.
            let width = if self.most_moves.is_some() { 1 } else { MOST_JOBS.min(turns.len()) };
            let (packing, now) = (draft.packing(), Vec::from_iter(turns.drain(..width)));
            let still_waiting = Vec::from_iter(now.iter().map(|turn| {
                let own = portion(&waiting, *turn, searches).iter().copied();
                Vec::from_iter(own.filter(|handle| packing.location(*handle).bin == DOCK))
            }));
            let foci = Vec::from_iter(now.iter().zip(&still_waiting).map(|(turn, waiting)| {
                Focus { bins: portion(&bins, *turn, searches), waiting, ..Focus::default() }
            }));
            let values = Values { packing, ..*values };
            let terms =
                Terms::priced(&values, TUNING.rebalance_price, self.limits(draft), Goal::Value);
            let savings = match foci[..] {
                [only] => {
                    vec![search.best_of_two(&values, only, terms, effort).unwrap_or_default()]
                }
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
}

/// The usual loads that the unused runs of this wave could take.
fn lapsing_room(values: &Values<'_>, packing: &Packing, wave: Wave) -> f32 {
    let leave_now = |leaves| (wave.at..=wave.until).contains(&leaves);
    let runs = packing.fleet.specs().filter(|(_, spec)| spec.leaves.is_some_and(leave_now));
    runs.map(|(index, _)| packing.spare(index) as f32 * values.holds(index)).sum()
}
