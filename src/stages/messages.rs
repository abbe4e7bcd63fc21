//! What the stages pass to one another, after intake's [`Admitted`].

use std::sync::Arc;

use crate::afptas::{Regrouping, Reshaping};
use crate::bound::{Classes, Prices};
use crate::model::Step;
use crate::packing::Admitted;

/// From rounding.
pub(crate) struct Rounded {
    pub admitted: Admitted,
    /// The live sizes in classes, when they have drifted since they were last passed on.
    pub classes: Option<Box<Classes>>,
    /// Under `afptas`, what a large arrival did to the groups.
    pub regrouping: Option<Box<Regrouping>>,
}

/// From improvement.
pub(crate) struct Improved {
    pub admitted: Admitted,
    pub decisions: Decisions,
    pub lower_bound: u64,
    /// Under `afptas`, how y changed with a large arrival.
    pub reshaping: Option<Box<Reshaping>>,
}

/// What rounding and improvement decided in one step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decisions {
    /// Rounding: how many classes it passed on, or 0.
    pub classes: u32,
    /// Rounding: the items that changed group.
    pub regrouped: u32,
    /// Improvement: the bins whose configuration it dissolved.
    pub dissolved: u32,
    /// Improvement: the prices that prove the bound from this step on, if they changed.
    pub prices: Option<Arc<Prices>>,
}

/// From reconciliation: everything about one step, as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub step: Step,
    pub decisions: Decisions,
}
