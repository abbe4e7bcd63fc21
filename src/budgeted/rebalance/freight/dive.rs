//! Packs classes of shapes at a lower cost: column generation, then diving to integers.

use crate::bound::{Configuration, Program};
use crate::model::{Cost, Fleet, Shape, TypeIndex};

/// A dive that gets stuck is tried again while work lasts, up to this often. Each fixes another share
/// of the whole amounts between two solves, and at one depth passes over its first choices.
const DIVES: usize = 48;
const SHARES: [usize; 3] = [1, 3, 9];
const WHOLE: f64 = 1e-6;

/// Configurations for exactly these classes that cost less than `cost`, each with its bins.
pub(super) fn pack(
    fleet: &Fleet,
    classes: &[(Shape, u64)],
    hints: Vec<Configuration>,
    cost: Cost,
    mut work: u64,
) -> Option<Vec<(Configuration, u64)>> {
    let mut start = Dive {
        fleet: fleet.clone(),
        classes,
        demand: classes.iter().map(|(_, items)| *items).collect(),
        hints,
        left: cost,
        chosen: Vec::new(),
    };
    let basis = start.solve(&mut work)?;
    (0..DIVES).find_map(|attempt| {
        let (mut dive, mut basis) =
            (Some(start.clone()).filter(|_| work > 0 || attempt == 0)?, basis.clone());
        let (share, mut until_detour) = (SHARES[attempt % SHARES.len()], attempt % 4);
        loop {
            basis.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut whole = basis.partition_point(|(_, amount)| *amount >= 1.0 - WHOLE);
            if until_detour == 0 && attempt > 0 {
                let passed = (whole + attempt / 4) % basis.len().max(1);
                basis.rotate_left(passed);
                whole = 0;
            }
            until_detour = until_detour.wrapping_sub(1);
            let (before, mut fixed) =
                (dive.chosen.len(), basis.iter().take(whole.div_ceil(share).max(1)));
            fixed.try_for_each(|(configuration, amount)| {
                dive.fix(configuration, ((amount + WHOLE) as u64).max(1))
            })?;
            if dive.demand.iter().all(|items| *items == 0) {
                return Some(dive.chosen);
            }
            basis = (dive.chosen.len() > before).then(|| dive.solve(&mut work))??;
        }
    })
}

#[derive(Clone)]
struct Dive<'a> {
    /// With the stock that is left.
    fleet: Fleet,
    classes: &'a [(Shape, u64)],
    demand: Vec<u64>,
    hints: Vec<Configuration>,
    /// What the rest must cost less than.
    left: Cost,
    chosen: Vec<(Configuration, u64)>,
}

impl Dive<'_> {
    /// The LP's basis for the demand that is left, unless that cannot be cheap enough.
    fn solve(&mut self, work: &mut u64) -> Option<Vec<(Configuration, f64)>> {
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
        let hints = self
            .hints
            .iter()
            .map(|hint| self.clip(hint))
            .filter(|(bin_type, copies)| !copies.is_empty() && self.stock(*bin_type) > 0);
        let hints = hints.take(6 * rows.len()).map(|hint| {
            renamed(hint, &|class| live.partition_point(|other| *other < class) as u32)
        });
        let solved = Program { fleet: &self.fleet, classes: &rows, has_headroom: false }.solve(
            hints.collect(),
            0,
            self.left,
            *work / 3,
        )?;
        *work = work.saturating_sub(solved.work);
        let by_class =
            |configuration: Configuration| renamed(configuration, &|row| live[row as usize]);
        let basis: Vec<(Configuration, f64)> = solved
            .basis
            .into_iter()
            .map(|(configuration, amount)| (by_class(configuration), amount))
            .collect();
        self.hints = basis
            .iter()
            .map(|(configuration, _)| configuration.clone())
            .chain(solved.known.into_iter().rev().map(by_class))
            .collect();
        let is_hopeless =
            solved.bound >= self.left || *work == 0 && solved.objective >= self.left as f64;
        (!is_hopeless).then_some(basis)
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
            let spec = &mut self.fleet.types[usize::from(bin_type)];
            spec.given.stock = spec.given.stock.map(|stock| stock - repeats);
            self.left =
                self.left.checked_sub(spec.cost * Cost::from(repeats)).filter(|left| *left > 0)?;
            self.chosen.push(((bin_type, copies), repeats));
            times -= repeats;
        }
    }

    fn stock(&self, bin_type: TypeIndex) -> u64 {
        self.fleet.spec(bin_type).given.stock.unwrap_or(u64::MAX)
    }

    fn clip(&self, (bin_type, copies): &Configuration) -> Configuration {
        let clipped = copies
            .iter()
            .map(|&(class, copies)| (class, self.demand[class as usize].min(copies.into()) as u32));
        (*bin_type, clipped.filter(|(_, copies)| *copies > 0).collect())
    }
}
