//! The vocabulary: what goes into a pool and what comes out, errors included. Nothing here
//! decides anything.

mod action;
mod amendment;
mod arrival;
mod bin_type;
mod command;
mod error;
mod fit;
mod fleet;
mod id;
mod json;
pub mod limits;
mod outcome;
mod refusal;
mod service;
mod settings;
mod shape;
mod shares;
mod size;
mod state;
mod time;
mod vector;
mod whole;

pub use action::{Action, Loads, Op};
pub use amendment::{Changes, Transfer};
pub use arrival::{Arrival, Details};
pub use bin_type::{BinType, Rule};
pub use command::Command;
pub(crate) use error::At;
pub use error::Error;
pub(crate) use fit::{Fit, Load, Ticks};
pub(crate) use fleet::{Cost, Fleet, TypeIndex, TypeSpec, check_price, check_type, list};
pub use id::ItemId;
pub(crate) use outcome::Answer;
pub use outcome::{GapReason, Move, Opened, Outcome, Placed, Step};
pub use refusal::{Code, Refusal};
pub(crate) use service::{GivenService, Service};
pub(crate) use settings::{Budget, MILLION, Scheme};
pub use settings::{Guarantee, Placement, Policy, Settings, SettingsBuilder, SettingsError};
pub(crate) use shape::{AllowedTypes, Description, Goods, Key, Shape, Tag};
pub(crate) use shares::Shares;
pub use size::{Size, SizeError};
pub use state::{Bin, Certificate, Class, Item, Price, State, Statistics, Stock, Tariff, Window};
pub(crate) use time::Moment;
pub use time::{Time, TimeError};
pub(crate) use vector::{Sums, Vector};
