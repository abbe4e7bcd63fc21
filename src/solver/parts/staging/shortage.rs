//! Cuts parts for the bins that are left.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use ordered_float::OrderedFloat;

use super::Stage;
use crate::packing::{Handle, Opening};
use crate::solver::parts::{Part, shape_of};

/// So many bins and so many types are tried for each piece of a part.
const TRIED_BINS: usize = 64;

impl Stage<'_> {
    /// For a step that has found no place for some part. It places the parts, the largest first, and cuts
    /// those that no bin is left for.
    pub fn cut_for_the_stock(&mut self) {
        let (books, mut queue) = (self.books, std::mem::take(&mut self.free));
        let size = |handle: &Handle| {
            shape_of(books, &self.made[handle]).shares(&books.packing.fleet).most()
        };
        queue.sort_by_cached_key(|handle| OrderedFloat(size(handle)));
        while let Some(handle) = queue.pop() {
            let (part, may_wait) =
                (self.made[&handle].clone(), shape_of(books, &self.made[&handle]).may_wait());
            if !may_wait && (self.go_home(&part, &[]) || self.go_anywhere(handle)) {
                self.fixed.push(handle);
            } else if let Some((opening, most)) = self.largest_piece(&part).filter(|_| !may_wait) {
                let rest =
                    self.in_order(&BTreeSet::from_iter(part) - &BTreeSet::from_iter(most.clone()));
                self.parts.packing.take(handle);
                for part in [most.clone(), rest.clone()].into_iter().filter(|part| !part.is_empty())
                {
                    self.make(part);
                }
                self.go(most[0], opening);
                self.fixed.push(most[0]);
                queue.extend(rest.first());
            } else {
                self.free.push(handle);
            }
        }
    }

    /// The bin that takes the most items of a part, and those. The ones that cannot wait go first.
    fn largest_piece(&self, part: &Part) -> Option<(Opening, Part)> {
        let (real, packing) = (&self.books.packing, &self.parts.packing);
        let in_use = self
            .homes(part)
            .into_iter()
            .chain(packing.roomiest().take(TRIED_BINS))
            .filter_map(|bin| self.opening(bin));
        let shape = |own: &Handle| real.shape(real.item(*own));
        let first = part.iter().map(shape).find(|own| !own.may_wait())?;
        let new = packing.types_for(&first, |index| packing.spare(index) > 0).take(TRIED_BINS);
        let piece = |(bin, index): Opening| {
            let (mut fill, mut items) = (packing.fill(bin).into_owned(), part.clone());
            items.sort_by_key(|own| (shape(own).may_wait(), real.location(*own).bin != bin));
            items.retain(|own| {
                fill.admits(packing.fleet.hold(index), &shape(own))
                    .then(|| fill.add(&packing.fleet, &shape(own)))
                    .is_some()
            });
            items
                .first()
                .is_some_and(|own| !shape(own).may_wait())
                .then(|| ((bin, index), self.in_order(items)))
        };
        in_use
            .chain(new.map(|index| (packing.last_bin() + 1, index)))
            .filter_map(piece)
            .min_by_key(|(_, items)| Reverse(items.len()))
    }
}
