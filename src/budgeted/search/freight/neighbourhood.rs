//! The bins and items that one search works on, and the loads that it tries for those bins.

use smallvec::SmallVec;

use super::Values;
use super::coarse::{Coarse, UNIT, scramble};
use crate::budgeted::saving::Placement;
use crate::model::limits::DIMENSIONS;
use crate::model::{Fleet, Shape, Tag, TypeIndex};
use crate::packing::{Handle, Packed, Packing};

/// The most items of a bin that are offered alone, and of a bin whose items are offered in pairs.
const OFFERED: [usize; 2] = [32, 8];

/// Indexes into the neighbourhood's items.
pub(super) type Members = SmallVec<[u32; 12]>;

pub(super) struct Member<'a> {
    pub handle: Handle,
    pub shape: &'a Shape,
    pub spans: Coarse,
    /// The index of its bin.
    pub home: usize,
    pub is_fixed: bool,
    /// What moving it takes of the budget, and that amount's worth. The incoming item takes none.
    pub migration: Option<(Coarse, f32)>,
    /// By the LP's prices, where they know it.
    pub value: f32,
    /// Equal for items that are interchangeable.
    pub print: u64,
}

pub(super) struct Bin {
    pub number: u64,
    /// `None` for the bin that an item is in only for want of a place.
    pub bin_type: Option<TypeIndex>,
    pub reduced_cost: f32,
}

/// What a bin holds, or might.
#[derive(Clone)]
pub(super) struct Cargo<'a> {
    pub bin: usize,
    pub members: Members,
    pub room: Coarse,
    pub tags: Tags<'a>,
}

/// Up to two items that change places together.
#[derive(Clone, Copy, Default)]
pub(super) struct Offer {
    pub spans: Coarse,
    pub worth: f32,
    members: [u32; 2],
    count: u8,
}

/// The tags in a bin, each with its number of items.
#[derive(Clone, Default)]
pub(super) struct Tags<'a>(SmallVec<[(&'a Tag, u32); 6]>);

pub(super) struct Neighbourhood<'a> {
    pub fleet: &'a Fleet,
    /// What one unit is worth in each dimension.
    pub rates: [f32; DIMENSIONS],
    pub members: Vec<Member<'a>>,
    pub bins: Vec<Bin>,
    /// The first are what the bins hold now, in their order.
    pub cargoes: Vec<Cargo<'a>>,
    /// Whether any rule or any item's types can keep an item from a bin with room.
    pub is_choosy: bool,
}

impl<'a> Neighbourhood<'a> {
    pub fn new(
        packing: &'a Packing,
        values: &Values<'_>,
        bins: &[u64],
        incoming: Option<Placement>,
    ) -> Neighbourhood<'a> {
        let fleet = &packing.fleet;
        let mut neighbourhood = Neighbourhood {
            fleet,
            rates: values.worth.rates.map(|rate| rate * UNIT as f32),
            members: Vec::with_capacity(4 * bins.len()),
            bins: Vec::with_capacity(bins.len()),
            cargoes: Vec::with_capacity(2 * bins.len()),
            is_choosy: !fleet.rules.is_empty(),
        };
        for &number in bins {
            let incoming = incoming.filter(|incoming| incoming.bin == number);
            let bin_type =
                incoming.map_or(packing.type_of(number, &[]), |incoming| incoming.bin_type);
            let room = bin_type
                .map_or_else(Coarse::default, |index| Coarse::below(&fleet.spec(index).spans));
            let mut cargo = Cargo {
                bin: neighbourhood.bins.len(),
                members: Members::new(),
                room,
                tags: Tags::default(),
            };
            let held = packing.items(number).iter().map(|item| (*item, false));
            let landed =
                incoming.map(|incoming| (Packed { pinned: incoming.stays, ..incoming.item }, true));
            let mut reduced_cost =
                bin_type.map_or(f32::MAX, |index| values.worth.of_cost(fleet.spec(index).cost));
            for (item, is_incoming) in held.chain(landed) {
                let Some(goods) = packing.goods(item.handle) else { continue };
                let (shape, size) = (&goods.shape, Coarse::above(&packing.sizes(item)));
                let (spans, value) = (Coarse::above(&shape.spans), values.of(shape));
                neighbourhood.is_choosy |= !shape.types.is_empty();
                neighbourhood.members.push(Member {
                    handle: item.handle,
                    shape,
                    spans,
                    home: cargo.bin,
                    is_fixed: item.pinned,
                    migration: (!is_incoming).then(|| (size, size.worth(&neighbourhood.rates))),
                    value,
                    print: shape
                        .tags
                        .iter()
                        .fold(spans.print(), |print, tag| scramble(print ^ tag.hash)),
                });
                neighbourhood.put(&mut cargo, neighbourhood.members.len() as u32 - 1);
                reduced_cost -= value;
            }
            neighbourhood.bins.push(Bin { number, bin_type, reduced_cost });
            neighbourhood.cargoes.push(cargo);
        }
        neighbourhood
    }

    pub fn member(&self, index: u32) -> &Member<'a> {
        &self.members[index as usize]
    }

    fn put(&self, cargo: &mut Cargo<'a>, index: u32) {
        cargo.members.push(index);
        cargo.room = cargo.room - self.member(index).spans;
        cargo.tags.add(self.member(index).shape);
    }

    /// Whether a bin of this type with these tags may have an item, if it has the room.
    pub fn admits(&self, bin_type: TypeIndex, tags: &Tags<'_>, shape: &Shape) -> bool {
        !self.is_choosy
            || shape.may_go_in(&self.fleet.spec(bin_type).given.name)
                && tags.admit(self.fleet, shape)
    }

    /// Whether a swap for which there is room keeps to the item limit, the types and the rules.
    pub fn allows(&self, cargo: &Cargo<'a>, entering: &Offer, leaving: &Offer) -> bool {
        let count = cargo.members.len() + entering.members().len() - leaving.members().len();
        let has_place = count as i64 <= self.fleet.fit().full.count;
        let Some(bin_type) = self.bins[cargo.bin].bin_type.filter(|_| has_place) else {
            return false;
        };
        if !self.is_choosy {
            return true;
        }
        let mut tags = Tags(SmallVec::from_slice(&cargo.tags.0));
        leaving.members().iter().for_each(|index| tags.remove(self.member(*index).shape));
        entering.members().iter().map(|index| self.member(*index).shape).all(|shape| {
            let is_admitted = self.admits(bin_type, &tags, shape);
            tags.add(shape);
            is_admitted
        })
    }

    /// Adds the cargo that a swap leaves, and returns its index.
    pub fn swap(&mut self, cargo: usize, entering: &Offer, leaving: &Offer) -> usize {
        let mut cargo = self.cargoes[cargo].clone();
        cargo.members.retain(|index| !leaving.members().contains(index));
        cargo.room = cargo.room + leaving.spans;
        leaving.members().iter().for_each(|index| cargo.tags.remove(self.member(*index).shape));
        entering.members().iter().for_each(|index| self.put(&mut cargo, *index));
        self.cargoes.push(cargo);
        self.cargoes.len() - 1
    }

    pub fn single(&self, index: u32) -> Offer {
        let spans = self.member(index).spans;
        Offer { spans, worth: spans.worth(&self.rates), members: [index, 0], count: 1 }
    }

    /// Adds the first of these items that may move, alone and in pairs.
    pub fn offer(&self, members: impl Iterator<Item = u32>, offers: &mut Vec<Offer>) {
        let start = offers.len();
        let movable = members.filter(|index| !self.member(*index).is_fixed);
        offers.extend(movable.take(OFFERED[0]).map(|index| self.single(index)));
        let singles = offers.len() - start;
        let paired = if singles <= OFFERED[1] { singles } else { OFFERED[1] - 2 };
        for second in start..start + paired {
            for first in start..second {
                let (a, b) = (offers[first], offers[second]);
                offers.push(Offer {
                    spans: a.spans + b.spans,
                    worth: a.worth + b.worth,
                    members: [a.members[0], b.members[0]],
                    count: 2,
                });
            }
        }
    }
}

impl Offer {
    pub fn members(&self) -> &[u32] {
        &self.members[..usize::from(self.count)]
    }
}

impl<'a> Tags<'a> {
    pub fn add(&mut self, shape: &'a Shape) {
        shape.tags.iter().for_each(|tag| self.add_tag(tag));
    }

    fn add_tag(&mut self, tag: &'a Tag) {
        match self.0.iter_mut().find(|(own, _)| *own == tag) {
            Some((_, items)) => *items += 1,
            None => self.0.push((tag, 1)),
        }
    }

    fn remove(&mut self, shape: &Shape) {
        self.0.retain(|(tag, items)| {
            *items -= u32::from(shape.tags.contains(tag));
            *items > 0
        });
    }

    fn admit(&self, fleet: &Fleet, shape: &Shape) -> bool {
        let held = self.0.iter().copied();
        shape.tags.iter().all(|tag| fleet.admits(held.clone(), tag))
    }

    /// Whether the rules let one item with each of the other tags join.
    pub fn go_with(&self, fleet: &Fleet, other: &Tags<'a>) -> bool {
        let mut both = self.clone();
        other.0.iter().all(|&(tag, _)| {
            let is_admitted = fleet.admits(both.0.iter().copied(), tag);
            both.add_tag(tag);
            is_admitted
        })
    }
}
