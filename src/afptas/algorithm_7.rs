//! Algorithm 7: an insertion phase, and then m/2 times a creation phase and a union phase, each of
//! K arrivals. After that every group has doubled, and it starts over with twice the K.
//!
//! The paper's loops wait for items. Here each item takes them one turn further.

use std::collections::BTreeSet;

use super::groups::{Group, Groups, Operation, Phase, Ranked, RoundedInstance, Row, SOLO};
use super::solutions::Solutions;
use crate::covering::{Goal, Thinning};

impl Groups {
    /// One turn of the paper's loops, applied to the groups. Takes O(m log n), amortised over a
    /// phase.
    pub(super) fn operate(&mut self, item: Ranked, changes: &mut Vec<(Ranked, Row)>) -> Operation {
        self.insert(item, changes);
        match self.phase {
            Phase::Insertion => Operation::Insertion,
            Phase::Creation => self.create(changes),
            Phase::Union { last } => self.unite(last as usize, changes),
        }
    }

    /// Starts the phase that follows the one that has ended. Returns the rows that it frees.
    pub(super) fn next_phase(&mut self) -> Vec<Row> {
        let emptied = self.groups.extract_if(.., |group| group.items.is_empty());
        let retired = emptied.map(|group| group.row).filter(|row| *row != SOLO).collect();
        let last_small =
            self.groups.iter().rposition(|group| group.items.len() as u64 == self.unit);
        self.steps = 0;
        self.phase = match (self.phase, last_small) {
            (_, None) => {
                self.unit *= 2;
                Phase::Insertion
            }
            (Phase::Creation, Some(last)) => Phase::Union { last: last as u32 },
            (_, Some(_)) => {
                self.split_solo();
                Phase::Creation
            }
        };
        retired
    }

    /// R⁰ becomes R^1.5 and R^2.5, behind an empty R⁰, R¹ and R².
    fn split_solo(&mut self) {
        let mut lower = std::mem::take(&mut self.groups[0].items);
        let middle = *lower.iter().nth(self.unit as usize).expect("R⁰ has 2K items");
        let upper = lower.split_off(&middle);
        let free: Vec<Row> =
            (0..).filter(|row| self.groups.iter().all(|group| group.row != *row)).take(2).collect();
        let parts =
            [(free[0], BTreeSet::new()), (SOLO, upper), (free[1], BTreeSet::new()), (SOLO, lower)];
        self.groups.splice(1..1, parts.map(|(row, items)| Group { row, items }));
    }
}

impl Solutions {
    /// One turn of the paper's loops, applied to x and y: improve on the old rounding, then the
    /// operation.
    pub(super) fn operate(
        &mut self,
        operation: Operation,
        instance: RoundedInstance,
        lower_bound: u64,
    ) {
        // A union may need one more bin than the paper allows for.
        let gain = if matches!(operation, Operation::Union { .. }) { 3.0 } else { 1.0 };
        self.improve(gain, lower_bound);
        self.instance = instance;
        self.apply(operation);
    }

    /// Algorithm 5, unless lower bounds show that it is not needed.
    fn improve(&mut self, mut gain: f64, lower_bound: u64) {
        let (delta, m) = (self.scheme.delta(), f64::from(self.scheme.groups));
        // Theorem 16's properties, with room for the coming operation, for any optimum from here up.
        let fractional_limit = (1.0 + delta) * (lower_bound + 2 * self.instance.unit) as f64;
        let support_limit = fractional_limit - lower_bound as f64 + m;
        let crowded = (self.pair.support() + 3) as f64 > support_limit;
        let x = self.pair.iter().map(|(_, amount, _)| amount).sum::<f64>() + gain;
        let y = self.pair.total() as f64 + gain;
        let holds =
            !crowded && x + self.instance.solo as f64 <= fractional_limit && y <= x + support_limit;
        if !self.scheme.always_improve {
            // The properties leave much slack. So as not to use it up, improve still runs now and
            // then, with a gain that makes up for the calls that were skipped.
            self.skipped += 1;
            let period = (u64::from(self.scheme.groups) / 5).min(self.instance.unit / 4).max(2);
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
}
