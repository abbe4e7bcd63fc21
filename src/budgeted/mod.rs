//! The default policy: Best Fit, and repairs within a budget of moves.
//!
//! [`planner`] decides a step. It has [`repair`] look for a saving, with the [`search`]es, the
//! [`work`] that steps earn, and the credit that [`thrift`] allows. A saving that takes several
//! steps becomes a [`plan`], which each of them [`walk`]s further. [`rebalance`] does the same
//! without a budget, and [`rescue`] for an item that has no bin left to open.

mod placement;
mod plan;
mod planner;
mod rebalance;
mod repair;
mod room;
mod saving;
mod search;
mod thrift;
mod value;
mod walk;
mod work;

pub(crate) use self::planner::{Planner, PlannerMemory};
