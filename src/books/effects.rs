//! A step's effects. They come from comparing what it touched with what is there now, so no command
//! needs to say what it changes.

use std::cell::LazyCell;

use super::Books;
use super::causes::Causes;
use super::event::Event;
use super::pending::Pending;
use crate::model::{Cause, Effect, Fleet, ItemId, Move, Refit};
use crate::packing::{DOCK, FormerItem, Handle, Touched};

/// After a large step, the lists of touched things shrink to this capacity.
const KEPT_ROOM: usize = 64;

impl Books {
    /// The effects of the step that is ending. A trial has none.
    pub(super) fn effects(
        &mut self,
        event: &Event,
        pending: &Pending,
        released: &[u64],
    ) -> Vec<Effect> {
        let Some(mut touched) = self.packing.touched.take_if(|_| self.undo.is_none()) else {
            return Vec::new();
        };
        let Touched { items, bins, types, fleet: earlier } = &mut touched;
        let earlier = earlier.take();
        let mut effects = Vec::with_capacity(pending.placings.len() + pending.removed.len() + 1);
        let fleet = &self.packing.fleet;
        for (index, former) in firsts(types) {
            let now = fleet.spec(index);
            if former.as_ref().is_none_or(|own| own.given != now.given) {
                let replaces =
                    former.map(|own| own.given.name).filter(|own| *own != now.given.name);
                let bin_type = Box::new(now.given.clone());
                effects.push(Effect::StockChanged { bin_type, replaces });
            }
        }
        let removed = |(id, bin): &(ItemId, u64)| Effect::ItemRemoved {
            id: id.clone(),
            bin: (*bin != DOCK).then_some(*bin),
        };
        effects.extend(pending.removed.iter().map(removed));

        let mut later = Vec::new();
        for (bin, former) in firsts(bins) {
            let Some((key, sealed)) = self.packing.status(bin) else {
                later.extend(former.map(|_| Effect::BinGone { bin }));
                continue;
            };
            let kept = former.filter(|(former_key, _)| *former_key == key);
            if kept.is_none() {
                effects.push(Effect::BinOpened { bin, bin_type: self.type_name(bin) });
            }
            if sealed != kept.is_some_and(|(_, was_sealed)| was_sealed) {
                later.push(Effect::BinSealed { bin, sealed });
            }
        }
        items.retain(|(handle, _)| self.serial(*handle).is_some());
        items.sort_by_key(|(handle, _)| self.serial(*handle));
        items.dedup_by_key(|(handle, _)| *handle);
        let causes = LazyCell::new(|| Causes::new(self, event, pending));
        for (handle, former) in items.drain(..) {
            let cause = |from, is_changed| causes.of(self, handle, from, is_changed);
            self.compare(handle, former, earlier.as_deref(), cause, &mut effects);
        }
        drop(causes);
        effects.append(&mut later);

        let has = |is_it: fn(&Event) -> bool| event.parts().iter().any(is_it);
        if let (Event::Release(_), Some([at, until])) = (event, &fleet.released) {
            effects.push(Effect::Released {
                at: at.clone(),
                bins: released.into(),
                until: until.clone(),
            });
        }
        if event.refits().any(|own| matches!(own, Refit::Rewind(_))) {
            effects.push(Effect::Rewound {
                until: fleet.released.as_ref().map(|[_, until]| until.clone()),
            });
        }
        let budget = self.settings.budget().filter(|_| has(|own| matches!(own, Event::Budget(_))));
        effects.extend(budget.map(|budget| {
            let [migration, tolerance] = budget.factors();
            Effect::BudgetChanged { migration, max_moves: budget.max_moves, tolerance }
        }));

        effects.extend(self.notes.effects(event));
        if event.refits().any(|own| matches!(own, Refit::Rules(_))) {
            effects.push(Effect::RulesChanged { rules: self.settings.rules().into() });
        }

        items.shrink_to(KEPT_ROOM);
        bins.shrink_to(KEPT_ROOM);
        types.shrink_to(0);
        self.packing.touched = Some(touched);
        effects
    }

    /// `earlier` is the fleet before a refit.
    fn compare(
        &self,
        handle: Handle,
        former: Option<FormerItem>,
        earlier: Option<&Fleet>,
        cause: impl Fn(u64, bool) -> Cause,
        effects: &mut Vec<Effect>,
    ) {
        let Some(FormerItem { item, bin, goods }) = former else {
            return effects.push(Effect::ItemAdded { item: self.item(handle).into() });
        };

        let [before, now] =
            [(item, goods.as_ref()), (self.packing.item(handle), self.packing.goods(handle))].map(
                |(item, goods)| {
                    (item.size, item.pinned, goods.map(|own| (own.shape.spans, &own.attributes)))
                },
            );
        let differs = earlier.map_or(before != now, |earlier| {
            let (now, goods) = (self.item(handle), goods.as_deref());
            let attributes = goods.map(|own| own.attributes.clone()).unwrap_or_default();
            (&earlier.sizes(item.size, goods)[..], item.pinned, attributes)
                != (now.all_sizes(), now.pinned, now.attributes.clone())
        });
        let (from, to) = ((bin != DOCK).then_some(bin), self.bin_of(handle));
        if from != to {
            let moved = Move { id: self.id(handle).clone(), from, to };
            effects.push(Effect::ItemMoved { moved, cause: cause(bin, differs) });
        }
        if differs {
            effects.push(Effect::ItemChanged { item: self.item(handle).into() });
        }
    }
}

/// Takes the first entry for each key, by rising key.
fn firsts<K: Ord + Copy, T>(entries: &mut Vec<(K, T)>) -> impl Iterator<Item = (K, T)> {
    entries.sort_by_key(|(key, _)| *key);
    entries.dedup_by_key(|(key, _)| *key);
    entries.drain(..)
}
