//! The parts of a round that are about items which may wait, and about due ones that are held up.

use super::annealing::Annealing;
use super::choice::affinities;
use super::departure::LATE;
use super::neighbourhood::DOCK;
use super::strategy::Strategy;

/// The most waiting items that one round tries to place, and the most that it looks at to find them.
const MOST_CALLED: usize = 64;
const LOOKED_AT: usize = 256;

impl Annealing<'_> {
    /// Frees some waiting items: those with one affinity, or any.
    pub(super) fn call_waiting(&mut self) {
        let (area, random) = (&mut self.area, &mut self.random);
        let optional =
            random.round(area.optional.len()).take(LOOKED_AT).map(|at| area.optional[at]);
        let mut waiting = optional.filter(|member| area.members[*member].bin == DOCK).peekable();
        let Some(&first) = waiting.peek() else { return };
        let own = || affinities(area.values.packing, &area.shapes[first]);
        let affinity = random.chance(0.8).then(own).and_then(|own| random.pick(&own));
        let most = 1 + (random.unit() * random.unit() * MOST_CALLED as f32) as usize;
        let mut work = 100;
        let is_related = |member: &usize| {
            work += 10;
            affinity.is_none_or(|affinity| {
                affinities(area.values.packing, &area.shapes[*member]).contains(&affinity)
            })
        };
        self.free.extend(waiting.filter(is_related).take(most));
        area.work += work;
    }

    /// Empties a bin if it costs more than its items' penalties.
    pub(super) fn drop_if_unpaid(&mut self, bin: usize) {
        let (area, own) = (&self.area, &self.area.bins[bin]);
        let penalties: f32 = own.members.iter().map(|member| area.members[*member].penalty).sum();
        let is_whole = own.members.len() as i64 == own.fill.count();
        if is_whole && penalties < own.value + area.values.price(own.fill.fees()) {
            while let Some(&member) = self.area.bins[bin].members.last() {
                self.area.take(member);
            }
        }
    }

    /// For each bin that holds up due items, it tries to place anew those, and then the ones that are
    /// not ready. Chance would take long to free just these.
    pub(super) fn unblock(&mut self) {
        for (bin, frees_due) in
            (0..self.area.bins.len()).flat_map(|bin| [(bin, false), (bin, true)])
        {
            let own = &self.area.bins[bin];
            if own.value < LATE {
                continue;
            }
            let (before, score) = (self.area.objective, self.score());
            let is_whole = own.urgency.due == 0;
            for member in own.members.clone() {
                let urgency = self.area.members[member].urgency;
                if is_whole || (if frees_due { urgency.due } else { urgency.unready }) > 0 {
                    self.free(member);
                }
            }
            self.recreate(Strategy { is_largest_first: true, ..Strategy::default() });
            self.conclude(before, self.score() < score);
        }
    }
}
