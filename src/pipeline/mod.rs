//! The four stages that decide a step. Each is a plain state machine with no clock, I/O, thread
//! or lock, and calls its part of the pool's policy. Their [`actors`] are thin shells around them.
//!
//! ```text
//! Command ─▶ intake ─▶ Admitted ─▶ rounding ─▶ Rounded ─▶ improvement ─▶ Improved
//!                                                  ─▶ reconciliation ─▶ Record
//! ```

pub(crate) mod actors;
mod audit;
mod checks;
mod digest;
mod engine;
mod examiner;
mod groups;
mod improvement;
mod intake;
mod keys;
mod live;
mod messages;
mod reconciliation;
mod rounding;
mod sync;
#[cfg(test)]
mod tests;
mod validation;

pub(crate) use audit::Audit;
pub(crate) use digest::Digest;
pub(crate) use engine::{Engine, Memory};
pub(crate) use examiner::Verdict;
pub(crate) use improvement::Improvement;
pub(crate) use intake::Intake;
pub(crate) use keys::Keys;
pub(crate) use messages::{Decisions, Improved, Record, Rounded};
pub(crate) use reconciliation::Reconciliation;
pub(crate) use rounding::Rounding;

/// Names the decisions that the stages make. Raise it with any change that can alter an outcome
/// or the layout of [`Memory`]: journals of another revision are then followed, not re-decided.
pub(crate) const REVISION: u32 = 6;
