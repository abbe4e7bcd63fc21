//! The bins and items that one search works on: a copy that is quick to change and to change back,
//! and that keeps its own value up to date.

use std::borrow::Cow;
use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::Terms;
use crate::budgeted::placement::Placement;
use crate::budgeted::value::{Valuation, Values};
use crate::constraints::{Fill, Hold};
use crate::model::{Cost, Fleet, Shape, Shares, TypeIndex, Vector};
use crate::packing::{Handle, Packed};

/// The place of an item that is in no bin, and the home of the incoming one.
pub(super) const DOCK: usize = u32::MAX as usize;
/// Of a bin's items, no more than this many may move in one search.
const MOST_MOVABLE: usize = 2_048;
/// The work of putting an item into a bin, or of taking it out.
const MOVE_WORK: u64 = 30;

/// An item that may move.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub handle: Handle,
    pub size: Shares,
    pub weight: f32,
    /// What it costs to have it anywhere but at home.
    pub price: f32,
    pub home: usize,
    pub bin: usize,
    /// While it is free: the number of its bundle, or 0.
    pub bundle: u32,
    position: u32,
    /// Whether it has moved in this round.
    is_logged: bool,
}

pub(super) struct Bin {
    /// `None` if the pool does not have it yet.
    pub number: Option<u64>,
    pub kind: usize,
    /// With the items that may not move.
    pub fill: Fill,
    pub members: Vec<usize>,
    pub load: Shares,
    pub value: f32,
    /// Its place among the open bins, or else among its kind's empty ones.
    position: usize,
}

/// A type of bin.
pub(super) struct Kind<'a> {
    pub index: TypeIndex,
    pub hold: Hold<'a>,
    pub valuation: Valuation,
    /// How many more can be in use.
    pub spare: i64,
    empty: Vec<usize>,
}

/// How things stand against the start.
#[derive(Clone, Copy, Default)]
pub(super) struct Ledger {
    /// Of the bins, the tolls and the moves.
    pub value: f32,
    pub cost: i128,
    pub moves: usize,
    pub moved: Vector,
}

pub(super) struct Neighbourhood<'a> {
    pub values: Values<'a>,
    pub fleet: &'a Fleet,
    pub members: Vec<Member>,
    pub shapes: Vec<Cow<'a, Shape>>,
    /// For each member, as bits: the kinds that it has been tried in, and those that refused it.
    tried: Vec<Cell<(u64, u64)>>,
    pub bins: Vec<Bin>,
    pub kinds: Vec<Kind<'a>>,
    /// The bins that hold anything, and the room in each.
    pub open: Vec<usize>,
    pub rooms: Vec<Shares>,
    /// The items that are in no bin.
    pub docked: Vec<usize>,
    pub incoming: Option<usize>,
    pub is_constrained: bool,
    pub has_deadlines: bool,
    /// The rules under which items gain by being with others of their value.
    pub gathering: Vec<u8>,
    pub ledger: Ledger,
    /// The items that have moved in this round, each with where it was.
    pub log: Vec<(usize, usize)>,
    pub work: u64,
}

impl<'a> Neighbourhood<'a> {
    /// `types` are those of which it may open bins.
    pub fn new(
        values: &Values<'a>,
        bins: &[u64],
        types: &[TypeIndex],
        incoming: Option<Placement>,
        terms: &Terms,
    ) -> Neighbourhood<'a> {
        let packing = values.packing;
        let items: usize = bins.iter().map(|bin| packing.items(*bin).len().min(MOST_MOVABLE)).sum();
        let mut new = Neighbourhood {
            values: *values,
            fleet: &packing.fleet,
            members: Vec::with_capacity(items + 1),
            shapes: Vec::with_capacity(items + 1),
            tried: vec![Cell::default(); items + 1],
            bins: Vec::with_capacity(bins.len() + 8),
            kinds: Vec::new(),
            open: Vec::new(),
            rooms: Vec::new(),
            docked: Vec::new(),
            incoming: None,
            is_constrained: false,
            has_deadlines: false,
            gathering: (0..)
                .zip(packing.fleet.rules.iter())
                .filter_map(|(at, rule)| rule.max_values.and(Some(at)))
                .collect(),
            ledger: Ledger::default(),
            log: Vec::new(),
            work: 2_000 + 40 * items as u64 + 500 * bins.len() as u64 + 60 * types.len() as u64,
        };
        let mut kinds = FxHashMap::<TypeIndex, usize>::default();
        let mut kind = |new: &mut Neighbourhood<'a>, index: TypeIndex| {
            *kinds.entry(index).or_insert_with(|| {
                let (hold, valuation, spare) =
                    (new.fleet.hold(index), values.of(index), packing.spare(index));
                new.kinds.push(Kind { index, hold, valuation, spare, empty: Vec::new() });
                new.kinds.len() - 1
            })
        };
        types.iter().for_each(|index| _ = kind(&mut new, *index));
        for (number, contents) in bins.iter().filter_map(|bin| Some((*bin, packing.bin(*bin)?))) {
            let kind = kind(&mut new, contents.bin_type);
            new.kinds[kind].spare += 1;
            let bin = new.add_bin(Some(number), kind);
            new.change(bin, |own| own.fill = packing.fill(number).into_owned());
            for item in contents.items.iter().filter(|item| !item.pinned).take(MOST_MOVABLE) {
                let member = new.add_member(*item, bin, terms);
                new.enter(member, bin);
            }
        }
        if let Some(incoming) = incoming {
            let kind = incoming.bin_type.map(|index| kind(&mut new, index));
            new.add_incoming(incoming, kind, terms);
        }
        new.ledger = Ledger::default();
        new.keep();
        new
    }

    fn add_incoming(
        &mut self,
        Placement { item, bin: number, stays, .. }: Placement,
        kind: Option<usize>,
        terms: &Terms,
    ) {
        let packing = self.values.packing;
        let known = self.bins.iter().position(|bin| bin.number == Some(number));
        let bin = known.or_else(|| Some(self.add_bin(Some(number).filter(|_| stays), kind?)));
        if let Some(bin) = bin.filter(|_| stays) {
            return self.change(bin, |own| own.fill.add(&packing.fleet, &packing.shape(item)));
        }
        let member = self.add_member(item, DOCK, terms);
        self.incoming = Some(member);
        match bin {
            Some(bin) => self.put(member, bin),
            None => self.docked.push(member),
        }
    }

    fn add_member(&mut self, item: Packed, home: usize, terms: &Terms) -> usize {
        let shape = self.values.packing.shape(item);
        let size = self.fleet.shares(&shape.spans, 1);
        let (weight, price) = (
            self.values.weights.dot(size),
            if home == DOCK { 0.0 } else { terms.prices.dot(size) + terms.fee },
        );
        self.is_constrained |= shape.is_constrained();
        self.has_deadlines = self.has_deadlines || shape.deadline(self.fleet).is_some();
        self.shapes.push(shape);
        self.members.push(Member {
            handle: item.handle,
            size,
            weight,
            price,
            home,
            bin: DOCK,
            bundle: 0,
            position: 0,
            is_logged: false,
        });
        self.members.len() - 1
    }

    fn add_bin(&mut self, number: Option<u64>, kind: usize) -> usize {
        let (empty, bin) = (&mut self.kinds[kind].empty, self.bins.len());
        let (fill, load, position) = (Fill::default(), Shares::default(), empty.len());
        empty.push(bin);
        self.bins.push(Bin { number, kind, fill, members: Vec::new(), load, value: 0.0, position });
        bin
    }

    /// An empty bin of a kind that has one to spare: `home` if that will do. Bins that the pool has
    /// go first, so that new ones never take more than the stock that is free now.
    pub fn empty_bin(&mut self, kind: usize, home: usize) -> usize {
        let rank = |bin: &usize| (*bin != home, self.bins[*bin].number.is_none());
        let found = self.kinds[kind].empty.iter().copied().min_by_key(rank);
        found.unwrap_or_else(|| self.add_bin(None, kind))
    }

    #[inline]
    pub fn kind_of(&self, bin: usize) -> &Kind<'a> {
        &self.kinds[self.bins[bin].kind]
    }

    /// Whether an empty bin of a kind would take an item.
    #[inline]
    pub fn suits(&self, kind: usize, member: usize) -> bool {
        let (bit, (tried, mut refusing)) =
            (1u64.unbounded_shl(kind as u32), self.tried[member].get());
        if tried & bit == 0 {
            let suits = self.kinds[kind].hold.suits(&self.shapes[member]);
            refusing |= if suits { 0 } else { bit };
            self.tried[member].set((tried | bit, refusing));
            return suits;
        }
        refusing & bit == 0
    }

    #[inline]
    pub fn admits(&self, bin: usize, member: usize) -> bool {
        self.bins[bin].fill.admits(self.kind_of(bin).hold, &self.shapes[member])
    }

    /// What an item would use up in a bin beside room, as a value.
    #[inline]
    pub fn toll(&self, bin: usize, member: usize) -> f32 {
        if self.is_constrained {
            self.values.toll(&self.bins[bin].fill, &self.shapes[member])
        } else {
            0.0
        }
    }

    /// The item must be in no bin, and the bin must admit it.
    pub fn put(&mut self, member: usize, bin: usize) {
        self.note(member);
        self.ledger.value += self.toll(bin, member);
        self.bins[bin].fill.add(self.fleet, &self.shapes[member]);
        self.settle(bin, self.bins[bin].fill.count() > 1);
        self.enter(member, bin);
        self.charge(member, bin, 1);
    }

    pub fn take(&mut self, member: usize) {
        self.note(member);
        let Member { bin, position, .. } = self.members[member];
        let own = &mut self.bins[bin];
        own.members.swap_remove(position as usize);
        if let Some(successor) = own.members.get(position as usize) {
            self.members[*successor].position = position;
        }
        own.fill.remove(self.fleet, &self.shapes[member]);
        self.members[member].bin = DOCK;
        self.settle(bin, true);
        self.ledger.value -= self.toll(bin, member);
        self.charge(member, bin, -1);
    }

    fn enter(&mut self, member: usize, bin: usize) {
        (self.members[member].bin, self.members[member].position) =
            (bin, self.bins[bin].members.len() as u32);
        self.bins[bin].members.push(member);
    }

    #[inline]
    fn note(&mut self, member: usize) {
        self.work += if self.is_constrained { 2 * MOVE_WORK } else { MOVE_WORK };
        let Member { bin, is_logged, .. } = &mut self.members[member];
        if !std::mem::replace(is_logged, true) {
            self.log.push((member, *bin));
        }
    }

    /// Counts an item's being in a bin as a move, if it is one.
    #[inline]
    fn charge(&mut self, member: usize, bin: usize, sign: i64) {
        let Member { home, price, .. } = self.members[member];
        if home != bin && home != DOCK {
            let (ledger, size) = (&mut self.ledger, self.fleet.net(self.shapes[member].spans, 1));
            ledger.value += sign as f32 * price;
            ledger.moves = ledger.moves.wrapping_add_signed(sign as isize);
            ledger.moved = ledger.moved.zip(size, |moved, size| moved.wrapping_add(sign * size));
        }
    }

    fn change(&mut self, bin: usize, edit: impl FnOnce(&mut Bin)) {
        let was_open = self.bins[bin].fill.count() > 0;
        edit(&mut self.bins[bin]);
        self.settle(bin, was_open);
    }

    /// Follows a change to a bin's fill.
    #[inline]
    fn settle(&mut self, bin: usize, was_open: bool) {
        let is_open = self.bins[bin].fill.count() > 0;
        if is_open != was_open {
            self.switch(bin, is_open);
        }
        let own = &mut self.bins[bin];
        let valuation = &self.kinds[own.kind].valuation;
        own.load = own.fill.shares(self.fleet);
        let value = if is_open { valuation.value(own.load) } else { 0.0 };
        self.ledger.value += value - std::mem::replace(&mut own.value, value);
        if is_open {
            self.rooms[own.position] = valuation.capacity - own.load;
        }
    }

    fn switch(&mut self, bin: usize, opens: bool) {
        let Bin { kind, position, .. } = self.bins[bin];
        let (Kind { empty, spare, hold, .. }, sign) =
            (&mut self.kinds[kind], if opens { 1 } else { -1 });
        *spare -= sign;
        self.ledger.cost += i128::from(sign) * hold.spec.cost as i128;
        let (from, to) = if opens { (empty, &mut self.open) } else { (&mut self.open, empty) };
        from.swap_remove(position);
        from.get(position)
            .into_iter()
            .for_each(|successor| self.bins[*successor].position = position);
        self.bins[bin].position = to.len();
        to.push(bin);
        if opens {
            self.rooms.push(Shares::default())
        } else {
            _ = self.rooms.swap_remove(position)
        }
    }

    /// Ends a round, with things as they are.
    pub fn keep(&mut self) {
        self.log.drain(..).for_each(|(member, _)| self.members[member].is_logged = false);
    }

    /// Ends a round, with things as they were before it.
    pub fn undo(&mut self, before: Ledger) {
        let log = std::mem::take(&mut self.log);
        for &(member, was) in &log {
            if ![was, DOCK].contains(&self.members[member].bin) {
                self.take(member);
            }
        }
        self.docked.retain(|member| !self.members[*member].is_logged);
        for &(member, was) in &log {
            match (self.members[member].bin, was) {
                (_, DOCK) => self.docked.push(member),
                (DOCK, _) => self.put(member, was),
                _ => {}
            }
        }
        (self.log, self.ledger) = (log, before);
        self.keep();
    }

    /// What the neighbourhood's bins cost less than at the start.
    pub fn saved(&self) -> Cost {
        (-self.ledger.cost).max(0) as Cost
    }
}
