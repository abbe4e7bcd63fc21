//! Brings a state from the earlier contract under the present one. Every item stays where it is.
//!
//! A bin may then break a rule: `Food` could join the poison before. Such a bin is a **breach**. It
//! admits only what the rules allow, and no planner touches it until commands have mended it.

use std::sync::Arc;

use super::bins::Packing;
use super::saved::SavedState;
use crate::bound::Proofs;
use crate::constraints::Fill;
use crate::model::{Contract, Description, GapReason, Settings};

impl SavedState {
    pub fn upgraded(mut self, settings: &Settings) -> SavedState {
        let earlier = self.fleet(settings);
        if std::mem::take(&mut self.contract) == Contract::Present {
            return self;
        }
        let units = settings.fleet(Contract::Present);
        self.types.iter_mut().for_each(|spec| *spec = units.specify(spec.given.clone()));
        let fleet = self.fleet(settings);
        let mut has_new_shapes = false;
        for saved in self.items.iter_mut().flat_map(|item| &mut item.goods) {
            let old @ Description { types, labels, .. } = &saved.goods.description();
            let narrowed = fleet
                .narrow(types, labels)
                .filter(|now| earlier.narrow(types, labels).is_none_or(|before| before != *now));
            let description =
                Description { types: narrowed.unwrap_or(types.clone()), ..old.clone() };
            let goods = fleet.goods(earlier.net(saved.goods.shape.spans, 1), description);
            has_new_shapes |= goods.shape != saved.goods.shape;
            saved.goods = Arc::new(goods);
        }

        // What the LPs proved of other shapes, or of bins with less room, need not hold now.
        let [room_before, room] = [&earlier, &fleet].map(|own| (own.fit().full, own.fit().load(0)));
        if room != room_before {
            self.proofs = Proofs::default();
        } else if has_new_shapes {
            self.proofs.classes = Arc::default();
        }
        let (proven, totals) = (self.tally(settings).value(), &mut self.totals);
        let bounds = (totals.lower_bound.min(proven.bins), totals.cost_bound.min(proven.cost));
        let has_fallen = if fleet.is_typed {
            bounds.1 < totals.cost_bound
        } else {
            bounds.0 < totals.lower_bound
        };
        totals.gap_reason = totals.gap_reason.or(has_fallen.then_some(GapReason::MoveLimit));
        (totals.lower_bound, totals.cost_bound) = bounds;
        self
    }
}

impl Packing {
    /// Looks for breaches in a packing that has just been restored.
    pub(super) fn find_breaches(&mut self) {
        let bins = if self.fleet.is_plain() { Vec::new() } else { self.numbers() };
        for bin in bins {
            if self.breaks_a_rule(bin) {
                self.list(bin, false);
                self.breaches.insert(bin, true);
            }
        }
    }

    /// Judges a bin that was found to be a breach again, after a change.
    pub(super) fn judge_breach(&mut self, bin: u64) {
        if self.breaches.contains_key(&bin) {
            self.breaches.insert(bin, self.breaks_a_rule(bin));
        }
    }

    pub fn has_breaches(&self) -> bool {
        self.breaches.values().any(|is_breach| *is_breach)
    }

    fn breaks_a_rule(&self, bin: u64) -> bool {
        let Some(contents) = self.bin(bin) else { return false };
        let (hold, mut fill) = (self.fleet.hold(contents.bin_type), Fill::default());
        !contents.items.iter().all(|item| {
            let shape = self.shape(*item);
            fill.admits(hold, &shape).then(|| fill.add(&self.fleet, &shape)).is_some()
        })
    }
}
