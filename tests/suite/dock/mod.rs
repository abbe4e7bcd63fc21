//! Times, prices and changes by hand. The simulator mixes all of these at random; here each promise
//! has a case that a person can follow.

mod bounds;
mod by_hand;
#[cfg(feature = "cli")]
mod cli;
mod groups;
mod notes;
#[cfg(feature = "cli")]
mod order_lists;
mod prices;
mod releases;
mod rewinds;
mod rules;
#[cfg(all(feature = "server", unix))]
mod server;
mod spellings;
mod sync;
mod transactions;
#[path = "../../../benches/bench/weeks.rs"]
pub mod weeks;

use restow::snapshot::Fixture;
use restow::{Arrival, Code, Command, Error, Outcome, Refusal};

use crate::support::{Checked, fixture};

/// Trucks of 10 that cost 100, with these further settings.
fn trucks(more: &str) -> Checked {
    dock(&format!(r#"{{"bin_types":[{{"name":"truck","capacity":10,"cost":100}}]{more}}}"#))
}

fn dock(settings: &str) -> Checked {
    Checked::new(serde_json::from_str(settings).unwrap())
}

/// JSON without its outer braces, and with `'` for `"`.
fn command(fields: &str) -> Command {
    Command::from_json(&format!("{{{}}}", fields.replace('\'', "\""))).unwrap()
}

/// For [`trucks`].
const WHOLE: &str = r#","rules":[{"label":"order","together":true}]"#;

/// So many pallets of size 1, with ids such as `a.0`.
fn pallets(order: &str, count: usize) -> impl Iterator<Item = Arrival> {
    (0..count).map(move |n| Arrival::new(format!("{order}.{n}"), [1]).label("order", order))
}

impl Checked {
    fn order(&mut self, order: &str, count: usize) -> Outcome {
        self.run(Command::transaction(pallets(order, count).map(Command::from)))
    }

    fn bins_of(&self, order: &str) -> Vec<u64> {
        self.pool.group(order).wait().unwrap().map_or(Vec::new(), |group| group.bins)
    }

    fn send(&mut self, fields: &str) -> Outcome {
        self.run(command(fields))
    }

    fn arrive(&mut self, id: &str, size: u64, more: &str) -> Outcome {
        self.send(&format!("'op':'arrive','id':'{id}','size':{size}{more}"))
    }

    fn bin_of(&self, id: &str) -> u64 {
        self.checker.items[id].1
    }

    /// The command must be refused, and leave the pool as it was.
    #[track_caller]
    fn refused(&self, command: Command, code: Code) -> Refusal {
        let before = self.state();
        let Err(Error::Refused(refusal)) = self.pool.submit(command).wait() else {
            panic!("not refused")
        };
        assert_eq!(refusal.code, code, "{refusal}");
        assert_eq!(self.state(), before);
        refusal
    }
}

fn cost(outcome: &Outcome) -> f64 {
    outcome.cost.unwrap().to_f64()
}

/// The week's fixture, with a dispatch of each bin that is released. Also returns all those commands.
pub fn week() -> (Checked, Fixture) {
    let week =
        Fixture::parse(&std::fs::read_to_string(fixture("dock-week.jsonl")).unwrap()).unwrap();
    let (mut checked, mut sent) = (Checked::new(week.settings.to_builder()), Vec::new());
    for command in week.commands {
        let dispatches = Vec::from_iter(
            checked.run(command.clone()).released.into_iter().map(Command::dispatch),
        );
        dispatches.iter().for_each(|dispatch| _ = checked.run(dispatch.clone()));
        sent.extend([command].into_iter().chain(dispatches));
    }
    (checked, Fixture::new(week.settings, sent))
}
