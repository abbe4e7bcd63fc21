//! What the stages pass to one another, after intake's [`Admitted`].

use std::sync::Arc;

use crate::afptas::{Regrouping, Reshaping, Update};
use crate::books::Admitted;
use crate::bound::{Bounds, Classes, LiveShapes, Mix, NewProofs, ShapeClasses};
use crate::model::{Cost, Step};

/// The live items, in the forms that the LPs take. A plain pool has only the first.
#[derive(Default)]
pub(crate) struct Views {
    /// The sizes in the fullest dimension.
    pub sizes: Option<Classes>,
    pub classes: Option<ShapeClasses>,
    pub shapes: Option<LiveShapes>,
}

/// From rounding.
pub(crate) struct Rounded {
    pub admitted: Box<Admitted>,
    /// When the items have drifted since they were last passed on.
    pub views: Option<Box<Views>>,
    /// Under `afptas`, what the step did to the groups.
    pub regrouping: Update<Regrouping>,
}

/// From improvement.
pub(crate) struct Improved {
    pub admitted: Box<Admitted>,
    pub decisions: Decisions,
    pub bounds: Bounds,
    pub mix: Arc<Mix>,
    /// Under `afptas`, how y changed.
    pub reshaping: Update<Reshaping>,
}

/// What rounding and improvement decided in one step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Decisions {
    /// Rounding: how many classes it passed on, or 0.
    pub classes: u32,
    /// Rounding: the items that changed group.
    pub regrouped: u32,
    /// Improvement: the bins whose configuration it dissolved.
    pub dissolved: u32,
    /// Improvement: with bin types, the bound on the cost, which an outcome may have to round.
    pub cost_bound: Cost,
    /// Improvement: what proves the bound from this step on, as far as that changed.
    pub proofs: NewProofs,
}

/// From reconciliation: everything about one step, as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Record {
    pub step: Step,
    pub decisions: Decisions,
}
