//! Intake: knows the live ids and the retry keys, refuses what cannot be done, and numbers the rest.

use super::checks::{Description, check_name, examine_budget, examine_stock, find_type, measure};
use super::keys::{Digest, Keys, Repeat};
use super::live::Live;
use crate::model::{
    Action, BinType, Code, Command, Details, Fleet, ItemId, Policy, Refusal, Settings, Size, Ticks,
    limits,
};
use crate::packing::{Admitted, Event, Handle, SavedState};

pub(crate) struct Intake {
    settings: Settings,
    fleet: Fleet,
    seq: u64,
    live: Live,
    pub keys: Keys,
}

/// What intake makes of a command that it does not refuse.
pub(crate) enum Verdict {
    /// It can be admitted.
    Ready(Event),
    /// It can be admitted if reconciliation, which knows the real bins, validates it.
    Ask(Event),
    /// Its key shows that it has been answered.
    Repeat(Repeat),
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
            seq: saved.totals.seq,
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

    /// Validates a command and changes nothing that can be seen.
    pub fn examine(&mut self, command: &Command) -> Result<Verdict, Refusal> {
        if let Some(key) = command.key() {
            check_name("key", key, limits::KEY_BYTES)?;
        }
        if let Some(repeat) = self.keys.recall(command)? {
            return Ok(Verdict::Repeat(repeat));
        }
        if let Some(id) = command.action.id() {
            check_name("id", id, limits::ID_BYTES)?;
        }
        self.check_policy(&command.action)?;

        Ok(match &command.action {
            Action::Arrive { id, bin, details, .. } => {
                self.examine_arrival(id, command.action.sizes(), *bin, details.as_deref())?
            }
            Action::Depart { id } => {
                let (handle, size) = self.find(id)?;
                Verdict::Ready(Event::Depart { handle, size })
            }
            Action::Resize { id, .. } => {
                let (handle, from) = self.find(id)?;
                let description = self.live.goods(handle).map(|goods| Description::of(goods));
                let to = measure(
                    &self.settings,
                    &self.fleet,
                    (id, handle),
                    command.action.sizes(),
                    description.unwrap_or_default(),
                )?;
                Verdict::Ask(Event::Resize { from, to })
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
                Verdict::Ask(Event::Dispatch { bin: *bin, items: Vec::new(), restock: None })
            }
            Action::Rebalance { max_moves } => {
                Verdict::Ready(Event::Rebalance { max_moves: *max_moves })
            }
            Action::Budget { migration, max_moves, tolerance } => {
                Verdict::Ready(examine_budget(&self.settings, *migration, *max_moves, *tolerance)?)
            }
            Action::Stock { bin_type, add, capacity, cost } => {
                let given =
                    BinType { cost: *cost, ..BinType::new(&**bin_type, capacity.iter().copied()) };
                Verdict::Ask(examine_stock(&self.settings, &self.fleet, given, *add)?)
            }
        })
    }

    /// Admits the command last examined.
    pub fn admit(&mut self, command: Command, event: Event) -> Admitted {
        let mut leaving = Vec::new();
        let mut remove = |handle: Handle| {
            leaving.extend(self.live.describe(handle, None));
            self.live.remove(handle);
        };
        match (&event, command.action.id()) {
            (Event::Depart { handle, .. }, _) => remove(*handle),
            (Event::Dispatch { items, .. }, _) => {
                items.iter().for_each(|(handle, _)| remove(*handle))
            }
            (Event::Arrive { item, .. }, Some(id)) => self.live.insert(id.clone(), item.size),
            (Event::Resize { to, .. }, _) => self.live.resize(to.handle, to.size),
            (Event::Budget(budget), _) => self.settings = self.settings.with_budget(*budget),
            _ => {}
        }
        if let Some(item) = event.entering() {
            leaving.extend(self.live.describe(item.handle, item.goods.clone()));
        }
        if let Some((index, spec)) = event.restock() {
            self.fleet.restock(index, spec.clone());
        }
        self.seq += 1;
        Digest::of_step(&command).into_iter().for_each(|digest| self.keys.remember(digest));
        Admitted { seq: self.seq, command: Command { is_final: false, ..command }, event, leaving }
    }

    /// Notes that the command last examined is refused. Returns its digest if that is remembered.
    pub fn refuse(&mut self, command: &Command) -> Option<Digest> {
        // A key that is itself refused is not looked up, so it needs no place.
        let has_key = command.key().is_some_and(|key| (1..=limits::KEY_BYTES).contains(&key.len()));
        Digest::of_refusal(command)
            .filter(|_| has_key)
            .inspect(|digest| self.keys.remember(*digest))
    }

    fn check_policy(&self, action: &Action) -> Result<(), Refusal> {
        let policy = self.settings.policy();
        let is_for_any = matches!(
            action,
            Action::Arrive { bin: None, .. }
                | Action::Depart { .. }
                | Action::Resize { .. }
                | Action::Dispatch { .. }
        );
        if policy == Policy::Afptas && !is_for_any {
            let message = format!(
                "the {policy} policy takes only depart, resize, dispatch, and arrive without a bin"
            );
            return Err(Refusal::new(Code::Unsupported, message));
        }
        Ok(())
    }

    fn examine_arrival(
        &self,
        id: &ItemId,
        sizes: &[Size],
        bin: Option<u64>,
        details: Option<&Details>,
    ) -> Result<Verdict, Refusal> {
        let fleet = &self.fleet;
        let description = details
            .map(|details| Description::checked(fleet, &details.labels, details.types.as_deref()));
        let description = description.transpose()?.unwrap_or_default();
        let bin_type = details.and_then(|details| details.bin_type.as_ref());
        let bin_type = bin_type.map(|name| find_type(fleet, name)).transpose()?;
        let item =
            measure(&self.settings, fleet, (id, self.live.next_handle()), sizes, description)?;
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
        let is_never_short = item.goods.as_ref().is_none_or(|goods| {
            let is_unlimited = |index| fleet.spec(index).given.stock.is_none();
            match goods.shape.types.are_any() {
                true => fleet.unlimited.iter().any(|index| fleet.hold(*index).suits(&goods.shape)),
                false => fleet.types_for(&goods.shape).any(is_unlimited),
            }
        });
        let event = Event::Arrive { item, bin, bin_type };
        match bin {
            None if bin_type.is_some() => Err(Refusal::new(
                Code::InvalidCommand,
                r#""type" needs a "bin"; "types" limits where an item may go"#,
            )),
            None if is_never_short => Ok(Verdict::Ready(event)),
            None => Ok(Verdict::Ask(event)),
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
}
