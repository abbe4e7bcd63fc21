//! The exchange search: a beam search for the cheapest way to save one bin.
//!
//! One bin, the victim, is tipped into another, the host, which overflows. Each step then trades
//! up to three of the host's items for up to two smaller ones from a bin not yet touched, until
//! the host's load fits. Nothing here allocates once the buffers have grown.

use super::yard::{MOST_BINS, NO_PIECE, Offer, Toll, Yard};
use crate::model::{Load, Ticks};
use crate::stages::Slot;

/// The most pieces of the host's that a node keeps track of.
const HAND: usize = 14;
/// A root leaves room in its hand for what trades bring in.
const FIRST_HAND: u8 = 8;
/// The size that is expected to move for each unit of overflow still to be traded away.
const OVERFLOW_COST: f32 = 4.0;
/// Where moves count more than size, each costs this many mean items.
const MOVE_COST: f32 = 2.0;
/// The tightest offers tried for each lot, dominated or not, so that hands stay varied.
const TIGHT_OFFERS: usize = 5;
/// The depths searched after the first plan, for a cheaper one.
const EXTRA_DEPTHS: u32 = 1;
/// The lots in a usual hand. A larger hand takes up more of the beam's width.
const USUAL_LOTS: usize = 12;
/// The highest score of a plan that is taken on a short budget: this much of a bin, plus this
/// share of the credit.
const BARGAIN: (f32, f32) = (0.1, 0.5);
const ROOT: u32 = u32::MAX;

/// What a search may spend.
#[derive(Clone, Copy)]
pub(in crate::stages::reconciliation) struct Allowance {
    pub size: Ticks,
    pub moves: i64,
    /// The nodes kept at each depth.
    pub width: usize,
    /// Whether the number of moves is what counts, more than their size.
    pub by_count: bool,
}

/// A way to save a bin.
pub(in crate::stages::reconciliation) struct Exchange {
    pub victim: u64,
    pub host: u64,
    /// Where pieces end up. Whatever else is in the victim goes to the host.
    pub placed: Vec<(Slot, u64)>,
}

#[derive(Clone, Copy)]
struct Node {
    /// The pieces now in the host.
    hand: [u16; HAND],
    held: u8,
    victim: u16,
    host: u16,
    /// The host's load, with the items that are no pieces.
    load: Load,
    toll: Toll,
    /// The room in the bins not yet touched: the most that can still be gained.
    spare: Ticks,
    /// The change in waste over the touched bins.
    waste: f32,
    touched: [u64; MOST_BINS / 64],
    /// The trade that led here.
    trade: Trade,
}

/// A node's child, before it is worth building.
#[derive(Clone, Copy)]
struct Trade {
    score: f32,
    parent: u32,
    offer: u16,
    /// The places in the parent's hand that go to the offer's bin.
    given: u16,
}

/// Some pieces of a hand.
#[derive(Clone, Copy, Default)]
struct Lot {
    places: u16,
    load: Load,
    toll: Toll,
}

#[derive(Default)]
pub(in crate::stages::reconciliation) struct Beam {
    nodes: Vec<Node>,
    trades: Vec<Trade>,
    lots: Vec<Lot>,
    seen: rustc_hash::FxHashSet<u64>,
    /// Trades that score worse than this will not make the next depth.
    threshold: f32,
    best: Option<Trade>,
    /// Whether the last search dropped a node for its size, or for its number of moves.
    pub cut_by_size: bool,
    pub cut_by_moves: bool,
    pub work: u64,
    move_cost: f32,
}

impl Node {
    fn hand(&self) -> &[u16] {
        &self.hand[..usize::from(self.held)]
    }

    fn has_touched(&self, bin: u16) -> bool {
        self.touched[usize::from(bin / 64) % 4] & 1 << (bin % 64) != 0
    }

    fn touch(&mut self, bin: u16) {
        self.touched[usize::from(bin / 64) % 4] |= 1 << (bin % 64);
    }

    fn take(&mut self, piece: u16) {
        if usize::from(self.held) < HAND {
            self.hand[usize::from(self.held)] = piece;
            self.held += 1;
        }
    }
}

impl Beam {
    /// Searches from these pairs of victim and host, given as indexes into the yard.
    pub fn search(
        &mut self,
        yard: &Yard,
        pairs: &[(u16, u16)],
        allowance: Allowance,
    ) -> Option<Exchange> {
        self.move_cost = if allowance.by_count { MOVE_COST * yard.mean_span } else { 0.0 };
        self.nodes.clear();
        self.seen.clear();
        (self.best, self.cut_by_size, self.cut_by_moves, self.work) = (None, false, false, 0);
        pairs.iter().for_each(|&(victim, host)| self.plant(yard, victim, host, allowance));

        let mut depth = 0..self.nodes.len();
        let mut depths_with_a_plan = 0;
        while !depth.is_empty() {
            self.trades.clear();
            self.threshold = f32::INFINITY;
            depth.clone().for_each(|parent| self.expand(yard, parent, allowance));
            depths_with_a_plan += u32::from(self.best.is_some());
            if depths_with_a_plan > EXTRA_DEPTHS {
                break;
            }
            self.advance(yard, allowance.width);
            depth = depth.end..self.nodes.len();
        }
        // While the budget is short, it is kept for a plan that is worth its cost.
        let worthwhile = BARGAIN.0 + BARGAIN.1 * yard.share(allowance.size);
        self.best
            .filter(|best| !self.cut_by_size || best.score <= worthwhile)
            .map(|last| self.unwind(yard, last))
    }

    fn plant(&mut self, yard: &Yard, victim: u16, host: u16, allowance: Allowance) {
        let [emptied, kept] = [victim, host].map(|bin| &yard.bins[usize::from(bin)]);
        let Some(toll) = emptied.emptying.filter(|toll| self.affords(*toll, allowance)) else {
            return;
        };
        let gap = |load: Load| yard.fit.full.span - load.span;
        let mut node = Node {
            hand: [NO_PIECE; HAND],
            held: 0,
            victim,
            host,
            load: emptied.load + kept.load,
            toll,
            spare: yard.spare - gap(emptied.load) - gap(kept.load),
            waste: -yard.waste(gap(emptied.load)) - yard.waste(gap(kept.load)),
            touched: Default::default(),
            trade: Trade { score: 0.0, parent: ROOT, offer: 0, given: 0 },
        };
        node.touch(victim);
        node.touch(host);
        // Where there are too many, the hand takes the largest of each bin in turn.
        let (mut first, mut second) = (emptied.pieces.clone().rev(), kept.pieces.clone().rev());
        for _ in 0..HAND {
            for piece in first.next().into_iter().chain(second.next()) {
                if node.held < FIRST_HAND {
                    node.take(piece);
                }
            }
        }
        self.nodes.push(node);
        if yard.fit.holds(node.load) {
            let score = self.cost(yard, toll) + node.waste + yard.waste(gap(node.load));
            self.finish(Trade { score, parent: self.nodes.len() as u32 - 1, offer: 0, given: 0 });
        }
    }

    fn cost(&self, yard: &Yard, toll: Toll) -> f32 {
        yard.share(toll.size) + self.move_cost * toll.moves as f32
    }

    fn affords(&mut self, toll: Toll, allowance: Allowance) -> bool {
        self.cut_by_size |= toll.size > allowance.size;
        self.cut_by_moves |= toll.moves > allowance.moves;
        toll.size <= allowance.size && toll.moves <= allowance.moves
    }

    fn finish(&mut self, trade: Trade) {
        if self.best.is_none_or(|best| trade.score < best.score) {
            self.best = Some(trade);
        }
    }

    /// Tries each lot of a node's hand against the tightest offers, and then against the ones
    /// that give up less and less.
    fn expand(&mut self, yard: &Yard, parent: usize, allowance: Allowance) {
        let node = self.nodes[parent];
        self.list_lots(yard, &node);
        for at in 0..self.lots.len() {
            let lot = self.lots[at];
            let mut tight = TIGHT_OFFERS;
            let mut index = yard.first_taking(lot.load.span);
            while let Some(offer) = yard.offers.get(index) {
                self.work += 6;
                let gain = lot.load - offer.out;
                if gain.span < 0 {
                    index = offer.better.into();
                    continue;
                }
                let useless = gain.span == 0 && gain.count == 0 && lot.load.count == 1;
                if useless || node.has_touched(offer.bin) || lot.load.count > offer.room.count {
                    index += 1;
                    continue;
                }
                let trade = Trade {
                    score: 0.0,
                    parent: parent as u32,
                    offer: index as u16,
                    given: lot.places,
                };
                self.weigh(yard, &node, &lot, offer, trade, allowance);
                index = if tight > 0 { index + 1 } else { offer.better.into() };
                tight = tight.saturating_sub(1);
            }
        }
    }

    /// Every one, two or three pieces of the hand that fit a bin.
    fn list_lots(&mut self, yard: &Yard, node: &Node) {
        self.lots.clear();
        let most = if node.held <= 6 { 3 } else { 2 };
        for (place, piece) in node.hand().iter().enumerate() {
            let piece = &yard.pieces[usize::from(*piece)];
            // The others were paid for when they left their bins.
            let toll = if piece.bin == node.host { piece.toll } else { Toll::default() };
            let single =
                Lot { places: 1 << place, load: Load { span: piece.span, count: 1 }, toll };
            for at in 0..self.lots.len() {
                let lot = self.lots[at];
                let load = lot.load + single.load;
                if load.count <= most && yard.fit.holds(load) {
                    self.lots.push(Lot {
                        places: lot.places | single.places,
                        load,
                        toll: lot.toll + toll,
                    });
                }
            }
            self.lots.push(single);
        }
        self.work += 20 * self.lots.len() as u64;
    }

    fn weigh(
        &mut self,
        yard: &Yard,
        node: &Node,
        lot: &Lot,
        offer: &Offer,
        trade: Trade,
        allowance: Allowance,
    ) {
        let toll = node.toll + lot.toll + offer.toll;
        let over = node.load - lot.load + offer.out - yard.fit.full;
        let spent =
            self.cost(yard, toll) + node.waste + yard.waste(offer.room.span - lot.load.span)
                - offer.waste;
        self.work += 10;
        if over.span <= 0 && over.count <= 0 {
            if self.affords(toll, allowance) {
                self.finish(Trade { score: spent + yard.waste(-over.span), ..trade });
            }
            return;
        }
        if over.span > node.spare - (offer.room - offer.out).span {
            return;
        }
        let excess = yard.share(over.span.max(0)) + yard.mean_span * over.count.max(0) as f32;
        let score = spent + OVERFLOW_COST * excess;
        let hopeless = self.best.is_some_and(|best| spent >= best.score);
        if score >= self.threshold || hopeless || !self.affords(toll, allowance) {
            return;
        }
        self.trades.push(Trade { score, ..trade });
        // Three times the width is kept, since some will turn out to be the same hand.
        if self.trades.len() == 6 * allowance.width {
            let keep = 3 * allowance.width;
            self.threshold = self.trades.select_nth_unstable_by_key(keep, rank).1.score;
            self.trades.truncate(keep);
            self.work += 40 * keep as u64;
        }
    }

    /// Builds the next depth from the best trades that lead to hands not seen before.
    fn advance(&mut self, yard: &Yard, width: usize) {
        self.trades.sort_unstable_by_key(rank);
        let mut lots = width * USUAL_LOTS;
        for at in 0..self.trades.len() {
            let node = self.child(yard, self.trades[at]);
            let spans = node.hand().iter().map(|piece| yard.pieces[usize::from(*piece)].span);
            let print = spans.map(scramble).fold(scramble(-node.load.span), u64::wrapping_add);
            self.work += 120;
            if self.seen.insert(print) {
                self.nodes.push(node);
                lots = lots.saturating_sub(usize::from(node.held).pow(2).max(USUAL_LOTS));
                if lots == 0 {
                    break;
                }
            }
        }
    }

    fn child(&self, yard: &Yard, trade: Trade) -> Node {
        let (parent, offer) =
            (&self.nodes[trade.parent as usize], &yard.offers[usize::from(trade.offer)]);
        let mut node = Node { held: 0, trade, toll: parent.toll + offer.toll, ..*parent };
        let mut given = Load::default();
        for (place, &index) in parent.hand().iter().enumerate() {
            let piece = &yard.pieces[usize::from(index)];
            if trade.given & 1 << place == 0 {
                node.take(index);
                continue;
            }
            given += Load { span: piece.span, count: 1 };
            if piece.bin == parent.host {
                node.toll = node.toll + piece.toll;
            }
        }
        offer.pieces.iter().filter(|piece| **piece != NO_PIECE).for_each(|piece| node.take(*piece));
        node.load = parent.load - given + offer.out;
        node.waste += yard.waste(offer.room.span - given.span) - offer.waste;
        node.spare -= (offer.room - offer.out).span;
        node.touch(offer.bin);
        node
    }

    fn unwind(&self, yard: &Yard, mut trade: Trade) -> Exchange {
        let number = |bin: u16| yard.bins[usize::from(bin)].number;
        let Node { victim, host, .. } = self.nodes[trade.parent as usize];
        let mut placed: Vec<(Slot, u64)> = Vec::new();
        // The trades come last first, so the first word on a piece is its final place.
        let mut place = |piece: u16, bin: u16| {
            let slot = yard.pieces[usize::from(piece)].slot;
            if placed.iter().all(|(other, _)| *other != slot) {
                placed.push((slot, number(bin)));
            }
        };
        while trade.parent != ROOT {
            let parent = &self.nodes[trade.parent as usize];
            if trade.given != 0 {
                let offer = &yard.offers[usize::from(trade.offer)];
                let given =
                    parent.hand().iter().enumerate().filter(|(at, _)| trade.given & 1 << at != 0);
                given.for_each(|(_, piece)| place(*piece, offer.bin));
                offer
                    .pieces
                    .iter()
                    .filter(|piece| **piece != NO_PIECE)
                    .for_each(|piece| place(*piece, host));
            }
            trade = parent.trade;
        }
        Exchange { victim: number(victim), host: number(host), placed }
    }
}

/// A total order, so that no result depends on how the standard library sorts ties.
fn rank(trade: &Trade) -> (i32, u64) {
    let bits = trade.score.to_bits() as i32;
    let place =
        u64::from(trade.parent) << 32 | u64::from(trade.offer) << 16 | u64::from(trade.given);
    (bits ^ ((bits >> 31) as u32 >> 1) as i32, place)
}

fn scramble(span: Ticks) -> u64 {
    let mixed = (span as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}
