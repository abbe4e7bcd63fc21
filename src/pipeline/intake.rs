//! Intake: knows the live ids and the retry keys, refuses what cannot be done, and numbers the rest.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::checks::{check_name, check_parts};
use super::digest::Digest;
use super::examiner::{Examiner, Known, Verdict};
use super::keys::Keys;
use super::live::Live;
use crate::books::{Admitted, Event, SavedState, Transaction, Validated};
use crate::model::{
    Action, Code, Command, Conversion, Fleet, Goods, Meta, Op, Policy, Preconditions, Refusal,
    Settings, limits,
};
use crate::packing::Handle;

pub(crate) struct Intake {
    settings: Settings,
    fleet: Fleet,
    seq: u64,
    live: Live,
    pub keys: Keys,
}

impl Intake {
    pub fn restore(settings: &Settings, saved: &SavedState) -> Intake {
        let mut live = Live::default();
        for (item, handle) in saved.items.iter().zip(0..) {
            live.insert(item.id.clone(), item.size);
            live.describe(handle, item.goods());
        }
        Intake {
            settings: saved.settings_in_force(settings),
            fleet: saved.fleet(settings),
            seq: saved.ledger.seq,
            live,
            keys: Keys::default(),
        }
    }

    pub fn items(&self) -> usize {
        self.live.len()
    }

    pub fn handle(&self, id: &str) -> Option<Handle> {
        self.live.get(id).map(|(handle, _)| handle)
    }

    /// Refuses a whole batch unless its preconditions hold. If its key is new, that is now remembered,
    /// and needs a receipt with the digest that is returned.
    pub fn begin_batch(
        &mut self,
        Preconditions { key, if_seq, .. }: &Preconditions,
        commands: &mut [Command],
    ) -> Result<Option<Digest>, Refusal> {
        let is_step = |command: &Command| command.action.op() != Op::Quote;
        let (mut new, mut is_retry) = (None, false);
        if let Some(key) = key {
            let mut keys = commands.iter().filter_map(Command::key).chain([key.as_str()]);
            keys.try_for_each(|key| check_name("key", key, limits::KEY_BYTES))?;
            let mut steps = commands.iter().filter(|command| is_step(command));
            steps.try_for_each(|command| self.keys.recall(command).map(drop))?;
            if commands.iter().any(is_step) {
                let digest = Digest::of_batch(key, commands);
                is_retry = self.keys.receipt(key, || Some(digest))?.is_some();
                new = (!is_retry).then_some(digest);
            }
        }
        let mut is_answered = |command: &Command| {
            is_step(command) && matches!(self.keys.recall(command), Ok(Some(_)))
        };
        if if_seq.as_ref().is_some_and(|any| !any.contains(&self.seq))
            && !is_retry
            && (commands.is_empty() || !commands.iter().all(&mut is_answered))
        {
            return Err(Refusal::new(Code::Stale, format!("the last step is {}", self.seq)));
        }
        // A command that was refused must not be carried out after those that followed it.
        let answered = commands.get(1..).and_then(|later| later.iter().rposition(is_answered));
        let overtaken = answered.map_or(0, |last| last + 1);
        commands[..overtaken].iter_mut().for_each(|command| command.is_final = true);
        new.inspect(|digest| self.keys.remember(*digest));
        Ok(new)
    }

    /// Validates a command and changes nothing that can be seen.
    pub fn examine(&mut self, command: &Command) -> Result<Verdict, Refusal> {
        if let Some(key) = command.key() {
            check_name("key", key, limits::KEY_BYTES)?;
        }
        // A quote is no step, so it has no use for its key.
        if command.action.op() != Op::Quote
            && let Some(repeat) = self.keys.recall(command)?
        {
            return Ok(Verdict::Repeat(repeat));
        }
        self.check_policy(command)?;
        let parts = command.action.commands().unwrap_or_default();
        parts.iter().chain([command]).filter_map(Command::meta).try_for_each(Meta::check)?;
        if let Some(wanted) = command.if_seq.filter(|wanted| *wanted != self.seq) {
            let message = format!("the last step is {}, not {wanted}", self.seq);
            return Err(Refusal::new(Code::Stale, message));
        }
        match &command.action {
            Action::Transaction { commands } | Action::Quote { commands } => {
                check_parts(commands)?;
                match &commands[0].action {
                    release @ Action::Release { .. } => self.examine_action(release),
                    _ => Ok(self.examine_transaction(commands.clone(), false)),
                }
            }
            action if action.is_for_many() => {
                Ok(self.examine_transaction([action.clone().into()].into(), true))
            }
            action => self.examine_action(action),
        }
    }

    fn examine_action(&self, action: &Action) -> Result<Verdict, Refusal> {
        let known = |(handle, size)| Known { handle, size, goods: self.live.goods(handle) };
        let examiner = Examiner {
            settings: &self.settings,
            fleet: &self.fleet,
            items: self.live.len(),
            next_handle: self.live.next_handle(),
            named: action.id().and_then(|id| self.live.get(id)).map(known),
        };
        Ok(match examiner.examine(action)? {
            // Only the books know the groups, which the bounds count.
            Verdict::Ready(event) if self.fleet.together().is_some() => Verdict::Ask(event),
            verdict => verdict,
        })
    }

    fn examine_transaction(&self, commands: Arc<[Command]>, is_bare: bool) -> Verdict {
        let ids = commands.iter().filter_map(|command| command.action.id());
        let list = if let Action::Sync(list) = &commands[0].action { &list.items[..] } else { &[] };
        let listed =
            Vec::from_iter(list.iter().take(limits::SYNC_ITEMS).map(|own| self.handle(&own.id)));
        let arrivals = commands.iter().filter(|command| command.action.op() == Op::Arrive).count();
        let arrivals = arrivals + listed.iter().filter(|own| own.is_none()).count();
        Verdict::Ask(Event::Transaction(Box::new(Transaction {
            known: ids.filter_map(|id| Some((id.clone(), self.handle(id)?))).collect(),
            unused: self.live.next_handles().take(arrivals).collect(),
            commands,
            is_bare,
            listed,
            ..Transaction::default()
        })))
    }

    /// The step that the command last examined would be. It changes nothing.
    pub fn foresee(
        &self,
        command: Command,
        Validated { event, recount }: Validated,
    ) -> Box<Admitted> {
        let (seq, leaving) =
            (self.seq + 1, if recount.is_none() { self.leaving(&event) } else { Vec::new() });
        Box::new(Admitted { seq, command: command.journaled(), event, leaving, recount })
    }

    fn leaving(&self, event: &Event) -> Vec<Arc<Goods>> {
        let (mut changed, mut leaving) = (FxHashMap::default(), Vec::new());
        for part in event.parts().iter().filter(|_| !self.fleet.is_plain()) {
            let goods = |handle| changed.get(&handle).copied().or(self.live.goods(handle));
            leaving.extend(part.leaving().filter_map(|(handle, _)| goods(handle)).cloned());
            if event.parts().len() > 1 {
                changed.extend(
                    part.entering().filter_map(|own| Some((own.handle, own.goods.as_ref()?))),
                );
            }
        }
        leaving
    }

    /// Admits the command last examined.
    pub fn admit(&mut self, command: Command, validated: Validated) -> Box<Admitted> {
        Digest::of_step(&command).into_iter().for_each(|digest| self.keys.remember(digest));
        let admitted = self.foresee(command, validated);
        let event = &admitted.event;

        for part in event.parts() {
            match part {
                Event::Arrive { id, item, .. } => self.live.insert(id.clone(), item.size),
                Event::Budget(budget) => self.settings.set_budget(*budget),
                Event::Release(release) => self.fleet.note_release(&release.at, &release.until),
                Event::Refit(refit) => {
                    let fleet = refit.apply(&mut self.settings, &self.fleet);
                    let mut conversion = Conversion::to(&fleet);
                    self.live.convert(|size, goods| conversion.item(&self.fleet, size, goods));
                    self.fleet = fleet;
                }
                _ => {}
            }
            for item in part.entering() {
                self.live.resize(item.handle, item.size);
                self.live.describe(item.handle, item.goods.clone());
            }
            part.restocks().for_each(|(index, spec)| _ = self.fleet.restock(index, spec.clone()));
        }
        // These go last, since the arrivals' handles were chosen before any of this step's fell free.
        let departures =
            |part: &&Event| matches!(part, Event::Depart { .. } | Event::Dispatch { .. });
        for (handle, _) in event.parts().iter().filter(departures).flat_map(Event::leaving) {
            self.live.describe(handle, None);
            self.live.remove(handle);
        }
        self.seq += 1;
        admitted
    }

    /// Notes that the command last examined is refused. Returns its digest if that is remembered, as it
    /// is for a final key, and where the batch goes on.
    pub fn refuse(&mut self, command: &Command, is_followed: bool) -> Option<Digest> {
        // A key that is itself refused is not looked up, so it needs no place.
        let has_key = command.key().is_some_and(|key| (1..=limits::KEY_BYTES).contains(&key.len()));
        Digest::of_refusal(command)
            .filter(|_| {
                (command.is_final || is_followed) && has_key && command.action.op() != Op::Quote
            })
            .inspect(|digest| self.keys.remember(*digest))
    }

    fn check_policy(&self, Command { action, if_seq, .. }: &Command) -> Result<(), Refusal> {
        let policy = self.settings.policy();
        let is_for_any = match action {
            Action::Arrive(own) => own.bin.is_none() && !own.attributes.has_times_or_prices(),
            _ => {
                !action.is_for_many()
                    && matches!(action.op(), Op::Depart | Op::Resize | Op::Dispatch | Op::Note)
            }
        };
        if policy == Policy::Afptas && (!is_for_any || if_seq.is_some()) {
            let message = format!(
                "the {policy} policy takes only depart, resize, note, dispatch of one bin, and arrive without a bin, \
                 and no groups, times, prices or if_seq"
            );
            return Err(Refusal::new(Code::Unsupported, message));
        }
        Ok(())
    }
}
