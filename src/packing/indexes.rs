//! The ways to find the bins that are not closed: by room, by what they admit, and at random.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Bound::{Excluded, Unbounded};

use rustc_hash::FxHashSet;

use super::Packing;
use super::bins::Contents;
use super::rooms::Rooms;
use super::sample::{Offer, Sample};
use super::vacancies::Vacancies;
use crate::model::Fleet;

#[derive(Clone)]
pub(super) struct Indexes {
    /// Each bin is under the dimension in which it is fullest.
    pub rooms: Vec<Rooms>,
    /// Empty unless the bins have fills, and are searched.
    pub vacancies: Vacancies,
    pub is_searched: bool,
    /// Empty unless the placement learns.
    pub sample: Sample,
    /// All bins, even closed ones, in an order that has nothing to do with their age or load.
    pub shuffled: BTreeSet<(u32, u64)>,
    /// The spans in the bins that are not closed.
    pub open_span: i128,
    /// While the indexes are suspended: the bins that have changed, and so are in none of them.
    unlisted: Option<FxHashSet<u64>>,
}

impl Indexes {
    pub fn new(fleet: &Fleet) -> Indexes {
        let rooms = fleet.dimensions.iter().map(|fit| Rooms::counted(fit.full.span)).collect();
        let (vacancies, sample, shuffled, open_span) = Default::default();
        Indexes { rooms, vacancies, is_searched: true, sample, shuffled, open_span, unlisted: None }
    }

    /// Enters a bin, or takes it out.
    fn list(&mut self, fleet: &Fleet, bin: u64, contents: &Contents, enters: bool) {
        let (Contents { load, bin_type, .. }, change) = (contents, if enters { 1 } else { -1 });
        let (mut dimension, mut room) = (0, fleet.fit().room(*load));
        if let Some(fill) = contents.fill.as_deref() {
            if self.is_searched {
                self.vacancies.list(fleet, bin, *bin_type, fill, enters);
            }
            let fullness = fill.shares(fleet).over(fleet.capacity(*bin_type)).0;
            dimension = (0..self.rooms.len())
                .fold(0, |most, at| if fullness[at] > fullness[most] { at } else { most });
            let mut fit = fleet.fit_along(dimension);
            fit.full.span = fleet.spec(*bin_type).spans.0[dimension];
            room = fit.room(contents.load_along(dimension));
        }
        if !self.sample.is_idle() {
            self.sample.count(bin, &Offer::of(fleet, *bin_type, &contents.fill()), change);
        }
        self.rooms[dimension].change(bin, (!enters).then_some(room), enters.then_some(room));
        self.open_span += i128::from(change * load.span);
    }
}

impl Packing {
    /// For many changes in a row. Each bin then leaves the indexes once, however often it changes. No bin may be
    /// looked for until [`resume_indexes`](Packing::resume_indexes).
    pub fn suspend_indexes(&mut self) {
        self.indexes.unlisted.get_or_insert_default();
    }

    pub fn resume_indexes(&mut self) {
        self.indexes.unlisted.take().into_iter().flatten().for_each(|bin| self.list(bin, true));
    }

    /// Enters a bin in the indexes or takes it out, if it is in use and not closed.
    pub(super) fn list(&mut self, bin: u64, enters: bool) {
        if self.indexes.unlisted.as_mut().is_some_and(|unlisted| enters || !unlisted.insert(bin)) {
            return;
        }
        if let Some(contents) = self.bins.in_use.get(&bin).filter(|_| !self.is_closed(bin)) {
            self.indexes.list(&self.fleet, bin, contents, enters);
        }
    }

    /// Gives up the index that takes longest to keep, if the fleet has groups. Policies then search a
    /// packing of their own.
    pub fn leave_the_search_to_parts(&mut self) {
        if self.fleet.together().is_some() {
            (self.indexes.vacancies, self.indexes.is_searched) = (Vacancies::default(), false);
        }
    }

    /// The index by room. In a plain pool it has all the bins that are not closed.
    pub fn rooms(&self) -> &Rooms {
        &self.indexes.rooms[0]
    }

    /// The bins that are not closed: the roomiest of each dimension in turn.
    pub fn roomiest(&self) -> impl Iterator<Item = u64> + '_ {
        let mut dimensions: VecDeque<_> = self.indexes.rooms.iter().map(Rooms::roomiest).collect();
        std::iter::from_fn(move || {
            loop {
                let mut bins = dimensions.pop_front()?;
                if let Some((_, bin)) = bins.next() {
                    dimensions.push_back(bins);
                    return Some(bin);
                }
            }
        })
    }

    /// Every bin that is not closed once, going round from the one after `start`. Any run of them
    /// is a fair sample.
    pub fn sample_after(&self, start: u64) -> impl Iterator<Item = u64> + '_ {
        let (shuffled, start) = (&self.indexes.shuffled, shuffle(start));
        let after = shuffled.range((Excluded(start), Unbounded));
        let round = after.chain(shuffled.range(..=start)).map(|(_, bin)| *bin);
        round.filter(|bin| !self.is_closed(*bin))
    }
}

/// A bin's place in the shuffled order. Multiples of the golden ratio spread evenly.
pub(super) fn shuffle(bin: u64) -> (u32, u64) {
    ((bin as u32).wrapping_mul(0x9E37_79B9), bin)
}
