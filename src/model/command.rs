//! What a caller asks of a pool.

use std::sync::Arc;

use serde::Serialize;

use super::{Action, Arrival, BinType, Changes, Details, ItemId, Loads, Settings, Size, Time};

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
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Command {
    #[serde(flatten)]
    pub(crate) action: Action,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) if_seq: Option<u64>,
    /// Whether the key also remembers a refusal.
    #[serde(skip)]
    pub(crate) is_final: bool,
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
        Command::new(Action::Rebalance { max_moves, loads: Loads::Any })
    }

    /// Like [`rebalance`](Command::rebalance), and then it arranges the loads at no more cost.
    pub fn rebalance_with(loads: Loads, max_moves: Option<u32>) -> Command {
        Command::new(Action::Rebalance { max_moves, loads })
    }

    /// Bins leave at `at`, and the next chance comes after `until`, which is `at` unless given. It
    /// plans what leaves, outside the budget, and seals those bins for you to dispatch.
    pub fn release(at: impl Into<Time>, until: Option<Time>, max_moves: Option<u32>) -> Command {
        Command::new(Action::Release { at: at.into(), until, max_moves })
    }

    /// Changes an item's labels, types, times or prices. It stays if it may, and is placed anew
    /// otherwise.
    pub fn update(id: impl Into<ItemId>, changes: Changes) -> Command {
        Command::new(Action::Update { id: id.into(), changes: changes.into() })
    }

    /// Empties a bin into others, outside the budget, and takes it out of stock. Its seal and its
    /// items' pins end, and its number is never used again.
    pub fn drain(bin: u64) -> Command {
        Command::new(Action::Drain { bin })
    }

    /// All of these commands in one step, planned together, or none of them. Only the last may be a
    /// rebalance, and a release must be alone.
    pub fn transaction(commands: impl IntoIterator<Item = Command>) -> Command {
        Command::new(Action::Transaction { commands: commands.into_iter().collect() })
    }

    /// The outcome that this transaction would have. It is no step, and changes no later outcome.
    /// To accept it, send the transaction with [`if_seq`](Command::if_seq) one below its `seq`.
    pub fn quote(commands: impl IntoIterator<Item = Command>) -> Command {
        Command::new(Action::Quote { commands: commands.into_iter().collect() })
    }

    /// Adds bins of a type to the stock, or takes out some that are not in use.
    pub fn stock(bin_type: impl AsRef<str>, add: i64) -> Command {
        Command::new(Action::Stock {
            bin_type: bin_type.as_ref().into(),
            add,
            capacity: Arc::default(),
            cost: None,
            leaves: None,
        })
    }

    /// A new price for a type, which also holds for its bins that are in use.
    pub fn price(bin_type: impl AsRef<str>, cost: impl Into<Size>) -> Command {
        Command::new(Action::Stock {
            bin_type: bin_type.as_ref().into(),
            add: 0,
            capacity: Arc::default(),
            cost: Some(cost.into()),
            leaves: None,
        })
    }

    /// Adds the type's stock, or one bin if it gives none, such as an offcut. The type is made if
    /// it is new. In no dimension may it be larger than the largest in the settings.
    pub fn stock_new(BinType { name, capacity, cost, stock, leaves, .. }: BinType) -> Command {
        let add = i64::try_from(stock.unwrap_or(1)).unwrap_or(i64::MAX);
        Command::new(Action::Stock {
            bin_type: name.into(),
            add,
            capacity: capacity.into(),
            cost,
            leaves,
        })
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
    /// was refused, it is judged anew, unless a command after it in its batch has been carried out.
    /// Otherwise `[depart n, arrive n]` would remove `n` the second time.
    #[must_use]
    pub fn with_key(mut self, key: impl AsRef<str>) -> Command {
        (self.key, self.is_final) = (Some(key.as_ref().into()), false);
        self
    }

    /// Like [`with_key`](Command::with_key), but a refusal is always given again.
    #[must_use]
    pub fn with_final_key(self, key: impl AsRef<str>) -> Command {
        Command { is_final: true, ..self.with_key(key) }
    }

    /// It is refused as [`Stale`](crate::Code::Stale) unless the last step has this number.
    #[must_use]
    pub fn if_seq(self, seq: u64) -> Command {
        Command { if_seq: Some(seq), ..self }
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
        Command { action, key: None, if_seq: None, is_final: false }
    }
}

impl From<Arrival> for Command {
    fn from(Arrival { id, bin, details }: Arrival) -> Command {
        let size = details.sizes.first().copied().unwrap_or_default();
        let is_plain = details == Details { sizes: vec![size], ..Details::default() };
        Command::new(Action::Arrive { id, size, bin, details: (!is_plain).then(|| details.into()) })
    }
}
