//! The default policy: keeps the [`value`] of the bins low, within a budget of moves.
//!
//! [`planner`] decides a step. [`placement`] finds the new item a bin, or [`learning`] does. [`repair`]
//! then looks for a saving with the [`operators`], within the [`work`] that steps earn and the credit that
//! [`pacing`] allows. A [`calm`] pool moves less. A saving that takes several steps becomes a [`plan`], and [`execution`] makes each
//! step's share of it.
//!
//! The operators also serve a [`rebalance`], a [`release`], the [`joint`] placement of a transaction's
//! items, and making [`room`] when no bin is left to open. The first two end with [`shortening`].
//!
//! None of that knows of groups: [`policy`] shows the planner their [`parts`] as items.

mod calm;
mod difference;
mod execution;
mod joint;
mod learning;
mod operators;
mod pacing;
mod parts;
mod placement;
mod plan;
mod planner;
mod policy;
mod rebalance;
mod release;
mod repair;
mod room;
mod saving;
mod shortening;
#[cfg(test)]
mod testing;
mod value;
mod work;

pub(crate) use self::planner::Planner;
pub(crate) use self::policy::Solver;
