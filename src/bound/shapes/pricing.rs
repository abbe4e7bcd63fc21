//! Solves the configuration LP on the classes now and then, for prices that prove more.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::classes::ShapeClasses;
use super::decomposition;
use super::prices::ClassPrices;
use super::program::{Configuration, Program, Solution};
use crate::bound::debt::Debt;
use crate::bound::sizes::{REBALANCE_WORK, SOLVE_WORK};
use crate::bound::{Mix, Tally};
use crate::model::{Shape, TypeIndex};

/// Up to this many items, the LP is solved often enough to be for exactly those that are there.
const FEW_ITEMS: u64 = 64;
/// A rebalance has this much work for each class of a part. That solves it where bins hold two or three items.
const CLASS_WORK: u64 = 200_000;

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ShapePricing {
    debt: Debt,
    /// The last basis, with a hash of each class in place of its index.
    basis: Vec<(TypeIndex, Vec<(u64, u32)>)>,
}

impl ShapePricing {
    pub fn rest(&mut self, items: u64) {
        self.debt.pay(4, items);
    }

    /// Prices that prove a higher cost, which the bound has then taken.
    pub fn reprice(
        &mut self,
        bound: &mut Tally,
        ShapeClasses { rounding, classes, is_in_parts }: ShapeClasses,
        mix: &Mix,
        thorough: bool,
    ) -> Option<Arc<ClassPrices>> {
        if !self.debt.is_paid() && !thorough {
            return None;
        }
        let has_headroom = !thorough && bound.items() > FEW_ITEMS;
        // Parts cannot share a row for each stock, so they pay its rent.
        let rented = is_in_parts.then(|| mix.with_rents(bound.fleet()));
        let fleet = rented.as_ref().unwrap_or(bound.fleet());
        let program = Program { fleet, classes: &classes, has_headroom };
        let hashes: Vec<u64> = classes.iter().map(|(shape, _)| hash(shape)).collect();
        let work = if thorough { (REBALANCE_WORK, CLASS_WORK) } else { (4 * SOLVE_WORK, 0) };
        let Solution { basis, weights, limits, work, .. } =
            decomposition::solve(program, self.hints(&program, &hashes), bound.bin_cost(), work)?;

        let by_hash = |((bin_type, copies), _): &(Configuration, f64)| {
            (*bin_type, copies.iter().map(|&(class, n)| (hashes[class as usize], n)).collect())
        };
        self.basis = basis.iter().map(by_hash).collect();
        let weighed = program.counted().into_iter().zip(weights).filter(|(_, weight)| *weight > 0);
        let (counted, weights) = weighed.unzip();
        let prices = Arc::new(ClassPrices { rounding, classes: counted, weights, limits });
        let is_taken = !prices.is_empty() && bound.try_prices(prices.clone(), &classes);
        self.debt.note_solve(work.min(4 * SOLVE_WORK), is_taken);
        is_taken.then_some(prices)
    }

    /// The last basis, without the items that have left.
    fn hints(&self, program: &Program<'_>, hashes: &[u64]) -> Vec<Configuration> {
        let classes: FxHashMap<u64, u32> = hashes.iter().copied().zip(0..).collect();
        let by_class = |(bin_type, copies): &(TypeIndex, Vec<(u64, u32)>)| {
            let present = copies.iter().filter_map(|(hash, copies)| {
                let class = *classes.get(hash)?;
                Some((class, program.classes[class as usize].1.min((*copies).into()) as u32))
            });
            (*bin_type, present.collect())
        };
        let hints = self.basis.iter().map(by_class);
        hints.filter(|hint: &Configuration| !hint.1.is_empty() && program.fits(hint)).collect()
    }
}

/// A hash that is the same on every platform. A collision only loses a hint for the warm start.
fn hash(shape: &Shape) -> u64 {
    let mut hasher = blake3::Hasher::new();
    let words = shape
        .spans
        .0
        .iter()
        .map(|span| *span as u64)
        .chain(shape.tags.iter().map(|tag| tag.key as u64));
    words.for_each(|word| _ = hasher.update(&word.to_le_bytes()));
    shape.types.names().for_each(|name| _ = hasher.update(name.as_bytes()));
    hasher.finalize().as_bytes().first_chunk().map_or(0, |start| u64::from_le_bytes(*start))
}
