//! The lower bounds on the bins and on the cost, which both policies report.
//!
//! A [`Tally`] keeps them up in integers as items come and go, in a pool of any kind. Three LPs give it
//! prices now and then: the configuration LP on one dimension's [`sizes`], the same on whole
//! [`shapes`], and the [`fluid`] LP. A pool with one size needs only the first.

mod cover;
mod debt;
mod demand;
mod fluid;
mod parts;
mod penalties;
mod proofs;
mod shapes;
mod sizes;
mod tally;
mod unsuited;

pub(crate) use self::demand::Bounds;
pub(crate) use self::fluid::{FluidPricing, Mix, Tariffs};
pub(crate) use self::proofs::{NewProofs, Proofs};
pub(crate) use self::shapes::{
    ClassPrices, Configuration, LiveShapes, Program, Rounding, ShapeClasses, ShapePricing, Shapes,
};
pub(crate) use self::sizes::{Classes, Histogram, Prices, SizePricing};
pub(crate) use self::tally::Tally;
