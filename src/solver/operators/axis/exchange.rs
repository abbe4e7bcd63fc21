//! The exchange operator: a beam search (Ow and Morton, 1988) for the cheapest way to save one bin. Its
//! exchanges are like the replacements in Falkenauer's grouping algorithm (1996).
//!
//! One bin, the donor, is merged into another, the receiver, which overflows. Each step then exchanges
//! up to three of the receiver's items for up to two smaller ones from a bin not yet touched, until
//! the receiver's load fits. Nothing here allocates once the buffers have grown.

use super::Allowance;
use super::checks::Checks;
use super::node::{Exchange, MOST_HELD, Node, rank, scramble};
use super::offers::{Migration, NO_CANDIDATE, Offers};
use crate::model::{Load, Shares, Ticks};
use crate::packing::Handle;
use crate::tuning::TUNING;

/// A root holds fewer, to leave room for what exchanges bring in.
const FIRST_HELD: u8 = 8;
/// The tightest offers tried for each subset, dominated or not, so that nodes stay varied.
const TIGHT_OFFERS: usize = 5;
/// The depths searched after the first saving, for a cheaper one.
const EXTRA_DEPTHS: u32 = 1;
/// The subsets of a usual node. A node with more takes up more of the beam's width.
const USUAL_SUBSETS: usize = 12;
const ROOT: u32 = u32::MAX;

/// A way to save a bin.
pub(super) struct Merge {
    pub donor: u64,
    pub receiver: u64,
    /// Where candidates end up. Whatever else is in the donor goes to the receiver.
    pub placed: Vec<(Handle, u64)>,
}

/// What one search works on.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub offers: &'a Offers,
    pub allowance: Allowance,
    /// The constraints to check, where sizes do not decide everything.
    pub checks: Option<Checks<'a>>,
}

/// Some of a node's candidates.
#[derive(Clone, Copy, Default)]
struct Subset {
    places: u16,
    load: Load,
    migration: Migration,
}

#[derive(Default)]
pub(super) struct Beam {
    nodes: Vec<Node>,
    /// Along a blended axis: each node's overflow in every dimension.
    loads: Vec<Shares>,
    exchanges: Vec<Exchange>,
    subsets: Vec<Subset>,
    seen: rustc_hash::FxHashSet<u64>,
    /// Exchanges that score worse than this will not make the next depth.
    threshold: f32,
    best: Option<Exchange>,
    /// Whether the last search dropped a node for its size, or for its number of moves.
    pub cut_by_size: bool,
    pub cut_by_moves: bool,
    pub work: u64,
    move_cost: f32,
    /// What an item beyond the item limit counts for, as overflow.
    place_cost: f32,
}

impl Beam {
    /// Searches from these pairs of donor and receiver, given as indexes into the bins.
    pub fn search(
        &mut self,
        scene @ Scene { offers, allowance, .. }: Scene<'_>,
        pairs: &[(u16, u16)],
    ) -> Option<Merge> {
        self.move_cost = offers.mean_span
            * if allowance.by_count { TUNING.counted_exchange_fee } else { TUNING.exchange_fee };
        self.place_cost = 2.0 / offers.fit.full.count as f32;
        self.nodes.clear();
        self.loads.clear();
        self.seen.clear();
        (self.best, self.cut_by_size, self.cut_by_moves, self.work) = (None, false, false, 0);
        pairs.iter().for_each(|&(donor, receiver)| self.add_root(scene, donor, receiver));

        let mut depth = 0..self.nodes.len();
        let mut depths_with_a_saving = 0;
        while !depth.is_empty() {
            self.exchanges.clear();
            self.threshold = f32::INFINITY;
            depth.clone().for_each(|parent| self.expand(scene, parent));
            depths_with_a_saving += u32::from(self.best.is_some());
            if depths_with_a_saving > EXTRA_DEPTHS {
                break;
            }
            self.advance(offers, allowance.width);
            depth = depth.end..self.nodes.len();
        }
        // While the budget is short, it is kept for a saving that is worth its cost.
        let worthwhile = TUNING.cheap_saving + offers.share(allowance.size) / 2.0;
        self.best
            .filter(|best| !self.cut_by_size || best.score <= worthwhile)
            .map(|last| self.unwind(offers, last))
    }

    fn add_root(
        &mut self,
        scene @ Scene { offers, allowance, .. }: Scene<'_>,
        donor: u16,
        receiver: u16,
    ) {
        let [emptied, kept] = [donor, receiver].map(|bin| &offers.bins[usize::from(bin)]);
        let Some(migration) =
            emptied.emptying.filter(|migration| self.affords(*migration, allowance))
        else {
            return;
        };
        let gap = |load: Load| offers.fit.full.span - load.span;
        let mut node = Node {
            held: [NO_CANDIDATE; MOST_HELD],
            count: 0,
            donor,
            receiver,
            load: emptied.load + kept.load - Load { span: emptied.shortness, count: 0 },
            migration,
            spare: offers.spare - gap(emptied.load) - gap(kept.load),
            waste: -offers.waste(gap(emptied.load)) - offers.waste(gap(kept.load)),
            touched: Default::default(),
            exchange: Exchange { score: 0.0, parent: ROOT, offer: 0, given: 0 },
        };
        node.touch(donor);
        node.touch(receiver);
        // Where there are too many, the node takes the largest of each bin in turn.
        let (mut first, mut second) =
            (emptied.candidates.clone().rev(), kept.candidates.clone().rev());
        for _ in 0..MOST_HELD {
            for candidate in first.next().into_iter().chain(second.next()) {
                if node.count < FIRST_HELD {
                    node.take(candidate);
                }
            }
        }
        self.nodes.push(node);
        let [donor, receiver] = [donor, receiver].map(usize::from);
        let overflow =
            |_| offers.loads[donor] + offers.loads[receiver] - offers.capacities[receiver];
        self.loads.extend(offers.weights.map(overflow));
        if offers.fit.holds(node.load)
            && self.loads.last().is_none_or(|load| load.may_fit(Shares::default()))
        {
            let score = self.cost(offers, migration) + node.waste + offers.waste(gap(node.load));
            let parent = self.nodes.len() as u32 - 1;
            self.finish(scene, Exchange { score, parent, offer: 0, given: 0 });
        }
    }

    fn cost(&self, offers: &Offers, migration: Migration) -> f32 {
        offers.share(migration.size) + self.move_cost * migration.moves as f32
    }

    fn affords(&mut self, migration: Migration, allowance: Allowance) -> bool {
        self.cut_by_size |= migration.size > allowance.size;
        self.cut_by_moves |= migration.moves > allowance.moves;
        migration.size <= allowance.size && migration.moves <= allowance.moves
    }

    fn finish(&mut self, scene @ Scene { offers, .. }: Scene<'_>, exchange: Exchange) {
        if self.best.is_none_or(|best| exchange.score < best.score) {
            self.work += scene.checks.map_or(0, |_| 1_500);
            if scene
                .checks
                .is_none_or(|checks| checks.merged(self.unwind(offers, exchange)).is_some())
            {
                self.best = Some(exchange);
            }
        }
    }

    /// Tries each subset of a node against the tightest offers, and then against the ones
    /// that give up less and less. A receiver with too many items may take larger ones for more.
    fn expand(&mut self, scene @ Scene { offers, .. }: Scene<'_>, parent: usize) {
        let node = self.nodes[parent];
        let has_too_many = node.load.count > offers.fit.full.count;
        self.list_subsets(offers, &node);
        if let Some(weights) = offers.weights {
            return self.expand_blended(scene, weights, parent);
        }
        for at in 0..self.subsets.len() {
            let subset = self.subsets[at];
            let mut tight = TIGHT_OFFERS;
            let mut index = offers.first_taking(subset.load.span);
            while let Some(offer) = offers.sorted.get(index) {
                self.work += 6;
                let gain = subset.load - offer.out;
                if gain.span < 0 && !(gain.count > 0 && has_too_many) {
                    index = offer.better.into();
                    continue;
                }
                let useless = gain.span == 0 && gain.count == 0 && subset.load.count == 1;
                if useless || node.has_touched(offer.bin) || subset.load.count > offer.room.count {
                    index += 1;
                    continue;
                }
                let exchange = Exchange {
                    score: 0.0,
                    parent: parent as u32,
                    offer: index as u16,
                    given: subset.places,
                };
                self.weigh(scene, &node, &subset, exchange, None);
                index = if tight > 0 { index + 1 } else { offer.better.into() };
                tight = tight.saturating_sub(1);
            }
        }
    }

    /// With several dimensions no offer dominates another, so each subset is tried against all.
    fn expand_blended(
        &mut self,
        scene @ Scene { offers, .. }: Scene<'_>,
        weights: Shares,
        parent: usize,
    ) {
        let (node, setback) = (self.nodes[parent], (TUNING.setback / offers.per_tick) as Ticks);
        for at in 0..self.subsets.len() {
            let subset = self.subsets[at];
            let (given, first) =
                (offers.size_of(node.at(subset.places)), offers.first_taking(subset.load.span));
            let over = self.loads[parent] - given;
            self.work += 2 * (offers.rooms.len() - first) as u64;
            for (index, _) in offers
                .rooms
                .iter()
                .enumerate()
                .skip(first)
                .filter(|(_, room)| given.may_fit(**room))
            {
                let offer = &offers.sorted[index];
                self.work += 6;
                if offer.out.span > subset.load.span + setback
                    || node.has_touched(offer.bin)
                    || subset.load.count > offer.room.count
                {
                    continue;
                }
                let over = over + offers.size_of(offer.candidates);
                let overflow = if over.may_fit(Shares::default()) {
                    0.0
                } else {
                    over.map(|own| own.max(0.0)).dot(weights) + TUNING.worst_overflow * over.most()
                };
                let exchange = Exchange {
                    score: 0.0,
                    parent: parent as u32,
                    offer: index as u16,
                    given: subset.places,
                };
                self.work += 12;
                self.weigh(scene, &node, &subset, exchange, Some(overflow));
            }
        }
    }

    /// Every one, two or three of a node's candidates that fit a bin.
    fn list_subsets(&mut self, offers: &Offers, node: &Node) {
        self.subsets.clear();
        let most = if node.count <= 6 { 3 } else { 2 };
        for (place, candidate) in node.held().iter().enumerate() {
            let candidate = &offers.candidates[usize::from(*candidate)];
            // The others were paid for when they left their bins.
            let migration = if candidate.bin == node.receiver {
                candidate.migration
            } else {
                Migration::default()
            };
            let single = Subset {
                places: 1 << place,
                load: Load { span: candidate.span, count: 1 },
                migration,
            };
            for at in 0..self.subsets.len() {
                let subset = self.subsets[at];
                let load = subset.load + single.load;
                if load.count <= most && offers.fit.holds(load) {
                    self.subsets.push(Subset {
                        places: subset.places | single.places,
                        load,
                        migration: subset.migration + migration,
                    });
                }
            }
            self.subsets.push(single);
        }
        self.work += 20 * self.subsets.len() as u64;
    }

    /// `overflow` is the receiver's after the exchange, unless its span tells that.
    #[inline]
    fn weigh(
        &mut self,
        scene @ Scene { offers, allowance, .. }: Scene<'_>,
        node: &Node,
        subset: &Subset,
        exchange: Exchange,
        overflow: Option<f32>,
    ) {
        let offer = &offers.sorted[usize::from(exchange.offer)];
        let migration = node.migration + subset.migration + offer.migration;
        let over = node.load - subset.load + offer.out - offers.fit.full;
        let excess = overflow.unwrap_or_else(|| offers.share(over.span.max(0)))
            + self.place_cost * over.count.max(0) as f32;
        let before_waste = self.cost(offers, migration) + node.waste - offer.waste;
        self.work += 4;
        let is_over = over.span > 0 || overflow > Some(0.0) || over.count > 0;
        if is_over && before_waste + TUNING.overflow_cost * excess >= self.threshold {
            return;
        }
        let spent = before_waste + offers.waste(offer.room.span - subset.load.span);
        self.work += 10;
        if !is_over {
            if self.affords(migration, allowance) {
                let score = spent + offers.waste(-over.span);
                self.finish(scene, Exchange { score, ..exchange });
            }
            return;
        }
        if over.span > node.spare - (offer.room - offer.out).span {
            return;
        }
        let score = spent + TUNING.overflow_cost * excess;
        let hopeless = self.best.is_some_and(|best| spent >= best.score);
        if score >= self.threshold || hopeless || !self.affords(migration, allowance) {
            return;
        }
        if let Some(checks) = scene.checks {
            self.work += 150;
            if !checks.admits(offers, offer, node.at(subset.places)) {
                return;
            }
        }
        self.exchanges.push(Exchange { score, ..exchange });
        // Three times the width is kept, since some will turn out to be the same node.
        if self.exchanges.len() == 6 * allowance.width {
            let keep = 3 * allowance.width;
            self.threshold = self.exchanges.select_nth_unstable_by_key(keep, rank).1.score;
            self.exchanges.truncate(keep);
            self.work += 40 * keep as u64;
        }
    }

    /// Builds the next depth from the best exchanges that lead to nodes not seen before.
    fn advance(&mut self, offers: &Offers, width: usize) {
        self.exchanges.sort_unstable_by_key(rank);
        let mut subsets = width * USUAL_SUBSETS;
        for at in 0..self.exchanges.len() {
            let node =
                self.nodes[self.exchanges[at].parent as usize].child(offers, self.exchanges[at]);
            let spans =
                node.held().iter().map(|candidate| offers.candidates[usize::from(*candidate)].span);
            let hash = spans.map(scramble).fold(scramble(-node.load.span), u64::wrapping_add);
            self.work += 120;
            if self.seen.insert(hash) {
                self.nodes.push(node);
                let Exchange { parent, offer, given, .. } = node.exchange;
                if let Some(&load) = self.loads.get(parent as usize) {
                    let given = offers.size_of(self.nodes[parent as usize].at(given));
                    self.loads.push(
                        load - given + offers.size_of(offers.sorted[usize::from(offer)].candidates),
                    );
                }
                subsets = subsets.saturating_sub(usize::from(node.count).pow(2).max(USUAL_SUBSETS));
                if subsets == 0 {
                    break;
                }
            }
        }
    }

    fn unwind(&self, offers: &Offers, mut exchange: Exchange) -> Merge {
        let number = |bin: u16| offers.bins[usize::from(bin)].number;
        let Node { donor, receiver, .. } = self.nodes[exchange.parent as usize];
        let mut placed: Vec<(Handle, u64)> = Vec::new();
        // The exchanges are visited from the last to the first, so the first one that names a
        // candidate gives its final place.
        let mut place = |candidate: u16, bin: u16| {
            let handle = offers.candidates[usize::from(candidate)].handle;
            if placed.iter().all(|(other, _)| *other != handle) {
                placed.push((handle, number(bin)));
            }
        };
        while exchange.parent != ROOT {
            let parent = &self.nodes[exchange.parent as usize];
            if exchange.given != 0 {
                let offer = &offers.sorted[usize::from(exchange.offer)];
                parent.at(exchange.given).for_each(|candidate| place(candidate, offer.bin));
                offer
                    .candidates
                    .iter()
                    .filter(|candidate| **candidate != NO_CANDIDATE)
                    .for_each(|candidate| place(*candidate, receiver));
            }
            exchange = parent.exchange;
        }
        Merge { donor: number(donor), receiver: number(receiver), placed }
    }
}

#[cfg(test)]
mod tests {
    use crate::bound::{Mix, Prices};
    use crate::model::GapReason;
    use crate::solver::operators::Search;
    use crate::solver::testing::*;

    #[test]
    fn it_saves_a_bin_by_a_swap_where_no_single_move_does() {
        let (packing, mix) = (packing(&[&[50, 30], &[45, 25], &[45]]), Mix::default());
        let (values, axis) = (values(&packing, &mix), packing.axis().unwrap());
        let search = |moves| {
            Search::default().exchange(&values, axis, &Prices::default(), None, 8, allowance(moves))
        };
        let saving = search(8).unwrap();
        assert_eq!((loads_after(&packing, &saving), saving.relocations.len()), (vec![100, 95], 2));
        assert_eq!(search(1).err(), Some(GapReason::MoveLimit));
    }
}
