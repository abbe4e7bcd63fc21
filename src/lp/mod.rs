//! Covering linear programs, min ‖x‖₁ subject to Ax ≥ b and x ≥ 0, by a revised simplex method
//! with column generation. This module knows nothing of items or actors.
//!
//! Effort is counted in units of `work`, roughly one inner-loop step each, and never in time, so
//! that the same call always gives the same answer.

mod basis;
mod column;
mod configurations;
pub(crate) mod knapsack;
mod oracle;
mod simplex;
mod table;
#[cfg(test)]
mod tests;

pub use column::Column;
pub use configurations::Configurations;
pub use oracle::{Matrix, Oracle, Priced};
pub(crate) use simplex::{Failure, Simplex, Solved, Stop, solve};
pub(crate) use table::Table;

/// Amounts and reduced costs smaller than this are rounding noise.
pub(crate) const NOISE: f64 = 1e-9;
