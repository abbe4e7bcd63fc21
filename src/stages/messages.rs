//! What the stages pass to one another, after intake's [`Admitted`].

use crate::afptas::{Course, Regrouping, Reshaping};
use crate::bound::{Bounds, Classes, ShapeClasses};
use crate::model::{Cost, Step};
use crate::packing::{Admitted, NewPrices};

/// A plain pool's classes, or another's.
pub(crate) enum AnyClasses {
    Sizes(Classes),
    Shapes(ShapeClasses),
}

/// From rounding.
pub(crate) struct Rounded {
    pub admitted: Admitted,
    /// The live sizes in classes, when they have drifted since they were last passed on.
    pub classes: Option<Box<AnyClasses>>,
    /// Under `afptas`, what the step did to the groups.
    pub regrouping: Course<Regrouping>,
}

/// From improvement.
pub(crate) struct Improved {
    pub admitted: Admitted,
    pub decisions: Decisions,
    pub bounds: Bounds,
    /// Under `afptas`, how y changed.
    pub reshaping: Course<Reshaping>,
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
    /// Improvement: with bin types, the bound on the cost, which an outcome may have to round.
    pub cost_bound: Cost,
    /// Improvement: the prices that prove the bound from this step on, if they changed.
    pub prices: Option<NewPrices>,
}

/// From reconciliation: everything about one step, as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub step: Step,
    pub decisions: Decisions,
}
