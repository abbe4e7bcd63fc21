//! The vocabulary: what goes into a pool and what comes out, errors included. Nothing here
//! decides anything.

mod action;
mod archived;
mod arguments;
mod arrival;
mod attributes;
mod bin_type;
mod bookmark;
mod command;
mod contract;
mod effect;
mod error;
mod fit;
mod fleet;
mod id;
mod json;
pub mod limits;
mod outcome;
mod preconditions;
mod refusal;
#[cfg(feature = "server")]
mod schemas;
mod service;
mod settings;
mod shape;
mod shares;
mod size;
mod sizes;
mod spelling;
mod state;
#[cfg(test)]
mod tests;
mod time;
mod vector;

pub use action::{Action, Op};
pub(crate) use archived::Sink;
pub use arguments::{Rebalance, Restock, Transfer};
pub use arrival::Arrival;
pub use attributes::{Attributes, Changes};
pub use bin_type::{BinType, Rule};
pub use bookmark::Bookmark;
pub use command::Command;
pub(crate) use contract::Contract;
pub use effect::{Effect, Step};
pub(crate) use error::At;
pub use error::Error;
pub(crate) use fit::{Fit, Load, Ticks};
pub(crate) use fleet::{Cost, Fleet, TypeIndex, TypeSpec, check_price, check_type};
pub use id::ItemId;
pub(crate) use outcome::Answer;
pub use outcome::{GapReason, Interim, Move, Opened, Outcome, Placed};
pub use preconditions::Preconditions;
pub use refusal::{Code, Refusal};
pub(crate) use service::Service;
pub(crate) use settings::{Budget, MILLION, Scheme};
pub use settings::{Guarantee, Placement, Policy, Settings, SettingsBuilder, SettingsError};
pub(crate) use shape::{AllowedTypes, Goods, Key, Shape, StoredShape, Tag};
pub(crate) use shares::Shares;
pub use size::{Size, SizeError};
pub use sizes::Sizes;
pub(crate) use sizes::list;
pub use state::{Bin, Certificate, Class, Item, Price, State, Statistics, Stock, Tariff, Window};
pub(crate) use time::Moment;
pub use time::{Time, TimeError};
pub(crate) use vector::{Sums, Vector};
