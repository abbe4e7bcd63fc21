//! Places the items of a joint step: one by one at first, and then by a search in which they move
//! for free. It keeps no memory, so a quote and its transaction find the same.

use std::collections::{BTreeMap, BTreeSet};

use ordered_float::OrderedFloat;

use super::difference::adopt;
use super::operators::{Effort, Focus, Goal, Search, Supply, Terms, bins_worth};
use super::pacing::move_prices;
use super::placement::Placement;
use super::plan::{Limits, Route};
use super::room;
use super::value::{Outlook, Values};
use crate::books::{Books, Event, Objection, Pending};
use crate::bound::Mix;
use crate::model::{Cost, GapReason, Key, Vector};
use crate::packing::{DOCK, Handle, Opening, Packed, Packing};
use crate::tuning::TUNING;

/// One search makes room for this many items.
const HOMELESS: usize = 32;
/// No more changes than this add to the work of the search.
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
    if fresh(packing, pending).into_iter().all(|handle| is_safe(packing, handle)) {
        return Ok(());
    }
    let (mix, limits) = (Mix::default(), limits(books, event));
    let placed = books.packing.tentatively(|packing| {
        JointPlacement::new(packing, pending, &mix, Outlook::FINAL, limits)
            .place(packing, Placement::of)
    });
    placed.map_err(|handle| {
        let command =
            pending.find(handle).map_or(pending.last_eviction(), |placing| placing.command);
        // Where a command is about many items, the refusal says which one it is.
        let is_one_of_many = event.calls_for_repair()
            || event.by_command().nth(command).is_some_and(|own| own.len() > 1);
        (
            command,
            if is_one_of_many { room::refusal().about(books.id(handle)) } else { room::refusal() },
        )
    })
}

/// What a step may move, once its commands are applied.
pub(super) fn limits(books: &Books, event: &Event) -> Limits {
    match event.own_limit() {
        Some(most) => Limits::outside_budget(Some(most.min(u32::MAX.into()) as usize)),
        None => Limits {
            moves: books.settings.max_moves().unwrap_or(0) as usize,
            size: books.credit().unwrap_or_default().capped(),
        },
    }
}

/// Whether an item may wait, or suits a type of which there are any number.
pub(super) fn is_safe(packing: &Packing, handle: Handle) -> bool {
    let (fleet, shape) = (&packing.fleet, packing.shape(packing.item(handle)));
    shape.may_wait() || fleet.unlimited.iter().any(|index| fleet.hold(*index).suits(&shape))
}

/// The items that a step must find a place for.
pub(super) fn fresh(packing: &Packing, pending: &Pending) -> Vec<Handle> {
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

/// Takes items out of their `bins`. Returns the cheapest bin for them all, if the pool then costs no `more`.
fn cheapest_for_all(
    packing: &mut Packing,
    items: &[Handle],
    bins: BTreeSet<u64>,
    more: Cost,
) -> Option<Opening> {
    let whole =
        packing.fleet.whole(items.iter().filter_map(|own| Some(&packing.goods(*own)?.shape)))?;
    items.iter().for_each(|handle| _ = packing.take(*handle));
    let (packing, fleet) = (&*packing, &packing.fleet);
    let fee = |bin: u64| packing.fill(bin).fee(fleet, &whole);
    let other = packing
        .best_vacancy(&whole, |_| 0.0, |bin| Some(fee(bin) as f32))
        .or_else(|| packing.any_vacancy(&whole));
    let taking = bins.into_iter().chain(other).filter(|bin| packing.admits(*bin, &whole));
    let new = packing
        .types_for(&whole, |index| packing.spare(index) > 0)
        .map(|index| (packing.last_bin() + 1, index));
    let cost = |(bin, index): &Opening| {
        fee(*bin) + if packing.bin(*bin).is_some() { 0 } else { fleet.spec(*index).cost }
    };
    let cheapest = taking
        .filter_map(|bin| Some((bin, packing.type_of(bin, &[])?)))
        .chain(new)
        .min_by_key(cost)?;
    (packing.cost() + cost(&cheapest) <= more).then_some(cheapest)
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
            (shape.may_wait(), OrderedFloat(-weights.dot(shape.shares(&packing.fleet))))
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
        let mut terms = Terms {
            limits,
            planned_moves: limits.moves,
            prices,
            fee: TUNING.move_fee,
            goal: Goal::Value,
        };
        let (bins, waiting) = (self.bins(packing), self.waiting(packing));
        let mut focus = Focus {
            fresh: &self.fresh,
            bins: &bins,
            waiting: &waiting,
            is_exclusive: !may_call,
            ..Focus::default()
        };
        let Pending { placings, eased, .. } = self.pending;
        let others = eased.len() + placings.iter().filter(|own| !own.is_free()).count();
        let further = (self.fresh.len() + others).clamp(1, WORKED_FOR) - 1;
        let mut effort = Effort {
            bins: TUNING.step_bins as usize,
            work: (TUNING.joint_work + TUNING.joint_work_per_change * further as f32) as u64,
            temperature: TUNING.step_temperature,
        };
        if may_move && self.outlook.is_draining() && others > self.fresh.len() {
            [effort.bins, focus.receivers] = bins_worth(effort.work, packing, true);
            // A crowded bin takes several steps to empty. None of them may cost anything, in case it is the last.
            if 2.0 * packing.crowd() > limits.moves as f32 && !packing.has_prices() {
                terms.planned_moves += 2 * packing.crowd() as usize;
                focus.supply = Supply::Only(&[]);
            }
        }
        match self.search.ruin_and_recreate(&values, focus, terms, effort) {
            Ok(mut saving) => {
                // The next step finds the rest, since the bin is then the emptiest.
                if terms.planned_moves > limits.moves {
                    let route = Route::to(packing, &saving.relocations, &[]);
                    saving.relocations = route.relocations(route.within(limits));
                }
                adopt(packing, &saving, &self.fresh, &mut self.left);
                GapReason::MoveLimit
            }
            Err(reason) => reason,
        }
    }

    /// Puts the step's items that share a fee into one bin, wherever that costs no more than to split them.
    /// The search can miss that, since it moves a few items at a time.
    pub fn gather(&self, packing: &mut Packing) {
        let mut orders = BTreeMap::<Key, Vec<Handle>>::new();
        for handle in self.fresh.iter().filter(|own| packing.location(**own).bin != DOCK) {
            let (shape, fees) = (packing.shape(packing.item(*handle)), &packing.fleet.fees);
            let charged = shape
                .tags
                .iter()
                .filter(|tag| fees.get(usize::from(tag.rule)).is_some_and(|fee| *fee > 0));
            charged.for_each(|tag| orders.entry(tag.key).or_default().push(*handle));
        }
        for items in orders.into_values() {
            let bins = BTreeSet::from_iter(items.iter().map(|own| packing.location(*own).bin));
            let cost = packing.cost();
            let whole = (bins.len() > 1).then(|| {
                packing.tentatively(|packing| cheapest_for_all(packing, &items, bins, cost))
            });
            if let Some(opening) = whole.flatten() {
                packing.declare(opening);
                items.iter().for_each(|handle| packing.relocate(*handle, opening.0));
            }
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
