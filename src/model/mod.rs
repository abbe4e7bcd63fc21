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
mod group;
mod id;
mod json;
mod labels;
pub mod limits;
mod meta;
mod note;
mod outcome;
mod preconditions;
mod refit;
mod refusal;
#[cfg(feature = "server")]
mod schemas;
mod service;
mod settings;
mod shape;
mod shares;
mod shipment;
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
pub use arguments::{Rebalance, Restock, SyncList, Transfer};
pub use arrival::Arrival;
pub use attributes::{Attributes, Changes};
pub use bin_type::{BinType, Rule};
pub use bookmark::Bookmark;
pub use command::Command;
pub(crate) use contract::Contract;
pub use effect::{Cause, Effect, Step};
pub(crate) use error::At;
pub use error::Error;
pub(crate) use fit::{Fit, Load, Ticks};
pub(crate) use fleet::{
    Cost, Fleet, TypeIndex, TypeSpec, check_price, check_type, cost_of, shown_cost,
};
pub use group::{Group, Split, Subject};
pub use id::ItemId;
pub use meta::Meta;
pub(crate) use meta::Recorded;
pub use note::Note;
pub(crate) use outcome::Answer;
pub use outcome::{GapReason, Interim, Move, Opened, Outcome, Placed};
pub use preconditions::Preconditions;
pub(crate) use refit::{Conversion, Refit, Refitted};
pub use refusal::{Code, Refusal};
pub(crate) use service::Service;
pub(crate) use settings::{Budget, MILLION, Scheme};
pub use settings::{Guarantee, Placement, Policy, Settings, SettingsBuilder, SettingsError};
pub(crate) use shape::{AllowedTypes, Goods, Key, Shape, StoredShape, Tag};
pub(crate) use shares::Shares;
pub use shipment::{Shipment, Shipped};
pub use size::{Size, SizeError};
pub use sizes::Sizes;
pub(crate) use sizes::list;
pub(crate) use spelling::Spelling;
pub use state::{Bin, Certificate, Class, Item, Price, State, Statistics, Stock, Tariff, Window};
pub(crate) use time::Moment;
pub use time::{Time, TimeError};
pub(crate) use vector::{Sums, Vector};
