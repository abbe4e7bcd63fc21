//! Snapshot testing: readable renderings of a packing and of a run, and fixtures to run.
//!
//! The layout of the renderings is stable: it changes in no release, so a diff in your snapshot is
//! a difference in the packing. No column is padded, so a small change makes a small diff.
//!
//! [`waves`] and [`loads`] name no bin by its number, and stay readable when a release packs differently.
//! [`steps`] and [`packing`] show everything. A [`Run`]'s checks hold whatever the packing is.
//!
//! ```
//! use restow::snapshot::{self, Fixture};
//!
//! // As `restow export` writes it.
//! let fixture = Fixture::parse(r#"{"settings":{"capacity":10}}
//! {"op":"arrive","id":"a","size":4}
//! {"op":"arrive","id":"b","size":5}"#)?;
//! let run = fixture.run()?;
//!
//! assert_eq!(snapshot::packing(&run.state), "\
//! capacity 10, items 2, bins 1, lower bound 1
//! bin 1, load 9: a 4, b 5
//! ");
//! assert!(snapshot::steps(&run.steps).starts_with("1 arrive a 4 -> bin 1"));
//! # Ok::<(), restow::Error>(())
//! ```

mod checks;
mod fixture;
mod renderings;
mod waves;

pub use self::checks::Unmet;
pub use self::fixture::{Fixture, Run};
pub use self::renderings::{packing, steps};
pub use self::waves::{loads, waves};
