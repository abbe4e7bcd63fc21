//! After a rebalance, a pool is calm while as many items come as leave. Arrivals then fill the room that
//! departures leave, and steps would hardly do better than the rebalance has. So moves are dear.

use crate::model::Cost;
use crate::tuning::TUNING;

/// The growth and the rate are means over about this many steps.
const STEPS: f32 = 64.0;
/// Arrivals and departures in a random order seldom reach this growth.
const MOST_GROWTH: f32 = 0.25;
/// Once the rate is this many times the rebalanced one, the arrivals no longer fit the room.
const MOST_RATE: f32 = 1.02;

#[derive(Clone, Copy, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(super) struct Calm {
    /// The items that the pool has lately gained for each arrival or departure, from -1 to 1.
    growth: f32,
    /// What the first step after the rebalance found: the cost, and that for its volume.
    rebalanced: Option<(Cost, f32)>,
    /// The cost for the volume, as it has lately been.
    rate: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mood {
    Changing,
    /// It is calm but for a rise in its cost, which moves may win back.
    Upset,
    Calm,
}

impl Calm {
    /// With 1 for an arrival, and -1 for a departure.
    pub fn note(&mut self, gain: f32) {
        self.growth += (gain - self.growth) / STEPS;
    }

    /// Follows the cost `before` and `after` a step's item is placed. Once it is changing, the calm is over.
    pub fn follow(&mut self, [before, after]: [Cost; 2], volume: f32) -> Mood {
        let rate = before as f32 / volume.max(1e-9);
        self.rate += (rate - self.rate) / if self.rebalanced.is_some() { STEPS } else { 1.0 };
        let (cost, least_rate) = *self.rebalanced.get_or_insert((before, rate));
        if self.growth.abs() > MOST_GROWTH || self.rate > MOST_RATE * least_rate {
            Mood::Changing
        } else if after > cost {
            Mood::Upset
        } else {
            Mood::Calm
        }
    }
}

impl Mood {
    /// What it adds to the price of moving a load.
    pub fn price(self) -> f32 {
        match self {
            Mood::Changing => 0.0,
            Mood::Upset => TUNING.calm_price / 10.0,
            Mood::Calm => TUNING.calm_price,
        }
    }
}
