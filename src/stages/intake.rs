//! Intake: knows the live ids and the retry keys, refuses what cannot be done, and numbers the rest.

use super::keys::Keys;
use super::live::Live;
use crate::model::{
    Action, Code, Command, Fit, ItemId, Policy, Refusal, Settings, Size, Ticks, limits,
};
use crate::packing::{Admitted, Event, Handle, SavedState};

pub(crate) struct Intake {
    settings: Settings,
    fit: Fit,
    seq: u64,
    live: Live,
    keys: Keys,
}

/// What intake makes of a command that it does not refuse.
pub(crate) enum Verdict {
    /// It can be admitted.
    Ready(Event),
    /// It can be admitted if reconciliation, which knows the real bins, vets it.
    Ask(Event),
    /// Its key shows that it was carried out before, as this step.
    Repeat(u64),
}

impl Intake {
    pub fn restore(settings: &Settings, saved: &SavedState) -> Intake {
        let mut live = Live::default();
        saved.items.iter().for_each(|item| live.insert(item.id.clone(), item.size));
        Intake {
            settings: settings.clone(),
            fit: settings.fit(),
            seq: saved.totals.seq,
            live,
            keys: Keys::default(),
        }
    }

    /// Learns the key of a step from before the restore. Steps must come in order.
    pub fn remember(&mut self, command: &Command, seq: u64) {
        self.keys.remember(command, seq);
    }

    pub fn seq(&self) -> u64 {
        self.seq
    }

    pub fn items(&self) -> usize {
        self.live.len()
    }

    pub fn handle(&self, id: &str) -> Option<Handle> {
        self.live.get(id).map(|(handle, _)| handle)
    }

    /// Validates a command and changes nothing.
    pub fn examine(&self, command: &Command) -> Result<Verdict, Refusal> {
        if let Some(key) = command.key() {
            check_name("key", key, limits::KEY_BYTES)?;
        }
        if let Some(seq) = self.keys.recall(command)? {
            return Ok(Verdict::Repeat(seq));
        }
        if let Some(id) = command.action.id() {
            check_name("id", id, limits::ID_BYTES)?;
        }
        self.check_policy(&command.action)?;

        Ok(match &command.action {
            Action::Arrive { id, size, bin } => self.examine_arrival(id, *size, *bin)?,
            Action::Depart { id } => {
                let (handle, size) = self.find(id)?;
                Verdict::Ready(Event::Depart { handle, size })
            }
            Action::Resize { id, size } => {
                let (handle, from) = self.find(id)?;
                Verdict::Ask(Event::Resize { handle, from, to: self.measure(id, *size)? })
            }
            Action::Pin { id } => {
                Verdict::Ready(Event::Pin { handle: self.find(id)?.0, pinned: true })
            }
            Action::Unpin { id } => {
                Verdict::Ready(Event::Pin { handle: self.find(id)?.0, pinned: false })
            }
            Action::Seal { bin } => Verdict::Ask(Event::Seal { bin: *bin, sealed: true }),
            Action::Unseal { bin } => Verdict::Ask(Event::Seal { bin: *bin, sealed: false }),
            Action::Dispatch { bin } => {
                Verdict::Ask(Event::Dispatch { bin: *bin, items: Vec::new() })
            }
            Action::Rebalance { max_moves } => {
                Verdict::Ready(Event::Rebalance { max_moves: *max_moves })
            }
        })
    }

    /// Admits the command last examined.
    pub fn admit(&mut self, command: Command, event: Event) -> Admitted {
        match (&event, command.action.id()) {
            (Event::Arrive { size, .. }, Some(id)) => self.live.insert(id.clone(), *size),
            (Event::Resize { handle, to, .. }, _) => self.live.resize(*handle, *to),
            (Event::Depart { handle, .. }, _) => self.live.remove(*handle),
            (Event::Dispatch { items, .. }, _) => {
                items.iter().for_each(|(handle, _)| self.live.remove(*handle))
            }
            _ => {}
        }
        self.seq += 1;
        self.keys.remember(&command, self.seq);
        Admitted { seq: self.seq, command, event }
    }

    fn check_policy(&self, action: &Action) -> Result<(), Refusal> {
        let policy = self.settings.policy();
        if policy == Policy::Afptas && !matches!(action, Action::Arrive { bin: None, .. }) {
            let message = format!("the {policy} policy takes only arrivals that name no bin");
            return Err(Refusal::new(Code::Unsupported, message));
        }
        Ok(())
    }

    fn examine_arrival(
        &self,
        id: &ItemId,
        size: Size,
        bin: Option<u64>,
    ) -> Result<Verdict, Refusal> {
        let size = self.measure(id, size)?;
        if self.live.get(id).is_some() {
            return Err(Refusal::new(
                Code::DuplicateId,
                format!("item {id:?} is already in the pool"),
            ));
        }
        if self.live.len() >= limits::LIVE_ITEMS {
            let message = format!("a pool holds at most {} items", limits::LIVE_ITEMS);
            return Err(Refusal::new(Code::LimitExceeded, message));
        }
        let handle = self.live.next_handle();
        let event = Event::Arrive { handle, size, bin };
        match bin {
            None => Ok(Verdict::Ready(event)),
            Some(1..=limits::NAMED_BIN) => Ok(Verdict::Ask(event)),
            Some(bin) => {
                let message = format!("bin must be from 1 to {}, not {bin}", limits::NAMED_BIN);
                Err(Refusal::new(Code::InvalidCommand, message))
            }
        }
    }

    fn find(&self, id: &ItemId) -> Result<(Handle, Ticks), Refusal> {
        let found = self.live.get(id);
        found
            .ok_or_else(|| Refusal::new(Code::UnknownId, format!("item {id:?} is not in the pool")))
    }

    fn measure(&self, id: &ItemId, size: Size) -> Result<Ticks, Refusal> {
        let ticks = self.fit.ticks(size);
        if !self.fit.holds(self.fit.load(ticks)) {
            let capacity = self.settings.capacity();
            let message = format!("item {id:?} has size {size}, but a bin holds {capacity}");
            return Err(Refusal::new(Code::TooLarge, message));
        }
        Ok(ticks)
    }
}

fn check_name(field: &str, name: &str, limit: usize) -> Result<(), Refusal> {
    match name.len() {
        0 => Err(Refusal::new(Code::InvalidCommand, format!("the {field} is empty"))),
        bytes if bytes > limit => Err(Refusal::over_limit(&format!("the {field}"), bytes, limit)),
        _ => Ok(()),
    }
}
