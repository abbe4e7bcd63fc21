//! A state of the exchange search: the overflowing receiver, after some exchanges.

use super::offers::{MOST_BINS, Migration, NO_CANDIDATE, Offers};
use crate::model::{Load, Ticks};

/// The most candidates of the receiver's that a node keeps track of.
pub(super) const MOST_HELD: usize = 14;

#[derive(Clone, Copy)]
pub(super) struct Node {
    /// The candidates now in the receiver.
    pub held: [u16; MOST_HELD],
    pub count: u8,
    pub donor: u16,
    pub receiver: u16,
    /// The receiver's load, with the items that are no candidates.
    pub load: Load,
    pub migration: Migration,
    /// The room in the bins not yet touched: the most that can still be gained.
    pub spare: Ticks,
    /// The change in waste over the touched bins.
    pub waste: f32,
    pub touched: [u64; MOST_BINS / 64],
    /// The exchange that led here.
    pub exchange: Exchange,
}

/// A node's child, before it is worth building.
#[derive(Clone, Copy)]
pub(super) struct Exchange {
    pub score: f32,
    pub parent: u32,
    pub offer: u16,
    /// The places among the parent's candidates that go to the offer's bin.
    pub given: u16,
}

impl Node {
    pub fn held(&self) -> &[u16] {
        &self.held[..usize::from(self.count)]
    }

    /// The candidates at these places.
    pub fn at(&self, places: u16) -> impl Iterator<Item = u16> + '_ {
        self.held()
            .iter()
            .enumerate()
            .filter(move |(at, _)| places & 1 << at != 0)
            .map(|(_, candidate)| *candidate)
    }

    pub fn has_touched(&self, bin: u16) -> bool {
        self.touched[usize::from(bin / 64) % 4] & 1 << (bin % 64) != 0
    }

    pub fn touch(&mut self, bin: u16) {
        self.touched[usize::from(bin / 64) % 4] |= 1 << (bin % 64);
    }

    pub fn take(&mut self, candidate: u16) {
        if usize::from(self.count) < MOST_HELD {
            self.held[usize::from(self.count)] = candidate;
            self.count += 1;
        }
    }

    pub fn child(&self, offers: &Offers, exchange: Exchange) -> Node {
        let (parent, offer) = (self, &offers.sorted[usize::from(exchange.offer)]);
        let mut node =
            Node { count: 0, exchange, migration: parent.migration + offer.migration, ..*parent };
        let mut given = Load::default();
        for (place, &index) in parent.held().iter().enumerate() {
            let candidate = &offers.candidates[usize::from(index)];
            if exchange.given & 1 << place == 0 {
                node.take(index);
                continue;
            }
            given += Load { span: candidate.span, count: 1 };
            if candidate.bin == parent.receiver {
                node.migration = node.migration + candidate.migration;
            }
        }
        offer
            .candidates
            .iter()
            .filter(|candidate| **candidate != NO_CANDIDATE)
            .for_each(|candidate| node.take(*candidate));
        node.load = parent.load - given + offer.out;
        node.waste += offers.waste(offer.room.span - given.span) - offer.waste;
        node.spare -= (offer.room - offer.out).span;
        node.touch(offer.bin);
        node
    }
}

/// A total order, so that no result depends on how the standard library sorts ties.
pub(super) fn rank(exchange: &Exchange) -> (i32, u64) {
    let bits = exchange.score.to_bits() as i32;
    let place = u64::from(exchange.parent) << 32
        | u64::from(exchange.offer) << 16
        | u64::from(exchange.given);
    (bits ^ ((bits >> 31) as u32 >> 1) as i32, place)
}

pub(super) fn scramble(span: Ticks) -> u64 {
    let mixed = (span as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}
