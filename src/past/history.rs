//! All that happened to one item, group or bin.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::events::{Event, Key, Kind};
use super::source::Source;
use crate::model::{Code, Error, ItemId, Refusal};

/// What a history is about. It converts from an item's id.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Topic {
    /// Every item that has had this id.
    Item(ItemId),
    /// The items with this value under a `together` rule, while they had it.
    Group(String),
    /// A bin, and the items while they were in it.
    Bin(u64),
}

/// The events of an item, a group or a bin, in order.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct History {
    /// The item that was asked about.
    pub id: Option<ItemId>,
    /// Or else the group.
    pub group: Option<String>,
    /// Or else the bin.
    pub bin: Option<u64>,
    /// What happened.
    pub events: Vec<Event>,
    /// If the journal has been pruned: the first step that it still has.
    pub first_seq: Option<u64>,
}

impl<T: Into<ItemId>> From<T> for Topic {
    fn from(id: T) -> Topic {
        Topic::Item(id.into())
    }
}

pub(crate) fn history(source: &dyn Source, topic: Topic) -> Result<History, Error> {
    let first_seq = Some(source.first_seq()).filter(|first| *first > 1);
    let start = || first_seq.map(|first| source.floor(first - 1)).transpose();
    let found = |key| source.events(&HashSet::from([key]));
    let blank = History { first_seq, ..History::default() };
    let (history, is_known, code, name) = match topic {
        Topic::Item(id) => {
            let events = found(Key::Item(&id))?;
            let is_known =
                !events.is_empty() || start()?.is_some_and(|own| own.items.contains_key(&id));
            let name = format!("item {id:?}");
            (History { id: Some(id), events, ..blank }, is_known, Code::UnknownId, name)
        }
        Topic::Bin(bin) => {
            let events = found(Key::Bin(bin))?;
            let is_known =
                !events.is_empty() || start()?.is_some_and(|own| own.bins.contains_key(&bin));
            (
                History { bin: Some(bin), events, ..blank },
                is_known,
                Code::UnknownBin,
                format!("bin {bin}"),
            )
        }
        Topic::Group(value) => {
            let (events, name) = (of_group(source, &value)?, format!("group {value:?}"));
            let is_known = events.is_some();
            let history =
                History { group: Some(value), events: events.unwrap_or_default(), ..blank };
            (history, is_known, Code::UnknownGroup, name)
        }
    };
    let pruned = first_seq.map(|first| format!(", whose steps before {first} have been pruned"));
    let unknown = || {
        Refusal::new(code, format!("{name} is not in the journal{}", pruned.unwrap_or_default()))
    };
    if is_known { Ok(history) } else { Err(unknown().into()) }
}

/// `None` if it never had an item.
fn of_group(source: &dyn Source, value: &str) -> Result<Option<Vec<Event>>, Error> {
    // Items also join a group when the rule changes, or may be in it when a pruned journal starts.
    let start = Some(source.first_seq() - 1).filter(|seq| *seq > 0);
    let mut joined = BTreeMap::<ItemId, u64>::new();
    for seq in source.regroupings()?.into_iter().rev().chain(start) {
        joined.extend(source.floor(seq)?.members(value).map(|id| (id.clone(), seq)));
    }
    let joining = source.events(&HashSet::from([Key::group(value)]))?;
    let named = joining.iter().filter(|event| event.is_of(value)).flat_map(|event| &event.id);
    let keys = HashSet::from_iter(named.chain(joined.keys()).map(|id| Key::Item(id)));
    if keys.is_empty() {
        return Ok(None);
    }

    let (mut events, mut is_member) = (source.events(&keys)?, BTreeMap::<ItemId, bool>::new());
    events.retain(|event| {
        let Some(id) = &event.id else { return false };
        let is_member = is_member.entry(id.clone()).or_insert(joined.contains_key(id));
        let (was, is_described) =
            (*is_member, matches!(event.event, Kind::Arrived | Kind::Changed));
        match event.event {
            _ if joined.get(id).is_some_and(|seq| event.seq <= *seq) => *is_member = true,
            Kind::Shipped | Kind::Cancelled => *is_member = false,
            _ if is_described => *is_member = event.is_of(value),
            _ => {}
        }
        was || *is_member
    });
    Ok(Some(events))
}
