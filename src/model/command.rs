//! What a caller asks of a pool.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Arrival, BinType, Details, ItemId, Settings, Size};

/// One change to a pool, with an optional retry key.
///
/// It serializes to the JSON that [`Command::from_json`] reads.
///
/// ```
/// use restow::Command;
///
/// let command = Command::arrive("a", 12).with_key("request-1");
/// let json = r#"{"op":"arrive","id":"a","size":12,"key":"request-1"}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Command {
    #[serde(flatten)]
    pub(crate) action: Action,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<Arc<str>>,
    /// Whether the key also remembers a refusal.
    #[serde(skip)]
    pub(crate) is_final: bool,
}

/// What a [`Command`] does. Each variant is described at its constructor there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Action {
    /// `size` is the first dimension's. `details` are there if the [`Arrival`] has any.
    #[non_exhaustive]
    Arrive { id: ItemId, size: Size, bin: Option<u64>, details: Option<Arc<Details>> },
    #[non_exhaustive]
    Depart { id: ItemId },
    /// `size` is the first dimension's. `sizes` has them all, if there are several.
    #[non_exhaustive]
    Resize { id: ItemId, size: Size, sizes: Option<Arc<[Size]>> },
    #[non_exhaustive]
    Pin { id: ItemId },
    #[non_exhaustive]
    Unpin { id: ItemId },
    #[non_exhaustive]
    Seal { bin: u64 },
    #[non_exhaustive]
    Unseal { bin: u64 },
    #[non_exhaustive]
    Dispatch { bin: u64 },
    #[non_exhaustive]
    Rebalance { max_moves: Option<u32> },
    /// `capacity` is empty unless the command describes the type.
    #[non_exhaustive]
    Stock { bin_type: Arc<str>, add: i64, capacity: Arc<[Size]>, cost: Option<Size> },
    /// What is `None` stays as it is.
    #[non_exhaustive]
    Budget { migration: Option<Size>, max_moves: Option<u32>, tolerance: Option<Size> },
}

/// The kind of an [`Action`], without its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Op {
    Arrive,
    Depart,
    Resize,
    Pin,
    Unpin,
    Seal,
    Unseal,
    Dispatch,
    Rebalance,
    Stock,
    Budget,
}

impl Command {
    /// A new item, for the pool to place. An [`Arrival`] can say more about it.
    pub fn arrive(id: impl Into<ItemId>, size: impl Into<Size>) -> Command {
        Command::new(Action::Arrive { id: id.into(), size: size.into(), bin: None, details: None })
    }

    /// A new item that goes into the given bin, which is opened if need be. Nothing else moves in
    /// that step, so a packing that already exists can be loaded as it stands.
    pub fn arrive_in(id: impl Into<ItemId>, size: impl Into<Size>, bin: u64) -> Command {
        Command::new(Action::Arrive {
            id: id.into(),
            size: size.into(),
            bin: Some(bin),
            details: None,
        })
    }

    /// The item leaves, even if it is pinned or its bin is sealed.
    pub fn depart(id: impl Into<ItemId>) -> Command {
        Command::new(Action::Depart { id: id.into() })
    }

    /// The item changes size. It stays if it fits, and is placed anew otherwise.
    pub fn resize(id: impl Into<ItemId>, size: impl Into<Size>) -> Command {
        Command::new(Action::Resize { id: id.into(), size: size.into(), sizes: None })
    }

    /// Like [`resize`](Command::resize), with a size for each dimension.
    pub fn resize_all(
        id: impl Into<ItemId>,
        sizes: impl IntoIterator<Item: Into<Size>>,
    ) -> Command {
        let sizes: Arc<[Size]> = sizes.into_iter().map(Into::into).collect();
        let size = sizes.first().copied().unwrap_or_default();
        Command::new(Action::Resize {
            id: id.into(),
            size,
            sizes: (sizes.len() != 1).then_some(sizes),
        })
    }

    /// The item no longer moves.
    pub fn pin(id: impl Into<ItemId>) -> Command {
        Command::new(Action::Pin { id: id.into() })
    }

    /// The item may move again.
    pub fn unpin(id: impl Into<ItemId>) -> Command {
        Command::new(Action::Unpin { id: id.into() })
    }

    /// Nothing is put into the bin or moved out of it. The seal ends if the bin empties.
    pub fn seal(bin: u64) -> Command {
        Command::new(Action::Seal { bin })
    }

    /// The bin takes part in the packing again.
    pub fn unseal(bin: u64) -> Command {
        Command::new(Action::Unseal { bin })
    }

    /// The bin leaves with its items and goes out of stock, and its number is never used again.
    pub fn dispatch(bin: u64) -> Command {
        Command::new(Action::Dispatch { bin })
    }

    /// As few bins or as low a cost as can be found, outside the budget, moving at most
    /// `max_moves` items. One that reaches its limit goes on when it is sent again.
    pub fn rebalance(max_moves: Option<u32>) -> Command {
        Command::new(Action::Rebalance { max_moves })
    }

    /// Adds bins of a type to the stock, or takes out some that are not in use.
    pub fn stock(bin_type: impl AsRef<str>, add: i64) -> Command {
        Command::new(Action::Stock {
            bin_type: bin_type.as_ref().into(),
            add,
            capacity: Arc::default(),
            cost: None,
        })
    }

    /// Adds the type's stock, or one bin if it gives none, such as an offcut. The type is made if
    /// it is new. In no dimension may it be larger than the largest in the settings.
    pub fn stock_new(BinType { name, capacity, cost, stock }: BinType) -> Command {
        let add = i64::try_from(stock.unwrap_or(1)).unwrap_or(i64::MAX);
        Command::new(Action::Stock { bin_type: name.into(), add, capacity: capacity.into(), cost })
    }

    /// From this step on, the pool has the `migration`, `max_moves` and `tolerance` of these
    /// settings. The rest of them are not used. A new `migration` starts with no credit.
    pub fn budget(settings: &Settings) -> Command {
        let exact = |factor: Option<f64>| Size::try_from(factor?).ok();
        Command::new(Action::Budget {
            migration: exact(settings.migration()),
            max_moves: settings.max_moves(),
            tolerance: exact(settings.tolerance()),
        })
    }

    /// Makes retries safe: sent again with this key, the command returns its first outcome. If it
    /// was refused, it is judged anew.
    #[must_use]
    pub fn with_key(mut self, key: impl AsRef<str>) -> Command {
        (self.key, self.is_final) = (Some(key.as_ref().into()), false);
        self
    }

    /// Like [`with_key`](Command::with_key), but a refusal is remembered too, and given again.
    ///
    /// Use it in a batch that may be sent twice. Judged anew, a refused command would meet what
    /// the commands after it did: the second time, `[depart n, arrive n]` would remove `n`.
    #[must_use]
    pub fn with_final_key(self, key: impl AsRef<str>) -> Command {
        Command { is_final: true, ..self.with_key(key) }
    }

    /// What the command does.
    pub fn action(&self) -> &Action {
        &self.action
    }

    /// The retry key.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    pub(crate) fn new(action: Action) -> Command {
        Command { action, key: None, is_final: false }
    }
}

impl From<Arrival> for Command {
    fn from(Arrival { id, bin, details }: Arrival) -> Command {
        let size = details.sizes.first().copied().unwrap_or_default();
        let is_plain = details == Details { sizes: vec![size], ..Details::default() };
        Command::new(Action::Arrive { id, size, bin, details: (!is_plain).then(|| details.into()) })
    }
}

impl Action {
    /// Its kind.
    pub fn op(&self) -> Op {
        match self {
            Action::Arrive { .. } => Op::Arrive,
            Action::Depart { .. } => Op::Depart,
            Action::Resize { .. } => Op::Resize,
            Action::Pin { .. } => Op::Pin,
            Action::Unpin { .. } => Op::Unpin,
            Action::Seal { .. } => Op::Seal,
            Action::Unseal { .. } => Op::Unseal,
            Action::Dispatch { .. } => Op::Dispatch,
            Action::Rebalance { .. } => Op::Rebalance,
            Action::Stock { .. } => Op::Stock,
            Action::Budget { .. } => Op::Budget,
        }
    }

    /// The item it is about.
    pub fn id(&self) -> Option<&ItemId> {
        match self {
            Action::Arrive { id, .. }
            | Action::Depart { id }
            | Action::Resize { id, .. }
            | Action::Pin { id }
            | Action::Unpin { id } => Some(id),
            _ => None,
        }
    }

    /// The sizes it gives its item, one for each dimension. It is empty if it gives none.
    pub fn sizes(&self) -> &[Size] {
        match self {
            Action::Arrive { details: Some(details), .. } => &details.sizes,
            Action::Resize { sizes: Some(sizes), .. } => sizes,
            Action::Arrive { size, .. } | Action::Resize { size, .. } => std::slice::from_ref(size),
            _ => &[],
        }
    }

    /// The size it gives its item in the first dimension.
    pub fn size(&self) -> Option<Size> {
        match self {
            Action::Arrive { size, .. } | Action::Resize { size, .. } => Some(*size),
            _ => None,
        }
    }
}

/// Its name in JSON.
impl fmt::Display for Op {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}
