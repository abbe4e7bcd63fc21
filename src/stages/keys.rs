//! The latest retry keys. Intake knows only their digests; the answers are on numbered receipts,
//! which the end of the line keeps.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashTable;

use crate::model::{Action, Changes, Code, Command, Loads, Refusal, Size, Time, limits};

/// For a step, 12 bytes that stand for its key and 4 for its action. For a refusal, all stand for
/// both, so it keeps no other command from the key. **Journals store these**, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digest(pub [u8; Digest::BYTES]);

const KEY_BYTES: usize = 12;
/// Indexing a million restored keys would take longer than all the rest of opening a pool. So each
/// look-up indexes this many, and scans those that are left.
const INDEXED_AT_A_TIME: usize = 1 << 16;

/// A command that has been answered before.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    pub receipt: u64,
    pub is_refusal: bool,
}

#[derive(Default)]
pub(crate) struct Keys {
    oldest_first: VecDeque<Digest>,
    /// The receipt of the oldest.
    first: u64,
    /// The low bits of each receipt's number.
    by_key: HashTable<u32>,
    /// So many of the oldest are not in that table yet.
    unindexed: usize,
}

impl Digest {
    pub const BYTES: usize = 16;

    pub fn of_step(command: &Command) -> Option<Digest> {
        let digest = Digest::of(command.key()?.as_bytes());
        Some(digest.with_action(&Fields::default().action(&command.action)))
    }

    /// Like a step's, with all the commands and their keys for the action.
    pub fn of_batch(key: &str, commands: &[Command]) -> Digest {
        let steps = commands.iter().map(|own| Digest::of(&Fields::default().action(&own.action)).0);
        let mut all = Fields(steps.flatten().collect());
        commands.iter().for_each(|command| all.text(command.key()));
        Digest::of(key.as_bytes()).with_action(&all.0)
    }

    fn with_action(mut self, bytes: &[u8]) -> Digest {
        self.0[KEY_BYTES..].copy_from_slice(&Digest::of(bytes).0[KEY_BYTES..]);
        self
    }

    pub fn of_refusal(command: &Command) -> Option<Digest> {
        let key = command.key()?;
        // No key starts with this byte, since it is not UTF-8.
        let mut fields = Fields(vec![0xff]);
        fields.text(Some(key));
        command.if_seq.into_iter().for_each(|seq| fields.number(Some(seq)));
        Some(Digest::of(&fields.action(&command.action)))
    }

    fn of(bytes: &[u8]) -> Digest {
        let hash = blake3::hash(bytes);
        Digest(std::array::from_fn(|at| hash.as_bytes()[at]))
    }

    fn hash(&self) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|at| self.0[at]))
    }
}

/// An action's bytes, by rules that depend on no other crate.
#[derive(Default)]
struct Fields(Vec<u8>);

impl Fields {
    /// Each field has its length plus one before it, or 0 if it is absent.
    fn bytes(&mut self, bytes: Option<&[u8]>) {
        self.0.extend(bytes.map_or(0, |bytes| bytes.len() as u32 + 1).to_le_bytes());
        self.0.extend(bytes.unwrap_or_default());
    }

    fn text(&mut self, text: Option<&str>) {
        self.bytes(text.map(str::as_bytes));
    }

    fn number(&mut self, number: Option<u64>) {
        self.bytes(number.map(u64::to_le_bytes).as_ref().map(|bytes| &bytes[..]));
    }

    fn sizes(&mut self, sizes: &[Size]) {
        for (digits, exponent) in sizes.iter().map(|size| size.parts()) {
            self.number(Some(digits));
            self.bytes(Some(&exponent.to_le_bytes()));
        }
        self.bytes(None);
    }

    fn time(&mut self, time: Option<&Time>) {
        self.text(time.map(Time::to_string).as_deref());
    }

    fn service(&mut self, times: [Option<&Time>; 2], prices: [Option<Size>; 2]) {
        times.into_iter().for_each(|time| self.time(time));
        prices.iter().for_each(|price| self.sizes(price.as_slice()));
    }

    fn changes(&mut self, Changes { labels, types, ready, due, penalty, move_cost }: &Changes) {
        let given = [
            types.is_some(),
            ready.is_some(),
            due.is_some(),
            penalty.is_some(),
            move_cost.is_some(),
        ];
        self.0.extend(given.map(u8::from));
        let times = [ready, due].map(|time| time.as_ref().and_then(Option::as_ref));
        self.service(times, [penalty.flatten(), move_cost.flatten()]);
        self.number(labels.as_ref().map(|labels| labels.len() as u64));
        let labels = labels.iter().flatten().flat_map(|(name, value)| [name, value]);
        labels.chain(types.iter().flatten().flatten()).for_each(|text| self.text(Some(text)));
    }

    fn action(mut self, action: &Action) -> Vec<u8> {
        self.0.reserve(96);
        self.text(Some(&action.op().to_string()));
        self.text(action.id().map(|id| id.as_str()));
        self.sizes(action.sizes());
        match action {
            Action::Arrive { bin, details, .. } => {
                self.number(*bin);
                if let Some(details) = details {
                    self.text(details.bin_type.as_deref());
                    self.number(details.types.as_ref().map(|types| types.len() as u64));
                    let labels = details.labels.iter().flat_map(|(name, value)| [name, value]);
                    details
                        .types
                        .iter()
                        .flatten()
                        .chain(labels)
                        .for_each(|text| self.text(Some(text)));
                    if action.has_dock_fields() {
                        self.bytes(None);
                        let times = [details.ready.as_ref(), details.due.as_ref()];
                        self.service(times, [details.penalty, details.move_cost]);
                    }
                }
            }
            Action::Seal { bin }
            | Action::Unseal { bin }
            | Action::Dispatch { bin }
            | Action::Drain { bin } => self.number(Some(*bin)),
            Action::Rebalance { max_moves, loads } => {
                self.number(max_moves.map(u64::from));
                self.0.extend((*loads != Loads::Any).then_some(*loads as u8));
            }
            Action::Stock { bin_type, add, capacity, cost, leaves } => {
                self.text(Some(bin_type));
                self.number(Some(*add as u64));
                self.sizes(capacity);
                self.sizes(cost.as_slice());
                leaves.iter().for_each(|leaves| self.time(Some(leaves)));
            }
            Action::Release { at, until, max_moves } => {
                self.time(Some(at));
                self.time(until.as_ref());
                self.number(max_moves.map(u64::from));
            }
            Action::Move { bin, bin_type, pin, .. } => {
                self.number(Some(*bin));
                self.text(bin_type.as_deref());
                self.number(pin.map(u64::from));
            }
            Action::Update { changes, .. } => self.changes(changes),
            Action::Transaction { commands } | Action::Quote { commands } => {
                // What is nested is refused, and must not be followed down without end.
                for part in commands.iter().map(Command::action) {
                    let is_nested =
                        matches!(part, Action::Transaction { .. } | Action::Quote { .. });
                    self.bytes((!is_nested).then(|| Fields::default().action(part)).as_deref());
                }
            }
            Action::Budget { migration, max_moves, tolerance } => {
                self.sizes(migration.as_slice());
                self.number(max_moves.map(u64::from));
                self.sizes(tolerance.as_slice());
            }
            Action::Depart { .. }
            | Action::Resize { .. }
            | Action::Pin { .. }
            | Action::Unpin { .. } => {}
        }
        self.0
    }
}

impl Keys {
    /// From the digests of the receipts from number 0 on.
    pub fn restore(digests: Vec<Digest>) -> Keys {
        let first = digests.len().saturating_sub(limits::REMEMBERED_KEYS);
        let mut oldest_first = VecDeque::from(digests);
        oldest_first.drain(..first);
        let (unindexed, by_key) = (oldest_first.len(), HashTable::new());
        Keys { oldest_first, first: first as u64, by_key, unindexed }
    }

    /// Whether this very command has been answered.
    pub(super) fn recall(&mut self, command: &Command) -> Result<Option<Repeat>, Refusal> {
        let refusal = command.is_final.then(|| Digest::of_refusal(command)).flatten();
        if let Some((receipt, _)) = refusal.and_then(|digest| self.find(digest)) {
            return Ok(Some(Repeat { receipt, is_refusal: true }));
        }
        let Some(key) = command.key() else { return Ok(None) };
        let receipt = self.receipt(key, || Digest::of_step(command))?;
        Ok(receipt.map(|receipt| Repeat { receipt, is_refusal: false }))
    }

    /// That of a key, if it is known. It must then have been sent with the `expected` digest.
    pub(super) fn receipt(
        &mut self,
        key: &str,
        expected: impl FnOnce() -> Option<Digest>,
    ) -> Result<Option<u64>, Refusal> {
        match self.find(Digest::of(key.as_bytes())) {
            Some((_, known)) if expected() != Some(known) => Err(Keys::conflict(key)),
            found => Ok(found.map(|(receipt, _)| receipt)),
        }
    }

    pub fn conflict(key: &str) -> Refusal {
        Refusal::new(Code::KeyConflict, format!("key {key:?} was sent with something else"))
    }

    fn find(&mut self, wanted: Digest) -> Option<(u64, Digest)> {
        let rest = self.unindexed.saturating_sub(INDEXED_AT_A_TIME);
        let newly = rest..std::mem::replace(&mut self.unindexed, rest);
        self.index(newly);

        let has_key = |own: &Digest| own.0[..KEY_BYTES] == wanted.0[..KEY_BYTES];
        let indexed = self
            .by_key
            .find(wanted.hash(), |own| has_key(&self.oldest_first[place(*own, self.first)]));
        let at = indexed
            .map(|own| place(*own, self.first))
            .or_else(|| self.oldest_first.range(..rest).position(has_key))?;
        Some((self.first + at as u64, self.oldest_first[at]))
    }

    /// It gets the next receipt.
    pub(super) fn remember(&mut self, digest: Digest) {
        if self.oldest_first.len() == limits::REMEMBERED_KEYS
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            let found = self.by_key.find_entry(oldest.hash(), |own| *own == self.first as u32);
            drop(found.map(|found| found.remove()));
            (self.first, self.unindexed) = (self.first + 1, self.unindexed.saturating_sub(1));
        }
        self.oldest_first.push_back(digest);
        self.index(self.oldest_first.len() - 1..self.oldest_first.len());
    }

    fn index(&mut self, places: Range<usize>) {
        let Keys { oldest_first, first, by_key, .. } = self;
        let hash = |own: &u32| oldest_first[place(*own, *first)].hash();
        for receipt in places.map(|at| (*first + at as u64) as u32) {
            by_key.insert_unique(hash(&receipt), receipt, hash);
        }
    }
}

/// How many are older than a receipt with these low bits.
fn place(receipt: u32, first: u64) -> usize {
    receipt.wrapping_sub(first as u32) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Arrival, BinType, Settings};

    #[test]
    fn exactly_the_last_million_keys_are_remembered() {
        let command = |n: u64| Command::seal(1).with_key(n.to_string());
        let digest = |n: u64| Digest::of_step(&command(n)).unwrap();
        let receipt =
            |keys: &mut Keys, n: u64| keys.recall(&command(n)).unwrap().map(|found| found.receipt);
        let mut keys = Keys::restore((0..1_000_002).map(digest).collect());
        assert_eq!([1, 2].map(|n| receipt(&mut keys, n)), [None, Some(2)]);
        keys.remember(digest(1_000_002));
        assert_eq!(
            [2, 3, 1_000_002].map(|n| receipt(&mut keys, n)),
            [None, Some(3), Some(1_000_002)]
        );
        assert!((3..1_000_002).step_by(997).all(|n| receipt(&mut keys, n) == Some(n)));
        assert_eq!(
            keys.recall(&Command::seal(2).with_key("3")).unwrap_err().code,
            Code::KeyConflict
        );

        let mut old = Keys { first: u64::from(u32::MAX) - 1, ..Keys::default() };
        (0..4).for_each(|n| old.remember(digest(n)));
        assert_eq!(receipt(&mut old, 3), Some((1 << 32) + 1));
    }

    #[test]
    fn digests_tell_commands_apart_and_never_change() {
        let arrival = || Arrival::new("a", [1, 2]);
        let commands: [Command; 12] = [
            Command::arrive("a", 1),
            Command::arrive_in("a", 1, 1),
            Command::resize("a", 1),
            arrival().into(),
            arrival().label("x", "y").into(),
            arrival().types(["x", "y"]).into(),
            arrival().bin_type("x").into(),
            Command::seal(1),
            Command::rebalance(Some(0)),
            Command::rebalance(None),
            Command::stock_new(BinType::new("x", [1]).with_cost(2)),
            Command::budget(&Settings::builder(1).build().unwrap()),
        ];
        let digests = commands.map(|command| command.with_final_key("k")).map(|command| {
            [Digest::of_step(&command), Digest::of_refusal(&command)]
                .map(|digest| digest.unwrap().0)
        });
        let all = digests.as_flattened();
        assert_eq!(all.iter().collect::<std::collections::BTreeSet<_>>().len(), all.len());
        assert_eq!(&blake3::hash(all.as_flattened()).to_hex()[..16], "7c95f6fb89195140");
    }

    #[test]
    fn so_do_those_of_the_dock() {
        let (arrive, update) = (r#""arrive","id":"a","size":1"#, r#""update","id":"a""#);
        let fields = ["ready", "due", "penalty", "move_cost"].into_iter().flat_map(|field| {
            let cleared = format!(r#"{update},"{field}":null"#);
            [format!(r#"{arrive},"{field}":1"#), format!(r#"{update},"{field}":1"#), cleared]
        });
        let others = [
            r#""release","at":1"#,
            r#""release","at":1,"until":2"#,
            r#""release","at":1,"max_moves":2"#,
            r#""move","id":"a","bin":1"#,
            r#""move","id":"a","bin":1,"pin":false"#,
            r#""move","id":"a","bin":1,"type":"x""#,
            r#""update","id":"a","labels":{"x":"y"}"#,
            r#""update","id":"a","types":["x","y"]"#,
            r#""drain","bin":1"#,
            r#""rebalance""#,
            r#""rebalance","even":true"#,
            r#""rebalance","gather_waste":true"#,
            r#""stock","type":"x","add":1,"capacity":1"#,
            r#""stock","type":"x","add":1,"capacity":1,"leaves":1"#,
            r#""transaction","commands":[{"op":"drain","bin":1}]"#,
            r#""transaction","commands":[{"op":"drain","bin":2}]"#,
        ];
        let all = Vec::from_iter(fields.chain(others.map(String::from)).map(|rest| {
            let command = Command::from_json(&format!(r#"{{"key":"k","op":{rest}}}"#)).unwrap();
            Digest::of_step(&command).unwrap().0
        }));
        assert_eq!(all.iter().collect::<std::collections::BTreeSet<_>>().len(), all.len());
        assert_eq!(&blake3::hash(all.as_flattened()).to_hex()[..16], "2df648f1e7dd3739");
    }
}
