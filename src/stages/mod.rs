//! The four stages that decide a step. Each is a plain state machine with no clock, I/O, thread
//! or lock, and knows nothing of actix or sled.
//!
//! ```text
//! Command ─▶ intake ─▶ Admitted ─▶ rounding ─▶ Rounded ─▶ improvement ─▶ Improved
//!                                                  ─▶ reconciliation ─▶ Record
//! ```

mod audit;
mod bound;
mod engine;
mod event;
mod improvement;
mod intake;
mod reconciliation;
mod rounding;
mod snapshot;
#[cfg(test)]
mod tests;

pub(crate) use audit::Audit;
pub(crate) use bound::Prices;
pub(crate) use engine::Engine;
pub(crate) use event::{Admitted, Decisions, Event, Improved, Record, Rounded, Slot, Violation};
pub(crate) use improvement::Improvement;
pub(crate) use intake::{Intake, Verdict};
pub(crate) use reconciliation::{Books, Reconciliation};
pub(crate) use rounding::Rounding;
pub(crate) use snapshot::{Ledger, Memory, SavedItem, Snapshot};

/// Names the decisions that the stages make. Raise it with any change that can alter an outcome
/// or the layout of [`Memory`]: journals of another revision are then followed, not re-decided.
pub(crate) const REVISION: u32 = 1;
