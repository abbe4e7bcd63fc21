//! When an item may leave, and what it costs to leave it waiting or to move it.

use super::attributes::Attributes;
use super::cost::{Cost, MOST_COST, cost_of};
use super::time::{Moment, Time};

/// An item's times and prices, in the pool's units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Service {
    pub ready: Moment,
    pub due: Moment,
    /// The last time at which it may leave. It is `due`, until a release has passed that.
    pub latest: Moment,
    pub penalty: Option<Cost>,
    pub move_cost: Cost,
}

impl Service {
    pub const NONE: Service = Service {
        ready: Moment::MIN,
        due: Moment::MAX,
        latest: Moment::MAX,
        penalty: None,
        move_cost: 0,
    };

    pub fn has_window(&self) -> bool {
        self.ready > Moment::MIN || self.latest < Moment::MAX
    }

    /// That of two items which go everywhere together.
    pub fn with(&self, other: &Service) -> Service {
        Service {
            ready: self.ready.max(other.ready),
            due: self.due.min(other.due),
            latest: self.latest.min(other.latest),
            penalty: self.penalty.zip(other.penalty).map(|(a, b)| (a + b).min(MOST_COST)),
            move_cost: (self.move_cost + other.move_cost).min(MOST_COST),
        }
    }

    /// The prices must have been checked.
    pub fn of(given: &Attributes, released_until: Moment) -> Service {
        let due = given.due.as_ref().map_or(Moment::MAX, Time::moment);
        Service {
            ready: given.ready.as_ref().map_or(Moment::MIN, Time::moment),
            due,
            latest: if due > released_until { due } else { Moment::MAX },
            penalty: given.penalty.and_then(cost_of),
            move_cost: given.move_cost.and_then(cost_of).unwrap_or(0),
        }
    }
}
