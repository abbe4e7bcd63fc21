//! The LP side of Algorithms 6 to 8: keeps x and y covering the groups, and improves them.

use std::collections::BTreeMap;

use ordered_float::OrderedFloat;
use rkyv::{Archive, Deserialize, Serialize};

use crate::covering::{
    Column, Configurations, CoveringError, Fractional, Goal, Paired, Program, TOLERANCE, Thinning,
};
use crate::model::{Fit, Scheme};
use crate::stages::Slot;
use crate::stages::rounding::{Operation, Regrouping, Row, SOLO, Shape};

/// The theorems need the LP only within 1 + δ/2, but with warm starts this costs little more.
const ACCURACY: f64 = 0.006;

/// A configuration, as pairs of group and slots.
pub(crate) type Slots = Vec<(Row, u32)>;

/// What the real bins are to be brought in line with.
pub(crate) struct Reshaping {
    /// The items that changed group.
    pub changes: Vec<(Slot, Row)>,
    /// How many bins of each configuration come or go. R⁰'s have the one slot [`SOLO`].
    pub difference: Vec<(Slots, i64)>,
    /// Afterwards, the slots of these groups are struck from every configuration.
    pub retired: Vec<Row>,
}

pub(in crate::stages) struct Solutions {
    fit: Fit,
    scheme: Scheme,
    pub pair: Paired,
    pub shape: Shape,
    hints: Vec<Column>,
    /// The arrivals since improve last ran.
    skipped: u32,
}

#[derive(Clone, Debug, Default, Archive, Serialize, Deserialize)]
pub(super) struct SolutionsMemory {
    pair: Vec<(Slots, OrderedFloat<f64>, u64)>,
    shape: Shape,
    hints: Vec<Slots>,
    skipped: u32,
}

impl Solutions {
    pub(super) fn restore(fit: Fit, scheme: Scheme, memory: SolutionsMemory) -> Solutions {
        let mut pair = Paired::default();
        memory
            .pair
            .iter()
            .for_each(|(slots, amount, count)| pair.add(column(slots), amount.0, *count));
        Solutions {
            fit,
            scheme,
            pair,
            shape: memory.shape,
            skipped: memory.skipped,
            hints: memory.hints.iter().map(|slots| column(slots)).collect(),
        }
    }

    pub(super) fn memory(&self) -> SolutionsMemory {
        SolutionsMemory {
            pair: self
                .pair
                .iter()
                .map(|(column, amount, count)| (slots(column), OrderedFloat(amount), count))
                .collect(),
            shape: self.shape.clone(),
            skipped: self.skipped,
            hints: self.hints.iter().map(slots).collect(),
        }
    }

    /// The body of Algorithm 7's loops: improve on the old rounding, then the operation.
    pub(super) fn follow(&mut self, regrouping: Regrouping, lower_bound: u64) -> Reshaping {
        let Regrouping { operation, changes, shape, retired } = regrouping;
        let (before, solo_before) = (self.pair.clone(), self.shape.solo);
        match operation {
            Operation::Offline => {}
            Operation::Insertion | Operation::Creation(_) => self.improve(1.0, lower_bound),
            Operation::Union { .. } => self.improve(2.0, lower_bound),
        }
        self.shape = shape;
        match operation {
            Operation::Offline => self.solve_offline(),
            Operation::Insertion => {}
            Operation::Creation(rows) => rows.into_iter().for_each(|row| self.add_bin(row)),
            Operation::Union { shrunk, grown, rehoused } => {
                self.convert_slot(shrunk as usize, grown as usize);
                self.add_bin(rehoused);
            }
        }
        self.cover_in_integers();

        let mut difference = difference(&before, &self.pair);
        difference.push((vec![(SOLO, 1)], self.shape.solo as i64 - solo_before as i64));
        self.retire(&retired);
        Reshaping { changes, difference, retired }
    }

    /// Runs one of the covering algorithms on the rounded instance.
    fn with_program(
        &mut self,
        run: impl FnOnce(&mut Program<Configurations>, &Paired) -> Result<Paired, CoveringError>,
    ) {
        let capacity = self.fit.full.span as u64;
        let span = |&(size, demand)| {
            if demand > 0 { self.fit.load(size).span as u64 } else { capacity + 1 }
        };
        let spans: Vec<u64> = self.shape.rows.iter().map(span).collect();
        let demand = self.shape.rows.iter().map(|(_, demand)| *demand as f64).collect();
        // Sizes only ever fall, except while starting up.
        self.hints.retain(|hint| {
            hint.entries().map(|(row, copies)| spans[row] * copies as u64).sum::<u64>() <= capacity
        });

        let hints = std::mem::take(&mut self.hints);
        let solved =
            Program::new(Configurations::new(capacity, spans), demand).and_then(|mut program| {
                program.hints = hints;
                Ok((run(&mut program, &self.pair)?, program.hints))
            });
        match solved {
            Ok(solved) => (self.pair, self.hints) = solved,
            // Stopping would refuse this command for good, and y can be made valid without the LP.
            Err(error) => tracing::warn!(%error, "the LP failed, so this arrival goes unimproved"),
        }
    }

    fn ratio(&self) -> f64 {
        1.0 + ACCURACY.min(self.scheme.delta() / 2.0)
    }

    /// Steps 3 and 4 of Algorithm 6.
    fn solve_offline(&mut self) {
        let ratio = self.ratio();
        self.pair = Paired::default();
        self.with_program(|program, _| {
            Ok(program.complete(&Fractional::default(), ratio)?.round_up())
        })
    }

    /// Algorithm 5, unless lower bounds show that it is not needed.
    fn improve(&mut self, mut gain: f64, lower_bound: u64) {
        let (delta, m) = (self.scheme.delta(), f64::from(self.scheme.groups));
        // Theorem 16's properties, with room for the coming operation, for any optimum from here up.
        let fractional_limit = (1.0 + delta) * (lower_bound + 2 * self.shape.unit) as f64;
        let support_limit = fractional_limit - lower_bound as f64 + m;
        let crowded = (self.pair.support() + 3) as f64 > support_limit;
        let x = self.pair.iter().map(|(_, amount, _)| amount).sum::<f64>() + gain;
        let y = self.pair.total() as f64 + gain + 1.0;
        let holds =
            !crowded && x + self.shape.solo as f64 <= fractional_limit && y <= x + support_limit;
        if !self.scheme.always_improve {
            // The properties leave much slack. So as not to use it up, improve still runs now and
            // then, with a gain that makes up for the calls that were skipped.
            self.skipped += 1;
            let period = (u64::from(self.scheme.groups) / 5).min(self.shape.unit / 4).max(2);
            if holds && u64::from(self.skipped) < period {
                return;
            }
            (self.skipped, gain) = (0, gain.max(m / 2.0));
        }
        let thinning = Thinning { ratio: self.ratio(), spare: 2.0, regardless: crowded };
        self.with_program(|program, pair| {
            program.improve_thinning(pair, Goal::new(gain, delta)?, thinning)
        });
    }

    fn add_bin(&mut self, row: Row) {
        self.pair.add(column(&[(row, 1)]), 1.0, 1);
    }

    /// Turns one unit of `shrunk`'s cover into cover for the smaller `grown`. No single column
    /// need have a whole unit of x, so it is taken from the largest in turn.
    fn convert_slot(&mut self, shrunk: usize, grown: usize) {
        let mut wanted = 1.0;
        while wanted > TOLERANCE {
            let holders = self.pair.iter().filter(|(column, _, _)| column.get(shrunk) > 0.0);
            let Some((old, amount, count)) =
                holders.max_by_key(|(_, amount, _)| OrderedFloat(*amount))
            else {
                return;
            };
            let (old, taken) = (old.clone(), amount.min(wanted));
            self.pair.remove(&old);
            self.pair.add(
                Column::new(old.entries().chain([(shrunk, -1.0), (grown, 1.0)])),
                taken,
                1,
            );
            let left = amount - taken;
            if left > TOLERANCE {
                self.pair.add(old, left, count - u64::from(left <= (count - 1) as f64 + TOLERANCE));
            }
            wanted -= taken;
        }
    }

    /// y comes from floats, rounded with a tolerance. Whatever that lost is made good here.
    fn cover_in_integers(&mut self) {
        let mut lacking: Vec<u64> = self.shape.rows.iter().map(|(_, demand)| *demand).collect();
        for (column, _, count) in self.pair.iter() {
            column.entries().for_each(|(row, copies)| {
                lacking[row] = lacking[row].saturating_sub(copies as u64 * count)
            });
        }
        for (row, lacking) in (0..).zip(lacking).filter(|(_, lacking)| *lacking > 0) {
            self.pair.add(column(&[(row, 1)]), lacking as f64, lacking);
        }
    }

    fn retire(&mut self, rows: &[Row]) {
        if rows.is_empty() {
            return;
        }
        let strike = |old: &Column| {
            let struck =
                Column::new(old.entries().filter(|(row, _)| !rows.contains(&(*row as Row))));
            (!struck.is_empty()).then_some(struck)
        };
        self.hints = self.hints.iter().filter_map(strike).collect();
        for (old, amount, count) in std::mem::take(&mut self.pair).iter() {
            strike(old).into_iter().for_each(|struck| self.pair.add(struck, amount, count));
        }
    }
}

fn difference(before: &Paired, after: &Paired) -> Vec<(Slots, i64)> {
    let mut changes: BTreeMap<&Column, i64> =
        after.iter().map(|(column, _, count)| (column, count as i64)).collect();
    before
        .iter()
        .for_each(|(column, _, count)| *changes.entry(column).or_default() -= count as i64);
    changes
        .into_iter()
        .filter(|(_, change)| *change != 0)
        .map(|(column, change)| (slots(column), change))
        .collect()
}

fn column(slots: &[(Row, u32)]) -> Column {
    Column::new(slots.iter().map(|&(row, copies)| (row as usize, f64::from(copies))))
}

fn slots(column: &Column) -> Slots {
    column.entries().map(|(row, copies)| (row as Row, copies as u32)).collect()
}
