//! The program itself, and its plain solution.

use super::{Column, Fractional, Oracle};
use crate::lp::{self, Failure, NOISE, Stop};

/// The share of its demand that a row may lack.
const SHORTFALL: f64 = 1e-6;

/// The solver keeps a dense inverse, whose size is the square of this.
const MOST_ROWS: usize = 4_096;

/// A covering program: the columns A and the demand b. It remembers its last basis, so that each
/// solve starts warm.
#[derive(Clone, Debug)]
pub struct Program<O> {
    pub(super) oracle: O,
    pub(super) demand: Vec<f64>,
    pub(crate) hints: Vec<Column>,
}

/// How much to improve, and how near to the optimum that is promised to work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    pub(super) gain: f64,
    pub(super) accuracy: f64,
}

/// Why a covering program cannot be built or solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CoveringError {
    /// An argument is out of range, as the text says.
    #[error("{0}")]
    Invalid(&'static str),
    /// This row has demand, and no column covers it.
    #[error("no column covers row {0}")]
    Uncovered(usize),
    /// The coefficients are scaled too unevenly for floats.
    #[error("the program is numerically unstable")]
    Unstable,
}

const INVALID_COLUMN: CoveringError = CoveringError::Invalid(
    "every coefficient must be positive, finite and in a row of the program",
);

impl Goal {
    /// `gain` is the paper's α, by which the objective is to fall. `accuracy` is its δ: a smaller
    /// one reaches nearer to the optimum, and changes more of the solution.
    ///
    /// # Errors
    ///
    /// `gain` is not positive and finite, or `accuracy` is not above 0 and at most 1.
    pub fn new(gain: f64, accuracy: f64) -> Result<Goal, CoveringError> {
        if !(gain > 0.0 && gain.is_finite() && accuracy > 0.0 && accuracy <= 1.0) {
            return Err(CoveringError::Invalid(
                "the gain must be positive, and the accuracy in (0, 1]",
            ));
        }
        Ok(Goal { gain, accuracy })
    }

    /// α(1/δ + `extra`), the form that every quantity in the paper takes.
    pub(super) fn reach(self, extra: f64) -> f64 {
        self.gain * (1.0 / self.accuracy + extra)
    }
}

impl<O: Oracle> Program<O> {
    /// A program with one demand for each of the oracle's rows.
    ///
    /// # Errors
    ///
    /// The lengths differ, a demand is negative or not finite, or there are over 4,096 rows.
    pub fn new(oracle: O, demand: Vec<f64>) -> Result<Program<O>, CoveringError> {
        check_demand(oracle.rows(), &demand)?;
        Ok(Program { oracle, demand, hints: Vec::new() })
    }

    /// b.
    pub fn demand(&self) -> &[f64] {
        &self.demand
    }

    /// Whether Ax ≥ b, up to rounding noise.
    pub fn is_covered_by(&self, solution: &Fractional) -> bool {
        self.uncovered(solution)
            .iter()
            .zip(&self.demand)
            .all(|(rest, demand)| *rest <= 1e-6 * demand.max(1.0))
    }

    /// An optimal solution with at most m columns.
    ///
    /// # Errors
    ///
    /// A row cannot be covered, or the oracle gives an invalid column.
    pub fn solve(&mut self) -> Result<Fractional, CoveringError> {
        self.complete(&Fractional::default(), 1.0)
    }

    /// x̂: a basic solution, within `ratio` of optimal, for what `fixed` leaves uncovered.
    pub(crate) fn complete(
        &mut self,
        fixed: &Fractional,
        ratio: f64,
    ) -> Result<Fractional, CoveringError> {
        let rest = self.uncovered(fixed);
        let solved =
            lp::solve(&mut self.oracle, &rest, &self.hints, Stop { ratio, ..Stop::default() })?;
        self.hints = solved.hints();
        Ok(self.top_up(rest, without_noise(solved.basis)))
    }

    /// The simplex takes for noise whatever is small beside the largest demand, even a whole row.
    /// Each row that is short by its own measure gets more of its widest column.
    fn top_up(&self, wanted: Vec<f64>, solution: Fractional) -> Fractional {
        let rest = less(wanted, &solution);
        let short = (0..rest.len()).filter(|row| rest[*row] > SHORTFALL * self.demand[*row]);
        let more = short.filter_map(|row| {
            let column = self.oracle.widest(row).filter(|column| column.get(row) > 0.0)?;
            Some((column.clone(), rest[row] / column.get(row)))
        });
        match Vec::from_iter(more) {
            more if more.is_empty() => solution,
            more => solution
                .iter()
                .map(|(column, amount)| (column.clone(), amount))
                .chain(more)
                .collect(),
        }
    }

    /// b − Ax, and never below zero.
    pub(super) fn uncovered(&self, solution: &Fractional) -> Vec<f64> {
        less(self.demand.clone(), solution)
    }

    pub(super) fn check(&self, solution: &Fractional) -> Result<(), CoveringError> {
        if !solution.iter().all(|(column, _)| column.is_valid(self.demand.len())) {
            return Err(INVALID_COLUMN);
        }
        if !solution.objective().is_finite() || !self.is_covered_by(solution) {
            return Err(CoveringError::Invalid("the solution must be finite and cover the demand"));
        }
        Ok(())
    }
}

pub(super) fn check_demand(rows: usize, demand: &[f64]) -> Result<(), CoveringError> {
    let sound = demand.iter().all(|demand| demand.is_finite() && *demand >= 0.0);
    if !sound || demand.len() != rows || rows > MOST_ROWS {
        return Err(CoveringError::Invalid(
            "each of at most 4,096 rows needs one finite demand, not below 0",
        ));
    }
    Ok(())
}

pub(super) fn without_noise(basis: Vec<(Column, f64)>) -> Fractional {
    basis.into_iter().filter(|(_, amount)| *amount > NOISE).collect()
}

impl From<Failure> for CoveringError {
    fn from(failure: Failure) -> CoveringError {
        match failure {
            Failure::Uncovered(row) => CoveringError::Uncovered(row),
            Failure::InvalidColumn => INVALID_COLUMN,
            Failure::Unstable => CoveringError::Unstable,
        }
    }
}

/// What a solution leaves of a demand.
fn less(mut demand: Vec<f64>, solution: &Fractional) -> Vec<f64> {
    let rows = demand.len();
    for (column, amount) in solution.iter() {
        for (row, coefficient) in column.entries().filter(|(row, _)| *row < rows) {
            demand[row] = (demand[row] - coefficient * amount).max(0.0);
        }
    }
    demand
}
