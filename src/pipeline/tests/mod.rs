//! The `afptas` policy, looking inside the stages at every step.

mod guarantee;
mod paper;

use super::Engine;
use crate::afptas::Groups;
use crate::checker::Checker;
use crate::model::{Action, Command, GapReason, Op, Outcome, Policy, Settings, SettingsBuilder};

const CAPACITY: u64 = 1_200;

fn with_epsilon(epsilon: f64) -> SettingsBuilder {
    Settings::builder(CAPACITY).policy(Policy::Afptas).epsilon(epsilon)
}

fn groups(engine: &Engine) -> Option<&Groups> {
    engine.rounding.grouping.as_ref()?.memory.groups.as_ref()
}

/// An engine whose every step is held to the contract, and to what some settings promise. Those
/// need not be the engine's, which is how the checks are shown to fail.
struct Trial {
    engine: Engine,
    checker: Checker,
    promised: Settings,
    /// In bins' worth: what has left since the last rebuild or large arrival, and since the last rebuild.
    freed: f64,
    departed: f64,
    volume: f64,
    rebuilds: u32,
}

impl Trial {
    fn new(settings: &Settings) -> Trial {
        let (engine, checker) = (Engine::new(settings), Checker::new(settings));
        Trial {
            engine,
            checker,
            promised: settings.clone(),
            freed: 0.0,
            departed: 0.0,
            volume: 0.0,
            rebuilds: 0,
        }
    }

    /// Without the optimum, the lower bound stands in for it, which is stricter.
    fn step(&mut self, command: Command, optimum: Option<u64>) -> Result<Outcome, String> {
        let in_bins = |millionths: i64| millionths as f64 / 1e6 / CAPACITY as f64;
        let action = command.action();
        let left = match action {
            Action::Dispatch { bin: Some(bin), .. } => self.checker.sizes(*bin).sum(),
            _ => action
                .id()
                .and_then(|id| self.checker.items.get(id.as_str()))
                .map_or(0, |item| item.0),
        };
        let entered = action.sizes().first().map_or(0.0, |size| size.to_f64() / CAPACITY as f64);
        self.volume += entered - in_bins(left);
        (self.freed, self.departed) = (self.freed + in_bins(left), self.departed + in_bins(left));

        let (was_started, moved_before) = (groups(&self.engine).is_some(), self.checker.moved[0]);
        let record = self.engine.decide(command.clone()).map_err(|violation| violation.0)?;
        let (outcome, dissolved) = (record.step.outcome, f64::from(record.decisions.dissolved));
        self.checker.step(&command, &outcome)?;
        let require = |holds: bool, what: &str| {
            holds.then_some(()).ok_or(format!("{what} at step {}", outcome.seq))
        };

        let (scheme, guarantee) =
            (self.promised.scheme().unwrap(), self.promised.guarantee().unwrap());
        let most_bins = guarantee.ratio.to_f64() * optimum.unwrap_or(outcome.lower_bound) as f64;
        require(
            outcome.bins as f64 <= most_bins + guarantee.additive_bins as f64,
            "too many bins",
        )?;
        let turnover = self.engine.reconciliation.books().statistics().turnover.to_f64();
        require(
            self.checker.moved[0] as f64 / 1e6 <= guarantee.migration as f64 * turnover,
            "too much migration",
        )?;

        let Some(groups) = groups(&self.engine) else { return Ok(outcome) };
        require(
            outcome.gap_reason.is_none_or(|reason| reason == GapReason::WithinTolerance),
            "a lapse",
        )?;
        let (m, moved) = (f64::from(scheme.groups), in_bins(self.checker.moved[0] - moved_before));
        let members: usize = groups.groups.iter().map(|group| group.items.len()).sum();
        let ghosts = scheme.gamma() * self.volume / (scheme.epsilon() / 2.0);
        require(members as f64 <= self.checker.items.len() as f64 + ghosts + m, "too many ghosts")?;
        let is_rebuild = f64::from(record.decisions.regrouped) >= scheme.start_up_volume();
        if is_rebuild {
            require(
                !was_started || self.departed > scheme.gamma() * self.volume - 1e-6,
                "a rebuild that is not paid for",
            )?;
            (self.freed, self.departed, self.rebuilds) = (0.0, 0.0, self.rebuilds + 1);
        } else if record.decisions.regrouped == 0 {
            require(moved == 0.0, "a move without a large arrival")?;
        } else {
            require(
                dissolved <= (2.0 * m + 8.0) * (1.0 / scheme.delta() + 2.0) + m + 9.0,
                "too many bins dissolved",
            )?;
            // Large items: those of the dissolved bins, and one for each change of group.
            let lifted = outcome.moves.iter().filter(|step| step.from.is_some());
            let sizes = lifted.map(|step| in_bins(self.checker.items[step.id.as_str()].0));
            let large: f64 = sizes.filter(|size| *size >= scheme.epsilon() / 2.0).sum();
            let swapped = if outcome.op == Op::Resize { 2.0 } else { 0.0 };
            require(
                large <= dissolved + f64::from(record.decisions.regrouped - 1) + swapped + 1e-9,
                "more moved than was dissolved",
            )?;
            // Small ones: those that they evict, and those that fill the room left.
            let has_left = std::mem::take(&mut self.freed) > 0.0;
            require(
                has_left || moved - large <= 4.0 * (large + 1.0) + dissolved + 4.0,
                "too many small items moved",
            )?;
        }
        Ok(outcome)
    }
}
