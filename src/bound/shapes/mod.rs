//! The configuration LP on whole shapes: all dimensions, with rules, types and stock. Its prices
//! count only so many items of each class.

mod classes;
mod decomposition;
mod filling;
mod prices;
mod pricing;
mod program;

pub(crate) use self::classes::{LiveShapes, ShapeClasses, Shapes};
pub(crate) use self::prices::{ClassPrices, Rounding};
pub(crate) use self::pricing::ShapePricing;
pub(crate) use self::program::{Configuration, Program};
