//! Digests of commands, by which a retry is recognised.

use std::collections::BTreeMap;

use crate::model::{
    Action, Arrival, Attributes, Changes, Command, Rebalance, Restock, Rule, Size, SyncList, Time,
    Transfer,
};

/// For a step, 12 bytes that stand for its key and 4 for its action. For a refusal, all stand for
/// both, so it keeps no other command from the key. **Journals store these**, so they never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digest(pub [u8; Digest::BYTES]);

pub(super) const KEY_BYTES: usize = 12;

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

    pub(super) fn of(bytes: &[u8]) -> Digest {
        let hash = blake3::hash(bytes);
        Digest(std::array::from_fn(|at| hash.as_bytes()[at]))
    }

    pub(super) fn hash(&self) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|at| self.0[at]))
    }
}

/// An action's bytes, by rules that depend on no other crate. A new field adds bytes only where it is given.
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

    fn labels(&mut self, labels: &BTreeMap<String, String>) {
        labels.iter().flat_map(|(name, value)| [name, value]).for_each(|own| self.text(Some(own)));
    }

    fn attributes(&mut self, attributes: &Attributes) {
        let Attributes { labels, types, ready, due, penalty, move_cost } = attributes;
        self.number(types.as_ref().map(|types| types.len() as u64));
        types.iter().flat_map(|own| &**own).for_each(|name| self.text(Some(name)));
        self.labels(labels);
        if attributes.has_times_or_prices() {
            self.bytes(None);
            self.service([ready.as_ref(), due.as_ref()], [*penalty, *move_cost]);
        }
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
        labels.iter().for_each(|labels| self.labels(labels));
        types.iter().flatten().flat_map(|own| &**own).for_each(|name| self.text(Some(name)));
    }

    fn rule(&mut self, rule: &Rule) {
        let Rule { label, max_values, max_items, apart, values, required, cost, exact, together } =
            rule;
        self.text(Some(label));
        [max_values, max_items].into_iter().for_each(|most| self.number(most.map(u64::from)));
        self.number(Some(apart.len() as u64));
        self.number(values.as_ref().map(|all| all.len() as u64));
        apart
            .iter()
            .flatten()
            .chain(values.iter().flatten())
            .for_each(|value| self.text(Some(value)));
        self.sizes(cost.as_slice());
        self.0.extend([required, exact, together].map(|flag| u8::from(*flag)));
    }

    fn action(mut self, action: &Action) -> Vec<u8> {
        self.0.reserve(96);
        self.text(Some(&action.op().to_string()));
        self.text(action.id().map(|id| id.as_str()));
        self.sizes(action.sizes());
        action.group().into_iter().for_each(|group| self.text(Some(group)));
        match action {
            Action::Arrive(Arrival { size, bin, bin_type, attributes, .. }) => {
                self.number(*bin);
                if size.len() != 1 || bin_type.is_some() || *attributes != Attributes::default() {
                    self.text(bin_type.as_deref());
                    self.attributes(attributes);
                }
            }
            Action::Seal { bin } | Action::Unseal { bin } | Action::Drain { bin } => {
                self.number(Some(*bin))
            }
            Action::Dispatch { bin, released } => {
                self.number(*bin);
                self.0.extend(released.then_some(1));
            }
            Action::Rebalance(Rebalance { max_moves, effort, even, gather_waste }) => {
                self.number(max_moves.map(u64::from));
                self.0.extend(even.then_some(1).into_iter().chain(gather_waste.then_some(2)));
                self.0
                    .extend(effort.iter().flat_map(|own| [3].into_iter().chain(own.to_le_bytes())));
            }
            Action::Stock(Restock { bin_type, add, capacity, cost, leaves, labels }) => {
                self.text(Some(bin_type));
                self.number(Some(*add as u64));
                self.sizes(capacity.as_deref().unwrap_or_default());
                self.sizes(cost.as_slice());
                leaves.iter().for_each(|leaves| self.time(Some(leaves)));
                self.labels(labels);
            }
            Action::Release { at, until, max_moves } => {
                self.time(Some(at));
                self.time(until.as_ref());
                self.number(max_moves.map(u64::from));
            }
            Action::Move(Transfer { bin, bin_type, pin, .. }) => {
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
            Action::Sync(SyncList { items, partial, max_departures }) => {
                self.number(*max_departures);
                self.0.push(u8::from(*partial));
                items.iter().for_each(|own| {
                    self.bytes(Some(&Fields::default().action(&Action::Arrive(own.clone()))))
                });
            }
            Action::Rules { rules } => rules.iter().for_each(|rule| self.rule(rule)),
            Action::Note(note) => {
                [&note.name, &note.text].into_iter().for_each(|own| self.text(Some(own)))
            }
            Action::Rewind { to } => self.time(to.as_ref()),
            Action::Depart { .. }
            | Action::Resize { .. }
            | Action::Pin { .. }
            | Action::Unpin { .. } => {}
        }
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BinType, Settings};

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
            Command::from(Restock::from(BinType::new("x", [1]).with_cost(2))),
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
