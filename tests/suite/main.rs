//! The tests that use only the public API and the real binary. They share one executable, so
//! that they share their helpers and link once.

mod actors;
mod bounds;
mod certificates;
mod checker;
mod checker_tests;
#[cfg(feature = "cli")]
mod cli;
mod contract;
#[cfg(all(feature = "cli", unix))]
mod crash;
mod depots;
mod dock;
#[path = "../../benches/bench/drawn.rs"]
mod drawn;
mod families;
#[cfg(feature = "cli")]
mod fleets;
mod freight;
mod freight_bounds;
#[cfg(all(feature = "server", unix))]
mod http;
mod journal;
mod layers;
mod learning;
#[cfg(feature = "cli")]
mod lists;
#[cfg(feature = "cli")]
mod load_plans;
#[cfg(all(feature = "server", unix))]
mod manual;
mod moves;
#[cfg(all(feature = "server", unix))]
mod operations;
mod plans;
mod pool;
#[cfg(all(feature = "server", feature = "postgres", unix))]
mod postgres;
#[cfg(all(feature = "server", unix))]
mod privacy;
#[cfg(all(feature = "server", unix))]
mod record;
mod released;
#[cfg(all(feature = "server", unix))]
mod requests;
#[cfg(all(feature = "server", unix))]
mod server;
#[cfg(feature = "cli")]
mod snapshots;
#[cfg(feature = "cli")]
mod spreadsheets;
#[cfg(all(feature = "cli", unix))]
mod suggestions;
mod support;
mod upkeep;
#[cfg(all(feature = "cli", unix))]
mod upkeep_cli;
