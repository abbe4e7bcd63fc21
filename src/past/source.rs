//! Where the answers about the past come from: a journal's indexes, or steps in memory.

use std::collections::HashSet;

use super::events::{Chronicler, Event, Key};
use super::floor::Floor;
use super::period::{Period, Times};
use super::shipments::Booking;
use crate::model::{Error, Settings, Step};

pub(crate) trait Source {
    /// It is above 1 if steps have been pruned.
    fn first_seq(&self) -> u64;
    /// Those of the shipments and releases before that.
    fn pruned_times(&self) -> Result<Times, Error>;
    /// Whether the pool has bin types.
    fn is_typed(&self) -> Result<bool, Error>;
    /// The events that have any of these keys, in order.
    fn events(&self, keys: &HashSet<Key<'_>>) -> Result<Vec<Event>, Error>;
    /// The bookings in a period, in order.
    fn bookings(&self, period: &Period) -> Result<Vec<Booking>, Error>;
    /// The steps that changed the rule which makes groups.
    fn regroupings(&self) -> Result<Vec<u64>, Error>;
    /// The pool after a step, or before the first.
    fn floor(&self, seq: u64) -> Result<Floor, Error>;
}

/// All the steps of a pool that was opened with these settings.
pub(crate) struct Steps<'a>(pub &'a Settings, pub &'a [Step]);

impl Source for Steps<'_> {
    fn first_seq(&self) -> u64 {
        1
    }

    fn pruned_times(&self) -> Result<Times, Error> {
        Ok(Times::default())
    }

    fn is_typed(&self) -> Result<bool, Error> {
        Ok(!self.0.bin_types().is_empty())
    }

    fn events(&self, keys: &HashSet<Key<'_>>) -> Result<Vec<Event>, Error> {
        let (mut chronicler, mut events) = (Chronicler::new(self.0.rules()), Vec::new());
        for step in self.1 {
            chronicler.tell(step, |event| {
                if event.keys().any(|key| keys.contains(&key)) {
                    events.push(event);
                }
            });
        }
        Ok(events)
    }

    fn bookings(&self, period: &Period) -> Result<Vec<Booking>, Error> {
        Ok(self.1.iter().flat_map(Booking::of).filter(|own| period.contains(own.at())).collect())
    }

    fn regroupings(&self) -> Result<Vec<u64>, Error> {
        let mut chronicler = Chronicler::new(self.0.rules());
        Ok(self
            .1
            .iter()
            .filter(|step| chronicler.tell(step, drop))
            .map(|step| step.outcome.seq)
            .collect())
    }

    fn floor(&self, seq: u64) -> Result<Floor, Error> {
        let mut floor = Floor::new(self.0);
        self.1.iter().take(seq as usize).for_each(|step| floor.follow(step));
        Ok(floor)
    }
}
