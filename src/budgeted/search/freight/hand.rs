//! The items that a merge has in hand, and how far they are from fitting its bin.

use super::coarse::Coarse;
use super::merges::Merge;
use super::neighbourhood::{Members, Neighbourhood, Tags};

/// What any excess counts for beyond its worth, and what an item too many or a barred one does.
const LEAST_EXCESS: f32 = 0.01;
const ITEM_EXCESS: f32 = 0.05;

/// What some items add to a hand.
#[derive(Clone, Copy, Default)]
pub(super) struct Burden {
    /// Of those that the merge's bin admits, and the worth of those that it does not.
    spans: Coarse,
    count: i64,
    barred: f32,
    pub value: f32,
    pub print: u64,
}

pub(super) struct Hand<'a> {
    pub burden: Burden,
    /// The items that the merge's bin does not admit beside the others.
    pub barred: Members,
    tags: Tags<'a>,
}

impl<'a> Hand<'a> {
    /// Of items that may not travel together, the earlier one is admitted.
    pub fn of(neighbourhood: &Neighbourhood<'a>, merge: &Merge, members: &[u32]) -> Hand<'a> {
        let mut hand =
            Hand { burden: Burden::default(), barred: Members::new(), tags: Tags::default() };
        for &index in members {
            let is_admitted = hand.admits(neighbourhood, merge, index);
            hand.burden.add(neighbourhood, index, is_admitted);
            if is_admitted {
                hand.tags.add(neighbourhood.member(index).shape)
            } else {
                hand.barred.push(index)
            }
        }
        hand
    }

    fn admits(&self, neighbourhood: &Neighbourhood<'_>, merge: &Merge, index: u32) -> bool {
        merge.bin_type.is_some_and(|bin_type| {
            neighbourhood.admits(bin_type, &self.tags, neighbourhood.member(index).shape)
        })
    }

    /// The burden of items that are in hand.
    pub fn share(&self, neighbourhood: &Neighbourhood<'_>, members: &[u32]) -> Burden {
        let mut burden = Burden::default();
        members
            .iter()
            .for_each(|index| burden.add(neighbourhood, *index, !self.barred.contains(index)));
        burden
    }

    /// The burden of items that would join it.
    pub fn addition(
        &self,
        neighbourhood: &Neighbourhood<'_>,
        merge: &Merge,
        members: &[u32],
    ) -> Burden {
        let mut burden = Burden::default();
        members.iter().for_each(|index| {
            burden.add(neighbourhood, *index, self.admits(neighbourhood, merge, *index))
        });
        burden
    }
}

impl Burden {
    fn add(&mut self, neighbourhood: &Neighbourhood<'_>, index: u32, is_admitted: bool) {
        let member = neighbourhood.member(index);
        self.value += member.value;
        self.print = self.print.wrapping_add(member.print);
        if is_admitted {
            (self.spans, self.count) = (self.spans + member.spans, self.count + 1);
        } else {
            self.barred += member.spans.worth(&neighbourhood.rates) + ITEM_EXCESS;
        }
    }

    #[inline]
    pub fn plus(&self, other: &Burden) -> Burden {
        Burden {
            spans: self.spans + other.spans,
            count: self.count + other.count,
            barred: self.barred + other.barred,
            value: self.value + other.value,
            print: self.print.wrapping_add(other.print),
        }
    }

    pub fn less(&self, other: &Burden) -> Burden {
        Burden {
            spans: self.spans - other.spans,
            count: self.count - other.count,
            barred: self.barred - other.barred,
            value: self.value - other.value,
            print: self.print.wrapping_sub(other.print),
        }
    }

    /// The worth of what must still leave the hand. It is 0 if and only if the hand fits.
    #[inline]
    pub fn excess(&self, neighbourhood: &Neighbourhood<'_>, merge: &Merge) -> f32 {
        let too_many = (self.count - neighbourhood.fleet.fit().full.count).max(0);
        let mut excess = too_many as f32 * ITEM_EXCESS;
        if self.barred > LEAST_EXCESS / 2.0 {
            excess += self.barred;
        }
        if !self.spans.is_within(&merge.capacity) {
            excess += (self.spans - merge.capacity).worth(&neighbourhood.rates) + LEAST_EXCESS;
        }
        excess
    }
}
