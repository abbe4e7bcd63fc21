//! Online bin packing with bounded migration.
//!
//! Items arrive, change and leave. A [`Pool`] keeps them in near the fewest bins, moves few of
//! them, proves how close to optimal it is, and can journal every step.
//!
//! ```
//! use restow::{Command, Pool, Settings};
//!
//! let pool = Pool::in_memory(Settings::builder(10).build()?)?;
//! for (id, size) in [("a", 4), ("b", 4), ("c", 6)] {
//!     pool.submit(Command::arrive(id, size)).wait()?;
//! }
//!
//! // Best Fit would open a third bin. One move makes room instead.
//! let outcome = pool.submit(Command::arrive("d", 6)).wait()?;
//! assert_eq!((outcome.bins, outcome.lower_bound, outcome.moves.len()), (2, 2, 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! - [`Settings`] say what a bin holds and how much may move.
//!   They may give several dimensions, priced [`BinType`]s and [`Rule`]s, with an [`Arrival`] for each item.
//! - A [`Command`] goes in, and an [`Outcome`] or a [`Refusal`] comes out. Every [`Call`] can be
//!   waited for or awaited.
//! - [`actor`] has the messages for a host that is made of actix actors.
//! - A [`Journal`] replays and verifies what a pool recorded.
//! - [`past`] has the answers about what happened, and [`rerun`] runs it again under other settings.
//! - [`snapshot`] renders packings and runs for snapshot tests.
//! - `import` reads the tables that people have, and `render` makes plans and reports. Each has a
//!   feature of its name.
//! - [`covering`] has Jansen and Klein's algorithms for any covering program.
//!
//! The default features `cli` and `server` only build the `restow` command. Turn them off to embed
//! the library. The third, `postgres`, adds `Database`, for pools that several replicas share.

mod afptas;
mod books;
mod bound;
mod constraints;
pub mod covering;
#[cfg(feature = "import")]
pub mod import;
mod journal;
mod lp;
mod model;
mod packing;
pub mod past;
mod pipeline;
mod pool;
#[cfg(feature = "render")]
pub mod render;
pub mod rerun;
pub mod snapshot;
mod solver;
pub mod text;
mod tuning;

// The tests' independent checker is written against the public API, and shared with `tests/`.
#[cfg(test)]
extern crate self as restow;
#[cfg(test)]
#[path = "../tests/suite/checker/mod.rs"]
mod checker;

// The Rust examples in the manual are tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/record.md")]
#[doc = include_str!("../docs/snapshot-testing.md")]
#[cfg_attr(feature = "postgres", doc = include_str!("../docs/postgres.md"))]
mod manual {}

#[doc(hidden)]
pub use journal::folders;
#[cfg(feature = "postgres")]
pub use journal::postgres::{Replica, StoredPool};
pub use journal::{Journal, Lookups, Verification};
pub use model::{
    Action, Arrival, Attributes, Bin, BinType, Bookmark, Cause, Certificate, Changes, Class, Code,
    Command, Effect, Error, GapReason, Group, Guarantee, Interim, Item, ItemId, Meta, Move, Note,
    Op, Opened, Outcome, Placed, Placement, Policy, Preconditions, Price, Rebalance, Refusal,
    Restock, Rule, Settings, SettingsBuilder, SettingsError, Shipment, Shipped, Size, SizeError,
    Sizes, Split, State, Statistics, Step, Stock, Subject, SyncList, Tariff, Time, TimeError,
    Transfer, Window, limits,
};
pub use pool::{Call, Pool, Subscription, actor};
#[cfg(feature = "postgres")]
pub use pool::{Database, DatabaseOptions};
