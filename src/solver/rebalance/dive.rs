//! Packs classes of items at a lower cost: column generation (Gilmore and Gomory, 1961), and then a
//! diving heuristic, which fixes the largest column and solves the rest again.

use crate::bound::{Configuration, Program};
use crate::lp::{self, Column, Configurations, Stop};
use crate::model::{Cost, Fit, Fleet, Shape, TypeIndex};

/// A dive that gets stuck is tried again while work lasts, up to this often. Each fixes another share
/// of the whole amounts between two solves, and at one depth passes over its first choices.
const DIVES: usize = 48;
const SHARES: [usize; 3] = [1, 3, 9];
/// A dive may give away one part in this many of what the LP saves beyond one bin. Most of its solves
/// then need no pricing.
const SPARED: Cost = 4;
const WHOLE: f64 = 1e-6;

type Basis = Vec<(Configuration, f64)>;

#[derive(Clone)]
pub(super) struct Dive<'a> {
    fleet: &'a Fleet,
    classes: &'a [(Shape, u64)],
    /// The dimension that alone decides what fits, if one does. Pricing is then a plain knapsack.
    axis: Option<usize>,
    demand: Vec<u64>,
    /// By type.
    stock: Vec<u64>,
    hints: Vec<Configuration>,
    /// What the rest must cost less than.
    left: Cost,
    /// A solve on the way down stops once it is this far below `left`. `None` before the first.
    margin: Option<Cost>,
    chosen: Vec<(Configuration, u64)>,
}

impl<'a> Dive<'a> {
    /// The `hints` must fit. The LP tends to keep the first of them.
    pub fn new(
        fleet: &'a Fleet,
        classes: &'a [(Shape, u64)],
        axis: Option<usize>,
        hints: Vec<Configuration>,
        cost: Cost,
    ) -> Dive<'a> {
        let demand = classes.iter().map(|(_, items)| *items).collect();
        let stock = fleet.types.iter().map(|spec| spec.given.stock.unwrap_or(u64::MAX)).collect();
        Dive {
            fleet,
            classes,
            axis,
            demand,
            stock,
            hints,
            left: cost,
            margin: None,
            chosen: Vec::new(),
        }
    }

    /// Configurations for exactly the classes that cost less than was given, each with its bins.
    pub fn pack(mut self, work: &mut u64) -> Option<Vec<(Configuration, u64)>> {
        let basis = self.solve(work)?;
        (0..DIVES).find_map(|attempt| {
            let dive = Some(self.clone()).filter(|_| *work > 0 || attempt == 0)?;
            dive.descend(basis.clone(), attempt, work)
        })
    }

    fn descend(
        mut self,
        mut basis: Basis,
        attempt: usize,
        work: &mut u64,
    ) -> Option<Vec<(Configuration, u64)>> {
        let (share, detour) =
            (SHARES[attempt % SHARES.len()], Some(attempt % 4).filter(|_| attempt >= SHARES.len()));
        for depth in 0.. {
            basis.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut whole = basis.partition_point(|(_, amount)| *amount >= 1.0 - WHOLE);
            if detour == Some(depth) {
                let passed = (whole + attempt / 4) % basis.len().max(1);
                basis.rotate_left(passed);
                whole = 0;
            }
            let before = self.chosen.len();
            for (configuration, amount) in basis.iter().take(whole.div_ceil(share).max(1)) {
                self.fix(configuration, ((amount + WHOLE) as u64).max(1))?;
            }
            if self.demand.iter().all(|items| *items == 0) {
                break;
            }
            basis = (self.chosen.len() > before).then(|| self.solve(work))??;
        }
        Some(self.chosen)
    }

    /// The LP's basis for the demand that is left, unless that cannot be cheap enough.
    fn solve(&mut self, work: &mut u64) -> Option<Basis> {
        let live: Vec<u32> = (0..self.demand.len() as u32)
            .filter(|class| self.demand[*class as usize] > 0)
            .collect();
        let rows: Vec<(Shape, u64)> = live
            .iter()
            .map(|class| (self.classes[*class as usize].0.clone(), self.demand[*class as usize]))
            .collect();
        let renamed = |(bin_type, copies): Configuration,
                       name: &dyn Fn(u32) -> u32|
         -> Configuration {
            (bin_type, copies.into_iter().map(|(class, copies)| (name(class), copies)).collect())
        };
        let hints = self.hints.iter().map(|hint| self.clip(hint));
        let hints =
            hints.filter(|(bin_type, copies)| !copies.is_empty() && self.stock(*bin_type) > 0);
        let by_row =
            |hint| renamed(hint, &|class| live.partition_point(|other| *other < class) as u32);
        let hints = hints.take(6 * rows.len()).map(by_row).collect();

        let (basis, known) = match self.axis {
            Some(dimension) => (
                self.solve_sizes(self.fleet.fit_along(dimension), dimension, &rows, hints, work)?,
                Vec::new(),
            ),
            None => self.solve_shapes(&rows, hints, work)?,
        };
        let by_class = |configuration| renamed(configuration, &|row| live[row as usize]);
        let basis: Basis = basis
            .into_iter()
            .map(|(configuration, amount)| (by_class(configuration), amount))
            .collect();
        let basic = basis.iter().map(|(configuration, _)| configuration.clone());
        self.hints = basic.chain(known.into_iter().rev().map(by_class)).collect();
        Some(basis)
    }

    /// Also returns the other configurations that it came across.
    fn solve_shapes(
        &mut self,
        classes: &[(Shape, u64)],
        hints: Vec<Configuration>,
        work: &mut u64,
    ) -> Option<(Basis, Vec<Configuration>)> {
        let fleet = &self.fleet.with_stock(|index| self.stock(index));
        let solved = Program { fleet, classes, has_headroom: false }.solve(
            hints,
            self.margin.map_or(0, |margin| self.left.saturating_sub(margin)),
            self.left,
            *work / 3,
        )?;
        *work = work.saturating_sub(solved.work + 100 * classes.len().pow(2) as u64 / 8);
        let slack = self.left.saturating_sub(solved.objective as Cost);
        let dearest = fleet.types.iter().map(|spec| spec.cost).max().unwrap_or(0);
        let spared = slack.saturating_sub(dearest) / SPARED;
        self.margin.get_or_insert(if spared > 0 { slack - spared } else { Cost::MAX });
        let is_hopeless =
            solved.bound >= self.left || *work == 0 && solved.objective >= self.left as f64;
        (!is_hopeless).then_some((solved.basis, solved.known))
    }

    /// Solves the LP on sizes. If no work is left, it gives First Fit Decreasing's bins.
    fn solve_sizes(
        &self,
        fit: Fit,
        dimension: usize,
        classes: &[(Shape, u64)],
        hints: Vec<Configuration>,
        work: &mut u64,
    ) -> Option<Basis> {
        let (spans, demand): (Vec<u64>, Vec<u64>) =
            classes.iter().map(|(shape, items)| (shape.spans.0[dimension] as u64, *items)).unzip();
        let oracle = Configurations::new(fit.full.span as u64, spans).within(&demand);
        let mut oracle = oracle.counted(fit.full.count as u64).with_patience(*work / 16);
        let mut basis: Vec<(Column, f64)> = oracle
            .greedy(&demand)
            .into_iter()
            .map(|(column, times)| (column, times as f64))
            .collect();
        if *work > 0 {
            let column = |(_, copies): Configuration| {
                Column::new(copies.into_iter().map(|(row, copies)| (row as usize, copies.into())))
            };
            let hints: Vec<Column> = hints
                .into_iter()
                .map(column)
                .chain(basis.into_iter().map(|(column, _)| column))
                .collect();
            let demand: Vec<f64> = demand.iter().map(|items| *items as f64).collect();
            let solved = lp::solve(
                &mut oracle,
                &demand,
                &hints,
                Stop { work: *work / 2, ..Stop::default() },
            )
            .ok()?;
            *work = work.saturating_sub(solved.work);
            let least = (solved.bound - WHOLE).ceil() as Cost * self.fleet.spec(0).cost;
            basis = (least < self.left).then_some(solved.basis)?;
        }
        let configuration = |column: Column| {
            (0, column.entries().map(|(row, copies)| (row as u32, copies as u32)).collect())
        };
        Some(basis.into_iter().map(|(column, amount)| (configuration(column), amount)).collect())
    }

    /// Uses a configuration up to `times` times, while any of its classes is in demand. `None` once
    /// that costs too much.
    fn fix(&mut self, configuration: &Configuration, mut times: u64) -> Option<()> {
        loop {
            let (bin_type, copies) = self.clip(configuration);
            let most = copies
                .iter()
                .map(|&(class, copies)| self.demand[class as usize] / u64::from(copies))
                .min();
            let repeats = most.unwrap_or(0).min(times).min(self.stock(bin_type));
            if repeats == 0 {
                return Some(());
            }
            copies.iter().for_each(|&(class, copies)| {
                self.demand[class as usize] -= repeats * u64::from(copies)
            });
            self.stock[usize::from(bin_type)] -= repeats;
            let cost = self.fleet.spec(bin_type).cost * Cost::from(repeats);
            self.left = self.left.checked_sub(cost).filter(|left| *left > 0)?;
            self.chosen.push(((bin_type, copies), repeats));
            times -= repeats;
        }
    }

    fn stock(&self, bin_type: TypeIndex) -> u64 {
        self.stock[usize::from(bin_type)]
    }

    fn clip(&self, (bin_type, copies): &Configuration) -> Configuration {
        let clipped = copies
            .iter()
            .map(|&(class, copies)| (class, self.demand[class as usize].min(copies.into()) as u32));
        (*bin_type, clipped.filter(|(_, copies)| *copies > 0).collect())
    }
}
