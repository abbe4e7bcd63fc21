//! The bins and items that one search works on: a copy that the [objective](super::objective) can quickly
//! change, and change back.

use std::borrow::Cow;
use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::choice::Places;
use super::departure::{Departure, Urgency, waiting_cost};
use super::objective::Objective;
use super::{Focus, Terms};
use crate::constraints::{Fill, Hold, Sieve};
use crate::model::{Fleet, Shape, Shares, TypeIndex};
use crate::packing::{Handle, Packed, Packing};
use crate::solver::placement::Placement;
use crate::solver::value::{Purpose, Valuation, Values};
use crate::tuning::TUNING;

/// The place of an item that is in no bin, and the home of one that moves for free.
pub(super) const DOCK: usize = u32::MAX as usize;
/// Of a bin's items, no more than this many may move in one search.
const MOST_MOVABLE: usize = 2_048;
/// The work of copying an item, and a bin.
const ITEM_WORK: u64 = 40;
const BIN_WORK: u64 = 500;

/// The bins and the [receivers](Focus::receivers) for a step's search. A quarter of its work goes into copying
/// the bins. Departures leave a little room in each, so in a pool that drains it takes many to empty one.
pub(in crate::solver) fn bins_worth(work: u64, packing: &Packing, is_draining: bool) -> [usize; 2] {
    let most = TUNING.step_bins as usize;
    let bins = work / 4 / (BIN_WORK + ITEM_WORK * packing.crowd() as u64);
    let bins = (bins as usize).max(8).min(most);
    if is_draining { [bins / 2, most] } else { [bins, 0] }
}

/// An item that may move.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub handle: Handle,
    pub size: Shares,
    pub marks: Sieve,
    pub weight: f32,
    /// What it costs to have it anywhere but at home.
    pub price: f32,
    /// The part of that which is not its own `move_cost`.
    pub surcharge: f32,
    /// The value of leaving it in no bin. That is infinite unless it may wait.
    pub penalty: f32,
    pub urgency: Urgency,
    pub home: usize,
    /// Where the packing has it.
    pub start: usize,
    pub bin: usize,
    /// While it is free: the number of its bundle, or 0.
    pub bundle: u32,
    pub position: u32,
    /// Whether it has moved in this round.
    pub is_logged: bool,
}

pub(super) struct Bin {
    /// `None` if the pool does not have it yet.
    pub number: Option<u64>,
    pub kind: usize,
    /// What the bin holds, with the items that may not move.
    pub fill: Fill,
    pub members: Vec<usize>,
    pub load: Shares,
    pub urgency: Urgency,
    pub value: f32,
    /// Its place among the open bins, or else among its kind's empty ones.
    pub position: usize,
}

/// What an open bin has left. It is small, so that a search can pass over most bins quickly.
#[derive(Clone, Copy, Default)]
pub(super) struct Room {
    pub space: Shares,
    pub bars: Sieve,
}

impl Room {
    /// Unless it says so, the bin does not admit the item.
    #[inline]
    pub fn may_take(&self, size: Shares, marks: Sieve) -> bool {
        marks & self.bars == 0 && size.may_fit(self.space)
    }
}

/// A type of bin.
pub(super) struct Kind<'a> {
    pub index: TypeIndex,
    pub hold: Hold<'a>,
    pub valuation: Valuation,
    departure: Option<Departure>,
    /// How many more can be in use.
    pub spare: i64,
    pub empty: Vec<usize>,
}

impl Kind<'_> {
    /// Whether a bin in use leaves with the present release.
    pub fn leaves(&self, urgency: Urgency) -> bool {
        self.departure.is_some_and(|departure| departure.leaves(urgency))
    }

    /// The value of a bin in use.
    #[inline(always)]
    pub fn value(&self, load: Shares, urgency: Urgency) -> f32 {
        match &self.departure {
            None => self.valuation.value(load),
            Some(departure) => departure.value(&self.valuation, load, urgency),
        }
    }
}

pub(super) struct Neighbourhood<'a> {
    pub values: Values<'a>,
    pub fleet: &'a Fleet,
    pub members: Vec<Member>,
    pub shapes: Vec<Cow<'a, Shape>>,
    /// For each member, as bits: the kinds that it has been tried in, and those that refused it.
    tried: Vec<Cell<(u64, u64)>>,
    pub bins: Vec<Bin>,
    /// That of the [`Places`].
    pub changed: usize,
    pub kinds: Vec<Kind<'a>>,
    /// The bins that hold anything, and the room in each.
    pub open: Vec<usize>,
    pub rooms: Vec<Room>,
    /// The items that are in no bin and may not wait, and all those that may.
    pub docked: Vec<usize>,
    pub optional: Vec<usize>,
    /// If any item has a price: each member's penalty and cost of moving.
    pub prices: Vec<[i128; 2]>,
    /// In a release with fees: what the waiting items add up to.
    pub deferred: Option<Fill>,
    pub incoming: Option<usize>,
    pub is_constrained: bool,
    pub has_deadlines: bool,
    /// The rules under which items gain by being with others of their value.
    pub gathering: Vec<u8>,
    pub objective: Objective,
    /// The items that have moved in this round, each with where it was.
    pub log: Vec<(usize, usize)>,
    pub work: u64,
}

impl<'a> Neighbourhood<'a> {
    /// `types` are those of which it may open bins.
    pub fn new(
        values: &Values<'a>,
        Places { bins, changed, receivers, waiting }: &Places,
        types: &[TypeIndex],
        Focus { incoming, fresh, supply, .. }: Focus<'_>,
        terms: &Terms,
    ) -> Neighbourhood<'a> {
        let packing = values.packing;
        let items: usize = bins.iter().map(|bin| packing.items(*bin).len().min(MOST_MOVABLE)).sum();
        let (items, fresh) = (items + waiting.len(), FxHashSet::from_iter(fresh));
        let mut new = Neighbourhood {
            values: *values,
            fleet: &packing.fleet,
            members: Vec::with_capacity(items + 1),
            shapes: Vec::with_capacity(items + 1),
            tried: vec![Cell::default(); items + 1],
            bins: Vec::with_capacity(bins.len() + receivers.len() + 8),
            changed: *changed,
            kinds: Vec::new(),
            open: Vec::new(),
            rooms: Vec::new(),
            docked: Vec::new(),
            optional: Vec::new(),
            prices: Vec::new(),
            deferred: (matches!(values.purpose, Purpose::Release(_))
                && !packing.fleet.fees.is_empty())
            .then(Fill::default),
            incoming: None,
            is_constrained: false,
            has_deadlines: false,
            gathering: (0..)
                .zip(packing.fleet.rules.iter())
                .filter_map(|(at, rule)| rule.gathers().then_some(at))
                .collect(),
            objective: Objective::default(),
            log: Vec::new(),
            work: 2_000
                + ITEM_WORK * items as u64
                + BIN_WORK * (bins.len() + receivers.len()) as u64
                + 60 * types.len() as u64,
        };
        let mut kinds = FxHashMap::<TypeIndex, usize>::default();
        let mut kind = |new: &mut Neighbourhood<'a>, index: TypeIndex| {
            *kinds.entry(index).or_insert_with(|| {
                let (hold, (valuation, departure)) =
                    (new.fleet.hold(index), Departure::of(values, index));
                let spare = supply.spare(packing, index);
                new.kinds.push(Kind {
                    index,
                    hold,
                    valuation,
                    departure,
                    spare,
                    empty: Vec::new(),
                });
                new.kinds.len() - 1
            })
        };
        types.iter().for_each(|index| _ = kind(&mut new, *index));
        let movable = bins.iter().map(|bin| (*bin, MOST_MOVABLE));
        for (number, movable) in movable.chain(receivers.iter().map(|bin| (*bin, 0))) {
            let Some(contents) = packing.bin(number) else { continue };
            let kind = kind(&mut new, contents.bin_type);
            new.kinds[kind].spare += 1;
            let bin = new.add_bin(Some(number), kind);
            let items = contents.items.iter().filter(|_| new.kinds[kind].departure.is_some());
            let urgencies = items.map(|item| Urgency::of(values, &packing.shape(*item)));
            new.bins[bin].urgency = urgencies.fold(Urgency::default(), |all, own| all + own);
            new.change(bin, |own| own.fill = packing.fill(number).into_owned());
            for item in contents.items.iter().filter(|item| !item.pinned).take(movable) {
                let home = if fresh.contains(&item.handle) { DOCK } else { bin };
                let member = new.add_member(*item, home, terms);
                new.members[member].start = bin;
                new.enter(member, bin);
            }
        }
        for item in waiting.iter().filter(|item| !item.pinned) {
            let member = new.add_member(*item, DOCK, terms);
            new.strand(member);
            new.defer_fees(member, 1);
        }
        if let Some(incoming) = incoming {
            let kind = incoming.bin_type.map(|index| kind(&mut new, index));
            new.add_incoming(incoming, kind, terms);
        }
        new.objective = Objective::default();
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
        let size = shape.shares(self.fleet);
        let (weight, price) = (
            self.values.weights.dot(size),
            if home == DOCK { 0.0 } else { terms.prices.dot(size) + terms.fee },
        );
        let penalty = waiting_cost(&self.values, &shape, weight);
        if self.values.packing.has_prices() {
            self.prices
                .push([penalty.unwrap_or(0), shape.service().move_cost].map(|own| own as i128));
        }
        self.optional.extend(penalty.map(|_| self.members.len()));
        let move_cost =
            if home == DOCK { 0.0 } else { self.values.price(shape.service().move_cost) };
        let urgency = Urgency::of(&self.values, &shape);
        self.is_constrained |= shape.is_constrained();
        self.has_deadlines = self.has_deadlines || shape.deadline(self.fleet).is_some();
        let marks = shape.marks(self.fleet);
        self.shapes.push(shape);
        self.members.push(Member {
            handle: item.handle,
            size,
            marks,
            weight,
            price: price + move_cost,
            surcharge: price,
            penalty: penalty.map_or(f32::INFINITY, |own| self.values.price(own)),
            urgency,
            home,
            start: DOCK,
            bin: DOCK,
            bundle: 0,
            position: 0,
            is_logged: false,
        });
        self.members.len() - 1
    }

    /// Leaves an item in no bin at the end of a round.
    pub fn strand(&mut self, member: usize) {
        self.docked.extend(self.members[member].penalty.is_infinite().then_some(member));
    }

    pub fn add_bin(&mut self, number: Option<u64>, kind: usize) -> usize {
        let (empty, bin) = (&mut self.kinds[kind].empty, self.bins.len());
        let (fill, load, position) = (Fill::default(), Shares::default(), empty.len());
        empty.push(bin);
        let (members, urgency) = Default::default();
        self.bins.push(Bin { number, kind, fill, members, load, urgency, value: 0.0, position });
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

    /// The insertion cost and the fees that an item would add to a bin.
    #[inline]
    pub fn insertion_cost(&self, bin: usize, member: usize) -> f32 {
        if self.is_constrained {
            self.values.surcharge(&self.bins[bin].fill, &self.shapes[member])
        } else {
            0.0
        }
    }
}
