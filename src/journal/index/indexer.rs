//! An index in memory, which grows with its volume.

use std::io;
use std::sync::Arc;

use super::{BUCKETS, Index, Overview, Posting, hash, packed};
use crate::journal::checkpoint::Checkpoint;
use crate::journal::flaw::Flaw;
use crate::model::Step;
use crate::past::{Booking, Chronicler, Event, Times};

/// A page is made of so many events, or bookings and their items. It has at most twice as many events.
const PAGE_ENTRIES: usize = 256;

#[derive(Clone)]
pub(in crate::journal) struct Indexer {
    chronicler: Chronicler,
    /// Those that are in no page yet.
    events: Vec<Event>,
    bookings: Vec<Booking>,
    booked: usize,
    pub(super) pages: Vec<Arc<[u8]>>,
    pub(super) buckets: Vec<Vec<Posting>>,
    pub(super) times: Vec<(u32, Times)>,
    pub(super) overview: Overview,
}

impl Indexer {
    /// For the volume that starts with this.
    pub fn new(Checkpoint { saved, settings, times, .. }: &Checkpoint) -> Indexer {
        let (is_typed, earlier) = (!settings.bin_types().is_empty(), times.clone());
        let (overview, buckets) = (
            Overview { is_typed, earlier, ..Overview::default() },
            vec![Vec::new(); BUCKETS as usize],
        );
        let chronicler = Chronicler::new(saved.settings_in_force(settings).rules());
        let (events, bookings, booked, pages, times) = Default::default();
        Indexer { chronicler, events, bookings, booked, pages, buckets, times, overview }
    }

    pub fn add(&mut self, step: &Step) -> io::Result<()> {
        if self.chronicler.tell(step, |event| self.events.push(event)) {
            self.overview.regroupings.push(step.outcome.seq);
        }
        for booking in Booking::of(step) {
            booking.at().into_iter().for_each(|at| self.overview.times.add(at));
            self.booked +=
                if let Booking::Dispatch(own) = &booking { own.shipment.items.len() } else { 1 };
            self.bookings.push(booking);
        }
        self.fill_pages(PAGE_ENTRIES)
    }

    /// Those of all the bookings up to here.
    pub fn all_times(&self) -> Times {
        self.overview.earlier.with(&self.overview.times)
    }

    /// Only then does it answer for all its steps.
    pub fn finish(&mut self) -> io::Result<()> {
        self.fill_pages(1)
    }

    /// Makes pages if there are so many entries for one.
    fn fill_pages(&mut self, fewest: usize) -> io::Result<()> {
        if self.events.len() >= fewest {
            let mut rest = std::mem::take(&mut self.events).into_iter();
            while rest.len() > 0 {
                let (page, number) =
                    (Vec::from_iter(rest.by_ref().take(2 * PAGE_ENTRIES)), self.pages.len() as u32);
                for hash in page.iter().flat_map(Event::keys).map(|key| hash(&key)) {
                    let bucket = &mut self.buckets[(hash % BUCKETS) as usize];
                    bucket.extend(Some([hash, number]).filter(|own| bucket.last() != Some(own)));
                }
                self.pages.push(packed(&page)?.into());
            }
        }
        if self.booked >= fewest {
            let mut times = Times::default();
            self.bookings.iter().flat_map(Booking::at).for_each(|at| times.add(at));
            self.times.push((self.pages.len() as u32, times));
            self.pages.push(packed(&std::mem::take(&mut self.bookings))?.into());
            self.booked = 0;
        }
        Ok(())
    }
}

impl Index for Indexer {
    fn overview(&self) -> Result<Overview, Flaw> {
        Ok(self.overview.clone())
    }

    fn may_have(&self, _: u32) -> Result<bool, Flaw> {
        Ok(true)
    }

    fn bucket(&self, number: u32) -> Result<Vec<Posting>, Flaw> {
        Ok(self.buckets[number as usize].clone())
    }

    fn times(&self) -> Result<Vec<(u32, Times)>, Flaw> {
        Ok(self.times.clone())
    }

    fn page(&self, number: u32) -> Result<Vec<u8>, Flaw> {
        Ok(self.pages[number as usize].to_vec())
    }
}
