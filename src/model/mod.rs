//! The vocabulary: what goes into a pool and what comes out, errors included. Nothing here
//! decides anything.

mod command;
mod error;
mod fit;
mod id;
mod json;
pub mod limits;
mod outcome;
mod refusal;
mod settings;
mod size;
mod state;

pub use command::{Action, Command, Op};
pub(crate) use error::At;
pub use error::Error;
pub(crate) use fit::{Fit, Load, Ticks};
pub use id::ItemId;
pub use outcome::{GapReason, Move, Outcome, Step};
pub use refusal::{Code, Refusal};
pub(crate) use settings::{Budget, MILLION, Parameters, Scheme};
pub use settings::{Policy, Settings, SettingsBuilder, SettingsError};
pub use size::{Size, SizeError};
pub use state::{Bin, Certificate, Item, Price, State, Statistics};
