//! Improves a fractional solution: Algorithms 1 and 2, and Corollary 2.

use super::program::check_demand;
use super::{CoveringError, Fractional, Goal, Oracle, Program};

impl<O: Oracle> Program<O> {
    /// Algorithm 1. Solves a variable part of size α(1/δ + 1) again, exactly.
    ///
    /// If ‖x‖ ≤ (1 + δ)LIN and ‖x‖ ≥ α(1/δ + 1), the result is at most (1 + δ)LIN − α, and lies
    /// within 2α(1/δ + 1) of x (Theorem 3). A smaller x is solved again as a whole.
    ///
    /// # Errors
    ///
    /// x does not cover the demand, or as for [`solve`](Program::solve).
    pub fn improve(
        &mut self,
        solution: &Fractional,
        goal: Goal,
    ) -> Result<Fractional, CoveringError> {
        self.check(solution)?;
        let fixed = fixed_part(solution, goal.reach(1.0));
        let variable = self.complete(&fixed, 1.0)?;
        Ok(fixed.plus(variable))
    }

    /// Algorithm 2. Solves twice as large a part again, but only to within 1 + δ/2.
    ///
    /// If ‖x‖ ≥ 2α(1/δ + 1), the result lies within 4α(1/δ + 1) of x. It is at most (1 + δ)LIN − α
    /// if x was within 1 + δ of optimal (Theorem 4), and else at most ‖x‖ − α (Corollary 5).
    ///
    /// # Errors
    ///
    /// As for [`improve`](Program::improve).
    pub fn improve_approximately(
        &mut self,
        solution: &Fractional,
        goal: Goal,
    ) -> Result<Fractional, CoveringError> {
        let parts = self.better_parts(solution, goal, 1.0 + goal.accuracy / 2.0)?;
        Ok(parts.map_or_else(|| solution.clone(), |(fixed, variable)| fixed.plus(variable)))
    }

    /// Corollary 2. Changes the demand, and returns a solution for it that is near x.
    ///
    /// Let D be the sum over the rows of the change in demand, divided by the row's largest
    /// coefficient. If x was within 1 + δ of the old optimum, the result is within 1 + δ of the new
    /// one, and lies within (2/δ + 7)D of x. `accuracy` is δ.
    ///
    /// # Errors
    ///
    /// As for [`new`](Program::new), [`Goal::new`] and [`improve`](Program::improve). The demand
    /// then stays as it was.
    pub fn follow(
        &mut self,
        solution: &Fractional,
        demand: Vec<f64>,
        accuracy: f64,
    ) -> Result<Fractional, CoveringError> {
        check_demand(self.demand.len(), &demand)?;
        Goal::new(1.0, accuracy)?;
        self.check(solution)?;
        let (mut change, mut patch) = (0.0, Vec::new());
        for (row, (old, new)) in
            self.demand.iter().zip(&demand).enumerate().filter(|(_, (old, new))| old != new)
        {
            let widest = self.oracle.widest(row).ok_or(CoveringError::Uncovered(row))?;
            let amount = (new - old) / widest.get(row);
            change += amount.abs();
            patch.push((widest, amount));
        }
        if change == 0.0 {
            return Ok(solution.clone());
        }
        let goal = Goal::new((1.0 + accuracy) * change, accuracy)?;
        let old_demand = std::mem::replace(&mut self.demand, demand);
        let patched = solution.clone().plus(patch.into_iter().collect());
        self.improve(&patched, goal).inspect_err(|_| self.demand = old_demand)
    }

    /// Steps 1 to 3 of Algorithms 2 and 5: the fixed part and x̂, if together they beat x.
    pub(super) fn better_parts(
        &mut self,
        solution: &Fractional,
        goal: Goal,
        ratio: f64,
    ) -> Result<Option<(Fractional, Fractional)>, CoveringError> {
        self.check(solution)?;
        let fixed = fixed_part(solution, 2.0 * goal.reach(1.0));
        let variable = self.complete(&fixed, ratio)?;
        Ok((fixed.objective() + variable.objective() < solution.objective())
            .then_some((fixed, variable)))
    }
}

/// x^fix: x, scaled down until `variable` of it is gone.
pub(super) fn fixed_part(solution: &Fractional, variable: f64) -> Fractional {
    let kept = 1.0 - variable / solution.objective();
    solution.scaled(|_| kept)
}
