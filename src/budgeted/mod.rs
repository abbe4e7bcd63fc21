//! The default policy: keeps the [`value`] of the bins low, within a budget of moves.
//!
//! [`planner`] decides a step. [`placement`] finds the new item a bin, or [`learning`] does. [`repair`] looks
//! for a saving, with the [`search`], the [`work`] that steps earn, and the credit that [`thrift`] allows.
//! A saving that takes several steps becomes a [`plan`], which each of them [`walk`]s further.
//! [`rebalance`] uses the search without a budget, and [`room`] for an item that has no bin left to open.
//! A transaction's items are placed [`together`], and [`release`] chooses what leaves. Both work on a
//! [`sketch`].

mod learning;
mod placement;
mod plan;
mod planner;
mod rebalance;
mod release;
mod repair;
mod room;
mod saving;
mod search;
mod sketch;
mod thrift;
mod together;
mod value;
mod walk;
mod work;

pub(crate) use self::planner::{Planner, PlannerMemory, check_room};
