//! The fluid LP's dual, in integers.
//!
//! Any rates at all prove a bound. An item weighs no more than its own bin's tariff says, and by
//! that tariff a bin's items weigh no more than its capacity does.

use super::groups::{Groups, MOST_GROUPS, each};
use crate::model::limits::DIMENSIONS;
use crate::model::{Fleet, Shape, Tariff, Vector};

/// A rate is for one of this many parts of the largest bin.
pub(super) const PARTS: u64 = 10_000_000;
/// These keep every limit below 2⁵⁰.
pub(super) const MOST_RATE: u64 = 10_000_000;
pub(super) const MOST_PER_BIN: u64 = PARTS * MOST_RATE;

/// The default weighs nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Tariffs {
    /// The index of each type's rates.
    pub of_type: Vec<u8>,
    /// Each has one for every dimension.
    pub rates: Vec<Vec<u64>>,
    pub per_bin: u64,
}

/// The whole parts of the largest bin that some spans take.
pub(super) fn parts(fleet: &Fleet, spans: &Vector) -> [u64; DIMENSIONS] {
    let mut parts = [0; DIMENSIONS];
    for ((parts, fit), span) in parts.iter_mut().zip(&*fleet.dimensions).zip(spans.0) {
        *parts = (span as u128 * u128::from(PARTS) / fit.full.span.max(1) as u128) as u64;
    }
    parts
}

impl Tariffs {
    pub fn is_empty(&self) -> bool {
        self.of_type.is_empty()
    }

    /// Whether they are of this fleet, and within range.
    pub fn hold(&self, fleet: &Fleet) -> bool {
        let is_sound = |rates: &Vec<u64>| {
            rates.len() == fleet.dimensions.len() && rates.iter().all(|rate| *rate <= MOST_RATE)
        };
        *self == Tariffs::default()
            || self.of_type.len() == fleet.types.len()
                && self.rates.len() <= MOST_GROUPS
                && self.of_type.iter().all(|group| usize::from(*group) < self.rates.len())
                && self.rates.iter().all(is_sound)
                && self.per_bin <= MOST_PER_BIN
    }

    fn weigh(&self, group: usize, parts: &[u64; DIMENSIONS]) -> u64 {
        self.rates[group].iter().zip(parts).map(|(rate, parts)| rate * parts).sum()
    }

    /// What a bin of each type carries.
    pub fn limits(&self, fleet: &Fleet) -> Vec<u64> {
        let types = self.of_type.iter().zip(&*fleet.types);
        types
            .map(|(group, spec)| {
                self.weigh((*group).into(), &parts(fleet, &spec.spans)) + self.per_bin
            })
            .collect()
    }

    pub fn shown(&self, fleet: &Fleet) -> Vec<Tariff> {
        let tariff = |rates: &Vec<u64>| Tariff { types: Vec::new(), rates: rates.clone() };
        let mut tariffs: Vec<Tariff> = self.rates.iter().map(tariff).collect();
        for (group, spec) in self.of_type.iter().zip(&*fleet.types) {
            tariffs[usize::from(*group)].types.push(spec.given.name.clone());
        }
        tariffs
    }
}

/// Tariffs, ready to weigh items by.
#[derive(Clone, Default)]
pub(in crate::bound) struct Weigher {
    pub tariffs: std::sync::Arc<Tariffs>,
    groups: Groups,
}

impl Weigher {
    /// Tariffs that do not hold weigh nothing.
    pub fn new(fleet: &Fleet, tariffs: std::sync::Arc<Tariffs>) -> Weigher {
        let tariffs = Some(tariffs).filter(|tariffs| tariffs.hold(fleet)).unwrap_or_default();
        Weigher { groups: Groups::given(fleet, tariffs.of_type.clone()), tariffs }
    }

    pub fn weight(&self, fleet: &Fleet, item: &Shape) -> u64 {
        if self.tariffs.is_empty() {
            return 0;
        }
        let parts = parts(fleet, &item.spans);
        let open = each(self.groups.open_to(fleet, item));
        open.map(|group| self.tariffs.weigh(group, &parts)).min().unwrap_or(0)
    }
}
