//! Finds bins that may take an item of several dimensions, labels and types, in bounded time.
//!
//! The constraints say which lists a bin is in, and which ones an item looks in. Within a list, bins
//! are sorted by the dimension in which they have least room left. They have at least as much in
//! every other, so few that come after the item's size in that dimension fail to take it.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use smallvec::SmallVec;

use crate::constraints::Fill;
use crate::model::{Fleet, Key, Shape, Shares, TypeIndex};

/// The list of the bins that no constraint has closed.
const OPEN: Key = 0;
/// One look-up goes on from the tight end of a run until so many bins have room or have been tried.
/// It then takes a few from the roomy end.
const FOUND: usize = 12;
const TRIED: usize = 128;
const ROOMIEST: usize = 3;
/// An item with more affinities than this is looked up under only some of them.
const MOST_AFFINITIES: usize = 24;

/// Bins of one list that are sorted by the same dimension.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    list: u64,
    /// The dimensions with no room at all, as bits, and of the others the one with the least.
    spent: u8,
    tightest: u8,
}

/// A bin that may have room.
#[derive(Clone, Copy)]
pub(crate) struct Vacancy {
    pub bin: u64,
    pub bin_type: TypeIndex,
    pub room: Shares,
}

/// By run, room in the tightest dimension, and bin.
#[derive(Clone, Default)]
pub(super) struct Vacancies(BTreeMap<(Run, u32, u64), (TypeIndex, Shares)>);

/// Floats that are not negative have the order of their bits.
fn rank(share: f32) -> u32 {
    share.to_bits()
}

impl Vacancies {
    /// Enters a bin in its lists, or takes it out.
    pub fn list(
        &mut self,
        fleet: &Fleet,
        bin: u64,
        bin_type: TypeIndex,
        fill: &Fill,
        enters: bool,
    ) {
        let hold = fleet.hold(bin_type);
        let room = fleet.shares(&(hold.spec.spans - fill.spans()), fleet.most_items - fill.items());
        let (mut run, mut least) = (Run::default(), f32::INFINITY);
        for (at, share) in room.0.into_iter().enumerate() {
            if share <= 0.0 {
                run.spent |= 1 << at;
            } else if share < least {
                (run.tightest, least) = (at as u8, share);
            }
        }
        let mut edit = |list: Key| {
            let key = (Run { list: list as u64, ..run }, rank(least), bin);
            _ = if enters { self.0.insert(key, (bin_type, room)) } else { self.0.remove(&key) };
        };
        edit(fill.closed_list(fleet).unwrap_or(OPEN));
        fill.lists(hold, edit);
    }

    /// Offers some of the bins that may have room for an item, above all the tightest. `consider`
    /// says whether the bin can take it, if it knows.
    pub fn vacancies(
        &self,
        fleet: &Fleet,
        item: &Shape,
        turn: u64,
        mut consider: impl FnMut(Vacancy) -> bool,
    ) {
        let mut lists: SmallVec<[Key; 8]> = SmallVec::new();
        item.affinities(fleet, |key| lists.push(key));
        if lists.len() > MOST_AFFINITIES {
            let first = (turn % lists.len() as u64) as usize;
            lists.rotate_left(first);
            lists.truncate(MOST_AFFINITIES);
        }
        item.passes(fleet, |key| lists.push(key));
        lists.push(OPEN);

        let size = item.shares(fleet);
        let needed =
            (0..).zip(size.0).fold(0u8, |bits, (at, share)| bits | u8::from(share > 0.0) << at);
        for run in
            lists.into_iter().flat_map(|list| self.runs(list)).filter(|run| run.spent & needed == 0)
        {
            let least = rank(size.0[usize::from(run.tightest)]);
            let mut bins = self.0.range((run, least, 0)..=(run, u32::MAX, 0)).map(vacancy);
            let mut takes = |vacancy: &Vacancy| size.may_fit(vacancy.room) && consider(*vacancy);
            bins.by_ref().take(TRIED).filter(&mut takes).take(FOUND).for_each(drop);
            bins.rev().take(ROOMIEST).filter(takes).for_each(drop);
        }
    }

    /// A few of the bins in each run of a list: the roomiest that have at most this much room.
    pub fn listed(
        &self,
        list: Key,
        most_room: f32,
        each: usize,
    ) -> impl Iterator<Item = Vacancy> + '_ {
        self.runs(list).flat_map(move |run| {
            let (below, above) = (
                (run, 0, 0)..(run, rank(most_room), 0),
                (run, rank(most_room), 0)..=(run, u32::MAX, 0),
            );
            self.0.range(below).rev().chain(self.0.range(above)).take(each).map(vacancy)
        })
    }

    /// Each entry's list and bin.
    pub fn bins(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.0.keys().map(|(run, _, bin)| (run.list, *bin))
    }

    fn runs(&self, list: Key) -> impl Iterator<Item = Run> + '_ {
        let first_from = move |start| {
            let ((run, ..), _) = self.0.range((start, Unbounded)).next()?;
            (run.list == list as u64).then_some(*run)
        };
        let first = first_from(Included((Run { list: list as u64, ..Run::default() }, 0, 0)));
        std::iter::successors(first, move |run| first_from(Excluded((*run, u32::MAX, 0))))
    }
}

fn vacancy((&(.., bin), &(bin_type, room)): (&(Run, u32, u64), &(TypeIndex, Shares))) -> Vacancy {
    Vacancy { bin, bin_type, room }
}
