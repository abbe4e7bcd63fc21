//! Packings and runs for people: a plan to load or cut by, and a page that replays the steps. The answers in
//! [`past`](crate::past) and a [`WhatIf`](crate::rerun::WhatIf) get methods for their text, too.
//!
//! ```
//! use restow::render::{LoadPlan, Origin};
//! use restow::{Command, Pool, Settings};
//!
//! let pool = Pool::in_memory(Settings::builder(6_000).build()?)?;
//! pool.submit(Command::arrive("rail", 1_450)).wait()?;
//! let (state, origin) = (pool.state().wait()?, Origin::default());
//! assert!(LoadPlan::new(&state, &origin).html().contains("1 item in 1 bin"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod head;
mod history;
mod plan;
mod report;
mod shipments;
mod table;
mod waves;

pub use self::plan::{LoadPlan, Origin, UNCHECKED_SHAPES, is_free, leaves, spread};
pub use self::report::Report;
pub use self::table::csv;
