//! What the LPs have proven, which a journal keeps.

use std::sync::Arc;

use super::{ClassPrices, Prices, Tariffs};
use crate::model::Fleet;

/// The LPs' prices. Each stays a valid proof whatever arrives or leaves.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Proofs {
    pub sizes: Arc<Prices>,
    pub classes: Arc<ClassPrices>,
    pub tariffs: Arc<Tariffs>,
}

/// The proofs that change in one step.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct NewProofs {
    pub sizes: Option<Arc<Prices>>,
    pub classes: Option<Arc<ClassPrices>>,
    pub tariffs: Option<Arc<Tariffs>>,
}

impl Proofs {
    pub fn renew(&mut self, NewProofs { sizes, classes, tariffs }: &NewProofs) {
        sizes.iter().for_each(|new| self.sizes = new.clone());
        classes.iter().for_each(|new| self.classes = new.clone());
        tariffs.iter().for_each(|new| self.tariffs = new.clone());
    }
}

impl NewProofs {
    pub fn is_empty(&self) -> bool {
        self.sizes.is_none() && self.classes.is_none() && self.tariffs.is_none()
    }

    /// Its own, and the other's where it has none.
    pub fn or(self, other: NewProofs) -> NewProofs {
        NewProofs {
            sizes: self.sizes.or(other.sizes),
            classes: self.classes.or(other.classes),
            tariffs: self.tariffs.or(other.tariffs),
        }
    }

    /// Whether it replaces each proof that the other does.
    pub fn includes(&self, other: &NewProofs) -> bool {
        self.sizes.is_some() >= other.sizes.is_some()
            && self.classes.is_some() >= other.classes.is_some()
            && self.tariffs.is_some() >= other.tariffs.is_some()
    }

    /// Whether no bin can weigh more than its limit.
    pub fn hold(&self, fleet: &Fleet) -> bool {
        let sizes_hold = |prices: &Arc<Prices>| {
            prices.dimension < fleet.dimensions.len()
                && prices.hold(fleet.fit_along(prices.dimension))
        };
        self.sizes.iter().all(sizes_hold)
            && self.classes.iter().all(|prices| prices.hold(fleet))
            && self.tariffs.iter().all(|tariffs| tariffs.hold(fleet))
    }
}
