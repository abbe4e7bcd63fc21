//! The operators that look for savings. Steps, releases and rebalances all use them.
//!
//! Ruin and recreate works in any pool, since it asks only the constraints and the value. It
//! [chooses](choice) a [`neighbourhood`], and many times over it [`ruin`]s a part and [`recreate`]s it.
//! [`annealing`] shows that search as a whole, and [`jobs`] runs several at once. [`homing`] then spares
//! moves. The exchange and ejection operators rank items by one size, along an [`axis`], and find a
//! saving with fewer moves where they apply.

mod annealing;
mod axis;
mod choice;
mod departure;
mod filling;
mod homing;
mod jobs;
mod neighbourhood;
mod objective;
mod order;
mod recreate;
mod ruin;
mod strategy;
mod waiting;

use oorandom::Rand32;
use rkyv::with::Skip;
use smallvec::SmallVec;

pub(super) use self::axis::{Allowance, MOST_BINS};
use self::axis::{AxisMemory, Buffers};
use self::choice::Taken;
pub(super) use self::choice::{Focus, MOST_WAITING, Supply};
pub(super) use self::departure::LATE;
use self::jobs::Threads;
pub(super) use self::jobs::portion;
pub(super) use self::neighbourhood::bins_worth;
use super::plan::Limits;
use super::saving::Saving;
use super::value::Values;
use crate::model::{Cost, GapReason, Shares};
use crate::packing::Packing;

/// The changed bins that are remembered.
const CHANGES: usize = 32;

/// What one attempt hands to the next.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct SearchMemory {
    axis: AxisMemory,
    /// The last bin of the latest sample.
    sampled: u64,
    /// The least efficient bins seen so far.
    worst: Vec<u64>,
    /// The bins that the latest steps changed, the last one last. That is where new savings arise.
    changed: Vec<u64>,
    /// The attempts so far, which seeds the draws of the next.
    attempts: u64,
}

impl SearchMemory {
    pub fn note_change(&mut self, bin: u64) {
        if self.changed.len() == CHANGES {
            self.changed.remove(0);
        }
        self.changed.push(bin);
    }

    /// Up to `most` of the wanted bins that have changed, the last one first. It forgets them.
    fn take_changed(&mut self, most: usize, is_wanted: impl Fn(u64) -> bool) -> SmallVec<[u64; 4]> {
        let last =
            || Some(self.changed.remove(self.changed.iter().rposition(|bin| is_wanted(*bin))?));
        std::iter::from_fn(last).take(most).collect()
    }

    /// The least efficient bins may be impossible to improve, so the others are drawn now and then too.
    fn inefficient(&self, random: &mut Random) -> Option<u64> {
        self.worst.get((random.unit() * random.unit() * self.worst.len() as f32) as usize).copied()
    }
}

#[derive(Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Search {
    pub memory: SearchMemory,
    /// The work of the last attempt.
    #[rkyv(with = Skip)]
    pub work: u64,
    #[rkyv(with = Skip)]
    buffers: Buffers,
    #[rkyv(with = Skip)]
    threads: Threads,
}

/// A copy has no buffers, since no decision depends on them.
impl Clone for Search {
    fn clone(&self) -> Search {
        Search::new(self.memory.clone())
    }
}

/// What ruin and recreate may move, and what it pays for that.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub limits: Limits,
    /// A change that lowers the cost may take several steps, and so move this many items.
    pub planned_moves: usize,
    /// A move costs its size at these prices, and the fee.
    pub prices: Shares,
    pub fee: f32,
    pub goal: Goal,
}

impl Terms {
    /// Each move is as dear as a bin, so only their number counts.
    pub fn by_count() -> Terms {
        let (limits, prices) = (Limits::outside_budget(None), Shares::default());
        Terms { limits, planned_moves: limits.moves, prices, fee: 1.0, goal: Goal::Value }
    }

    /// Outside the budget, where moving a usual load has this price.
    pub fn priced(values: &Values<'_>, price: f32, limits: Limits, goal: Goal) -> Terms {
        let fee = price / 2.0 * values.bins / values.packing.item_count().max(1) as f32;
        Terms {
            limits,
            planned_moves: limits.moves,
            prices: values.weights * (price / 2.0),
            fee,
            goal,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// The lowest value, with the price of the moves.
    Value,
    /// The lowest cost, and of equal costs the lowest value. It is enough to save this much.
    Cost { enough: Cost },
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The bins in the neighbourhood.
    pub bins: usize,
    pub work: u64,
    /// The rise in value that a round may typically bring at first. It falls to nothing.
    pub temperature: f32,
}

impl Search {
    pub fn new(memory: SearchMemory) -> Search {
        Search { memory, ..Search::default() }
    }

    /// A search without any memory, so that what it finds depends only on the packing.
    pub fn afresh(packing: &Packing) -> Search {
        let seed = packing.last_bin() + packing.item_count();
        Search::new(SearchMemory { sampled: seed, attempts: seed, ..SearchMemory::default() })
    }

    pub fn ruin_and_recreate(
        &mut self,
        values: &Values<'_>,
        focus: Focus<'_>,
        terms: Terms,
        effort: Effort,
    ) -> Result<Saving, GapReason> {
        self.work = 0;
        let job = self.job(values, focus, effort.bins, &mut Taken::default());
        let found = job.run(values, terms, |annealing| annealing.run(effort));
        self.work += found.work;
        found.saving
    }

    fn random(&mut self) -> Random {
        self.memory.attempts = self.memory.attempts.wrapping_add(1);
        Random(Rand32::new(self.memory.attempts))
    }
}

/// A random generator that draws the same on every platform.
struct Random(Rand32);

impl Random {
    /// From 0 up to 1.
    #[inline]
    fn unit(&mut self) -> f32 {
        self.0.rand_float()
    }

    #[inline]
    fn chance(&mut self, chance: f32) -> bool {
        self.unit() < chance
    }

    /// It is 0 if `count` is.
    #[inline]
    fn below(&mut self, count: usize) -> usize {
        ((u64::from(self.0.rand_u32()) * count as u64) >> 32) as usize
    }

    #[inline]
    fn pick<T: Copy>(&mut self, list: &[T]) -> Option<T> {
        list.get(self.below(list.len())).copied()
    }

    /// Each index once, going round from a random one.
    fn round(&mut self, count: usize) -> impl Iterator<Item = usize> + use<> {
        let first = self.below(count);
        (first..count).chain(0..first)
    }
}
