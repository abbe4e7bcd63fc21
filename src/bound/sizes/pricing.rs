//! Solves the configuration LP on each view of the sizes, and turns its dual into integer prices.

use super::bound::SizeBound;
use super::classes::Classes;
use super::grid::{self, Grid, INTERVALS, Weights};
use super::prices::{Prices, integer_weight, item_limit, rising};
use crate::bound::debt::Debt;
use crate::lp::{self, Column, Configurations, Oracle, Solved, Stop, Table};
use crate::model::{Fit, Ticks};

/// The most work in one solve, between rebalances and for one.
pub(in crate::bound) const SOLVE_WORK: u64 = 6_000_000;
pub(in crate::bound) const REBALANCE_WORK: u64 = 300_000_000;

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct SizePricing {
    /// The dimension that the solvers' last bases belong to.
    dimension: usize,
    rounded: Solver,
    interpolated: Solver,
}

/// The LP on one view of the sizes.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Solver {
    debt: Debt,
    /// The last basis, each configuration as pairs of size and copies.
    basis: Vec<Vec<(Ticks, u32)>>,
}

/// Prices, with the live items' weight at them.
#[derive(Default)]
pub(crate) struct Proof {
    pub prices: Prices,
    pub weight: u128,
}

impl Proof {
    fn bins(&self) -> f64 {
        self.prices.bins(self.weight)
    }
}

impl SizePricing {
    pub fn rest(&mut self, items: u64) {
        self.rounded.debt.pay(1, items);
        self.interpolated.debt.pay(1, items);
    }

    /// Prices that prove more than the present ones. They are empty when the LP shows that no
    /// prices can beat the volume or the count. A failed solve costs only sharpness: the present
    /// prices still hold.
    pub fn reprice(
        &mut self,
        classes: &Classes,
        bound: &SizeBound,
        thorough: bool,
    ) -> Option<Proof> {
        let dimension = classes.dimension;
        if std::mem::replace(&mut self.dimension, dimension) != dimension {
            self.rounded.basis.clear();
            self.interpolated.basis.clear();
        }
        let proof = self.prove(bound.fit(), classes, bound, thorough)?;
        Some(Proof { prices: Prices { dimension, ..proof.prices }, ..proof })
    }

    fn prove(
        &mut self,
        fit: Fit,
        classes: &Classes,
        bound: &SizeBound,
        thorough: bool,
    ) -> Option<Proof> {
        let [may_round, may_interpolate] =
            [&self.rounded, &self.interpolated].map(|solver| thorough || solver.debt.is_paid());
        let work = if thorough { REBALANCE_WORK } else { SOLVE_WORK };
        let useless = bound.unpriced() * (1.0 + lp::NOISE);
        let stop = Stop { objective: useless, work, ..Stop::default() };
        let present = useless.max(bound.worth());

        // The grid's steps are many, so they are journaled only where they raise the bound itself.
        let whole = Stop { objective: present.ceil().max(bound.value() as f64), ..stop };
        let grid = classes.grid.as_ref().filter(|_| may_interpolate);
        let on_grid = grid.and_then(|grid| self.interpolate(fit, grid, whole));
        let on_grid = on_grid.filter(|proof| proof.bins() > whole.objective);
        let best = on_grid.as_ref().map_or(present, Proof::bins);

        let stop = Stop { objective: best, ..stop };
        let solved = may_round.then(|| self.solve_rounded(fit, &classes.sizes, stop)).flatten();
        let Some(solved) = solved else { return on_grid };
        let rounded = (solved.bound > best + 1e-3)
            .then(|| self.limit(fit, &classes.sizes, &solved.prices, work))
            .flatten();
        let are_stale = solved.objective <= useless && bound.worth() <= useless;
        let dropped = (are_stale && !bound.prices().is_empty()).then(Proof::default);
        rounded.filter(|proof| proof.bins() > best).or(on_grid).or(dropped)
    }

    fn solve_rounded(&mut self, fit: Fit, classes: &[(Ticks, u64)], stop: Stop) -> Option<Solved> {
        let (sizes, counts): (Vec<Ticks>, Vec<u64>) = classes.iter().copied().unzip();
        let spans = sizes.iter().map(|size| fit.load(*size).span as u64);
        let mut oracle = Configurations::new(fit.full.span as u64, spans)
            .counted(item_limit(fit).unwrap_or(u64::MAX))
            .with_patience(stop.work / 4);
        let demand: Vec<f64> = counts.iter().map(|count| *count as f64).collect();
        let greedy = oracle.greedy(&counts).into_iter().map(|(column, _)| column);
        self.rounded.solve(&mut oracle, &sizes, &demand, greedy, stop)
    }

    /// The dual prices in integers, with their exact limit.
    fn limit(
        &mut self,
        fit: Fit,
        classes: &[(Ticks, u64)],
        duals: &[f64],
        patience: u64,
    ) -> Option<Proof> {
        let steps =
            classes.iter().zip(duals).map(|((size, _), dual)| (*size, integer_weight(*dual)));
        let (prices, work) = Prices::limited(fit, rising(steps), patience);
        self.rounded.debt.add(work.min(SOLVE_WORK));
        prices.map(|prices| Proof { weight: prices.total(classes.iter().copied()), prices })
    }

    fn interpolate(&mut self, fit: Fit, grid: &Grid, stop: Stop) -> Option<Proof> {
        let limit = item_limit(fit);
        let takes_room = |(point, _): &(usize, f64)| *point > 0 || limit.is_some();
        let (points, demand): (Vec<usize>, Vec<f64>) =
            grid.demand().into_iter().filter(takes_room).unzip();
        let sizes: Vec<Ticks> = points.iter().map(|point| *point as Ticks).collect();
        let mut oracle = Table::new(INTERVALS, points.clone(), limit.map(|limit| limit as usize));
        let solved = self.interpolated.solve(&mut oracle, &sizes, &demand, [], stop)?;
        if solved.bound <= stop.objective {
            return None;
        }
        let weights =
            Weights::new(points.into_iter().zip(solved.prices.into_iter().map(integer_weight)));
        let prices = Prices {
            dimension: 0,
            limit: weights.limit(limit),
            steps: rising(grid.steps(fit, &weights).into_iter()),
        };
        let items = grid.cells.iter().map(|&(cell, count)| (grid::cell_start(fit, cell), count));
        Some(Proof { weight: prices.total(items), prices })
    }
}

impl Solver {
    /// Solves from the last basis and then from `hints`. The rows have these rising sizes, to which
    /// the old ones round down, so each configuration still fits.
    fn solve(
        &mut self,
        oracle: &mut dyn Oracle,
        sizes: &[Ticks],
        demand: &[f64],
        hints: impl IntoIterator<Item = Column>,
        stop: Stop,
    ) -> Option<Solved> {
        let row = |size: Ticks| sizes.partition_point(|class| *class <= size).checked_sub(1);
        let by_row = |configuration: &Vec<(Ticks, u32)>| {
            Column::new(
                configuration.iter().filter_map(|&(size, n)| Some((row(size)?, f64::from(n)))),
            )
        };
        let old = self.basis.iter().map(by_row).filter(|column| !column.is_empty());
        let solved = lp::solve(oracle, demand, &old.chain(hints).collect::<Vec<_>>(), stop).ok()?;
        let by_size = |(column, _): &(Column, f64)| {
            column.entries().map(|(row, copies)| (sizes[row], copies as u32)).collect()
        };
        self.debt.note_solve(solved.work.min(SOLVE_WORK), solved.bound > stop.objective);
        self.basis = solved.basis.iter().map(by_size).collect();
        Some(solved)
    }
}
