//! How a search ranks its nodes. No one setting suits all freight: one that favours large gains
//! overlooks the easy savings, and the other way round. So attempts take turns.

use super::merges::Merge;
use super::neighbourhood::Neighbourhood;

/// A credit below this worth is short.
const SHORT_CREDIT: f32 = 4.0;
/// With short credit, a saving must gain this much for each unit that it moves.
const LEAST_RETURN: f32 = 0.08;
/// What a unit that moves takes off a saving's merit, and what a unit of scraps adds.
pub(super) const MIGRATION_PRICE: f32 = 0.06;
const SCRAPS_MERIT: f32 = 0.2;
/// From this many items in a bin on, each bin wastes little, and the many small savings count.
const CROWD: usize = 5;
/// What using up a scrap of room counts for. Arrivals would have used a larger room just as well.
const SCRAPS: f32 = 2.5;

/// What each counts for beside the excess.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// Of the hand. The lower it is, the tighter the other bins are.
    value: f32,
    migration: f32,
    gain: f32,
    /// The largest scrap: half a usual item.
    scrap: f32,
    is_thrifty: bool,
}

impl Weights {
    pub fn of(neighbourhood: &Neighbourhood<'_>, credit: f32, attempt: u64) -> Weights {
        let Neighbourhood { members, bins, rates, .. } = neighbourhood;
        let turn = |weights: &[f32]| weights[(attempt % weights.len() as u64) as usize];
        let is_thrifty = credit < SHORT_CREDIT;
        let (value, migration, gain) = match (is_thrifty, members.len() > CROWD * bins.len()) {
            (true, true) => (0.3, 0.7, 2.0),
            (true, false) => (0.3, 0.4, turn(&[2.0, 8.0, 8.0])),
            (false, true) => (1.2, 0.25, turn(&[0.3, 0.3, 1.0])),
            (false, false) => (turn(&[0.3, 1.2]), 0.03, turn(&[0.3, 1.5, 5.0])),
        };
        let held: f32 = members.iter().map(|member| member.spans.worth(rates)).sum();
        let scrap = 0.5 * held / members.len().max(1) as f32;
        Weights { value, migration, gain, scrap, is_thrifty }
    }

    /// The part of a bin's room that arrivals are unlikely to fill.
    #[inline]
    pub fn scrap(&self, room: f32) -> f32 {
        room.min(self.scrap)
    }

    /// Lower is better.
    #[inline]
    pub fn rank(&self, merge: &Merge, value: f32, excess: f32, moved: f32, scraps: f32) -> f32 {
        excess + self.value * (value - merge.holds) + self.migration * moved
            - self.gain * merge.gain
            - SCRAPS * scraps
    }

    /// Of a saving that has been found. Higher is better.
    pub fn merit(&self, merge: &Merge, moved: f32, scraps: f32) -> f32 {
        merge.gain + SCRAPS_MERIT * scraps - MIGRATION_PRICE * moved
    }

    /// The most that is worth moving for a merge.
    pub fn most_migration(&self, merge: &Merge) -> f32 {
        if self.is_thrifty && !merge.is_rescue { merge.gain / LEAST_RETURN } else { f32::MAX }
    }
}
