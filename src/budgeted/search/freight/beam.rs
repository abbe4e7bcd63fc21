//! A beam search over swaps between a merge's hand and one other bin at a time, until the hand fits.

use std::ops::Range;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::coarse::{Coarse, scramble};
use super::hand::{Burden, Hand};
use super::merges::Merge;
use super::neighbourhood::{Members, Neighbourhood, Offer};
use super::weights::{MIGRATION_PRICE, Weights};
use crate::budgeted::saving::Allowance;
use crate::model::GapReason;

const MOST_DEPTH: usize = 32;
/// The most that one swap may add to the excess.
const SETBACK: f32 = 0.03;
/// What a bin takes from the hand is worth at least this share of what it gives up.
const LEAST_SHARE: f32 = 0.9;
/// The search ends after more than `PATIENCE` levels that leave this share of the least excess.
const PROGRESS: f32 = 0.995;
const PATIENCE: u32 = 3;
/// The merges that are also tried after pouring, in the narrowest beam.
const POURED: usize = 3;

/// A merge, some swaps on.
#[derive(Clone)]
pub(super) struct Node {
    pub merge: usize,
    /// The receiver's own come first, then the others by falling value.
    pub hand: Members,
    /// The cargoes that differ from what their bins hold now.
    pub changed: SmallVec<[usize; 8]>,
    migration: Migration,
    /// The scraps of room that its swaps have used up in the other bins.
    scraps: f32,
    excess: f32,
    rank: f32,
}

#[derive(Clone, Copy, Default)]
struct Migration {
    size: Coarse,
    worth: f32,
    moves: i64,
}

struct Swap {
    rank: f32,
    node: usize,
    cargo: usize,
    entering: Offer,
    leaving: Offer,
    print: u64,
}

pub(super) struct Beam<'a, 'b> {
    pub neighbourhood: &'b mut Neighbourhood<'a>,
    merges: &'b [Merge],
    allowance: Allowance,
    credit: Coarse,
    credit_worth: f32,
    weights: Weights,
    /// Each cargo's offers, once they are needed. The first is of nothing.
    offered: Vec<Option<Range<usize>>>,
    offers: Vec<Offer>,
    seen: FxHashSet<u64>,
    failure: GapReason,
    pub work: u64,
}

impl<'a, 'b> Beam<'a, 'b> {
    pub fn new(
        neighbourhood: &'b mut Neighbourhood<'a>,
        merges: &'b [Merge],
        allowance: Allowance,
        credit: Coarse,
        attempt: u64,
    ) -> Beam<'a, 'b> {
        let credit_worth = credit.worth(&neighbourhood.rates);
        Beam {
            weights: Weights::of(neighbourhood, credit_worth, attempt),
            neighbourhood,
            merges,
            allowance,
            credit,
            credit_worth,
            offered: Vec::new(),
            offers: Vec::new(),
            seen: FxHashSet::default(),
            failure: GapReason::NoBetterFound,
            work: 0,
        }
    }

    /// The best node found whose hand fits.
    pub fn search(&mut self) -> Result<Node, GapReason> {
        let by_rank = |a: &Node, b: &Node| a.rank.total_cmp(&b.rank);
        let mut nodes: Vec<Node> =
            (0..self.merges.len()).filter_map(|merge| self.root(merge)).collect();
        nodes.sort_by(by_rank);
        let poured: Vec<Node> = nodes
            .iter()
            .take(POURED + self.allowance.width / 4)
            .filter_map(|node| self.pour(node))
            .collect();
        nodes.extend(poured);
        let (mut least, mut stalled, mut best) = (f32::MAX, 0, None::<Node>);
        for _ in 0..MOST_DEPTH {
            nodes.sort_by(by_rank);
            let merit = |node: &Node| {
                self.weights.merit(&self.merges[node.merge], node.migration.worth, node.scraps)
            };
            for node in nodes.extract_if(.., |node| node.excess == 0.0) {
                if best.as_ref().is_none_or(|best| merit(&node) > merit(best)) {
                    best = Some(node);
                }
            }
            // The search goes on with what may yet do clearly better.
            if let Some(best) = &best {
                let to_beat = merit(best) + 0.1 * MIGRATION_PRICE * best.migration.worth;
                nodes.retain(|node| merit(node) > to_beat);
            }
            nodes.truncate(self.allowance.width);
            let excess = nodes.iter().map(|node| node.excess).fold(f32::MAX, f32::min);
            stalled = if excess < least * PROGRESS { 0 } else { stalled + 1 };
            least = least.min(excess);
            if nodes.is_empty() || stalled > PATIENCE {
                break;
            }
            nodes = self.deepen(&nodes);
        }
        best.ok_or(self.failure)
    }

    fn root(&mut self, merge: usize) -> Option<Node> {
        let Merge { bins, receiver, .. } = &self.merges[merge];
        let hand: Members = bins
            .iter()
            .flat_map(|bin| &self.neighbourhood.cargoes[*bin].members)
            .copied()
            .collect();
        let mut migration = Migration::default();
        hand.iter().for_each(|index| {
            self.charge(
                &mut migration,
                *index,
                Some(self.neighbourhood.member(*index).home),
                *receiver,
            )
        });
        self.settle(Node {
            merge,
            hand,
            changed: SmallVec::new(),
            migration,
            scraps: 0.0,
            excess: 0.0,
            rank: 0.0,
        })
    }

    /// Puts what it can of a hand straight into the tightest other bins. Hands of many small items
    /// would otherwise take as many levels.
    fn pour(&mut self, root: &Node) -> Option<Node> {
        let (mut node, merge) = (root.clone(), &self.merges[root.merge]);
        let mut cargoes: Vec<usize> = self.cargoes(root).collect();
        let hand = Hand::of(self.neighbourhood, merge, &root.hand);
        let mut burden = hand.burden;
        for &index in &root.hand {
            let neighbourhood = &*self.neighbourhood;
            let (member, offer) = (neighbourhood.member(index), neighbourhood.single(index));
            let lighter = burden.less(&hand.share(neighbourhood, &[index]));
            if Some(member.home) == merge.receiver
                || lighter.excess(neighbourhood, merge) >= burden.excess(neighbourhood, merge)
            {
                continue;
            }
            let room = |cargo: &usize| neighbourhood.cargoes[*cargo].room;
            let takes = |cargo: &&mut usize| {
                offer.spans.is_within(&room(cargo))
                    && neighbourhood.allows(
                        &neighbourhood.cargoes[**cargo],
                        &offer,
                        &Offer::default(),
                    )
            };
            self.work += 100 + 2 * cargoes.len() as u64;
            let tightest = cargoes.iter_mut().filter(takes).min_by(|a, b| {
                room(a).worth(&neighbourhood.rates).total_cmp(&room(b).worth(&neighbourhood.rates))
            });
            if let Some(cargo) = tightest {
                *cargo = self.make(&mut node, *cargo, &offer, &Offer::default());
                burden = lighter;
            }
        }
        if node.hand.len() + 1 < root.hand.len() || node.hand.is_empty() {
            self.settle(node)
        } else {
            None
        }
    }

    fn deepen(&mut self, nodes: &[Node]) -> Vec<Node> {
        let mut swaps: Vec<Swap> = Vec::new();
        (0..nodes.len()).for_each(|node| self.expand(nodes, node, &mut swaps));
        let mut order: Vec<(f32, usize)> = swaps.iter().map(|swap| swap.rank).zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        self.work += 40 * swaps.len() as u64;
        let (width, mut children) = (self.allowance.width, Vec::new());
        for swap in order.into_iter().map(|(_, at)| &swaps[at]) {
            if children.len() < width && self.seen.insert(swap.print) {
                let mut child = nodes[swap.node].clone();
                self.make(&mut child, swap.cargo, &swap.entering, &swap.leaving);
                children.extend(self.settle(child));
            }
        }
        children
    }

    /// Adds the best swap with each bin.
    fn expand(&mut self, nodes: &[Node], at: usize, swaps: &mut Vec<Swap>) {
        let (node, merge) = (&nodes[at], &self.merges[nodes[at].merge]);
        let cargoes: Vec<usize> = self.cargoes(node).collect();
        cargoes.iter().for_each(|cargo| self.list_offers(*cargo));
        let neighbourhood = &*self.neighbourhood;
        let hand = Hand::of(neighbourhood, merge, &node.hand);
        let migration = |offer: &Offer, home: Option<usize>| {
            let members = offer.members().iter().map(|index| neighbourhood.member(*index));
            members
                .filter(|member| Some(member.home) == home)
                .filter_map(|member| member.migration)
                .map(|(_, worth)| worth)
                .sum::<f32>()
        };
        let mut held: Vec<Offer> = Vec::new();
        let admitted = node.hand.iter().rev().filter(|index| !hand.barred.contains(index));
        neighbourhood.offer(hand.barred.iter().chain(admitted).copied(), &mut held);
        held.sort_by(|a, b| a.worth.total_cmp(&b.worth));
        let worths: Vec<f32> = held.iter().map(|offer| offer.worth).collect();
        self.work += 400 + 60 * held.len() as u64;
        let without = |offer: &Offer| {
            (
                hand.burden.less(&hand.share(neighbourhood, offer.members())),
                node.migration.worth + migration(offer, merge.receiver),
            )
        };
        let rests: Vec<(Burden, f32)> = held.iter().map(without).collect();
        self.seen.insert(print(node.merge, &hand.burden));

        for index in cargoes {
            let (cargo, mut best) = (&neighbourhood.cargoes[index], None::<Swap>);
            let offers = &self.offers[self.offered[index].clone().unwrap_or_default()];
            self.work += 20 + 10 * offers.len() as u64;
            let room = cargo.room.worth(&neighbourhood.rates) + 1e-5;
            let scraps = node.scraps + self.weights.scrap(room);
            for leaving in offers {
                let (space, mut added) = (cargo.room + leaving.spans, None::<(Burden, f32)>);
                let first = worths.partition_point(|worth| *worth < LEAST_SHARE * leaving.worth);
                for entering in (first..held.len())
                    .take_while(|entering| worths[*entering] <= room + leaving.worth)
                {
                    self.work += 3;
                    if !held[entering].spans.is_within(&space) {
                        continue;
                    }
                    let added = added.get_or_insert_with(|| {
                        self.work += 20;
                        (
                            hand.addition(neighbourhood, merge, leaving.members()),
                            migration(leaving, Some(cargo.bin)),
                        )
                    });
                    let (burden, moved) =
                        (rests[entering].0.plus(&added.0), rests[entering].1 + added.1);
                    let excess = burden.excess(neighbourhood, merge);
                    let scraps =
                        scraps - self.weights.scrap(room + leaving.worth - worths[entering]);
                    let rank = self.weights.rank(merge, burden.value, excess, moved, scraps)
                        - if excess == 0.0 { 100.0 } else { 0.0 };
                    self.work += 12;
                    if excess > node.excess + SETBACK
                        || best.as_ref().is_some_and(|best| best.rank <= rank)
                    {
                        continue;
                    }
                    let (entering, print) = (held[entering], print(node.merge, &burden));
                    self.work += if neighbourhood.is_choosy { 50 } else { 15 };
                    if moved > self.credit_worth {
                        self.failure = GapReason::BudgetSpent;
                    } else if neighbourhood.allows(cargo, &entering, leaving)
                        && !self.seen.contains(&print)
                    {
                        best = Some(Swap {
                            rank,
                            node: at,
                            cargo: index,
                            entering,
                            leaving: *leaving,
                            print,
                        });
                    }
                }
            }
            swaps.extend(best);
        }
    }

    /// The cargoes of the bins that are not in hand.
    fn cargoes(&self, node: &Node) -> impl Iterator<Item = usize> + use<> {
        let mut cargoes: Vec<Option<usize>> =
            (0..self.neighbourhood.bins.len()).map(Some).collect();
        node.changed
            .iter()
            .for_each(|cargo| cargoes[self.neighbourhood.cargoes[*cargo].bin] = Some(*cargo));
        self.merges[node.merge].bins.iter().for_each(|bin| cargoes[*bin] = None);
        cargoes.into_iter().flatten()
    }

    fn list_offers(&mut self, cargo: usize) {
        self.offered.resize(self.neighbourhood.cargoes.len(), None);
        if self.offered[cargo].is_none() {
            let start = self.offers.len();
            self.offers.push(Offer::default());
            self.neighbourhood
                .offer(self.neighbourhood.cargoes[cargo].members.iter().copied(), &mut self.offers);
            self.offered[cargo] = Some(start..self.offers.len());
            self.work += 8 * (self.offers.len() - start) as u64;
        }
    }

    /// Makes a swap, and returns the bin's new cargo.
    fn make(&mut self, node: &mut Node, cargo: usize, entering: &Offer, leaving: &Offer) -> usize {
        let (bin, receiver) =
            (Some(self.neighbourhood.cargoes[cargo].bin), self.merges[node.merge].receiver);
        entering
            .members()
            .iter()
            .for_each(|index| self.charge(&mut node.migration, *index, receiver, bin));
        leaving
            .members()
            .iter()
            .for_each(|index| self.charge(&mut node.migration, *index, bin, receiver));
        node.hand.retain(|index| !entering.members().contains(index));
        node.hand.extend_from_slice(leaving.members());
        node.changed.retain(|changed| *changed != cargo);
        let swapped = self.neighbourhood.swap(cargo, entering, leaving);
        node.changed.push(swapped);
        let Neighbourhood { cargoes, rates, .. } = &*self.neighbourhood;
        let scrap = |cargo: usize| self.weights.scrap(cargoes[cargo].room.worth(rates));
        node.scraps += scrap(cargo) - scrap(swapped);
        self.work +=
            150 + (node.hand.len() + self.neighbourhood.cargoes[cargo].members.len()) as u64;
        swapped
    }

    /// Counts an item's change of bin. `None` is a new one.
    fn charge(
        &self,
        migration: &mut Migration,
        index: u32,
        from: Option<usize>,
        to: Option<usize>,
    ) {
        let member = self.neighbourhood.member(index);
        let Some((size, worth)) = member.migration else { return };
        let Migration { size: sizes, worth: worths, moves } = *migration;
        match (from == Some(member.home), to == Some(member.home)) {
            (true, false) => {
                *migration =
                    Migration { size: sizes + size, worth: worths + worth, moves: moves + 1 }
            }
            (false, true) => {
                *migration =
                    Migration { size: sizes - size, worth: worths - worth, moves: moves - 1 }
            }
            _ => {}
        }
    }

    /// Orders a node's hand and ranks it, unless it moves too much.
    fn settle(&mut self, mut node: Node) -> Option<Node> {
        let (neighbourhood, merge) = (&*self.neighbourhood, &self.merges[node.merge]);
        self.work += 100 + 20 * node.hand.len() as u64;
        if !node.migration.size.is_within(&self.credit)
            || node.migration.worth
                > 1.001 * self.credit_worth.min(self.weights.most_migration(merge))
        {
            self.failure = GapReason::BudgetSpent;
            return None;
        }
        if node.migration.moves > self.allowance.moves {
            self.failure = if self.failure == GapReason::BudgetSpent {
                self.failure
            } else {
                GapReason::MoveLimit
            };
            return None;
        }
        node.hand.sort_by(|a, b| {
            let [a, b] = [a, b].map(|index| neighbourhood.member(*index));
            let [own_a, own_b] = [a, b].map(|member| Some(member.home) == merge.receiver);
            (own_b, b.is_fixed).cmp(&(own_a, a.is_fixed)).then(b.value.total_cmp(&a.value))
        });
        let burden = Hand::of(neighbourhood, merge, &node.hand).burden;
        node.excess = burden.excess(neighbourhood, merge);
        node.rank =
            self.weights.rank(merge, burden.value, node.excess, node.migration.worth, node.scraps);
        Some(node)
    }
}

fn print(merge: usize, burden: &Burden) -> u64 {
    burden.print ^ scramble(merge as u64 + 1)
}
