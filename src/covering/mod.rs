//! Robust covering programs: Jansen and Klein's Algorithms 1 to 5, and Corollary 2.
//!
//! A covering program is min ‖x‖₁ subject to Ax ≥ b and x ≥ 0, with no negative entry in A. Given
//! a solution, these algorithms find a better one *near it*: they keep most of it fixed and solve
//! the program again for the rest. Nothing here knows of bins. The columns come from a [`Matrix`]
//! or from your own [`Oracle`].
//!
//! | Paper | Method of [`Program`] |
//! |---|---|
//! | Algorithm 1 | [`improve`](Program::improve) |
//! | Algorithm 2 | [`improve_approximately`](Program::improve_approximately) |
//! | Algorithm 3 | [`improve_integral`](Program::improve_integral) |
//! | Algorithm 4 | [`improve_sparse`](Program::improve_sparse) |
//! | Algorithm 5 | [`improve_sparse_approximately`](Program::improve_sparse_approximately) |
//! | Corollary 2 | [`follow`](Program::follow) |
//!
//! Below, LIN is the optimum and m the number of rows. α and δ are those of the [`Goal`].
//!
//! # Shift cover
//!
//! A day has six periods, and a shift covers two in a row. When demand changes, the roster follows
//! and stays near optimal without being torn up.
//!
//! ```
//! use restow::covering::{Column, Matrix, Program};
//!
//! let shifts = (0..6).map(|start| Column::new([(start, 1.0), ((start + 1) % 6, 1.0)]));
//! let demand = vec![40.0, 80.0, 120.0, 100.0, 90.0, 50.0];
//! let mut program = Program::new(Matrix::new(6, shifts), demand)?;
//! let roster = program.solve()?;
//!
//! let changed = program.follow(&roster, vec![40.0, 80.0, 122.0, 100.0, 90.0, 50.0], 0.5)?;
//! assert!(program.is_covered_by(&changed));
//! assert!(changed.distance(&roster) <= (2.0 / 0.5 + 7.0) * 2.0);
//! # Ok::<(), restow::covering::CoveringError>(())
//! ```

mod fractional;
mod integral;
mod program;
mod solution;
#[cfg(test)]
mod tests;

pub(crate) use self::integral::Thinning;
pub use self::program::{CoveringError, Goal, Program};
pub(crate) use self::solution::TOLERANCE;
pub use self::solution::{Fractional, Paired};
pub use crate::lp::{Column, Configurations, Matrix, Oracle, Priced};
