//! The ways in which a round can go about placing its items.

use super::annealing::Annealing;
use super::filling;
use crate::tuning::TUNING;

#[derive(Clone, Copy, Default)]
pub(super) struct Strategy {
    pub is_largest_first: bool,
    /// Whether it fills one new bin after another, rather than placing one item after another.
    pub is_bin_by_bin: bool,
    /// Whether items go by their deadlines before all else, each as late as it can.
    pub is_by_deadline: bool,
    /// Items that have the same value under this rule go together.
    pub bundled_by: Option<u8>,
    /// Whether a bundle that fits no bin whole gets a new one.
    pub opens_for_bundles: bool,
    /// Whether a new bin is of the best type for the whole pool, rather than for the next items.
    pub is_for_the_pool: bool,
    /// Whether items that may wait get bins whatever that costs, and whether those go first whose
    /// waiting costs most for their size.
    pub is_bold: bool,
    pub is_dearest_first: bool,
    /// How often an item that fits nowhere may push others out.
    pub ejections: usize,
    /// The chance to overlook a bin, and that of opening one of any type.
    pub blink: f32,
    pub straying: f32,
}

impl Annealing<'_> {
    pub(super) fn any_strategy(&mut self) -> Strategy {
        let (area, random) = (&self.area, &mut self.random);
        let has_penalties = !area.optional.is_empty();
        Strategy {
            is_bold: has_penalties && random.chance(TUNING.calling),
            is_dearest_first: has_penalties && random.chance(0.7),
            is_largest_first: random.chance(0.6),
            is_for_the_pool: false,
            is_bin_by_bin: false,
            is_by_deadline: area.has_deadlines && random.chance(0.5),
            bundled_by: (area.is_constrained && random.chance(0.6))
                .then(|| random.pick(&area.gathering))
                .flatten(),
            opens_for_bundles: random.chance(0.3),
            ejections: if random.chance(TUNING.ejecting) { 1 + random.below(4) } else { 0 },
            blink: TUNING.blink,
            straying: TUNING.straying,
        }
    }

    /// The strategies for packing all items anew. They use no randomness.
    pub(super) fn fresh_strategies(&self) -> Vec<Strategy> {
        let area = &self.area;
        let plain = Strategy {
            is_largest_first: true,
            opens_for_bundles: true,
            is_bold: true,
            is_dearest_first: !area.optional.is_empty(),
            ..Strategy::default()
        };
        let rules = area.gathering.iter().copied().filter(|_| area.is_constrained);
        let bundled =
            |bundled_by| Strategy { bundled_by, is_by_deadline: area.has_deadlines, ..plain };
        let mut strategies: Vec<Strategy> = rules.map(Some).chain([None]).map(bundled).collect();
        strategies.extend(area.has_deadlines.then_some(plain));
        let capacities = || area.kinds.iter().map(|kind| kind.valuation.capacity.0);
        if capacities().zip(capacities().skip(1)).any(|(one, next)| one != next) {
            let for_the_pool = strategies.clone().into_iter();
            strategies.extend(
                for_the_pool.map(|strategy| Strategy { is_for_the_pool: true, ..strategy }),
            );
        }
        if area.kinds.len() <= filling::MOST_KINDS {
            strategies.push(Strategy {
                is_bin_by_bin: true,
                is_for_the_pool: true,
                is_by_deadline: area.has_deadlines,
                ..plain
            });
        }
        strategies
    }
}
