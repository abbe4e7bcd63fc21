//! Follows a run, to sum it up or to compare it with another.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::floor::{Floor, hash};
use super::waves::{Wave, Waves};
use crate::model::{Effect, Op, Outcome, Settings, Shipment, Size, State, Step};

/// What is kept of a run's steps, for its [`Summary`] and for a [`Difference`](super::Difference).
#[derive(Clone, Debug)]
pub struct Trace {
    pub(super) floor: Floor,
    /// As far as it needs no more work at the end.
    pub(super) summary: Summary,
    waves: Waves,
    /// The step before the first.
    pub(super) start: u64,
    /// For each step: a hash of the packing and of all that has left, and whether it was a dispatch.
    pub(super) marks: Vec<(u64, bool)>,
    pub(super) shipments: Vec<Shipment>,
    shipped: u64,
    bin_steps: u64,
    /// The turnover and the moved size, at the start and now.
    budget: [[Size; 2]; 2],
}

/// A run's waves and totals.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Summary {
    /// The settings in force at the end.
    pub settings: Settings,
    /// In order.
    pub waves: Vec<Wave>,
    /// All of them together.
    pub total: Wave,
    /// How many items are still in the pool.
    pub unshipped: u64,
    /// The bins in use at the end.
    pub bins: u64,
    /// No packing of those items has fewer.
    pub lower_bound: u64,
    /// With bin types: what those bins cost.
    pub cost: Option<Size>,
    /// The mean of the bins in use after each step.
    pub mean_bins: f64,
    /// The most bins in use after any step.
    pub most_bins: u64,
    /// The most items that left their bins in one step.
    pub most_moves: u64,
    /// The size that moved within the budget, for each unit of turnover.
    pub migration: f64,
}

impl Trace {
    /// That of a new pool.
    pub fn new(settings: &Settings) -> Trace {
        let (waves, total, unshipped, bins, lower_bound) = Default::default();
        let (mean_bins, most_bins, most_moves, migration) = Default::default();
        let (settings, cost) = (settings.clone(), settings.bin_types().first().map(|_| Size::ZERO));
        let floor = Floor::new(&settings);
        let summary = Summary {
            settings,
            waves,
            total,
            unshipped,
            bins,
            lower_bound,
            cost,
            mean_bins,
            most_bins,
            most_moves,
            migration,
        };
        let (waves, start, marks, shipments, shipped, bin_steps, budget) = Default::default();
        Trace { floor, summary, waves, start, marks, shipments, shipped, bin_steps, budget }
    }

    /// One that starts from a state.
    pub fn from_state(state: &State) -> Trace {
        let (blank, figures) = (Trace::new(&state.settings), &state.statistics);
        let (bins, lower_bound, cost) = (figures.bins, figures.lower_bound, figures.cost);
        let summary = Summary { bins, lower_bound, cost, most_bins: bins, ..blank.summary };
        let budget = [[figures.turnover, figures.moved_size]; 2];
        Trace { floor: Floor::of(state), summary, start: figures.seq, budget, ..blank }
    }

    /// Follows the next step.
    pub fn add(&mut self, step: &Step) {
        let outcome @ Outcome { bins, lower_bound, cost, moves, penalties, .. } = &step.outcome;
        self.floor.follow(step);
        self.waves.add(step, &self.floor);
        self.shipments.extend(outcome.shipments().cloned());
        let shipped = outcome.shipments().map(|own| {
            let items = own.items.iter().map(hash).fold(0, u64::wrapping_add);
            hash((&own.bin_type, own.cost, &own.at, items))
        });
        self.shipped = shipped.chain(penalties.map(hash)).fold(self.shipped, u64::wrapping_add);
        self.marks
            .push((self.floor.fingerprint.wrapping_add(self.shipped), outcome.op == Op::Dispatch));

        let summary = &mut self.summary;
        (summary.bins, summary.lower_bound, summary.cost) = (*bins, *lower_bound, *cost);
        summary.most_bins = summary.most_bins.max(*bins);
        summary.most_moves =
            summary.most_moves.max(moves.iter().flat_map(|own| own.from).count() as u64);
        (self.bin_steps, self.budget[1]) =
            (self.bin_steps + bins, [step.turnover, step.moved_size]);
        for effect in &step.effects {
            match *effect {
                Effect::RulesChanged { ref rules } => _ = summary.settings.set_rules(rules.clone()),
                Effect::BudgetChanged { migration, max_moves, tolerance } => {
                    let changed = summary
                        .settings
                        .to_builder()
                        .migration(migration.to_f64())
                        .max_moves(max_moves);
                    changed
                        .tolerance(tolerance.to_f64())
                        .build()
                        .into_iter()
                        .for_each(|own| summary.settings = own);
                }
                _ => {}
            }
        }
    }

    /// The last step that it has had.
    pub fn seq(&self) -> u64 {
        self.start + self.marks.len() as u64
    }

    /// The run so far.
    pub fn summary(&self) -> Summary {
        let is_typed = self.summary.cost.is_some();
        let [turnover, moved] =
            [0, 1].map(|at| self.budget[1][at].to_f64() - self.budget[0][at].to_f64());
        Summary {
            waves: self.waves.each(is_typed),
            total: self.waves.total(is_typed),
            unshipped: self.floor.items.len() as u64,
            mean_bins: self.bin_steps as f64 / self.marks.len().max(1) as f64,
            migration: if turnover > 0.0 { moved / turnover } else { 0.0 },
            ..self.summary.clone()
        }
    }
}
