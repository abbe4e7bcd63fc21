//! The lower bound, which both policies report: the live sizes in classes, the configuration LP
//! on them, its prices, and the totals from which the bound follows at every step.

mod classes;
mod fluid;
mod freight;
mod grid;
mod prices;
mod pricing;
mod proofs;
mod tally;

pub(crate) use self::classes::{Classes, Histogram};
pub(crate) use self::fluid::{FluidPricing, Mix, Tariffs};
pub(crate) use self::freight::{
    Bounds, ClassPrices, Configuration, FreightBound, FreightPricing, LiveShapes, Program,
    Rounding, ShapeClasses, Shapes,
};
pub(crate) use self::prices::Prices;
pub(crate) use self::pricing::{Pricing, Proof};
pub(crate) use self::proofs::{NewProofs, Proofs};
pub(crate) use self::tally::Bound;
