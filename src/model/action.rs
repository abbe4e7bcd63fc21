//! What a command does. Its JSON, its OpenAPI schema and its bytes in a journal all derive from this.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::json::whole;
use super::{
    Arrival, Changes, Command, ItemId, Note, Rebalance, Restock, Rule, Size, Sizes, SyncList, Time,
    Transfer,
};

/// What a command does. In JSON, `op` names the variant.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::EnumDiscriminants)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
#[strum_discriminants(name(Op), doc = "The kind of an action, without its arguments.")]
#[strum_discriminants(derive(Hash, Serialize, Deserialize), serde(rename_all = "snake_case"))]
#[strum_discriminants(derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize), non_exhaustive)]
#[cfg_attr(feature = "server", strum_discriminants(derive(utoipa::ToSchema)))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Action {
    /// A new item.
    Arrive(Arrival),
    /// The item or the group leaves, even if it is pinned or its bin is sealed.
    #[non_exhaustive]
    Depart { id: Option<ItemId>, group: Option<String> },
    /// The item changes size. It stays if it fits, and is placed anew otherwise.
    #[non_exhaustive]
    Resize { id: ItemId, size: Sizes },
    /// The item or the group no longer moves.
    #[non_exhaustive]
    Pin { id: Option<ItemId>, group: Option<String> },
    /// The item or the group may move again.
    #[non_exhaustive]
    Unpin { id: Option<ItemId>, group: Option<String> },
    /// Nothing is put into the bin or moved out of it. The seal ends if the bin empties.
    #[non_exhaustive]
    Seal {
        #[serde(deserialize_with = "whole")]
        bin: u64,
    },
    /// The bin takes part in the packing again.
    #[non_exhaustive]
    Unseal {
        #[serde(deserialize_with = "whole")]
        bin: u64,
    },
    /// The bin, or else every released bin, leaves with its items and goes out of stock. Its number is
    /// never used again.
    #[non_exhaustive]
    Dispatch {
        #[serde(default, deserialize_with = "whole")]
        bin: Option<u64>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        released: bool,
    },
    /// As few bins or as low a cost as can be found, outside the budget.
    Rebalance(Rebalance),
    /// Changes a type's stock or price, or makes a type.
    Stock(Restock),
    /// Changes those of the three settings that are given. A new `migration` starts with no credit.
    #[non_exhaustive]
    Budget {
        migration: Option<Size>,
        #[serde(default, deserialize_with = "whole")]
        max_moves: Option<u32>,
        tolerance: Option<Size>,
    },
    /// Bins leave at `at`, and the next chance comes after `until`, which is `at` unless given. It
    /// plans what leaves, outside the budget, and seals those bins for you to dispatch.
    #[non_exhaustive]
    Release {
        at: Time,
        until: Option<Time>,
        #[serde(default, deserialize_with = "whole")]
        max_moves: Option<u32>,
    },
    /// Moves an item or a group by hand, outside the budget. Nothing else moves.
    Move(Transfer),
    /// Changes the attributes of an item, or of each in a group. It stays if it may, and is placed anew otherwise.
    #[non_exhaustive]
    Update {
        id: Option<ItemId>,
        group: Option<String>,
        #[serde(flatten)]
        changes: Box<Changes>,
    },
    /// Empties a bin into others, outside the budget, and takes it out of stock. Its seal and its
    /// items' pins end, and its number is never used again.
    #[non_exhaustive]
    Drain {
        #[serde(deserialize_with = "whole")]
        bin: u64,
    },
    /// All of the commands in one step, planned together, or none of them. Only the last may be a
    /// rebalance, only the first a sync, and a release must be alone.
    #[non_exhaustive]
    Transaction {
        #[cfg_attr(feature = "server", schema(no_recursion))]
        commands: Arc<[Command]>,
    },
    /// The outcome that this transaction would have. It is no step, and changes no later outcome.
    #[non_exhaustive]
    Quote {
        #[cfg_attr(feature = "server", schema(no_recursion))]
        commands: Arc<[Command]>,
    },
    /// Makes the pool hold the items of a list, but for those that are shipped or sealed.
    Sync(SyncList),
    /// Replaces the rules. Bins that break the new ones are repaired, outside the budget.
    #[non_exhaustive]
    Rules { rules: Vec<Rule> },
    /// Keeps a text with the pool or with an item. Nothing moves.
    Note(Note),
    /// Takes back the time of the releases after `to`, or of all. Bins whose items can then no longer
    /// leave together are repaired, outside the budget.
    #[non_exhaustive]
    Rewind { to: Option<Time> },
}

impl Action {
    /// Its kind.
    pub fn op(&self) -> Op {
        self.into()
    }

    /// The item that it is about.
    pub fn id(&self) -> Option<&ItemId> {
        match self {
            Action::Arrive(Arrival { id, .. }) | Action::Resize { id, .. } => Some(id),
            Action::Note(note) => note.id.as_ref(),
            _ => self.subject()?.0.as_ref(),
        }
    }

    /// The group that it is about.
    pub fn group(&self) -> Option<&str> {
        self.subject()?.1.as_deref()
    }

    /// Its `id` and its `group`, if it takes either.
    pub(crate) fn subject(&self) -> Option<(&Option<ItemId>, &Option<String>)> {
        match self {
            Action::Depart { id, group }
            | Action::Pin { id, group }
            | Action::Unpin { id, group }
            | Action::Move(Transfer { id, group, .. })
            | Action::Update { id, group, .. } => Some((id, group)),
            _ => None,
        }
    }

    /// The bin that it names.
    pub fn bin(&self) -> Option<u64> {
        match *self {
            Action::Arrive(Arrival { bin, .. }) | Action::Dispatch { bin, .. } => bin,
            Action::Move(Transfer { bin, .. })
            | Action::Seal { bin }
            | Action::Unseal { bin }
            | Action::Drain { bin } => Some(bin),
            _ => None,
        }
    }

    /// The sizes that it gives its item, one for each dimension. It is empty if it gives none.
    pub fn sizes(&self) -> &[Size] {
        match self {
            Action::Arrive(Arrival { size, .. }) | Action::Resize { size, .. } => size,
            _ => &[],
        }
    }

    /// Whether it stands for any number of simpler commands.
    pub(crate) fn is_for_many(&self) -> bool {
        matches!(self, Action::Sync(_) | Action::Dispatch { released: true, .. })
            || self.group().is_some()
    }

    /// How many items its sync lists, if it has one.
    pub(crate) fn listed(&self) -> usize {
        if let Some(Action::Sync(list)) = self.parts().next() { list.items.len() } else { 0 }
    }

    /// The actions of a transaction or a quote in order, and otherwise itself.
    pub fn parts(&self) -> impl Iterator<Item = &Action> {
        let own = self.commands().is_none().then_some(self);
        own.into_iter().chain(self.commands().into_iter().flatten().map(Command::action))
    }

    /// Those of a transaction or a quote.
    pub(crate) fn commands(&self) -> Option<&[Command]> {
        let (Action::Transaction { commands } | Action::Quote { commands }) = self else {
            return None;
        };
        Some(commands)
    }
}

/// Its name in JSON.
impl fmt::Display for Op {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}
