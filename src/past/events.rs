//! A step, told as what happened to each item and bin.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::model::{
    Action, Cause, Command, Effect, Item, ItemId, Meta, Op, Rule, Shipment, Spelling, Step, Time,
};

/// One thing that happened to an item or, if it has no `id`, to a bin.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "server", schema(title = "HistoryEvent"))]
#[non_exhaustive]
pub struct Event {
    /// Its step.
    pub seq: u64,
    /// What happened.
    pub event: Kind,
    /// The item.
    pub id: Option<ItemId>,
    /// If the item arrives or changes: its group from now on.
    pub group: Option<String>,
    /// The bin that the item left in a move, unless it waited.
    pub from: Option<u64>,
    /// The bin. An item that waits has none.
    pub bin: Option<u64>,
    /// The type of a bin that is opened or shipped.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
    /// The time of the release that lists the bin, or that leaves the item late.
    pub at: Option<Time>,
    /// Why.
    pub cause: Cause,
    /// That of its command.
    pub meta: Option<Arc<Meta>>,
    /// Whether case and outer spaces count in `group`.
    #[serde(skip)]
    is_exact: bool,
}

/// What an event tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "server", schema(as = EventKind))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// The item has come into the pool.
    Arrived,
    /// It is in another place.
    Moved,
    /// It has other sizes or attributes, or a transaction has changed its pin.
    Changed,
    /// It has been pinned.
    Pinned,
    /// It has been unpinned.
    Unpinned,
    /// It was due, and a release left it behind.
    Late,
    /// It has departed without being shipped.
    Cancelled,
    /// The item or the bin has been dispatched.
    Shipped,
    /// The bin has come into use.
    Opened,
    /// It has been sealed.
    Sealed,
    /// It has been unsealed.
    Unsealed,
    /// A release has listed it.
    Released,
    /// It is no longer in use, and has shipped nothing.
    Emptied,
}

/// What events are found by. A group's value is in its loose spelling.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key<'a> {
    Item(&'a str),
    Group(std::borrow::Cow<'a, str>),
    Bin(u64),
}

/// Its name in JSON.
impl std::fmt::Display for Kind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

impl<'a> Key<'a> {
    pub fn group(value: &'a str) -> Key<'a> {
        Key::Group(Spelling::Loose.normalize(value))
    }
}

impl Event {
    pub(crate) fn keys(&self) -> impl Iterator<Item = Key<'_>> {
        let (item, group) =
            (self.id.as_deref().map(Key::Item), self.group.as_deref().map(Key::group));
        item.into_iter().chain(group).chain(self.from.map(Key::Bin)).chain(self.bin.map(Key::Bin))
    }

    /// Whether it names this group.
    pub(super) fn is_of(&self, group: &str) -> bool {
        let spelling = if self.is_exact { Spelling::Exact } else { Spelling::Loose };
        self.group.as_ref().is_some_and(|own| spelling.is_same(own, group))
    }
}

/// Tells steps as events. All that it keeps between two is the rule that makes groups.
#[derive(Clone)]
pub(crate) struct Chronicler {
    together: Option<Rule>,
}

impl Chronicler {
    pub fn new(rules: &[Rule]) -> Chronicler {
        Chronicler { together: Rule::together_among(rules).cloned() }
    }

    /// Returns whether items may be in other groups afterwards, with no event to say so.
    pub fn tell(&mut self, step: &Step, mut each: impl FnMut(Event)) -> bool {
        let (before, Step { outcome, effects, command, .. }) = (self.grouping(), step);
        let mut is_regrouped = false;
        if let Some(Effect::RulesChanged { rules }) = effects.last() {
            let before = before.map(|(label, exact)| (label.to_owned(), exact));
            *self = Chronicler::new(rules);
            is_regrouped =
                self.grouping().map(|(label, exact)| (label.to_owned(), exact)) != before;
        }
        let teller = Teller { step, together: self.together.as_ref() };
        let mut each = |event: Event| each(Event { meta: meta(command, &event), ..event });

        let mut origins = HashMap::new();
        if outcome.shipments().next().is_some() {
            origins.extend(effects.iter().filter_map(|effect| match effect {
                Effect::ItemRemoved { id, bin } => Some((id, *bin)),
                _ => None,
            }));
            outcome.shipments().for_each(|own| teller.shipment(own, &mut origins, &mut each));
        }
        let has_shipped = |effect: &&Effect| match effect {
            Effect::ItemRemoved { id, .. } => {
                outcome.shipments().next().is_some() && !origins.contains_key(id)
            }
            Effect::BinGone { bin } => outcome.shipments().any(|own| own.bin == *bin),
            _ => false,
        };
        effects
            .iter()
            .filter(|own| !has_shipped(own))
            .filter_map(|own| teller.effect(own))
            .for_each(&mut each);

        let at = || released_at(command).cloned();
        outcome
            .released
            .iter()
            .for_each(|bin| each(Event { at: at(), ..teller.of_bin(Kind::Released, *bin) }));
        outcome
            .late
            .iter()
            .for_each(|id| each(Event { at: at(), ..teller.of_item(Kind::Late, id, None) }));
        is_regrouped
    }

    fn grouping(&self) -> Option<(&str, bool)> {
        self.together.as_ref().map(|rule| (&*rule.label, rule.exact))
    }
}

struct Teller<'a> {
    step: &'a Step,
    together: Option<&'a Rule>,
}

impl Teller<'_> {
    fn of_bin(&self, event: Kind, bin: u64) -> Event {
        let cause = match self.step.outcome.op {
            Op::Sync => Cause::Sync,
            Op::Move => Cause::ByHand,
            Op::Rebalance => Cause::Rebalance,
            Op::Drain => Cause::Drain,
            Op::Rules | Op::Rewind => Cause::Rules,
            _ if released_at(&self.step.command).is_some() => Cause::Release,
            _ => Cause::Command,
        };
        let (seq, bin, (id, group, from, bin_type, at, meta)) =
            (self.step.outcome.seq, Some(bin), Default::default());
        Event { seq, event, id, group, from, bin, bin_type, at, cause, meta, is_exact: false }
    }

    fn of_item(&self, event: Kind, id: &ItemId, bin: Option<u64>) -> Event {
        Event { id: Some(id.clone()), bin, ..self.of_bin(event, 0) }
    }

    fn described(&self, event: Kind, item: &Item) -> Event {
        let group = self.together.and_then(|rule| rule.value_in(&item.attributes.labels));
        let is_exact = group.and(self.together).is_some_and(|rule| rule.exact);
        let bare = self.of_item(event, &item.id, Some(item.bin).filter(|bin| *bin > 0));
        Event { group: group.map(String::from), is_exact, ..bare }
    }

    fn effect(&self, effect: &Effect) -> Option<Event> {
        Some(match effect {
            Effect::ItemAdded { item } => self.described(Kind::Arrived, item),
            Effect::ItemChanged { item } => match self.step.outcome.op {
                Op::Pin | Op::Unpin | Op::Move | Op::Drain if item.pinned => {
                    self.described(Kind::Pinned, item)
                }
                Op::Pin | Op::Unpin | Op::Move | Op::Drain => self.described(Kind::Unpinned, item),
                _ => self.described(Kind::Changed, item),
            },
            Effect::ItemMoved { moved, cause } => Event {
                from: moved.from,
                cause: *cause,
                ..self.of_item(Kind::Moved, &moved.id, moved.to)
            },
            Effect::ItemRemoved { id, bin } => self.of_item(Kind::Cancelled, id, *bin),
            Effect::BinOpened { bin, bin_type } => {
                Event { bin_type: bin_type.clone(), ..self.of_bin(Kind::Opened, *bin) }
            }
            Effect::BinSealed { .. } if released_at(&self.step.command).is_some() => return None,
            Effect::BinSealed { bin, sealed: true } => self.of_bin(Kind::Sealed, *bin),
            Effect::BinSealed { bin, .. } => self.of_bin(Kind::Unsealed, *bin),
            Effect::BinGone { bin } => self.of_bin(Kind::Emptied, *bin),
            _ => return None,
        })
    }

    /// `origins` has the place of each item that the step removed. A transaction may have loaded some just
    /// before they left, and no effect shows that.
    fn shipment(
        &self,
        Shipment { bin, bin_type, at, items, .. }: &Shipment,
        origins: &mut HashMap<&ItemId, Option<u64>>,
        each: &mut impl FnMut(Event),
    ) {
        let shipped = Event {
            bin_type: bin_type.clone(),
            at: at.clone(),
            ..self.of_bin(Kind::Shipped, *bin)
        };
        for id in items {
            match origins.remove(id) {
                None => each(self.of_item(Kind::Arrived, id, Some(*bin))),
                Some(from) if from != Some(*bin) => each(Event {
                    from,
                    cause: Cause::ByHand,
                    ..self.of_item(Kind::Moved, id, Some(*bin))
                }),
                Some(_) => {}
            }
            each(Event { id: Some(id.clone()), ..shipped.clone() });
        }
        each(shipped);
    }
}

/// The time of a release.
pub(super) fn released_at(command: &Command) -> Option<&Time> {
    if let Action::Release { at, .. } = &command.parts().first()?.action { Some(at) } else { None }
}

fn meta(command: &Command, Event { id, group, bin, .. }: &Event) -> Option<Arc<Meta>> {
    meta_of_part(command, |action| match (action.id(), action.group()) {
        (Some(own), _) => Some(own) == id.as_ref(),
        (_, Some(own)) if group.is_some() => Some(own) == group.as_deref(),
        _ => action.bin().is_none_or(|own| Some(own) == *bin),
    })
}

/// A command's meta. What the last of its parts that is meant says counts before that.
pub(super) fn meta_of_part(
    command: &Command,
    is_meant: impl Fn(&Action) -> bool,
) -> Option<Arc<Meta>> {
    let mut parts = command.action.commands().unwrap_or_default().iter().rev();
    let part = parts.find_map(|part| part.meta.as_ref().filter(|_| is_meant(&part.action)));
    let (Some(own), Some(whole)) = (part, &command.meta) else {
        return part.or(command.meta.as_ref()).cloned();
    };
    let (Meta { at, by, note }, whole) = (Meta::clone(own), Meta::clone(whole));
    Some(Meta { at: at.or(whole.at), by: by.or(whole.by), note: note.or(whole.note) }.into())
}
