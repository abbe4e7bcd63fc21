//! Algorithm 8, the robust AFPTAS: Algorithm 6 while the instance is small, and Algorithm 7 from
//! then on. An arrival passes through the three `arrive`s in turn, one in each stage.

use super::groups::{Groups, Operation, Phase, Ranked, Regrouping, SOLO};
use super::layout::Layout;
use super::solutions::{Reshaping, Solutions, difference};
use crate::model::{Fit, GapReason, Scheme};
use crate::packing::{Packed, Packing, Proposal, Relocation, Violation, sequence};

impl Groups {
    /// Rounding's part, for a large item.
    pub fn arrive(&mut self, fit: Fit, scheme: Scheme, item: Ranked) -> Regrouping {
        let mut changes = Vec::new();
        self.steps += 1;
        let (operation, phase_is_over) = if self.phase == Phase::StartUp {
            (self.partition(scheme, item, &mut changes), self.has_started(fit, scheme))
        } else {
            (self.operate(item, &mut changes), self.steps == self.unit)
        };
        let instance = self.round_up(scheme);
        let retired = if phase_is_over { self.next_phase() } else { Vec::new() };
        Regrouping { operation, changes, instance, retired }
    }

    /// The start-up lasts until there is enough volume for Algorithm 5's premises, and the
    /// groups are all of one size.
    fn has_started(&self, fit: Fit, scheme: Scheme) -> bool {
        let items = || self.groups.iter().flat_map(|group| &group.items);
        let volume = || {
            items().map(|item| fit.load(item.size).span as f64).sum::<f64>() / fit.full.span as f64
        };
        let m = u64::from(scheme.groups);
        let count: usize = self.groups.iter().map(|group| group.items.len()).sum();
        count as u64 == self.unit * (m + 1)
            && volume() > (m + 2) as f64 * (1.0 / scheme.delta() + 6.0)
    }
}

impl Solutions {
    /// Improvement's part, for a large item.
    pub fn arrive(&mut self, regrouping: Regrouping, lower_bound: u64) -> Reshaping {
        let Regrouping { operation, changes, instance, retired } = regrouping;
        let (before, solo_before) = (self.pair.clone(), self.instance.solo);
        if let Operation::Offline = operation {
            self.instance = instance;
            self.solve_offline();
        } else {
            self.operate(operation, instance, lower_bound);
        }
        self.cover_in_integers();

        let mut difference = difference(&before, &self.pair);
        difference.push((vec![(SOLO, 1)], self.instance.solo as i64 - solo_before as i64));
        self.retire(&retired);
        Reshaping { changes, difference, retired }
    }
}

impl Layout {
    /// Reconciliation's part. A small arrival comes with no reshaping, and moves nothing.
    pub fn arrive(
        &mut self,
        packing: &Packing,
        arrival: Packed,
        reshaping: Option<Box<Reshaping>>,
    ) -> Result<Proposal, Violation> {
        match reshaping {
            Some(reshaping) => self.pack(arrival, *reshaping)?,
            None => self.bins.place_small(arrival),
        }
        let relocations: Vec<Relocation> = self.bins.draft.relocations().collect();
        self.bins.draft.settle();
        let bin = Some(self.bins.packing().location(arrival.handle).bin);
        Ok(Proposal {
            bin,
            moves: sequence(packing, &relocations, &[]),
            opened: Vec::new(),
            gap_reason: GapReason::WithinTolerance,
        })
    }
}
