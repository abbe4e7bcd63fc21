//! Places the items of a joint step: one by one at first, and then by a search in which they move
//! for free. It keeps no memory, so a quote and its transaction find the same.

use ordered_float::OrderedFloat;

use super::difference::adopt;
use super::operators::{Effort, Focus, Goal, Search, Terms};
use super::pacing::move_prices;
use super::placement::Placement;
use super::plan::Limits;
use super::room;
use super::value::{Outlook, Values};
use crate::books::{Books, Event, Objection, Pending};
use crate::bound::Mix;
use crate::model::{GapReason, Vector};
use crate::packing::{DOCK, Handle, Packed, Packing};
use crate::tuning::TUNING;

/// One search makes room for this many items.
const HOMELESS: usize = 32;
/// No more items than this add to the work of the search.
const WORKED_FOR: usize = 256;

pub(super) struct JointPlacement<'a> {
    pending: &'a Pending,
    mix: &'a Mix,
    outlook: Outlook,
    search: Search,
    /// The items that it places, and those of drained bins.
    fresh: Vec<Handle>,
    pub left: Limits,
}

/// Refuses a joint step that would find no place for an item. If the step's own placement fails, it
/// repeats this one.
pub(super) fn check_room(
    books: &mut Books,
    event: &Event,
    pending: &Pending,
) -> Result<(), Objection> {
    let packing = &books.packing;
    let is_safe = |handle: &Handle| {
        let (fleet, shape) = (&packing.fleet, packing.shape(packing.item(*handle)));
        shape.may_wait() || fleet.unlimited.iter().any(|index| fleet.hold(*index).suits(&shape))
    };
    if fresh(packing, pending).iter().all(is_safe) {
        return Ok(());
    }
    let (mix, limits) = (Mix::default(), limits(books, event));
    let placed = books.packing.tentatively(|packing| {
        JointPlacement::new(packing, pending, &mix, Outlook::FINAL, limits)
            .place(packing, Placement::of)
    });
    placed.map_err(|handle| {
        let placing = pending.placings.iter().find(|placing| placing.handle == handle);
        let drain = event.parts().iter().position(|part| matches!(part, Event::Drain { .. }));
        (placing.map(|placing| placing.command).or(drain).unwrap_or(0), room::refusal())
    })
}

/// What a step may move, once its commands are applied.
pub(super) fn limits(books: &Books, event: &Event) -> Limits {
    match event.own_limit() {
        Some(most) => Limits { moves: most.min(u32::MAX.into()) as usize, size: Vector::UNLIMITED },
        None => Limits {
            moves: books.settings.max_moves().unwrap_or(0) as usize,
            size: books.credit().unwrap_or_default().capped(),
        },
    }
}

fn fresh(packing: &Packing, pending: &Pending) -> Vec<Handle> {
    let drained = pending.drained.iter().flat_map(|bin| packing.items(*bin));
    pending.free().chain(drained.map(|item| item.handle)).collect()
}

fn put_unless_dearer_than_waiting(packing: &mut Packing, placement: Placement) {
    let Placement { item, bin, bin_type: Some(bin_type), .. } = placement else { return };
    let (fleet, shape) = (&packing.fleet, packing.shape(item));
    let opening = if packing.bin(bin).is_none() { fleet.spec(bin_type).cost } else { 0 };
    let cost = opening + packing.fill(bin).fee(fleet, &shape);
    if shape.service().penalty.is_none_or(|penalty| cost <= penalty) {
        packing.declare((bin, bin_type));
        packing.relocate(item.handle, bin);
    }
}

impl<'a> JointPlacement<'a> {
    pub fn new(
        packing: &Packing,
        pending: &'a Pending,
        mix: &'a Mix,
        outlook: Outlook,
        left: Limits,
    ) -> JointPlacement<'a> {
        JointPlacement {
            pending,
            mix,
            outlook,
            search: Search::afresh(packing),
            fresh: fresh(packing, pending),
            left,
        }
    }

    pub fn places_any(&self) -> bool {
        !self.fresh.is_empty()
    }

    /// Whether it places a single item, which cannot wait instead.
    pub fn places_one_for_sure(&self, packing: &Packing) -> bool {
        matches!(self.fresh[..], [only] if !packing.shape(packing.item(only)).may_wait())
    }

    /// Gives each item a bin or lets it wait. It fails with an item for which it finds neither.
    pub fn place(
        &mut self,
        packing: &mut Packing,
        choose: impl Fn(&Values<'_>, Packed) -> Placement,
    ) -> Result<(), Handle> {
        for placing in &self.pending.placings {
            packing.set_pinned(placing.handle, !placing.is_free());
        }
        self.fresh.iter().for_each(|handle| packing.relocate(*handle, DOCK));
        let weights = Values::new(packing, self.mix, None, self.outlook).weights;
        self.fresh.sort_by_cached_key(|handle| {
            let shape = packing.shape(packing.item(*handle));
            (shape.may_wait(), OrderedFloat(-weights.dot(packing.fleet.shares(&shape.spans, 1))))
        });
        for handle in &self.fresh {
            let values = Values::new(packing, self.mix, None, self.outlook);
            let placement = choose(&values, packing.item(*handle));
            put_unless_dearer_than_waiting(packing, placement);
        }

        let mut homeless = self.waiting(packing);
        homeless.retain(|handle| !packing.shape(packing.item(*handle)).may_wait());
        if let Some(last) = homeless.last().filter(|_| !packing.has_volume_for(Vector::default())) {
            return Err(*last);
        }
        for waiting in homeless.chunks(HOMELESS) {
            let values = Values::new(packing, self.mix, None, Outlook::FINAL);
            let bins = self.bins(packing);
            let focus = Focus { fresh: &self.fresh, bins: &bins, waiting, ..Focus::default() };
            let saving = room::searches(&values, self.left).find_map(|(terms, effort)| {
                self.search.ruin_and_recreate(&values, focus, terms, effort).ok()
            });
            adopt(packing, &saving.ok_or(waiting[0])?, &self.fresh, &mut self.left);
        }
        Ok(())
    }

    /// Searches for a lower value around the step's items. With `may_move`, others may move too, and
    /// with `may_call`, waiting ones may get a bin.
    pub fn improve(&mut self, packing: &mut Packing, may_move: bool, may_call: bool) -> GapReason {
        let limits = if may_move { self.left } else { Limits::default() };
        let values = Values::new(packing, self.mix, None, self.outlook);
        let prices = move_prices(&values, limits.size);
        let terms = Terms {
            limits,
            planned_moves: limits.moves,
            prices,
            fee: TUNING.move_fee,
            goal: Goal::Value,
        };
        let work = TUNING.joint_work
            + TUNING.joint_work_per_item * self.fresh.len().min(WORKED_FOR) as f32;
        let effort = Effort {
            bins: TUNING.step_bins as usize,
            work: work as u64,
            temperature: TUNING.step_temperature,
        };
        let (bins, waiting) = (self.bins(packing), self.waiting(packing));
        let focus = Focus {
            fresh: &self.fresh,
            bins: &bins,
            waiting: &waiting,
            is_exclusive: !may_call,
            incoming: None,
        };
        match self.search.ruin_and_recreate(&values, focus, terms, effort) {
            Ok(saving) => {
                adopt(packing, &saving, &self.fresh, &mut self.left);
                GapReason::MoveLimit
            }
            Err(reason) => reason,
        }
    }

    /// The bins that the step has changed.
    fn bins(&self, packing: &Packing) -> Vec<u64> {
        let entered = self.fresh.iter().rev().map(|handle| packing.location(*handle).bin);
        entered.chain(self.pending.eased.iter().copied()).collect()
    }

    fn waiting(&self, packing: &Packing) -> Vec<Handle> {
        self.fresh.iter().copied().filter(|handle| packing.location(*handle).bin == DOCK).collect()
    }
}
