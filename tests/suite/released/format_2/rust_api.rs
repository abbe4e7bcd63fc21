//! Every public item that the release added, with its types spelled out.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use restow::{
    Action, Arrival, Bin, BinType, Call, Certificate, Class, Command, Details, Error, Guarantee,
    Item, Journal, Opened, Outcome, Policy, Pool, Rule, Settings, SettingsBuilder, Size, State,
    Statistics, Stock, limits,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::released::rust_api::implements;

implements!(
    Arrival, BinType, Class, Details, Guarantee, Opened, Rule, Stock
    => Clone + Debug + Eq + Send + Sync + Unpin + 'static
);
implements!(BinType, Class, Guarantee, Opened, Rule, Stock => Serialize + DeserializeOwned);
implements!(BinType => Hash);
implements!(Command => From<Arrival>);
#[cfg(feature = "server")]
implements!(BinType, Class, Guarantee, Opened, Rule, Stock => utoipa::ToSchema);

const _: () = assert!(limits::DIMENSIONS >= 8 && limits::BIN_TYPES >= 256 && limits::RULES >= 8);
const _: () = assert!(limits::LABELS >= 16 && limits::NAME_BYTES >= 256);
const _: () = assert!(limits::STOCK >= 10u64.pow(15));

type Labels = BTreeMap<String, String>;

/// Compiles only while the type has each field, of that type.
macro_rules! has_fields {
    ($($name:ty { $($field:ident: $type:ty),+ })+) => {$(
        const _: fn($name) = |value| { $(let _: $type = value.$field;)+ };
    )+};
}

has_fields! {
    BinType { name: String, capacity: Vec<Size>, cost: Option<Size>, stock: Option<u64> }
    Rule { label: String, max_values: Option<u32>, max_items: Option<u32> }
    Details { sizes: Vec<Size>, labels: Labels, types: Option<Vec<String>>, bin_type: Option<String> }
    Outcome { opened: Vec<Opened>, cost: Option<Size>, cost_bound: Option<Size> }
    Opened { bin: u64, bin_type: String }
    Guarantee { ratio: Size, additive_bins: u64, migration: u64 }
    State { guarantee: Option<Guarantee>, cost_certificate: Option<Certificate> }
    Statistics { capacities: Vec<Size>, volumes: Vec<Size>, turnovers: Vec<Size> }
    Statistics { moved_sizes: Vec<Size>, rebalanced_sizes: Vec<Size>, stock: Vec<Stock> }
    Statistics { cost: Option<Size>, cost_bound: Option<Size>, best_fit_cost: Option<Size> }
    Stock { bin_type: BinType, in_use: u64 }
    Bin { loads: Vec<Size>, bin_type: Option<String> }
    Item { sizes: Vec<Size>, labels: Labels, types: Vec<String> }
    Class { sizes: Vec<Size>, labels: Labels, types: Vec<String>, items: u64, weight: u64 }
}

const _: fn(Action, Certificate, Error) = |action, certificate, error| {
    match action {
        Action::Arrive { details, .. } => drop::<Option<Arc<Details>>>(details),
        Action::Resize { sizes, .. } => drop::<Option<Arc<[Size]>>>(sizes),
        Action::Stock { bin_type, add, capacity, cost, .. } => {
            let _: (Arc<str>, i64, Arc<[Size]>, Option<Size>) = (bin_type, add, capacity, cost);
        }
        Action::Budget { migration, max_moves, tolerance, .. } => {
            let _: (Option<Size>, Option<u32>, Option<Size>) = (migration, max_moves, tolerance);
        }
        _ => {}
    }
    let _: Option<(String, Vec<u64>, Vec<Class>)> = match certificate {
        Certificate::Rule { label, .. } => Some((label, Vec::new(), Vec::new())),
        Certificate::Classes { limits, classes, .. } => Some((String::new(), limits, classes)),
        Certificate::Apart { label, limits, classes, .. } => Some((label, limits, classes)),
        Certificate::Bins => None,
        _ => None,
    };
    let _: Option<(u64, String, Option<String>)> = match error {
        Error::Pruned { oldest, .. } => Some((oldest, String::new(), None)),
        Error::NotOwner { pool, owner, .. } => Some((0, pool, owner)),
        Error::InvalidUrl { cause, .. } => Some((0, cause, None)),
        Error::Database { database, cause, .. } => Some((0, database, Some(cause))),
        Error::InMemory => None,
        _ => None,
    };
};

const _: fn(&Pool, &Journal, &Path) = |pool, journal, path| {
    let _: Result<Statistics, Error> = pool.latest_statistics();
    let _: [Call<u64>; 2] = [pool.back_up(path), pool.prune(1u64)];
    let _: (u64, Result<u64, Error>) = (journal.first_seq(), journal.back_up(path));
    let _: Result<RangeInclusive<u64>, Error> = Journal::salvage_latest(path, path);
    let _: Result<(), Error> = Journal::delete(path);
};

#[cfg(feature = "postgres")]
mod postgres {
    use std::time::Duration;

    use restow::{Database, DatabaseOptions, Replica, StoredPool};

    use super::*;

    implements!(Database, DatabaseOptions, Replica, StoredPool => Clone + Debug + Send + Sync);
    has_fields! {
        Replica { address: Option<String>, secret: [u8; 32], is_us: bool }
        StoredPool { name: String, seq: u64, is_ours: bool }
    }

    const _: fn(&Database, Settings, &Journal, &Path) = |database, settings, journal, path| {
        let options: DatabaseOptions =
            Database::options().lease(Duration::ZERO).connections(1usize);
        let _: [Result<Database, Error>; 2] = [options.connect("url"), Database::connect("url")];
        let _: [Result<Pool, Error>; 2] = [database.open("a", settings), database.resume("a")];
        let _: Result<Journal, Error> = database.journal("a");
        let _: [Result<u64, Error>; 2] = [database.import("a", journal), database.prune("a", 1u64)];
        let _: Result<RangeInclusive<u64>, Error> = database.salvage_latest("a", path);
        let _: [Result<(), Error>; 2] = [database.delete("a"), database.announce(Some("host"))];
        let _: Result<Vec<StoredPool>, Error> = database.pools();
        let _: Result<Vec<Replica>, Error> = database.replicas();
    };
}

#[test]
fn freight() {
    let van: BinType = BinType::new("van", [20, 20]).with_cost(4).with_stock(2u64);
    let rules: [Rule; 2] = [Rule::max_values("stop", 2u32), Rule::max_items("order", 1u32)];
    let builder: SettingsBuilder = Settings::with_bin_types([van.clone()]).dimensions(["kg", "m3"]);
    let settings = builder.trim(1).rule(rules[0].clone()).rule(rules[1].clone()).build().unwrap();
    assert_eq!((settings.bin_types(), settings.rules()), (&[van][..], &rules[..]));
    assert_eq!((settings.capacities(), settings.trim()), (&[Size::from(20); 2][..], 1.into()));
    assert_eq!(settings.dimensions(), ["kg", "m3"]);
    assert_eq!(Settings::with_capacities([3, 4]).build().unwrap().capacities().len(), 2);

    let arrival = Arrival::new("a", [5, 6]).label("stop", "Ely").types(["van"]);
    let commands: [Command; 5] = [
        arrival.bin(7u64).bin_type("van").into(),
        Command::resize_all("a", [6, 7]).with_final_key("k"),
        Command::stock("van", 1i64),
        Command::stock_new(BinType::new("cart", [5, 5]).with_stock(1)),
        Command::budget(&settings),
    ];
    assert_eq!(commands[1].action().sizes(), [Size::from(6), Size::from(7)]);
    let answers = Pool::in_memory(settings).unwrap().submit_batch(commands).wait().unwrap();
    assert!(answers.into_iter().all(|answer| answer.unwrap().cost == Some(4.into())));

    let robust = Settings::builder(10).policy(Policy::Afptas).ratio(1.5f64).build().unwrap();
    assert!(robust.guarantee().is_some_and(|guarantee| guarantee.ratio.to_f64() <= 1.5));
}
