//! The fractional solution x and the integral solution y, which cover the groups.

use std::collections::BTreeMap;

use ordered_float::OrderedFloat;
use rkyv::{Archive, Deserialize, Serialize};

use super::groups::{Ranked, RoundedInstance, Row};
use crate::covering::{Column, Configurations, CoveringError, Paired, Program};
use crate::model::{Fit, Scheme};

/// The theorems need the LP only within 1 + δ/2, but with warm starts this costs little more.
const ACCURACY: f64 = 0.006;

/// As pairs of group and slots.
pub(crate) type Configuration = Vec<(Row, u32)>;

/// What the real bins are to be brought in line with.
pub(crate) struct Reshaping {
    /// Whether the structure is all new.
    pub is_rebuild: bool,
    /// Whether a failed LP has cost this step its guarantee.
    pub has_lapsed: bool,
    /// As in the regrouping.
    pub changes: Vec<(Ranked, Row)>,
    /// How many bins of each configuration come or go. R⁰'s have the one slot `SOLO`.
    pub difference: Vec<(Configuration, i64)>,
    /// Afterwards, the slots of these groups are struck from every configuration.
    pub retired: Vec<Row>,
}

pub(crate) struct Solutions {
    fit: Fit,
    pub(super) scheme: Scheme,
    pub pair: Paired,
    pub instance: RoundedInstance,
    hints: Vec<Column>,
    /// The arrivals since improve last ran.
    pub(super) skipped: u32,
    /// Whether an LP has failed since the whole was last solved.
    pub(super) has_lapsed: bool,
}

#[derive(Clone, Debug, Default, Archive, Serialize, Deserialize)]
pub(crate) struct SolutionsMemory {
    pair: Vec<(Configuration, OrderedFloat<f64>, u64)>,
    instance: RoundedInstance,
    hints: Vec<Configuration>,
    skipped: u32,
    has_lapsed: bool,
}

impl Solutions {
    pub fn restore(fit: Fit, scheme: Scheme, memory: SolutionsMemory) -> Solutions {
        let mut pair = Paired::default();
        memory
            .pair
            .iter()
            .for_each(|(slots, amount, count)| pair.add(column(slots), amount.0, *count));
        Solutions {
            fit,
            scheme,
            pair,
            instance: memory.instance,
            skipped: memory.skipped,
            has_lapsed: memory.has_lapsed,
            hints: memory.hints.iter().map(|slots| column(slots)).collect(),
        }
    }

    pub fn memory(&self) -> SolutionsMemory {
        SolutionsMemory {
            pair: self
                .pair
                .iter()
                .map(|(column, amount, count)| (slots(column), OrderedFloat(amount), count))
                .collect(),
            instance: self.instance.clone(),
            skipped: self.skipped,
            has_lapsed: self.has_lapsed,
            hints: self.hints.iter().map(slots).collect(),
        }
    }

    /// Runs one of the covering algorithms on the rounded instance.
    pub(super) fn with_program(
        &mut self,
        run: impl FnOnce(&mut Program<Configurations>, &Paired) -> Result<Paired, CoveringError>,
    ) {
        let capacity = self.fit.full.span as u64;
        let span = |&(size, demand)| {
            if demand > 0 { self.fit.load(size).span as u64 } else { capacity + 1 }
        };
        let spans: Vec<u64> = self.instance.rows.iter().map(span).collect();
        let demand = self.instance.rows.iter().map(|(_, demand)| *demand as f64).collect();
        // Sizes only ever fall, except in a rebuild.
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
            Err(error) => {
                self.has_lapsed = true;
                tracing::error!(%error, "the LP failed, so the guarantee lapses");
            }
        }
    }

    pub(super) fn ratio(&self) -> f64 {
        1.0 + ACCURACY.min(self.scheme.delta() / 2.0)
    }

    /// y comes from floats, rounded with a tolerance. Whatever that lost is made good here.
    pub(super) fn cover_in_integers(&mut self) {
        let mut lacking: Vec<u64> = self.instance.rows.iter().map(|(_, demand)| *demand).collect();
        for (column, _, count) in self.pair.iter() {
            column.entries().for_each(|(row, copies)| {
                lacking[row] = lacking[row].saturating_sub(copies as u64 * count)
            });
        }
        for (row, lacking) in (0..).zip(lacking).filter(|(_, lacking)| *lacking > 0) {
            self.pair.add(column(&[(row, 1)]), lacking as f64, lacking);
        }
    }

    pub(super) fn retire(&mut self, rows: &[Row]) {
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

pub(super) fn difference(before: &Paired, after: &Paired) -> Vec<(Configuration, i64)> {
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

pub(super) fn column(slots: &[(Row, u32)]) -> Column {
    Column::new(slots.iter().map(|&(row, copies)| (row as usize, f64::from(copies))))
}

fn slots(column: &Column) -> Configuration {
    column.entries().map(|(row, copies)| (row as Row, copies as u32)).collect()
}
