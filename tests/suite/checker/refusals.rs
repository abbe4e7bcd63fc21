//! Which commands must be refused.

use std::collections::BTreeSet;

use restow::{Action, Arrival, Code, Command, Op, Restock, Transfer};

use super::fleet::{normal, number};
use super::{Checker, Goods};

/// A release shares a transaction with nothing, a sync comes first, and a rebalance last.
pub fn is_misplaced(action: &Action) -> bool {
    let ops = Vec::from_iter(action.parts().map(Action::op));
    ops.len() > 1
        && (ops.contains(&Op::Release)
            || ops[1..].contains(&Op::Sync)
            || ops[..ops.len() - 1].contains(&Op::Rebalance))
}

impl Checker {
    /// Whether an item of the command may have no place unless others move, so that it may be refused.
    pub fn is_short_of_stock(&self, command: &Command) -> bool {
        let (action, mut floor) = (command.action(), self.clone());
        if floor.begin(action, None).is_err() {
            return false;
        }
        let drained = floor.dispatched.iter().flat_map(|bin| floor.contents(*bin));
        let free = floor.placings.iter().filter(|(_, own)| own.bin.is_none() && !own.has_landed);
        let homeless: Vec<&Goods> = free.map(|(_, own)| &own.goods).chain(drained).collect();
        // Whatever has to follow those, or may have to leave its bin under new rules.
        let groups = BTreeSet::from_iter(homeless.iter().filter_map(|own| floor.group_of(own)));
        let has_rules = action.parts().any(|part| part.op() == Op::Rules);
        let follows = |own: &&Goods| {
            has_rules || floor.group_of(own).is_some_and(|own| groups.contains(&own))
        };
        let mut others = floor.arrivals.iter().filter_map(|id| floor.known(id)).filter(follows);
        let is_short = |goods: &Goods| goods.penalty.is_none() && !floor.is_for_hire(&[goods]);
        others.any(is_short)
            || homeless.iter().filter(|goods| goods.penalty.is_none()).any(|goods| {
                let can_open = |index| {
                    floor.can_open(index)
                        && floor.spare(index) >= homeless.len() as i64
                        && floor.fleet.misfit(index, &[goods]).is_none()
                };
                let is_open =
                    |bin: &u64| !floor.sealed.contains(bin) && !floor.dispatched.contains(bin);
                let can_join =
                    |bin: &u64| homeless.len() == 1 && is_open(bin) && floor.takes(*bin, "", goods);
                !(0..floor.fleet.types.len()).any(can_open) && !floor.bins.keys().any(can_join)
            })
    }

    /// Why the command must be refused, if it must.
    pub fn refusal(&self, command: &Command) -> Option<Code> {
        match command.action() {
            action if is_misplaced(action) => Some(Code::InvalidCommand),
            action
                if matches!(action.op(), Op::Transaction | Op::Move | Op::Sync | Op::Rules)
                    || action.group().is_some() =>
            {
                self.clone().begin(action, None).err()
            }
            action @ Action::Arrive(Arrival { id, bin: Some(bin), bin_type, .. }) => {
                self.objection(action).or_else(|| {
                    let named = bin_type.as_ref().and_then(|name| self.fleet.find(name));
                    self.refusal_in(*bin, named, id, &Goods::after(action, None))
                })
            }
            action => self.objection(action),
        }
    }

    /// The same for one action, but for any bin that it names for its item.
    pub(super) fn objection(&self, action: &Action) -> Option<Code> {
        let id = action.id().map_or("", |id| id.as_str());
        let (before, bin) = (self.known(id), self.items.get(id).map(|(_, bin)| *bin));
        let goods = Goods::after(action, before);
        let is_unknown = |name: &String| self.fleet.find(name).is_none();
        let exit = |is_pinned: bool| {
            let is_sealed = bin.is_some_and(|bin| self.sealed.contains(&bin));
            is_pinned.then_some(Code::Pinned).or(is_sealed.then_some(Code::Sealed))
        };
        match action {
            Action::Arrive(_) if goods.types.iter().any(is_unknown) => Some(Code::UnknownType),
            Action::Arrive(_) => self.flaw(&goods).or(before.map(|_| Code::DuplicateId)),
            _ if action.id().is_some() && before.is_none() => Some(Code::UnknownId),
            Action::Update { changes, .. }
                if changes.types.is_some() && goods.types.iter().any(is_unknown) =>
            {
                Some(Code::UnknownType)
            }
            Action::Resize { .. } | Action::Update { .. } => self
                .flaw(&goods)
                .or_else(|| exit(self.pinned.contains(id)).filter(|_| !self.stays(id, &goods))),
            Action::Move(Transfer { pin, .. }) => exit(self.pinned.contains(id) && pin.is_none()),
            Action::Seal { bin, .. }
            | Action::Unseal { bin, .. }
            | Action::Dispatch { bin: Some(bin), .. }
            | Action::Drain { bin, .. } => (!self.bins.contains_key(bin)
                || self.dispatched.contains(bin))
            .then_some(Code::UnknownBin),
            Action::Stock(Restock { bin_type, add, capacity, cost, leaves, .. }) => {
                match self.fleet.find(bin_type) {
                    Some(index)
                        if capacity.is_some()
                            && *cost != self.fleet.types[index].cost
                            && self.fleet.types[index].stock != Some(0) =>
                    {
                        Some(Code::InvalidCommand)
                    }
                    Some(index) if self.fleet.has_lapsed(index) && *add > 0 => {
                        Some(Code::OutOfStock)
                    }
                    Some(index) => (self.spare(index) + add < 0).then_some(Code::OutOfStock),
                    None if capacity.is_none() || !self.is_typed() => Some(Code::UnknownType),
                    None => leaves
                        .iter()
                        .any(|own| number(own) <= self.fleet.passed)
                        .then_some(Code::InvalidCommand),
                }
            }
            Action::Release { at, until, .. } => {
                let (at, until) = (number(at), number(until.as_ref().unwrap_or(at)));
                (at < self.last_release || until < at).then_some(Code::InvalidCommand)
            }
            _ => (action.op() == Op::Quote).then_some(Code::InvalidCommand),
        }
    }

    /// Whether a changed item can stay where it is.
    pub(super) fn stays(&self, id: &str, goods: &Goods) -> bool {
        match self.items.get(id).map(|(_, bin)| *bin) {
            None | Some(0) => goods.penalty.is_some() || self.known(id).unwrap().penalty.is_none(),
            Some(bin) => self.takes(bin, id, goods),
        }
    }

    /// What is wrong with an item, wherever it goes.
    pub(super) fn flaw(&self, goods: &Goods) -> Option<Code> {
        let breaks = self.settings.rules().iter().any(|rule| match goods.value(rule) {
            Some(value) => rule
                .values
                .as_ref()
                .is_some_and(|values| values.iter().all(|own| normal(rule, own) != value)),
            None => rule.required,
        });
        let is_priced = goods.penalty.or(goods.move_cost).is_some();
        let is_backwards = goods.ready.zip(goods.due).is_some_and(|(ready, due)| ready > due);
        let timeless = Goods { ready: None, due: None, ..goods.clone() };
        let fits = |index| self.fleet.misfit(index, &[&timeless]).is_none();
        match () {
            () if goods.sizes.len() != self.spans.len() => Some(Code::InvalidSize),
            () if breaks => Some(Code::BreaksRule),
            () if is_priced && !self.is_typed() || is_backwards => Some(Code::InvalidCommand),
            () => (!(0..self.fleet.types.len()).any(fits)).then_some(Code::TooLarge),
        }
    }

    /// For a bin that a command names.
    pub(super) fn refusal_in(
        &self,
        bin: u64,
        named: Option<usize>,
        id: &str,
        goods: &Goods,
    ) -> Option<Code> {
        let index =
            self.type_of(bin).or(named).filter(|index| named.is_none_or(|named| named == *index));
        match index {
            _ if bin == 0 => goods.penalty.is_none().then_some(Code::InvalidCommand),
            _ if self.dispatched.contains(&bin) => Some(Code::Dispatched),
            _ if self.sealed.contains(&bin) => Some(Code::Sealed),
            None => Some(Code::InvalidCommand),
            Some(index) => {
                let is_left =
                    self.can_open(index) || self.types.contains_key(&bin) && self.spare(index) > 0;
                let is_short = !self.bins.contains_key(&bin) && !is_left;
                self.misfit((bin, index), id, goods).or(is_short.then_some(Code::OutOfStock))
            }
        }
    }
}
