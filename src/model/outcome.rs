//! What a pool answers.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{Action, ItemId, Op, Refusal, Shipment, Shipped, Size, Split};

/// What a command gets.
pub(crate) type Answer = Result<Outcome, Refusal>;

/// What one command did.
///
/// Carry it out in this order, and no bin overflows at any point: the departing or resized item
/// comes out, the `moves` are made as listed, the arriving or resized item goes into `bin`.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Outcome {
    /// The step's number. Steps count from 1, and refused commands take none.
    pub seq: u64,
    /// The command's kind.
    pub op: Op,
    /// The item that the command was about.
    pub id: Option<ItemId>,
    /// The group that the command was about.
    pub group: Option<String>,
    /// The bin that the item goes into, is in or left, or the bin that the command named. An item
    /// that waits has none.
    pub bin: Option<u64>,
    /// With bin types: the bins that this step puts into use.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub opened: Vec<Opened>,
    /// For a transaction whose commands could only be carried out one by one: the moves between them.
    pub interim: Option<Vec<Interim>>,
    /// The other items to move, in order. For a `move`, it is that move.
    pub moves: Vec<Move>,
    /// For a transaction, a sync or a group: the items that the commands are about, and where each
    /// goes. They come out before the `moves`, and go in after them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub placed: Vec<Placed>,
    /// For a release: the bins that leave now. They are sealed, and yours to dispatch.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub released: Vec<u64>,
    /// For a release: the due items that stay.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub late: Vec<ItemId>,
    /// What those cost, if any has a penalty.
    pub penalties: Option<Size>,
    /// The groups that this step has placed or moved, and that are in several places.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub split: Vec<Split>,
    /// For a sync: the items that have arrived.
    pub added: Option<Vec<ItemId>>,
    /// For a sync: those that have other sizes or attributes.
    pub changed: Option<Vec<ItemId>>,
    /// For a sync: those that have departed.
    pub removed: Option<Vec<ItemId>>,
    /// For a dispatch: the bins that leave. For a sync: the ids that it passed over, since they have left.
    pub shipped: Option<Vec<Shipped>>,
    /// For a sync: those in sealed bins that the list lacks, or describes otherwise.
    pub conflicts: Option<Vec<ItemId>>,
    /// The bins in use after the step.
    pub bins: u64,
    /// No packing of the live items has fewer bins than this.
    pub lower_bound: u64,
    /// With bin types: what the bins in use cost, with the rules' fees and the waiting items' penalties.
    pub cost: Option<Size>,
    /// With bin types: no packing of the live items costs less than this.
    pub cost_bound: Option<Size>,
    /// Why `cost` is above `cost_bound`, or without types `bins` above `lower_bound`, if it is.
    pub gap_reason: Option<GapReason>,
}

impl Outcome {
    /// The bins among what is [`shipped`](Outcome::shipped).
    pub fn shipments(&self) -> impl Iterator<Item = &Shipment> {
        self.shipped
            .iter()
            .flatten()
            .filter_map(|own| if let Shipped::Bin(bin) = own { Some(&**bin) } else { None })
    }

    /// The ids among it.
    pub fn passed_over(&self) -> impl Iterator<Item = &ItemId> {
        self.shipped
            .iter()
            .flatten()
            .filter_map(|own| if let Shipped::Item(id) = own { Some(id) } else { None })
    }

    /// That of a step in which nothing happens.
    pub(crate) fn blank(seq: u64, action: &Action) -> Outcome {
        let (bin, opened, interim, moves, placed, released, late, split) = Default::default();
        let (penalties, added, changed, removed, shipped, conflicts) = Default::default();
        let (bins, lower_bound, cost, cost_bound, gap_reason) = Default::default();
        Outcome {
            seq,
            op: action.op(),
            id: action.id().cloned(),
            group: action.group().map(String::from),
            bin,
            opened,
            interim,
            moves,
            placed,
            released,
            late,
            penalties,
            split,
            added,
            changed,
            removed,
            shipped,
            conflicts,
            bins,
            lower_bound,
            cost,
            cost_bound,
            gap_reason,
        }
    }
}

/// A bin that a step puts into use. It keeps its type until it is empty again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Opened {
    /// Its number.
    pub bin: u64,
    /// Its type.
    #[serde(rename = "type")]
    pub bin_type: String,
}

/// Where a transaction puts an item.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Placed {
    /// The item.
    pub id: ItemId,
    /// Its bin. It has none if it waits.
    #[cfg_attr(feature = "server", schema(required))]
    pub bin: Option<u64>,
}

/// A move between two commands of a transaction. Of those after one command, all the items come out
/// before any goes in.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Interim {
    /// The place of the command before it, from 0.
    pub after: usize,
    /// The item.
    pub id: ItemId,
    /// The bin that it goes into, or 0 if it waits.
    pub bin: u64,
    /// With bin types: that bin's.
    #[serde(rename = "type")]
    pub bin_type: Option<String>,
}

/// One item going from one bin to another.
///
/// Where items must swap, one waits on the dock: it has one move with no `to`, and later in the
/// same step one with no `from`. An item with a penalty may stay there until a later step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Move {
    /// The item.
    pub id: ItemId,
    /// The bin it leaves. There is none if it comes from the dock.
    #[cfg_attr(feature = "server", schema(required))]
    pub from: Option<u64>,
    /// The bin it enters. There is none if it goes to the dock.
    #[cfg_attr(feature = "server", schema(required))]
    pub to: Option<u64>,
}

/// Why a packing has more bins than the lower bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GapReason {
    /// The migration budget cannot pay for a saving yet.
    BudgetSpent,
    /// This step may move no more, so later ones go on, or no saving keeps to the limit on moves.
    MoveLimit,
    /// Pinned items or sealed bins stand in the way.
    PinnedOrSealed,
    /// A search found nothing better. The packing may well be optimal.
    NoBetterFound,
    /// The packing is as close as the tolerance, or the `afptas` policy's guarantee, asks for.
    WithinTolerance,
}

/// A few words for a person.
impl fmt::Display for GapReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            GapReason::BudgetSpent => "budget spent",
            GapReason::MoveLimit => "move limit",
            GapReason::PinnedOrSealed => "pinned or sealed",
            GapReason::NoBetterFound => "no better packing found",
            GapReason::WithinTolerance => "within tolerance",
        })
    }
}
