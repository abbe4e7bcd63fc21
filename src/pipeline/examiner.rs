//! Turns an action into an event, as far as that can be done without the real bins.

use std::sync::Arc;

use super::checks::{
    Description, amend, check_name, describe, examine_budget, examine_stock, find_type, measure,
};
use super::keys::Repeat;
use crate::books::{Event, Release};
use crate::model::{
    Action, Arrival, Code, Fleet, Goods, ItemId, Rebalance, Refit, Refusal, Settings, Ticks,
    Transfer, limits,
};
use crate::packing::{DOCK, Handle};

/// What becomes of a command that is not refused.
pub(crate) enum Verdict {
    /// It can be admitted.
    Ready(Event),
    /// It can be admitted if reconciliation, which knows the real bins, validates it.
    Ask(Event),
    /// Its key shows that it has been answered.
    Repeat(Repeat),
}

/// The pool, as one action meets it.
pub(super) struct Examiner<'a> {
    pub settings: &'a Settings,
    pub fleet: &'a Fleet,
    pub items: usize,
    pub next_handle: Handle,
    /// The live item with the action's id.
    pub named: Option<Known<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub handle: Handle,
    pub size: Ticks,
    pub goods: Option<&'a Arc<Goods>>,
}

impl Verdict {
    /// Its event, where that is validated either way.
    pub(super) fn event(self) -> Event {
        match self {
            Verdict::Ready(event) | Verdict::Ask(event) => event,
            Verdict::Repeat(_) => unreachable!("only intake knows keys"),
        }
    }
}

impl Known<'_> {
    pub fn description(self) -> Description {
        let of_goods = |goods: &Arc<Goods>| (goods.shape.types.clone(), goods.attributes.clone());
        self.goods.map(of_goods).unwrap_or_default()
    }
}

impl Examiner<'_> {
    pub fn examine(&self, action: &Action) -> Result<Verdict, Refusal> {
        let Examiner { settings, fleet, .. } = *self;
        if let Some(id) = action.id() {
            check_name("id", id, limits::ID_BYTES)?;
        }
        let subject = || {
            action.id().ok_or_else(|| Refusal::new(Code::InvalidCommand, r#"give "id" or "group""#))
        };
        let pin = |pinned| Ok(Event::Pin { handle: self.find(subject()?)?.handle, pinned });
        Ok(match action {
            Action::Arrive(arrival) => self.examine_arrival(arrival)?,
            Action::Depart { .. } => {
                let Known { handle, size, .. } = self.find(subject()?)?;
                Verdict::Ready(Event::Depart { handle, size })
            }
            Action::Resize { id, size } => {
                let known @ Known { handle, size: from, .. } = self.find(id)?;
                let to = measure(settings, fleet, (id, handle), size, known.description())?;
                Verdict::Ask(Event::Resize { from, to })
            }
            Action::Update { changes, .. } => {
                let known = self.find(subject()?)?;
                let to = amend(settings, fleet, subject()?, known, changes)?;
                Verdict::Ask(Event::Update { from: known.size, to })
            }
            Action::Move(Transfer { bin, bin_type, pin, .. }) => {
                let (handle, bin) = (self.find(subject()?)?.handle, *bin);
                let bin_type = bin_type.as_ref().map(|name| find_type(fleet, name)).transpose()?;
                if bin != DOCK {
                    check_bin(bin)?;
                }
                Verdict::Ask(Event::Move { handle, bin, bin_type, pin: *pin })
            }
            Action::Pin { .. } => Verdict::Ready(pin(true)?),
            Action::Unpin { .. } => Verdict::Ready(pin(false)?),
            Action::Seal { bin } => Verdict::Ask(Event::Seal { bin: *bin, sealed: true }),
            Action::Unseal { bin } => Verdict::Ask(Event::Seal { bin: *bin, sealed: false }),
            Action::Dispatch { bin: Some(bin), released: false } => {
                Verdict::Ask(Event::Dispatch { bin: *bin, items: Vec::new(), restock: None })
            }
            Action::Dispatch { .. } => {
                return Err(Refusal::new(
                    Code::InvalidCommand,
                    r#"give either "bin" or "released":true"#,
                ));
            }
            Action::Drain { bin } => Verdict::Ask(Event::Drain { bin: *bin, restock: None }),
            Action::Rebalance(Rebalance { even: true, gather_waste: true, .. }) => {
                let message = r#"give "even" or "gather_waste", not both"#;
                return Err(Refusal::new(Code::InvalidCommand, message));
            }
            Action::Rebalance(Rebalance { effort: Some(effort), .. })
                if !(1..=limits::EFFORT).contains(effort) =>
            {
                let message = format!("effort must be from 1 to {}, not {effort}", limits::EFFORT);
                return Err(Refusal::new(Code::InvalidCommand, message));
            }
            Action::Rebalance(rebalance) => Verdict::Ready(Event::Rebalance(*rebalance)),
            Action::Release { at, until, max_moves } => {
                let release =
                    Release::new(at.clone(), until.as_ref().unwrap_or(at).clone(), *max_moves);
                Verdict::Ask(Event::Release(Box::new(release)))
            }
            Action::Budget { migration, max_moves, tolerance } => {
                Verdict::Ready(examine_budget(settings, *migration, *max_moves, *tolerance)?)
            }
            Action::Stock(restock) => Verdict::Ask(examine_stock(settings, fleet, restock)?),
            Action::Rules { rules } => {
                let checked = settings.check_rules(rules);
                let rules =
                    checked.map_err(|own| Refusal::new(Code::InvalidCommand, own.to_string()))?;
                Verdict::Ask(Event::Refit(Box::new(Refit::Rules(rules))))
            }
            Action::Note(note) => {
                check_name("note's name", &note.name, limits::NAME_BYTES)?;
                note.id.iter().try_for_each(|id| self.find(id).map(drop))?;
                Verdict::Ask(Event::Note(Box::new(note.clone())))
            }
            Action::Rewind { to } => {
                Verdict::Ask(Event::Refit(Box::new(Refit::Rewind(to.clone()))))
            }
            Action::Transaction { .. } | Action::Quote { .. } | Action::Sync(_) => {
                return Err(Refusal::nested());
            }
        })
    }

    pub fn examine_arrival(&self, arrival: &Arrival) -> Result<Verdict, Refusal> {
        let (fleet, &Arrival { ref id, ref size, bin, .. }) = (self.fleet, arrival);
        let description = describe(fleet, &arrival.attributes)?;
        let bin_type = arrival.bin_type.as_ref().map(|name| find_type(fleet, name)).transpose()?;
        let item = measure(self.settings, fleet, (id, self.next_handle), size, description)?;
        if self.named.is_some() {
            let message = format!("item {id:?} is already in the pool");
            return Err(Refusal::new(Code::DuplicateId, message));
        }
        if self.items >= limits::LIVE_ITEMS {
            let message = format!("a pool holds at most {} items", limits::LIVE_ITEMS);
            return Err(Refusal::new(Code::LimitExceeded, message));
        }
        let is_never_short = item.goods.as_ref().is_none_or(|goods| {
            let is_unlimited = |index| fleet.unlimited.binary_search(&index).is_ok();
            match goods.shape.types.are_any() {
                _ if goods.shape.may_wait() => true,
                true => fleet.unlimited.iter().any(|index| fleet.hold(*index).suits(&goods.shape)),
                false => fleet.types_for(&goods.shape).any(is_unlimited),
            }
        });
        let event = Event::Arrive { id: id.clone(), item, bin, bin_type };
        match bin {
            None if bin_type.is_some() => Err(Refusal::new(
                Code::InvalidCommand,
                r#""type" needs a "bin"; "types" limits where an item may go"#,
            )),
            None if is_never_short => Ok(Verdict::Ready(event)),
            None => Ok(Verdict::Ask(event)),
            Some(bin) => check_bin(bin).map(|()| Verdict::Ask(event)),
        }
    }

    fn find(&self, id: &ItemId) -> Result<Known<'_>, Refusal> {
        let unknown = || Refusal::new(Code::UnknownId, format!("item {id:?} is not in the pool"));
        self.named.ok_or_else(unknown)
    }
}

fn check_bin(bin: u64) -> Result<(), Refusal> {
    if (1..=limits::NAMED_BIN).contains(&bin) {
        return Ok(());
    }
    let message = format!("bin must be from 1 to {}, not {bin}", limits::NAMED_BIN);
    Err(Refusal::new(Code::InvalidCommand, message))
}
