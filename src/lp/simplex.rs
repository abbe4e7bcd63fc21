//! The solver: dual pivots until the demand is covered, then primal pivots and column generation.

use ordered_float::OrderedFloat;

use super::basis::{Basis, SMALLEST_PIVOT, Variable};
use super::{Column, NOISE, Oracle};

/// The inverse is rebuilt after this many pivots, plus one for each row.
const REFACTORISE_AFTER: usize = 100;
/// After this many pivots without progress, plus one for each row, Bland's rule takes over until
/// there is progress again. It is slow, but cannot cycle.
const STALL: usize = 20;
/// With more columns than the first number, a pass over all of them keeps a shortlist of the second.
/// Pivots choose from that until its best gains less than the third times what its first did.
const SHORTLIST: (usize, usize, f64) = (800, 96, 0.3);

/// When a solution is good enough. The default asks for the optimum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    /// Once Farley's bound proves the objective within this factor of the optimum.
    pub ratio: f64,
    /// Once the objective is this low.
    pub objective: f64,
    /// Once this much work is done, and the demand is covered.
    pub work: u64,
}

impl Default for Stop {
    fn default() -> Stop {
        Stop { ratio: 1.0, objective: 0.0, work: u64::MAX }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Solved {
    /// The basic columns, at most one a row, with their amounts. Some amounts may be zero. As
    /// hints, the columns start the next solve warm.
    pub basis: Vec<(Column, f64)>,
    pub objective: f64,
    /// Farley's bound: no solution has a lower objective.
    pub bound: f64,
    /// The prices that prove `bound`. At them, no column is worth more than 1.
    pub prices: Vec<f64>,
    pub work: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// This row has demand, and no column covers it.
    Uncovered(usize),
    /// The oracle gave a column with a coefficient that is negative or not finite, or in no row.
    InvalidColumn,
    /// The coefficients are scaled too unevenly for floats.
    Unstable,
}

impl Solved {
    pub fn hints(&self) -> Vec<Column> {
        self.basis.iter().map(|(column, _)| column.clone()).collect()
    }
}

/// Covers `demand` with the oracle's columns, starting from `hints`, which must be among them.
pub(crate) fn solve(
    oracle: &mut dyn Oracle,
    demand: &[f64],
    hints: &[Column],
    stop: Stop,
) -> Result<Solved, Failure> {
    let mut simplex = Simplex::start(oracle, demand, hints)?;
    let (mut bound, mut proof) = (0.0, vec![0.0; demand.len()]);
    loop {
        let objective = simplex.improve(stop)?;
        if objective <= stop.objective || simplex.basis.work >= stop.work {
            break;
        }
        let prices: Vec<f64> = simplex.basis.prices.iter().map(|price| price.max(0.0)).collect();
        let priced = oracle.price(&prices);
        simplex.basis.work += priced.work;

        // Farley: prices divided by the best column's worth are feasible for the dual.
        let ceiling = priced.ceiling.max(1.0);
        let farley = prices.iter().zip(demand).map(|(price, b)| price * b).sum::<f64>() / ceiling;
        if farley > bound {
            (bound, proof) = (farley, prices.iter().map(|price| price / ceiling).collect());
        }
        let known = simplex.columns.len();
        for column in priced.columns {
            if column.worth(&simplex.basis.prices) > 1.0 + NOISE {
                simplex.learn(column)?;
            }
        }
        if simplex.columns.len() == known || objective <= bound * (stop.ratio + NOISE) {
            break;
        }
    }
    let Simplex { basis, columns, .. } = simplex;
    Ok(Solved {
        basis: basis.amounts().map(|(index, amount)| (columns[index].clone(), amount)).collect(),
        objective: basis.objective(&columns),
        bound,
        prices: proof,
        work: basis.work,
    })
}

/// The restricted master program: the columns known so far, and a basis among them.
///
/// Driven directly, it also takes columns with costs, and limits: a row with a negative demand and
/// negative coefficients says that at most so much of those columns may be used.
pub(crate) struct Simplex<'a> {
    demand: &'a [f64],
    /// A value above minus this counts as feasible.
    slack: f64,
    columns: Vec<Column>,
    basis: Basis,
    shortlist: Vec<Variable>,
    /// The reduced cost below which the shortlist is good enough.
    good_enough: f64,
}

impl<'a> Simplex<'a> {
    /// Finds a feasible basis, near the hints if it can.
    fn start(oracle: &dyn Oracle, demand: &'a [f64], hints: &[Column]) -> Result<Self, Failure> {
        let rows = (0..demand.len()).filter(|row| demand[*row] > 0.0);
        let widest = rows.map(|row| oracle.widest(row).ok_or(Failure::Uncovered(row)));
        let valid = |column: Column| {
            Some(column)
                .filter(|column| column.is_valid(demand.len()))
                .ok_or(Failure::InvalidColumn)
        };
        let columns = hints.iter().cloned().map(Ok).chain(widest).map(|column| valid(column?));
        Simplex::new(demand, columns.collect::<Result<_, _>>()?, hints.len())
    }

    /// The columns must be able to cover the demand. The first `hints` of them start the basis.
    pub fn new(demand: &'a [f64], columns: Vec<Column>, hints: usize) -> Result<Self, Failure> {
        let slack = NOISE * demand.iter().copied().fold(1.0, f64::max);
        let basis = Basis::empty(&[]);
        let mut simplex =
            Simplex { demand, slack, columns, basis, shortlist: Vec::new(), good_enough: 0.0 };
        let warm: Vec<Variable> = (0..hints.min(demand.len())).map(Variable::Column).collect();
        simplex.factorise(&warm);
        simplex.cover()?;
        Ok(simplex)
    }

    pub fn add(&mut self, column: Column) {
        self.columns.push(column);
    }

    /// Does what it can with the known columns, and returns the objective.
    pub fn improve(&mut self, stop: Stop) -> Result<f64, Failure> {
        if self.optimise(stop).is_err() {
            // The basis has gone bad. The columns are still good, so start over with them.
            self.factorise(&[]);
            self.cover()?;
            self.optimise(stop)?;
        }
        Ok(self.basis.objective(&self.columns))
    }

    pub fn prices(&self) -> &[f64] {
        &self.basis.prices
    }

    /// The index and amount of each basic column.
    pub fn amounts(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.basis.amounts()
    }

    pub fn work(&self) -> u64 {
        self.basis.work
    }

    fn learn(&mut self, column: Column) -> Result<(), Failure> {
        if !column.is_valid(self.demand.len()) {
            return Err(Failure::InvalidColumn);
        }
        self.columns.push(column);
        Ok(())
    }

    fn factorise(&mut self, wanted: &[Variable]) {
        let work = self.basis.work;
        self.basis = Basis::holding(wanted, &self.columns, self.demand);
        self.basis.work += work;
    }

    fn variables(&self) -> impl Iterator<Item = Variable> + use<> {
        let surpluses = (0..self.demand.len()).map(Variable::Surplus);
        surpluses.chain((0..self.columns.len()).map(Variable::Column))
    }

    /// Makes the basis feasible. A warm basis need not be dual feasible, so its dual pivots are
    /// only a heuristic. The empty basis is, and with Bland's rule its pivots must end. Where many
    /// columns cost the same they take very long to, so a basis that needs none is tried first.
    fn cover(&mut self) -> Result<(), Failure> {
        let quick = 3 * self.demand.len() + STALL;
        if self.pivot_dual(quick, false) {
            return Ok(());
        }
        self.factorise(&[]);
        if self.pivot_dual(quick, false) {
            return Ok(());
        }
        let is_covered = self.start_from_diagonal() || self.pivot_dual(100 * quick, true);
        is_covered.then_some(()).ok_or(Failure::Unstable)
    }

    /// Covers each demand with a column that touches no other row. Returns whether there are such.
    pub(super) fn start_from_diagonal(&mut self) -> bool {
        let met = |row: usize| (self.demand[row] <= 0.0).then_some(Variable::Surplus(row));
        let mut variables: Vec<Option<Variable>> = (0..self.demand.len()).map(met).collect();
        for (index, column) in self.columns.iter().enumerate() {
            let mut entries = column.entries();
            if let (Some((row, _)), None) = (entries.next(), entries.next()) {
                variables[row].get_or_insert(Variable::Column(index));
            }
        }
        let Some(diagonal) = variables.into_iter().collect::<Option<Vec<_>>>() else {
            return false;
        };
        self.factorise(&diagonal);
        self.pivot_dual(1, false)
    }

    /// Returns whether the basis became feasible within `limit` pivots.
    fn pivot_dual(&mut self, limit: usize, bland: bool) -> bool {
        for _ in 0..limit {
            let Basis { values, variables, .. } = &self.basis;
            let negative = (0..values.len()).filter(|at| values[*at] < -self.slack);
            let leaving = if bland {
                negative.min_by_key(|at| variables[*at])
            } else {
                negative.min_by_key(|at| OrderedFloat(values[*at]))
            };
            let Some(position) = leaving else { return true };

            let row = self.basis.inverse_row(position);
            let candidates = self.variables().filter_map(|variable| {
                let pivot = match variable {
                    Variable::Surplus(index) => row[index],
                    Variable::Column(index) => -self.columns[index].worth(&row),
                };
                let cost = || self.basis.reduced_cost(variable, &self.columns).max(0.0);
                (pivot > SMALLEST_PIVOT).then(|| Ratio { variable, value: cost() / pivot, pivot })
            });
            let Some(entering) = Ratio::least(candidates, bland) else { return false };
            self.basis.work += 6 * self.columns.len() as u64;
            self.basis.aim(entering.variable, &self.columns);
            self.basis.pivot(position, entering.variable, &self.columns);
        }
        false
    }

    /// Primal pivots, until no known column helps or `stop` says so.
    fn optimise(&mut self, stop: Stop) -> Result<(), Failure> {
        let rows = self.demand.len();
        let mut stalled = 0;
        while self.basis.work < stop.work && self.basis.objective(&self.columns) > stop.objective {
            if self.basis.age > rows + REFACTORISE_AFTER {
                self.factorise(&self.basis.variables.clone());
                self.cover()?;
            }
            if stalled > 1_000 * (rows + STALL) {
                return Err(Failure::Unstable);
            }
            let bland = stalled > rows + STALL;
            let Some(entering) = self.entering(bland) else { break };
            self.basis.aim(entering, &self.columns);

            let Basis { variables, values, direction, .. } = &self.basis;
            let blocking = (0..rows).filter(|at| direction[*at] > SMALLEST_PIVOT).map(|at| Ratio {
                variable: variables[at],
                value: values[at].max(0.0) / direction[at],
                pivot: direction[at],
            });
            // The objective cannot fall below zero, so in exact arithmetic something blocks.
            let leaving = Ratio::least(blocking, bland).ok_or(Failure::Unstable)?;
            let position = variables.iter().position(|basic| *basic == leaving.variable);
            stalled = if leaving.value > NOISE { 0 } else { stalled + 1 };
            self.basis.pivot(position.ok_or(Failure::Unstable)?, entering, &self.columns);
        }
        Ok(())
    }

    fn entering(&mut self, bland: bool) -> Option<Variable> {
        if self.columns.len() > SHORTLIST.0 && !bland {
            return self.entering_from_shortlist();
        }
        self.basis.work += 4 * self.columns.len() as u64;
        let mut helpful = self.helpful(self.variables());
        let chosen = if bland { helpful.next() } else { helpful.min() };
        chosen.map(|(_, variable)| variable)
    }

    fn entering_from_shortlist(&mut self) -> Option<Variable> {
        self.basis.work += 12 * self.shortlist.len() as u64;
        let listed = self.helpful(self.shortlist.iter().copied()).min();
        if let Some((_, variable)) = listed.filter(|(cost, _)| cost.0 < self.good_enough) {
            return Some(variable);
        }
        self.basis.work += 16 * self.columns.len() as u64;
        let mut helpful: Vec<_> = self.helpful(self.variables()).collect();
        if helpful.len() > SHORTLIST.1 {
            helpful.select_nth_unstable(SHORTLIST.1);
            helpful.truncate(SHORTLIST.1);
        }
        self.shortlist = helpful.iter().map(|(_, variable)| *variable).collect();
        let (cost, best) = helpful.into_iter().min()?;
        self.good_enough = SHORTLIST.2 * cost.0;
        Some(best)
    }

    /// Those that would lower the objective, each after its reduced cost.
    fn helpful(
        &self,
        variables: impl Iterator<Item = Variable>,
    ) -> impl Iterator<Item = (OrderedFloat<f64>, Variable)> {
        variables
            .map(|variable| {
                (OrderedFloat(self.basis.reduced_cost(variable, &self.columns)), variable)
            })
            .filter(|(cost, _)| cost.0 < -NOISE)
    }
}

/// A candidate in a ratio test.
#[derive(Clone, Copy)]
struct Ratio {
    variable: Variable,
    value: f64,
    pivot: f64,
}

impl Ratio {
    /// Harris's test: of those that are the least but for noise, the largest pivot, which is the
    /// most stable. Under Bland's rule, the first variable whose pivot is not far smaller.
    fn least(candidates: impl Iterator<Item = Ratio>, bland: bool) -> Option<Ratio> {
        let mut candidates: Vec<Ratio> = candidates.collect();
        let relaxed = candidates.iter().map(|ratio| ratio.value + 0.1 * NOISE / ratio.pivot);
        let limit = relaxed.fold(f64::INFINITY, f64::min);
        candidates.retain(|ratio| ratio.value <= limit);
        let stablest = *candidates.iter().max_by_key(|ratio| OrderedFloat(ratio.pivot))?;
        let sound = candidates.into_iter().filter(|ratio| ratio.pivot >= 1e-3 * stablest.pivot);
        if bland { sound.min_by_key(|ratio| ratio.variable) } else { Some(stablest) }
    }
}
