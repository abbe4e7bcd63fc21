//! What happened: an item's history, the shipments, a run's waves, and how two runs differ.
//!
//! ```
//! use restow::past::{Kind, Period};
//! use restow::{Command, Pool, Settings};
//!
//! let pool = Pool::in_memory(Settings::builder(10).build()?)?;
//! pool.submit_batch([Command::arrive("a", 4), Command::dispatch(1)]).wait()?;
//!
//! let events = pool.history("a").wait()?.events;
//! assert_eq!((events[1].event, events[1].bin), (Kind::Shipped, Some(1)));
//! assert_eq!(pool.shipments(Period::ALL).wait()?.shipments[0].seq, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod difference;
mod events;
mod floor;
mod history;
mod period;
mod shipments;
mod source;
mod trace;
mod waves;

pub use self::difference::{Difference, Figures};
pub(crate) use self::events::{Chronicler, Key};
pub use self::events::{Event, Kind};
pub(crate) use self::floor::Floor;
pub(crate) use self::history::history;
pub use self::history::{History, Topic};
pub use self::period::Period;
pub(crate) use self::period::Times;
pub(crate) use self::shipments::{Booking, shipments};
pub use self::shipments::{Dispatch, Shipments, Total};
pub(crate) use self::source::{Source, Steps};
pub use self::trace::{Summary, Trace};
pub use self::waves::{Moves, Wave};
