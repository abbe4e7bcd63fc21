//! The fluid LP: items may be poured into bins like sand, but in all dimensions at once, and only
//! into types that they may go in. Its solution is the mix of types that the demand calls for, and
//! its dual is a tariff for each type, which proves a bound on the cost.

mod groups;
mod pricing;
mod solver;
mod tariffs;

pub(crate) use self::pricing::{FluidPricing, Mix};
pub(crate) use self::tariffs::Tariffs;
pub(super) use self::tariffs::Weigher;
