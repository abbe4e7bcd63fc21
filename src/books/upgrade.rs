//! Brings a state from the earlier contract under the present one. Every item stays where it is.
//!
//! A bin may then break a rule: `Food` could join the poison before. No planner touches such a bin
//! until commands have mended it.

use std::sync::Arc;

use super::saved::SavedState;
use crate::bound::Proofs;
use crate::model::{Contract, Conversion, GapReason, Goods, Settings, Shape};

impl SavedState {
    pub fn upgraded(mut self, settings: &Settings) -> SavedState {
        let earlier = self.fleet(settings);
        if std::mem::take(&mut self.contract) == Contract::Present {
            return self;
        }

        let fleet = self.fleet(settings);
        let (mut conversion, mut has_new_shapes) = (Conversion::to(&fleet), false);
        for saved in self.items.iter_mut().flat_map(|item| &mut item.goods) {
            let Goods { shape: Shape { spans, .. }, attributes, .. } = &*saved.goods;
            let Some(goods) = conversion.goods(earlier.net(*spans, 1), attributes.clone()) else {
                continue;
            };
            has_new_shapes |= goods.shape != saved.goods.shape;
            saved.goods = goods;
        }

        // What the LPs proved of other shapes, or of bins with less room, need not hold now.
        let [room_before, room] = [&earlier, &fleet].map(|own| (own.fit().full, own.fit().load(0)));
        if room != room_before {
            self.proofs = Proofs::default();
        } else if has_new_shapes {
            self.proofs.classes = Arc::default();
        }
        let (proven, totals) = (self.tally(settings).value(), &mut self.ledger);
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
