//! The default policy: Best Fit, and repairs within a budget of moves.

mod planner;
mod pour;
mod rebalance;
mod saving;
mod search;
mod work;

pub(crate) use self::planner::{Planner, PlannerMemory};
