//! Improves a fractional and an integral solution together: Algorithms 3, 4 and 5.

use std::collections::BTreeSet;

use super::fractional::fixed_part;
use super::program::without_noise;
use super::solution::round_up;
use super::{Column, CoveringError, Fractional, Goal, Matrix, Oracle, Paired, Program};
use crate::lp::{self, Stop};

/// What Algorithm 7 varies in its calls of Algorithm 5.
#[derive(Clone, Copy)]
pub(crate) struct Thinning {
    /// The LP's accuracy. Anything up to 1 + δ/2 keeps the theorems.
    pub ratio: f64,
    /// Units of y to drop beyond the usual, for the columns that its operations add.
    pub spare: f64,
    /// Whether to reduce the support even if x did not improve.
    pub regardless: bool,
}

impl<O: Oracle> Program<O> {
    /// Algorithm 3. Takes little away from y, but lets the support grow.
    ///
    /// With n columns in all: if x meets the premises of [`improve`](Program::improve) and
    /// ‖y‖ ≤ (1 + δ)LIN + n, the new y is at most (1 + δ)LIN + n − α, and loses at most
    /// ⌈α⌉ + ⌈α(1/δ + 1)⌉ units of the old (Theorem 6).
    ///
    /// # Errors
    ///
    /// As for [`improve`](Program::improve).
    pub fn improve_integral(&mut self, pair: &Paired, goal: Goal) -> Result<Paired, CoveringError> {
        let (solution, gain) = (pair.fractional(), round_up(goal.gain));
        self.check(&solution)?;
        let mut trimmed = pair.clone();
        if trimmed.trim(gain) == gain {
            return Ok(trimmed);
        }
        let improved = self.improve(&solution, goal)?;
        let mut result = Paired::above(&improved, |column| trimmed.count(column));
        result.trim(round_up(goal.reach(1.0)));
        Ok(result)
    }

    /// Algorithm 4. Also solves the least used columns again, which keeps the support small.
    ///
    /// If x meets the premises of [`improve`](Program::improve), (m + 1)(1/δ + 2) ≤ ‖y‖ ≤
    /// (1 + 2δ)LIN, and both use the same columns, at most δ·LIN of them, then the new x is at most
    /// (1 + δ)LIN − α and the new y at most (1 + 2δ)LIN − α. They again use the same columns, at
    /// most δ·LIN, and y moves by at most 2(m + 1)(1/δ + 2) + 2m + α(2/δ + 3) + 1 (Theorem 7).
    ///
    /// # Errors
    ///
    /// As for [`improve`](Program::improve).
    pub fn improve_sparse(&mut self, pair: &Paired, goal: Goal) -> Result<Paired, CoveringError> {
        let (solution, rows) = (pair.fractional(), self.demand.len() as f64);
        self.check(&solution)?;
        let dropped = least_used(pair, (rows + 1.0) * (1.0 / goal.accuracy + 2.0));
        let fixed = without(&fixed_part(&solution, goal.reach(1.0)), &dropped);
        let variable = self.complete(&fixed, 1.0)?;
        Ok(round(pair, &dropped, &fixed.plus(variable), goal.reach(2.0) + rows))
    }

    /// Algorithm 5. Like Algorithm 4, with an LP that is solved only to within 1 + δ/2.
    ///
    /// x improves as in [`improve_approximately`](Program::improve_approximately). Let C be at
    /// least δ·LIN and at least ‖x‖ − LIN. If (m + 2)(1/δ + 2) ≤ ‖y‖ ≤ LIN + 2C, and x and y use the
    /// same columns, at most C of them, then so do the new ones. The new y is at most ‖y‖ − α or at
    /// most the new ‖x‖ + C, and moves by at most 2(m + 2)(1/δ + 2) + 2m + 2α(2/δ + 3) + 3
    /// (Theorem 8 and Corollary 9).
    ///
    /// # Errors
    ///
    /// As for [`improve`](Program::improve).
    pub fn improve_sparse_approximately(
        &mut self,
        pair: &Paired,
        goal: Goal,
    ) -> Result<Paired, CoveringError> {
        self.improve_thinning(
            pair,
            goal,
            Thinning { ratio: 1.0 + goal.accuracy / 2.0, spare: 0.0, regardless: false },
        )
    }

    pub(crate) fn improve_thinning(
        &mut self,
        pair: &Paired,
        goal: Goal,
        thinning: Thinning,
    ) -> Result<Paired, CoveringError> {
        let (solution, rows) = (pair.fractional(), self.demand.len() as f64);
        let trim = 2.0 * goal.reach(2.0) + rows + 1.0;
        let (fixed, variable) = match self.better_parts(&solution, goal, thinning.ratio)? {
            Some(parts) => parts,
            None if thinning.regardless => (solution, Fractional::default()),
            None => return Ok(round(pair, &BTreeSet::new(), &solution, trim)),
        };
        let dropped = least_used(pair, (rows + 2.0) * (1.0 / goal.accuracy + 2.0) + thinning.spare);
        let kept = without(&fixed, &dropped);
        // Their variable part is already covered by x̂, so the dropped columns go in at x^fix.
        let loose = fixed.scaled(|column| f64::from(dropped.contains(column))).plus(variable);
        let reduced = self.reduce(&kept, &loose)?;
        Ok(round(pair, &dropped, &kept.plus(reduced), trim))
    }

    /// Step 6: an optimal basic solution, over the columns of `loose`, for what `kept` leaves
    /// uncovered. It has at most m columns, and is no larger than `loose`.
    fn reduce(&self, kept: &Fractional, loose: &Fractional) -> Result<Fractional, CoveringError> {
        let mut matrix =
            Matrix::new(self.demand.len(), loose.iter().map(|(column, _)| column.clone()));
        let mut rest = self.uncovered(kept);
        // What `loose` does not cover is rounding noise, which none of its columns may reach.
        let noise = self.uncovered(&kept.clone().plus(loose.clone()));
        rest.iter_mut().zip(noise).for_each(|(rest, noise)| *rest -= noise);

        let mut largest: Vec<(&Column, f64)> = loose.iter().collect();
        largest.sort_by(|a, b| b.1.total_cmp(&a.1));
        let hints: Vec<Column> = largest.into_iter().map(|(column, _)| column.clone()).collect();
        Ok(without_noise(lp::solve(&mut matrix, &rest, &hints, Stop::default())?.basis))
    }
}

/// a₁ to a_ℓ: as many of the least used columns as have at most `units` of y between them.
pub(super) fn least_used(pair: &Paired, units: f64) -> BTreeSet<&Column> {
    let mut columns: Vec<(&Column, f64, u64)> = pair.iter().collect();
    columns.sort_by(|a, b| a.2.cmp(&b.2).then(a.1.total_cmp(&b.1)));
    let mut sum = 0.0;
    let within = columns.into_iter().take_while(|(_, _, count)| {
        sum += *count as f64;
        sum <= units
    });
    within.map(|(column, _, _)| column).collect()
}

pub(super) fn without(solution: &Fractional, dropped: &BTreeSet<&Column>) -> Fractional {
    solution.scaled(|column| f64::from(!dropped.contains(column)))
}

/// The last steps: ŷ = max(⌈x⌉, ȳ), less d.
pub(super) fn round(
    old: &Paired,
    dropped: &BTreeSet<&Column>,
    solution: &Fractional,
    trim: f64,
) -> Paired {
    let mut result =
        Paired::above(
            solution,
            |column| if dropped.contains(column) { 0 } else { old.count(column) },
        );
    result.trim(round_up(trim));
    result
}
