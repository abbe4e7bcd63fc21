//! The first part of some rounds: swaps free items for easier ones, one bin after another.
//!
//! Where bins hold few items, few pairs of bins have a swap that fits, and a random ruin seldom
//! finds one. So each link of this chain compares all of them.

use smallvec::SmallVec;

use super::annealing::Annealing;
use super::neighbourhood::Neighbourhood;
use crate::model::Shares;
use crate::tuning::TUNING;

/// The most items of a bin, or of the free ones, that are tried alone and in pairs.
const OFFERED: usize = 6;
const MOST_LINKS: usize = 8;

/// Up to two items that change places together.
#[derive(Clone, Copy, Default)]
struct Lot {
    size: Shares,
    /// How hard they are to place.
    burden: f32,
    members: [usize; 2],
    count: usize,
}

impl Lot {
    fn members(&self) -> &[usize] {
        &self.members[..self.count]
    }
}

type Lots = SmallVec<[Lot; 24]>;

/// Adds some of these items, alone and in pairs.
#[inline]
fn add_lots(
    area: &Neighbourhood<'_>,
    members: &[usize],
    first: usize,
    burden: impl Fn(f32) -> f32,
    lots: &mut Lots,
) {
    let (start, count) = (lots.len(), members.len().min(OFFERED));
    let first = if members.len() > OFFERED { first % (members.len() - OFFERED + 1) } else { 0 };
    for &member in &members[first..first + count] {
        let own = &area.members[member];
        lots.push(Lot {
            size: own.size,
            burden: burden(own.weight),
            members: [member; 2],
            count: 1,
        });
    }
    for second in start..start + count {
        for first in start..second {
            let (a, b) = (lots[first], lots[second]);
            lots.push(Lot {
                size: a.size + b.size,
                burden: a.burden + b.burden,
                members: [a.members[0], b.members[0]],
                count: 2,
            });
        }
    }
}

impl Annealing<'_> {
    pub(super) fn swap_chain(&mut self) {
        // One large item is harder to place than two of half its weight, by a little or by a lot.
        let (bulk, slope) = (
            TUNING.bulk * self.random.unit(),
            TUNING.x4
                * (1.0 - self.area.values.doubt)
                * (1.0 + self.area.values.curvature * self.random.unit()),
        );
        let burden = move |weight: f32| slope * weight * (1.0 + bulk * weight);
        for _ in 0..=self.random.below(MOST_LINKS) {
            let Some((bin, entering, leaving)) = self.best_swap(burden) else { return };
            self.free.retain(|member| !entering.members().contains(member));
            leaving.members().iter().for_each(|member| self.free(*member));
            entering.members().iter().for_each(|member| self.area.put(*member, bin));
        }
    }

    /// The bin, and what enters and leaves it, by which the value and the burden fall most.
    fn best_swap(&mut self, burden: impl Fn(f32) -> f32 + Copy) -> Option<(usize, Lot, Lot)> {
        let (mut free, mut offers, turn) = (Lots::new(), Lots::new(), self.random.below(1 << 20));
        add_lots(&self.area, &self.free, turn, burden, &mut free);
        let (mut best, mut least) = (None, TUNING.x5 * self.random.unit());
        for at in 0..if free.is_empty() { 0 } else { self.area.open.len() } {
            let (bin, room) = (self.area.open[at], self.area.rooms[at]);
            offers.clear();
            offers.push(Lot::default());
            add_lots(&self.area, &self.area.bins[bin].members, turn, burden, &mut offers);
            self.area.work += 20 + (offers.len() * (8 + free.len())) as u64;
            let spare = 1.5 * self.area.values.weights.dot(room) + 0.1;
            for leaving in &offers {
                let space = room + leaving.size;
                let is_near = |entering: &&Lot| {
                    entering.burden + 0.2 * spare > leaving.burden && entering.size.may_fit(space)
                };
                for entering in free.iter().filter(is_near) {
                    let (area, own) = (&self.area, &self.area.bins[bin]);
                    let away = |lot: &Lot| {
                        lot.members()
                            .iter()
                            .map(|member| &area.members[*member])
                            .map(|member| if member.home == bin { -member.price } else { 0.0 })
                            .sum::<f32>()
                    };
                    let value =
                        area.kind_of(bin).valuation.value(own.load + entering.size - leaving.size)
                            - own.value;
                    let rise =
                        value + leaving.burden - entering.burden + away(entering) - away(leaving);
                    self.area.work += 14;
                    if rise < least && !self.random.chance(TUNING.swap_blink) {
                        let rise = self
                            .area
                            .swap_toll(bin, entering.members(), leaving.members())
                            .map(|toll| rise + toll);
                        if let Some(rise) = rise.filter(|rise| *rise < least) {
                            (best, least) = (Some((bin, *entering, *leaving)), rise);
                        }
                    }
                }
            }
        }
        best
    }
}
