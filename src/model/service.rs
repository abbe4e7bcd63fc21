//! When an item may leave, and what it costs to leave it waiting or to move it.

use serde::{Deserialize, Serialize};

use super::fleet::{Cost, cost_of};
use super::size::Size;
use super::time::{Moment, Time};

/// As it was given. Journals store this.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GivenService {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ready: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub due: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub penalty: Option<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub move_cost: Option<Size>,
}

/// In the pool's units.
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
}

impl GivenService {
    /// The prices must have been checked.
    pub fn in_units(&self, released_until: Moment) -> Service {
        let due = self.due.as_ref().map_or(Moment::MAX, Time::moment);
        Service {
            ready: self.ready.as_ref().map_or(Moment::MIN, Time::moment),
            due,
            latest: if due > released_until { due } else { Moment::MAX },
            penalty: self.penalty.and_then(cost_of),
            move_cost: self.move_cost.and_then(cost_of).unwrap_or(0),
        }
    }
}
