//! A sample of the latest arrivals, and for each the **places** that the bins in use have for more
//! like it. The packing keeps those counts in step, as it does its indexes.

use std::ops::Bound::{Excluded, Unbounded};

use super::Packing;
use super::indexes::shuffle;
use crate::constraints::Fill;
use crate::model::{Fleet, Shape, Shares, TypeIndex};

/// The items in a full sample.
const SAMPLED: usize = 96;
/// The bins that one arrival looks at. In a larger pool, counting an item's places takes several
/// arrivals, and those in between are not sampled.
const COUNTED_BINS: usize = 48;
/// Places are counted in so many parts, so that the sums are exact.
const PARTS: f32 = 64.0;
/// One bin has no more places than this, even for an item of no size.
const MOST_PLACES: f32 = 65_536.0;

#[derive(Clone, Default)]
pub(crate) struct Sample {
    items: Vec<Sampled>,
    /// The item that the next one replaces, once the sample is full.
    oldest: usize,
    /// One whose places are still being counted, and the last bin that has been.
    entering: Option<(Sampled, u64)>,
}

#[derive(Clone)]
struct Sampled {
    shape: Shape,
    is_constrained: bool,
    size: Shares,
    parts: i64,
}

/// A [`Sample`] in a checkpoint. Its counts are kept, since they would take long to make again.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct SampleMemory {
    items: Vec<(Shape, i64)>,
    oldest: u32,
    entering: Option<((Shape, i64), u64)>,
}

/// A bin as it is, or as it would be with one more item.
pub(crate) struct Offer<'a> {
    fleet: &'a Fleet,
    bin_type: TypeIndex,
    fill: &'a Fill,
    /// One over the room, in each dimension.
    per_room: Shares,
}

impl<'a> Offer<'a> {
    pub fn of(fleet: &'a Fleet, bin_type: TypeIndex, fill: &'a Fill) -> Offer<'a> {
        let spans = fleet.spec(bin_type).spans - fill.spans();
        let room = fleet.shares(&spans, fleet.most_items - fill.items());
        Offer { fleet, bin_type, fill, per_room: room.map(|room| 1.0 / room.max(1e-18)) }
    }

    /// How many times the item goes into the room, or 0 if the bin does not admit it.
    #[inline]
    fn places(&self, item: &Sampled) -> f32 {
        let share = (item.size * self.per_room).most();
        let admits = || self.fill.admits(self.fleet.hold(self.bin_type), &item.shape);
        if share > 1.0 + 1e-6 || item.is_constrained && !admits() {
            return 0.0;
        }
        1.0 / share.max(1.0 / MOST_PLACES)
    }
}

impl Sampled {
    fn new(fleet: &Fleet, shape: Shape, parts: i64) -> Sampled {
        let (is_constrained, size) = (shape.is_constrained(), shape.shares(fleet));
        Sampled { shape, is_constrained, size, parts }
    }

    fn count(&mut self, offer: &Offer<'_>, change: i64) {
        self.parts += change * (offer.places(self) * PARTS) as i64;
    }
}

impl Sample {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub(super) fn is_idle(&self) -> bool {
        self.items.is_empty() && self.entering.is_none()
    }

    /// For each item that a bin admits: its places there before and after a change that only takes
    /// places away, and those in all the bins. A new bin has no `before`.
    pub fn places<'a>(
        &'a self,
        before: Option<&'a Offer<'_>>,
        after: &'a Offer<'_>,
    ) -> impl Iterator<Item = [f32; 3]> + 'a {
        self.items.iter().filter_map(move |item| {
            let own = before.map(|offer| offer.places(item));
            let all = item.parts as f32 / PARTS;
            (own != Some(0.0)).then(|| [own.unwrap_or(0.0), after.places(item), all])
        })
    }

    /// Counts a bin in, with a `change` of 1, or out, with -1.
    pub(super) fn count(&mut self, bin: u64, offer: &Offer<'_>, change: i64) {
        let entering = self.entering.as_mut().filter(|(_, last)| shuffle(bin) <= shuffle(*last));
        let items = self.items.iter_mut().chain(entering.map(|(item, _)| item));
        items.for_each(|item| item.count(offer, change));
    }

    pub fn memory(&self) -> SampleMemory {
        let saved = |item: &Sampled| (item.shape.clone(), item.parts);
        SampleMemory {
            items: self.items.iter().map(saved).collect(),
            oldest: self.oldest as u32,
            entering: self.entering.as_ref().map(|(item, last)| (saved(item), *last)),
        }
    }

    fn enter(&mut self, item: Sampled) {
        if self.items.len() < SAMPLED {
            return self.items.push(item);
        }
        self.items[self.oldest] = item;
        self.oldest = (self.oldest + 1) % SAMPLED;
    }
}

impl Packing {
    pub fn sample(&self) -> &Sample {
        &self.indexes.sample
    }

    pub fn restore_sample(&mut self, memory: SampleMemory) {
        let restore = |(shape, parts)| Sampled::new(&self.fleet, shape, parts);
        self.indexes.sample = Sample {
            items: memory.items.into_iter().map(restore).collect(),
            oldest: memory.oldest as usize,
            entering: memory.entering.map(|(item, last)| (restore(item), last)),
        };
    }

    /// Offers an arrival to the sample, without its times, which later ones will not share. In a
    /// trial it does nothing, so there is nothing to undo.
    pub fn sample_arrival(&mut self, shape: &Shape) {
        if self.is_in_trial() {
            return;
        }
        let new = || (Sampled::new(&self.fleet, shape.simplified().into_owned(), 0), 0);
        let (mut item, mut last) = self.indexes.sample.entering.take().unwrap_or_else(new);
        let mut bins = self.indexes.shuffled.range((Excluded(shuffle(last)), Unbounded));
        for (_, bin) in bins.by_ref().take(COUNTED_BINS) {
            if let Some(contents) = self.bin(*bin).filter(|_| !self.is_closed(*bin)) {
                item.count(&Offer::of(&self.fleet, contents.bin_type, &contents.fill()), 1);
            }
            last = *bin;
        }
        match bins.next() {
            Some(_) => self.indexes.sample.entering = Some((item, last)),
            None => self.indexes.sample.enter(item),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Settings;
    use crate::packing::Packed;

    #[test]
    fn the_places_stay_what_a_new_count_gives() {
        let fleet = Settings::builder(100).build().unwrap().fleet();
        let (mut packing, mut rng) = (Packing::new(fleet, 0), fastrand::Rng::with_seed(1));
        let (fit, mut live) = (packing.fit, Vec::new());
        for handle in 0..3_000 {
            let item = Packed { size: fit.full.span / rng.i64(3..30), handle, pinned: false };
            packing.sample_arrival(&Shape::plain(fit.load(item.size)));
            // There are several times as many bins as one arrival counts.
            let bin = rng.u64(1..=4 * COUNTED_BINS as u64);
            if packing.takes(bin, item) {
                packing.put(item, bin);
                packing.set_sealed(bin, rng.u8(..8) == 0);
                live.push(handle);
            }
            if !live.is_empty() && rng.u8(..3) == 0 {
                let leaving = live.swap_remove(rng.usize(..live.len()));
                packing.tentatively(|packing| packing.take(leaving));
                packing.take(leaving);
            }
        }
        assert_eq!(packing.sample().len(), SAMPLED);
        for item in &packing.sample().items {
            let mut again = Sampled { parts: 0, ..item.clone() };
            for bin in packing.sample_after(0) {
                again.count(&Offer::of(&packing.fleet, 0, &packing.fill(bin)), 1);
            }
            assert!(item.parts > 0 && item.parts == again.parts, "{} {}", item.parts, again.parts);
        }
    }
}
