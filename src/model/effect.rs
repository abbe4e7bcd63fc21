//! What a step changes.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{BinType, Command, Item, ItemId, Move, Note, Outcome, Rule, Size, Time};

/// A command and what it did, as a journal or a subscription gives them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Step {
    /// What was asked.
    pub command: Command,
    /// What was done. JSON shows its fields at the top level.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The bins that Best Fit alone, with no moves, would be using after this step.
    pub best_fit_bins: u64,
    /// The pool's `turnover` after this step.
    pub turnover: Size,
    /// Its `moved_size` after this step.
    pub moved_size: Size,
    /// How the state after the step differs from the one before. A copy of the pool applies these in
    /// order, and need not know any command.
    pub effects: Vec<Effect>,
}

/// One difference between the states before and after a step. In JSON, `kind` names the variant.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Effect {
    /// A type is new, or has another stock or price. A new one may take the place of the type
    /// that `replaces` names, which the pool forgets.
    #[non_exhaustive]
    StockChanged {
        #[serde(rename = "type")]
        bin_type: Box<BinType>,
        replaces: Option<String>,
    },
    /// An item has departed, or has left with its bin. It names that bin, unless the item waited.
    #[non_exhaustive]
    ItemRemoved { id: ItemId, bin: Option<u64> },
    /// A bin has come into use, or has been emptied and given another type. It is not sealed.
    #[non_exhaustive]
    BinOpened {
        bin: u64,
        #[serde(rename = "type")]
        bin_type: Option<String>,
    },
    /// An item has arrived, and is in the bin that it names.
    #[non_exhaustive]
    ItemAdded { item: Box<Item> },
    /// An item ends the step in another place. The outcome's `moves` say how to get it there.
    #[non_exhaustive]
    ItemMoved {
        #[serde(flatten)]
        moved: Move,
        cause: Cause,
    },
    /// An item has other sizes or attributes, or has been pinned or unpinned. This is all of it.
    #[non_exhaustive]
    ItemChanged { item: Box<Item> },
    /// A bin has been sealed, or unsealed.
    #[non_exhaustive]
    BinSealed { bin: u64, sealed: bool },
    /// A bin is empty, and no longer in use.
    #[non_exhaustive]
    BinGone { bin: u64 },
    /// A release has listed these bins to leave at `at`. The releases so far cover the time up to `until`.
    #[non_exhaustive]
    Released { at: Time, bins: Vec<u64>, until: Time },
    /// The pool has these three settings now.
    #[non_exhaustive]
    BudgetChanged { migration: Size, max_moves: u32, tolerance: Size },
    /// The pool has these rules now.
    #[non_exhaustive]
    RulesChanged { rules: Vec<Rule> },
    /// A note is new or has another text. If that is empty, the note is gone.
    #[non_exhaustive]
    NoteChanged { note: Box<Note> },
    /// The releases cover only the time up to `until`, or none. A bin that a later one listed is
    /// no longer released.
    #[non_exhaustive]
    Rewound { until: Option<Time> },
}

/// Why something happened to an item or a bin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "server", schema(as = EventCause))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// A command asked for just that, as for an arrival or a seal.
    Command,
    /// A sync found that its list differs.
    Sync,
    /// A `move`.
    ByHand,
    /// The item was changed, and got another place.
    Change,
    /// It followed another item of its group.
    Group,
    /// Another item of the step took its room.
    MakeRoom,
    /// The pool found a better packing, within the budget.
    Saving,
    /// A release.
    Release,
    /// A rebalance.
    Rebalance,
    /// A bin was drained.
    Drain,
    /// New rules, or a rewind.
    Rules,
}

/// A few words for a person.
impl std::fmt::Display for Cause {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Cause::Command => "by a command",
            Cause::Sync => "by a sync",
            Cause::ByHand => "by hand",
            Cause::Change => "after a change",
            Cause::Group => "with its group",
            Cause::MakeRoom => "to make room",
            Cause::Saving => "for a saving",
            Cause::Release => "for a release",
            Cause::Rebalance => "for a rebalance",
            Cause::Drain => "for a drain",
            Cause::Rules => "for new rules",
        })
    }
}
