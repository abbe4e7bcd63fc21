//! The configuration LP on the sizes in one dimension. Its prices hold for any item that may come.

mod bound;
mod classes;
mod grid;
mod prices;
mod pricing;

pub(super) use self::bound::SizeBound;
pub(crate) use self::classes::{Classes, Histogram};
pub(crate) use self::prices::Prices;
pub(crate) use self::pricing::{Proof, SizePricing};
pub(super) use self::pricing::{REBALANCE_WORK, SOLVE_WORK};
