//! A sample of the latest arrivals, and for each the **places** that the bins in use have for more
//! like it. The packing keeps those counts in step, as it does its indexes.

use std::ops::Bound::{Excluded, Unbounded};

use super::bins::{Packing, shuffle};
use crate::constraints::Fill;
use crate::model::{AllowedTypes, Fleet, Shape, Shares, Tag, Ticks, TypeIndex, Vector};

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
    items: Vec<SampledMemory>,
    oldest: u32,
    entering: Option<(SampledMemory, u64)>,
}

#[derive(Clone, Debug, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
struct SampledMemory {
    spans: Vec<Ticks>,
    tags: Vec<(u8, String)>,
    types: Vec<String>,
    parts: i64,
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
        let room = fleet.shares(&spans, fleet.most_items - fill.count());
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
        let (is_constrained, size) = (shape.is_constrained(), fleet.shares(&shape.spans, 1));
        Sampled { shape, is_constrained, size, parts }
    }

    fn count(&mut self, offer: &Offer<'_>, change: i64) {
        self.parts += change * (offer.places(self) * PARTS) as i64;
    }

    fn memory(&self) -> SampledMemory {
        let Shape { spans, tags, types, .. } = &self.shape;
        SampledMemory {
            spans: spans.0.to_vec(),
            tags: tags.iter().map(|tag| (tag.rule, tag.value.to_string())).collect(),
            types: types.to_vec(),
            parts: self.parts,
        }
    }

    fn restore(fleet: &Fleet, SampledMemory { spans, tags, types, parts }: SampledMemory) -> Self {
        let tags = tags.iter().map(|(rule, value)| Tag::new(*rule, value)).collect();
        let (spans, types) = (Vector::of(spans), AllowedTypes::new(types));
        Sampled::new(fleet, Shape { spans, tags, types, service: None }, parts)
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
        SampleMemory {
            items: self.items.iter().map(Sampled::memory).collect(),
            oldest: self.oldest as u32,
            entering: self.entering.as_ref().map(|(item, last)| (item.memory(), *last)),
        }
    }

    pub fn restore(fleet: &Fleet, memory: SampleMemory) -> Sample {
        let restore = |item| Sampled::restore(fleet, item);
        Sample {
            items: memory.items.into_iter().map(restore).collect(),
            oldest: memory.oldest as usize,
            entering: memory.entering.map(|(item, last)| (restore(item), last)),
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
    /// Offers an arrival to the sample, without its times, which later ones will not share. In a
    /// trial it does nothing, so there is nothing to undo.
    pub fn sample_arrival(&mut self, shape: &Shape) {
        if self.log.is_some() {
            return;
        }
        let new = || (Sampled::new(&self.fleet, shape.without_service().into_owned(), 0), 0);
        let (mut item, mut last) = self.sample.entering.take().unwrap_or_else(new);
        let mut bins = self.shuffled.range((Excluded(shuffle(last)), Unbounded));
        for (_, bin) in bins.by_ref().take(COUNTED_BINS) {
            if let Some(contents) = self.bin(*bin).filter(|_| !self.is_closed(*bin)) {
                item.count(&Offer::of(&self.fleet, contents.bin_type, &contents.fill()), 1);
            }
            last = *bin;
        }
        match bins.next() {
            Some(_) => self.sample.entering = Some((item, last)),
            None => self.sample.enter(item),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Settings;
    use crate::packing::{Packed, SavedState};

    #[test]
    fn the_places_stay_what_a_new_count_gives() {
        let fleet = SavedState::default().fleet(&Settings::builder(100).build().unwrap());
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
        assert_eq!(packing.sample.len(), SAMPLED);
        for item in &packing.sample.items {
            let mut again = Sampled { parts: 0, ..item.clone() };
            for bin in packing.sample_after(0) {
                again.count(&Offer::of(&packing.fleet, 0, &packing.fill(bin)), 1);
            }
            assert!(item.parts > 0 && item.parts == again.parts, "{} {}", item.parts, again.parts);
        }
    }
}
