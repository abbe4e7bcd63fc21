//! The bounds of a pool with several dimensions, bin types or rules. The parts are those of a plain
//! pool's, but a class is a shape, a column has a type, and prices count only so many items.

mod apart;
mod classes;
mod cover;
mod demand;
mod filling;
mod parts;
mod penalties;
mod prices;
mod pricing;
mod program;
mod tally;

pub(crate) use self::classes::{LiveShapes, ShapeClasses, Shapes};
pub(crate) use self::demand::Bounds;
pub(crate) use self::prices::{ClassPrices, Rounding};
pub(crate) use self::pricing::FreightPricing;
pub(crate) use self::program::{Configuration, Program};
pub(crate) use self::tally::FreightBound;
