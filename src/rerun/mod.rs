//! Makes a recorded run again, under other settings or another release.
//!
//! A `dispatch`, a `seal`, a `drain` and a `move` name the bins of one packing. So an [`export`] says which
//! items they were about, and a [`Rerun`] follows those. Whatever it has to do differently is an [`Adaptation`].
//!
//! ```
//! use restow::{Command, Pool, Settings, rerun};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let directory = scratch.path();
//! let pool = Pool::open(directory, Settings::builder(10).build()?)?;
//! pool.submit_batch([Command::arrive("a", 4), Command::arrive("b", 6), Command::dispatch(1)]).wait()?;
//!
//! let smaller = rerun::what_if(&pool.journal().wait()?, Settings::builder(8).build()?)?;
//! assert_eq!((smaller.recorded.total.bins, smaller.rerun.total.bins), (1, 2));
//! assert_eq!(smaller.adaptations[0].to_string(), "command 3, dispatch: its items were in 2 bins");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptation;
mod bins;
mod export;
mod overrides;
mod preload;
mod refused;
mod sync;
mod what_if;

use std::collections::{BTreeMap, BTreeSet};

pub use self::adaptation::Adaptation;
pub use self::export::export;
use self::overrides::Overrides;
pub use self::what_if::{WhatIf, what_if, what_if_fixing};
use crate::model::{Action, Command, Error, Op, Outcome, Recorded, Refusal, Settings, limits};
use crate::pool::Pool;

/// Sends the commands of an export to a pool.
#[derive(Debug)]
pub struct Rerun {
    pool: Pool,
    overrides: Overrides,
    /// The place of the command at hand, and its kind.
    place: (u64, Op),
    adaptations: Vec<Adaptation>,
    /// Those that the caller has not had yet.
    outcomes: Vec<Outcome>,
    /// No bin has had a higher number.
    last_bin: u64,
    /// For the command at hand: the numbers here of the bins that it opened in the journal.
    opened: BTreeMap<u64, u64>,
    /// The last release's bins that are still to go, and how many recorded dispatches are to come.
    released: Vec<Option<u64>>,
    dispatches: usize,
}

/// Is given each outcome soon after its step.
pub type Visit<'a> = &'a mut dyn FnMut(Outcome) -> Result<(), Error>;

impl Rerun {
    /// Where the pool's budget or rules differ from the `recorded` settings, they hold, whatever a
    /// recorded command says.
    ///
    /// # Errors
    ///
    /// The pool has stopped.
    pub fn new(pool: &Pool, recorded: &Settings) -> Result<Rerun, Error> {
        let last_bin = pool.last_bin().wait()?;
        let (adaptations, outcomes, opened, released, dispatches) = Default::default();
        let (overrides, pool, place) =
            (Overrides::between(recorded, pool.settings()), pool.clone(), (0, Op::Arrive));
        Ok(Rerun {
            pool,
            overrides,
            place,
            adaptations,
            outcomes,
            last_bin,
            opened,
            released,
            dispatches,
        })
    }

    /// Makes the pool's own `migration`, `max_moves` or `tolerance` hold, even if it is the recorded one.
    pub fn fix(&mut self, setting: &str) {
        self.overrides.fix(setting);
    }

    /// Counts commands that the pool got in another way, so that an adaptation has its place among all.
    pub fn pass_over(&mut self, commands: u64) {
        self.place.0 += commands;
    }

    /// What has been done differently so far, in order.
    pub fn adaptations(&self) -> &[Adaptation] {
        &self.adaptations
    }

    /// Carries out the next commands. None is refused: what cannot be adapted is dropped.
    ///
    /// # Errors
    ///
    /// The pool has stopped, or `visit` has failed.
    pub fn send(&mut self, commands: &[Command], visit: Visit<'_>) -> Result<(), Error> {
        let mut rest = commands;
        while let Some(first) = rest.first() {
            // Most need no thought unless they are refused, and go as a batch.
            let plain = rest.iter().take(limits::BATCH_COMMANDS).take_while(|own| is_plain(own));
            let answers = self.pool.submit_until_refused(plain.cloned()).wait()?;
            let (taken, mut refusal) = (answers.len().max(1), None);
            let is_plain = !answers.is_empty();
            for answer in answers {
                refusal = answer.map(|outcome| self.note(outcome)).err();
            }
            let last = &rest[taken - 1];
            (self.place, rest) = ((self.place.0 + taken as u64, last.action.op()), &rest[taken..]);
            self.opened.clear();
            match refusal {
                Some(refusal) => self.after_refusal(last, refusal)?,
                None if is_plain => {}
                None => self.follow(first)?,
            }
            self.outcomes.drain(..).try_for_each(&mut *visit)?;
        }
        Ok(())
    }

    fn follow(&mut self, command: &Command) -> Result<(), Error> {
        let mut parts = Vec::new();
        for part in command.parts() {
            parts.extend(self.for_this_run(part)?);
        }
        if command.action.op() == Op::Transaction {
            let whole = Command { action: Command::transaction(parts).action, ..command.clone() };
            if !whole.parts().is_empty() {
                self.carry_out(&whole)?;
            }
        } else {
            // Only one step can have the key.
            let keys = [command.key.clone()].into_iter().chain(std::iter::repeat(None));
            parts
                .into_iter()
                .zip(keys)
                .try_for_each(|(part, key)| self.carry_out(&Command { key, ..part }))?;
        }

        let recorded = command.parts().first().and_then(|part| part.recorded.as_deref());
        if let Some(recorded) = recorded.filter(|_| command.parts()[0].action.op() == Op::Sync) {
            self.compare_syncs(recorded);
        }
        if command.action.parts().any(|part| part.op() == Op::Release) {
            let listed = self
                .outcomes
                .last()
                .iter()
                .flat_map(|own| &own.released)
                .copied()
                .map(Some)
                .collect();
            let dispatches = recorded.and_then(|own| own.dispatches);
            (self.released, self.dispatches) =
                dispatches.map_or((Vec::new(), 0), |own| (listed, own));
            if self.dispatches == 0 {
                let each = self.take_released(command);
                each.into_iter()
                    .try_for_each(|own| self.carry_out(&Command { key: None, ..own }))?;
            }
        }
        Ok(())
    }

    /// What a host that ran this pool would have sent in the place of a command.
    fn for_this_run(&mut self, part: &Command) -> Result<Vec<Command>, Error> {
        let like = |action| Command { action, ..part.clone() };
        Ok(match (&part.action, part.recorded.as_deref()) {
            (Action::Budget { .. } | Action::Rules { .. }, _) => {
                Vec::from_iter(self.overrides.apply(&part.action).map(like))
            }
            (Action::Dispatch { .. }, Some(&Recorded { turn: Some(turn), .. }))
                if self.dispatches > 0 =>
            {
                self.dispatches -= 1;
                let own = self
                    .released
                    .get_mut(turn)
                    .and_then(Option::take)
                    .map(|bin| dispatch(bin, part));
                own.into_iter()
                    .chain(if self.dispatches == 0 { self.take_released(part) } else { Vec::new() })
                    .collect()
            }
            (Action::Sync(list), Some(recorded)) => {
                vec![like(Action::Sync(self.open_items(list, recorded)?))]
            }
            (
                Action::Depart { group: Some(_), .. } | Action::Update { group: Some(_), .. },
                Some(recorded),
            ) => {
                let members = BTreeSet::from_iter(
                    self.subjects(&part.action)?.into_iter().map(|item| item.id),
                );
                let others = Vec::from_iter(
                    members
                        .symmetric_difference(&recorded.items.iter().cloned().collect())
                        .cloned(),
                );
                if !others.is_empty() {
                    self.adapted("its group has other items here", others);
                }
                vec![part.clone()]
            }
            _ => vec![part.clone()],
        })
    }

    fn take_released(&mut self, like: &Command) -> Vec<Command> {
        self.released.drain(..).flatten().map(|bin| dispatch(bin, like)).collect()
    }

    /// Carries out a command that is meant for this run, but may name the journal's bins.
    fn carry_out(&mut self, command: &Command) -> Result<(), Error> {
        if command.parts().iter().any(bins::names_one) {
            return self.follow_items(command);
        }
        self.attempt(command.clone())?
            .map_or(Ok(()), |refusal| self.after_refusal(command, refusal))
    }

    /// Returns the refusal, if there is one.
    fn attempt(&mut self, command: Command) -> Result<Option<Refusal>, Error> {
        let named = command.action.parts().filter_map(Action::bin).max().unwrap_or(0);
        match self.pool.submit(command).wait() {
            Ok(outcome) => {
                self.last_bin = self.last_bin.max(named);
                self.note(outcome);
                Ok(None)
            }
            Err(Error::Refused(refusal)) => Ok(Some(refusal)),
            Err(error) => Err(error),
        }
    }

    fn note(&mut self, outcome: Outcome) {
        let moved =
            outcome.moves.iter().map(|own| own.to).chain(outcome.placed.iter().map(|own| own.bin));
        let interim = outcome.interim.iter().flatten().map(|own| own.bin);
        self.last_bin =
            moved.chain([outcome.bin]).flatten().chain(interim).fold(self.last_bin, u64::max);
        self.outcomes.push(outcome);
    }
}

/// One of this run's own.
fn dispatch(bin: u64, like: &Command) -> Command {
    Command { action: Command::dispatch(bin).action, recorded: None, ..like.clone() }
}

fn is_plain(command: &Command) -> bool {
    let is_special =
        |part: &Action| matches!(part.op(), Op::Budget | Op::Rules | Op::Release | Op::Sync);
    !command.is_recorded() && !command.action.parts().any(is_special)
}
