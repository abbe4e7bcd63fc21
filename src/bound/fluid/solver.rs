//! Solves the fluid LP's dual as a market does. Each class of items goes to the types that charge it
//! least. A type then charges more for its fullest dimension, and more rent if its stock is short.
//!
//! The simplex would need a row for each dimension of each type, and would end at a corner, where a
//! dimension that is nearly full costs nothing. Prices that change by adaptive steps (Riedmiller
//! and Braun's Rprop) take work in proportion to the types, and end in the middle.

use super::groups::{Members, each};
use crate::model::Shares;
use crate::model::limits::DIMENSIONS;

/// The rounds at each sharpness. A class's shares go by its charges to the power of 2 to the minus
/// sharpness, so at the last, a type that is 1% dearer gets a thirteenth as much.
const ROUNDS: usize = 20;
const SHARPNESS: std::ops::RangeInclusive<u32> = 4..=8;
/// A step grows by the first while its direction holds, and else shrinks by the second.
const ADAPTATION: (f32, f32) = (1.25, 0.5);
const STEPS: (f32, f32) = (2e-4, 0.4);
/// No price falls below this share of its scale, so that it can rise again in time.
const FLOOR: f32 = 1e-4;

/// A group of types, as one.
pub(super) struct Supply {
    pub capacity: Shares,
    pub cost: f32,
    /// It is infinite where there is no limit.
    pub stock: f32,
}

/// Items of about the same proportions, which may go in the same groups.
pub(super) struct Class {
    pub volume: Shares,
    pub groups: Members,
}

#[derive(Default)]
pub(super) struct Solution {
    /// For each group: what it charges for the whole of the largest bin in each dimension, and its
    /// bins.
    pub prices: Vec<Shares>,
    pub bins: Vec<f32>,
    /// What one more bin in the lower bound would cost.
    pub per_bin: f32,
    pub work: u64,
}

/// A positive price that is adjusted by an adaptive step.
#[derive(Clone, Copy)]
struct Dial {
    value: f32,
    /// With the sign of the last change.
    step: f32,
}

impl Dial {
    fn new(value: f32) -> Dial {
        Dial { value, step: STEPS.1 / 4.0 }
    }

    fn turn(&mut self, rises: bool, least: f32, most: f32) {
        let factor = if rises == (self.step > 0.0) { ADAPTATION.0 } else { ADAPTATION.1 };
        let step = (self.step.abs() * factor).clamp(STEPS.0, STEPS.1);
        let wanted = if rises { self.value * (1.0 + step) } else { self.value / (1.0 + step) };
        self.value = wanted.min(most).max(least);
        // At the end of its range the step stays as it is, or it would leave there with a leap.
        let step = if self.value == wanted { step } else { self.step.abs() };
        self.step = if rises { step } else { -step };
    }
}

struct Seller<'a> {
    supply: &'a Supply,
    /// What a full bin is charged: its cost and its rent.
    charge: Dial,
    /// How that is split between the dimensions.
    split: [Dial; DIMENSIONS],
}

impl Seller<'_> {
    fn split(&self) -> Shares {
        Shares(self.split.map(|dial| dial.value))
    }

    fn prices(&self, per_bin: f32) -> Shares {
        let for_room = (self.charge.value - per_bin).max(FLOOR * self.charge.value);
        (self.split() * for_room).over(self.supply.capacity)
    }

    /// `load` is what the classes have sent. Returns the bins that it takes.
    fn adjust(&mut self, load: Shares, least_charge: f32, most_charge: f32) -> f32 {
        let bins = load.over(self.supply.capacity);
        let mean = bins.dot(self.split());
        for (dial, own) in self.split.iter_mut().zip(bins.0).filter(|(dial, _)| dial.value > 0.0) {
            dial.turn(own > mean, FLOOR, 2.0);
        }
        let total = self.split().sum().max(FLOOR);
        self.split.iter_mut().for_each(|dial| dial.value /= total);
        if self.supply.stock.is_finite() {
            self.charge.turn(
                mean > self.supply.stock,
                least_charge.max(self.supply.cost),
                most_charge,
            );
        }
        bins.most()
    }
}

/// No packing has fewer than `least_bins`.
pub(super) fn solve(supplies: &[Supply], classes: &[Class], least_bins: f32) -> Solution {
    let dearest = supplies.iter().map(|supply| supply.cost).fold(1e-9, f32::max);
    let total = classes.iter().fold(Shares::default(), |total, class| total + class.volume);
    let seller = |at: usize| {
        let supply @ Supply { capacity, cost, .. } = &supplies[at];
        let split = total
            .over(*capacity)
            .normalised()
            .zip(*capacity, |own, held| if held > 0.0 { own.max(FLOOR) } else { 0.0 });
        Seller {
            supply,
            charge: Dial::new(cost.max(FLOOR * dearest)),
            split: split.0.map(Dial::new),
        }
    };
    let mut sellers: Vec<Seller<'_>> = (0..supplies.len()).map(seller).collect();
    let unlimited = supplies.iter().filter(|supply| supply.stock.is_infinite());
    let most_per_bin = unlimited.map(|supply| supply.cost).fold(dearest, f32::min);
    let mut per_bin = Dial::new(most_per_bin / 16.0);

    let (mut best, mut highest) =
        (Solution { bins: vec![0.0; supplies.len()], ..Solution::default() }, f32::MIN);
    for sharpness in SHARPNESS.flat_map(|sharpness| [sharpness; ROUNDS]) {
        let prices: Vec<Shares> =
            sellers.iter().map(|seller| seller.prices(per_bin.value)).collect();
        let (loads, paid) = shop(classes, &prices, sharpness, &mut best.work);
        let rents = sellers.iter().filter(|seller| seller.supply.stock.is_finite());
        let rents =
            rents.map(|Seller { supply, charge, .. }| supply.stock * (charge.value - supply.cost));
        let bound = paid + per_bin.value * least_bins - rents.sum::<f32>();
        if bound > highest || best.prices.is_empty() {
            (highest, best.prices, best.per_bin) = (bound, prices, per_bin.value);
        }
        let (mut all_bins, least_charge) = (0.0, per_bin.value.max(FLOOR * dearest));
        for ((seller, load), mean) in sellers.iter_mut().zip(loads).zip(&mut best.bins) {
            let bins = seller.adjust(load, least_charge, dearest / FLOOR.sqrt());
            all_bins += bins;
            // The loads swing about their limit, so the last rounds are averaged.
            *mean += if sharpness == *SHARPNESS.end() { bins / ROUNDS as f32 } else { 0.0 };
        }
        per_bin.turn(all_bins < least_bins, FLOOR * most_per_bin, most_per_bin);
        best.work += 100 * supplies.len() as u64;
    }
    best
}

/// Sends each class to the groups that charge it least. Gives each group's load, and what the
/// classes would pay at the lowest prices.
fn shop(
    classes: &[Class],
    prices: &[Shares],
    sharpness: u32,
    work: &mut u64,
) -> (Vec<Shares>, f32) {
    let (mut loads, mut paid, mut offers) =
        (vec![Shares::default(); prices.len()], 0.0, Vec::new());
    for Class { volume, groups } in classes {
        offers.clear();
        offers.extend(each(*groups).map(|group| (group, prices[group].dot(*volume).max(1e-30))));
        let Some(cheapest) = offers.iter().map(|(_, charge)| *charge).reduce(f32::min) else {
            continue;
        };
        for (_, charge) in &mut offers {
            // Even a hopeless group gets a trickle, which tells it which dimension to charge for.
            *charge =
                (0..sharpness).fold(cheapest / *charge, |share, _| (share * share).max(1e-12));
        }
        let all: f32 = offers.iter().map(|(_, share)| share).sum();
        offers.iter().for_each(|(group, share)| loads[*group] += *volume * (share / all));
        paid += cheapest;
        *work += 12 * offers.len() as u64;
    }
    (loads, paid)
}
