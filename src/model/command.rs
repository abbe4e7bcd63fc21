//! What a caller asks of a pool.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::json::{self, whole};
use super::{
    Action, Arrival, Changes, ItemId, Meta, Note, Rebalance, Recorded, Refusal, Restock, Rule,
    Settings, Size, Sizes, Subject, SyncList, Time, Transfer,
};

/// One change to a pool, with an optional retry key.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[rkyv(serialize_bounds(__S: super::archived::Sink, __S::Error: rkyv::rancor::Source))]
#[rkyv(deserialize_bounds(__D: rkyv::de::Pooling, __D::Error: rkyv::rancor::Source))]
#[rkyv(bytecheck(bounds(__C: super::archived::Check, __C::Error: rkyv::rancor::Source)))]
pub struct Command {
    #[serde(flatten)]
    #[rkyv(omit_bounds)]
    pub(crate) action: Action,
    #[serde(flatten, deserialize_with = "json::op_is_a_name")]
    #[cfg_attr(feature = "server", schema(ignore))]
    pub(crate) is_named: (),
    /// Sent again with the same key, the command returns its first outcome.
    pub(crate) key: Option<Arc<str>>,
    /// When it was given, by whom, and why.
    pub(crate) meta: Option<Arc<Meta>>,
    #[cfg_attr(feature = "server", schema(ignore))]
    #[rkyv(with = rkyv::with::Skip)]
    pub(crate) recorded: Option<Arc<Recorded>>,
    /// It is refused as stale unless the last step has this number.
    #[serde(default, deserialize_with = "whole")]
    #[rkyv(with = rkyv::with::Skip)]
    pub(crate) if_seq: Option<u64>,
    /// Whether the key also remembers a refusal.
    #[serde(skip)]
    #[rkyv(with = rkyv::with::Skip)]
    pub(crate) is_final: bool,
}

/// Each constructor makes the [`Action`] of its name. An [`Arrival`], a [`Transfer`], a [`Rebalance`],
/// a [`Restock`] and a [`SyncList`] can say more, and convert into a command. Any self-describing serde format can
/// carry one.
///
/// ```
/// use restow::Command;
///
/// let command = Command::arrive("a", 12.5).with_key("request-1");
/// let json = r#"{"op":"arrive","id":"a","size":12.5,"key":"request-1"}"#;
/// assert_eq!(serde_json::from_str::<Command>(json)?, command);
/// # Ok::<(), serde_json::Error>(())
/// ```
impl Command {
    /// A new item, for the pool to place. Its size is a number, or an array for several dimensions.
    pub fn arrive(id: impl Into<ItemId>, size: impl Into<Sizes>) -> Command {
        Arrival::new(id, size.into()).into()
    }

    /// A new item that goes into the given bin, which is opened if need be. Nothing else moves in
    /// that step, so a packing that already exists can be loaded as it stands.
    pub fn arrive_in(id: impl Into<ItemId>, size: impl Into<Sizes>, bin: u64) -> Command {
        Arrival::new(id, size.into()).bin(bin).into()
    }

    /// The item or the group leaves.
    pub fn depart(subject: impl Into<Subject>) -> Command {
        let (id, group) = subject.into().fields();
        Action::Depart { id, group }.into()
    }

    /// The item changes size.
    pub fn resize(id: impl Into<ItemId>, size: impl Into<Sizes>) -> Command {
        Action::Resize { id: id.into(), size: size.into() }.into()
    }

    /// Changes the labels, types, times or prices of an item, or of each in a group.
    pub fn update(subject: impl Into<Subject>, changes: Changes) -> Command {
        let (id, group) = subject.into().fields();
        Action::Update { id, group, changes: changes.into() }.into()
    }

    /// The item or the group no longer moves.
    pub fn pin(subject: impl Into<Subject>) -> Command {
        let (id, group) = subject.into().fields();
        Action::Pin { id, group }.into()
    }

    /// The item or the group may move again.
    pub fn unpin(subject: impl Into<Subject>) -> Command {
        let (id, group) = subject.into().fields();
        Action::Unpin { id, group }.into()
    }

    /// Nothing is put into the bin or moved out of it.
    pub fn seal(bin: u64) -> Command {
        Action::Seal { bin }.into()
    }

    /// The bin takes part in the packing again.
    pub fn unseal(bin: u64) -> Command {
        Action::Unseal { bin }.into()
    }

    /// The bin leaves with its items.
    pub fn dispatch(bin: u64) -> Command {
        Action::Dispatch { bin: Some(bin), released: false }.into()
    }

    /// Every bin leaves that a release has listed, and that is still sealed. There may be none.
    pub fn dispatch_released() -> Command {
        Action::Dispatch { bin: None, released: true }.into()
    }

    /// Empties a bin into others, and takes it out of stock.
    pub fn drain(bin: u64) -> Command {
        Action::Drain { bin }.into()
    }

    /// As few bins or as low a cost as can be found, moving at most `max_moves` items.
    pub fn rebalance(max_moves: Option<u32>) -> Command {
        Rebalance::new(max_moves).into()
    }

    /// Chooses the bins that leave at `at`, if the next chance comes after `until`.
    pub fn release(at: impl Into<Time>, until: Option<Time>, max_moves: Option<u32>) -> Command {
        Action::Release { at: at.into(), until, max_moves }.into()
    }

    /// Adds bins of a type to the stock, or takes out some that are not in use.
    pub fn stock(bin_type: impl AsRef<str>, add: i64) -> Command {
        Restock::new(bin_type.as_ref(), add).into()
    }

    /// From this step on, the pool has the `migration`, `max_moves` and `tolerance` of these
    /// settings. The rest of them are not used.
    pub fn budget(settings: &Settings) -> Command {
        let [migration, tolerance] =
            [settings.migration(), settings.tolerance()].map(|factor| factor.map(Size::from));
        Action::Budget { migration, max_moves: settings.max_moves(), tolerance }.into()
    }

    /// Makes the pool hold these items, but for those that are shipped or sealed.
    pub fn sync(items: impl IntoIterator<Item = Arrival>) -> Command {
        SyncList::new(items).into()
    }

    /// Replaces the rules, and repairs the bins that break the new ones.
    pub fn rules(rules: impl IntoIterator<Item = Rule>) -> Command {
        Action::Rules { rules: rules.into_iter().collect() }.into()
    }

    /// Takes back the time of the releases after this one, or of all.
    pub fn rewind(to: Option<Time>) -> Command {
        Action::Rewind { to }.into()
    }

    /// All of these commands in one step, or none of them.
    pub fn transaction(commands: impl IntoIterator<Item = Command>) -> Command {
        Action::Transaction { commands: commands.into_iter().collect() }.into()
    }

    /// The outcome that this transaction would have. To accept it, send the transaction with
    /// [`if_seq`](Command::if_seq) one below its `seq`.
    pub fn quote(commands: impl IntoIterator<Item = Command>) -> Command {
        Action::Quote { commands: commands.into_iter().collect() }.into()
    }

    /// Reads one command, such as `{"op":"arrive","id":"a","size":12.5}`. Beyond what serde does, it
    /// holds the text to the [`limits`](crate::limits), takes a `null` for a field that is left out,
    /// and names the field that is wrong.
    ///
    /// # Errors
    ///
    /// Broken JSON, a missing field, and a field that the operation does not take are refused:
    /// a misspelt `key` or `max_moves` would otherwise change the meaning without a word.
    pub fn from_json(json: &str) -> Result<Command, Refusal> {
        json::read_within_limits(json)
    }

    /// Makes retries safe: sent again with this key, the command returns its first outcome. If it
    /// was refused, it is judged anew, unless a command after it in its batch has been carried out.
    /// Otherwise `[depart n, arrive n]` would remove `n` the second time.
    #[must_use]
    pub fn with_key(self, key: impl AsRef<str>) -> Command {
        Command { key: Some(key.as_ref().into()), is_final: false, ..self }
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

    /// Says when it was given, by whom, and why. A retry with another meta is the same command.
    #[must_use]
    pub fn with_meta(self, meta: Meta) -> Command {
        Command { meta: Some(meta.into()), ..self }
    }

    /// What it says about itself.
    pub fn meta(&self) -> Option<&Meta> {
        self.meta.as_deref()
    }

    /// The commands of a transaction or a quote, and otherwise itself.
    pub(crate) fn parts(&self) -> &[Command] {
        self.action.commands().unwrap_or(std::slice::from_ref(self))
    }

    /// Whether it comes from an export, and says what it meant there.
    pub fn is_recorded(&self) -> bool {
        self.parts().iter().any(|part| part.recorded.is_some())
    }

    /// Without what a journal does not keep.
    pub(crate) fn journaled(mut self) -> Command {
        let is_recorded = self.is_recorded();
        if let (Action::Transaction { commands }, true) = (&mut self.action, is_recorded) {
            *commands = commands.iter().cloned().map(Command::journaled).collect();
        }
        Command { is_final: false, if_seq: None, recorded: None, ..self }
    }

    /// What the command does.
    pub fn action(&self) -> &Action {
        &self.action
    }

    /// The retry key.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }
}

impl From<Action> for Command {
    fn from(action: Action) -> Command {
        let (key, meta, recorded, if_seq) = Default::default();
        Command { action, is_named: (), key, meta, recorded, if_seq, is_final: false }
    }
}

impl From<Arrival> for Command {
    fn from(arrival: Arrival) -> Command {
        Action::Arrive(arrival).into()
    }
}

impl From<Transfer> for Command {
    fn from(transfer: Transfer) -> Command {
        Action::Move(transfer).into()
    }
}

impl From<Note> for Command {
    fn from(note: Note) -> Command {
        Action::Note(note).into()
    }
}

impl From<Rebalance> for Command {
    fn from(rebalance: Rebalance) -> Command {
        Action::Rebalance(rebalance).into()
    }
}

impl From<SyncList> for Command {
    fn from(list: SyncList) -> Command {
        Action::Sync(list).into()
    }
}

impl From<Restock> for Command {
    fn from(restock: Restock) -> Command {
        Action::Stock(restock).into()
    }
}
