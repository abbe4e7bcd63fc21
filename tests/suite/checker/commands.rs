//! What a step's commands do by themselves, before anything moves.

use restow::{Action, Arrival, BinType, Code, Command, Interim, Op, Restock, Size, Transfer};

use super::fleet::number;
use super::{Checker, Goods, add};

/// An item that a command places.
#[derive(Clone)]
pub(super) struct Placing {
    pub goods: Goods,
    /// Where it was, which is 0 for nowhere.
    pub origin: u64,
    /// The bin that it must go into and the type that was named, or else the bin that it keeps if it can.
    pub bin: Option<(u64, Option<usize>)>,
    home: Option<u64>,
    order: usize,
    /// Whether it is already there. Only a transaction needs that.
    pub has_landed: bool,
    /// Whether that bin is only the one that it keeps.
    has_returned: bool,
}

impl Checker {
    pub(super) fn known(&self, id: &str) -> Option<&Goods> {
        self.goods.get(id).or(self.placings.get(id).map(|placing| &placing.goods))
    }

    /// With `interim`, the commands are carried out in turn.
    pub(super) fn begin(
        &mut self,
        action: &Action,
        interim: Option<&[Interim]>,
    ) -> Result<(), Code> {
        let is_transaction =
            matches!(action.op(), Op::Transaction | Op::Sync) || action.group().is_some();
        let mut has_rules = false;
        for (order, part) in action.parts().enumerate() {
            let is_for_released = matches!(part, Action::Dispatch { released: true, .. });
            let released = Vec::from_iter(
                self.released.keys().copied().filter(|bin| self.sealed.contains(bin)),
            );
            let lands =
                matches!(part.op(), Op::Seal | Op::Unseal | Op::Dispatch | Op::Drain | Op::Stock);
            if lands && !(is_for_released && released.is_empty()) {
                // What is wrong whatever the bins hold is found first.
                let adds = matches!(part, Action::Stock(Restock { add: 1.., .. }));
                let is_plain =
                    |code: &Code| adds || matches!(code, Code::UnknownType | Code::InvalidCommand);
                self.objection(part).filter(is_plain).map_or(Ok(()), Err)?;
                self.land(true)?;
            }
            match part {
                Action::Sync(list) => self.sync(list)?,
                _ if is_for_released => released
                    .into_iter()
                    .for_each(|bin| self.apply(Command::dispatch(bin).action(), true)),
                Action::Rules { rules, .. } => {
                    self.clone()
                        .take_rules(rules)
                        .err()
                        .filter(|own| *own == Code::InvalidCommand)
                        .map_or(Ok(()), Err)?;
                    self.land(true)?;
                    self.take_rules(rules)?;
                    has_rules = true;
                }
                _ => {
                    for own in if part.group().is_some() {
                        self.for_members(part)?
                    } else {
                        vec![part.clone()]
                    } {
                        self.objection(&own).map_or(Ok(()), Err)?;
                        self.apply(&own, is_transaction);
                    }
                }
            }
            interim.map_or(Ok(()), |moves| self.end_turn(order, part.op(), moves))?;
        }
        self.land(is_transaction)?;
        self.loosen();
        // What is pinned or changed after a drain must still leave its bin.
        let drained = self.dispatched.iter().flat_map(|bin| self.bins.get(bin)).flatten();
        let held =
            drained.filter(|id| self.pinned.contains(*id) || self.placings.contains_key(*id));
        Vec::from_iter(held.cloned()).iter().for_each(|id| self.lift(id).home = None);
        has_rules.then(|| self.obstacle_to_repair()).flatten().map_or(Ok(()), Err)
    }

    /// Where an item of a group needs a place, those that have only kept theirs may come along.
    fn loosen(&mut self) {
        let unsettled = self.unsettled();
        for (id, own) in
            self.placings.clone().into_iter().filter(|(_, own)| own.has_returned && own.has_landed)
        {
            let (bin, is_unsettled) = (
                self.items[&id].1,
                self.group_of(&own.goods).is_some_and(|own| unsettled.contains(&own)),
            );
            let is_closed = self.sealed.contains(&bin)
                || self.fleet.misfit(self.type_of(bin).unwrap(), &self.contents(bin)).is_some();
            if is_unsettled && !self.pinned.contains(&id) && !is_closed {
                self.lift(&id).home = None;
            }
        }
    }

    fn end_turn(&mut self, order: usize, op: Op, moves: &[Interim]) -> Result<(), Code> {
        self.land(true)?;
        self.loosen();
        let unsettled = self.unsettled();
        for Interim { id, bin, bin_type, .. } in moves.iter().filter(|own| own.after == order) {
            let named = bin_type.as_ref().and_then(|name| self.fleet.find(name));
            if let Some((_, from @ 1..)) = self.items.get(id.as_str()) {
                assert!(!self.pinned.contains(id.as_str()) && !self.sealed.contains(from));
                let follows = self
                    .group_of(&self.goods[id.as_str()])
                    .is_some_and(|own| unsettled.contains(&own));
                if !matches!(op, Op::Drain | Op::Rules) && !follows {
                    add(&mut self.moved, &self.goods[id.as_str()].sizes);
                }
            }
            self.lift(id.as_str()).bin = Some((*bin, named));
        }
        self.land(true)?;
        self.placings.values_mut().for_each(|own| own.has_returned = false);
        self.types.retain(|bin, _| self.bins.contains_key(bin));
        Ok(())
    }

    /// The named bins go first, and then the homes.
    fn land(&mut self, puts: bool) -> Result<(), Code> {
        let mut out =
            Vec::from_iter(self.placings.clone().into_iter().filter(|(_, own)| !own.has_landed));
        out.sort_by_key(|(_, own)| (own.bin.is_none(), own.order));
        for (id, mut own) in out {
            let keeps = |home: &u64| self.refusal_in(*home, None, &id, &own.goods).is_none();
            let home = own.home.take().filter(|home| own.bin.is_none() && keeps(home));
            (own.bin, own.has_returned) =
                (own.bin.or(home.map(|home| (home, None))), home.is_some());
            if let Some((bin, named)) = own.bin {
                self.refusal_in(bin, named, &id, &own.goods).map_or(Ok(()), Err)?;
                if let Some(index) = named.filter(|_| bin > 0 && !self.types.contains_key(&bin)) {
                    self.types.insert(bin, index);
                    self.named.insert(bin);
                }
                own.has_landed = puts && self.put(&id, own.goods.clone(), bin).is_ok();
            }
            self.placings.insert(id, own);
        }
        Ok(())
    }

    /// Takes an item out, to be placed.
    fn lift(&mut self, id: &str) -> &mut Placing {
        self.lifted += 1;
        let taken = self.items.contains_key(id).then(|| self.take(id));
        self.sealed.retain(|bin| self.bins.contains_key(bin));
        let origin = taken.as_ref().map_or(0, |(_, bin)| *bin);
        let new = Placing {
            goods: Goods::default(),
            origin,
            bin: None,
            home: None,
            order: self.lifted,
            has_landed: false,
            has_returned: false,
        };
        let placing = self.placings.entry(id.to_owned()).or_insert(new);
        if let Some((goods, bin)) = taken {
            (placing.goods, placing.bin, placing.has_landed, placing.has_returned) =
                (goods, None, false, false);
            placing.home = Some(bin).filter(|bin| *bin > 0);
        }
        placing
    }

    fn remove(&mut self, id: &str) -> Goods {
        self.lift(id);
        self.arrivals.retain(|own| own != id);
        self.pinned.remove(id);
        self.placings.remove(id).unwrap().goods
    }

    pub(super) fn amend(&mut self, id: &str, goods: Goods, is_transaction: bool) {
        let bin = self.items.get(id).map(|(_, bin)| *bin);
        let is_sealed = bin.is_some_and(|bin| self.sealed.contains(&bin));
        let is_held = self.pinned.contains(id) && (is_transaction || bin == Some(0));
        let joins = self
            .group_of(&goods)
            .is_some_and(|now| Some(now) != self.group_of(self.known(id).unwrap()));
        let joins = joins && !(self.pinned.contains(id) && bin.is_some());
        let placing = self.lift(id);
        (placing.goods, placing.home) = (goods.clone(), placing.home.filter(|_| !joins));
        if let Some(bin) = bin.filter(|_| is_sealed || is_held) {
            self.put(id, goods, bin).unwrap();
            self.sealed.extend(is_sealed.then_some(bin));
            let placing = self.placings.get_mut(id).unwrap();
            (placing.bin, placing.has_landed) = (Some((bin, None)), true);
        }
    }

    pub(super) fn apply(&mut self, action: &Action, is_transaction: bool) {
        let id = action.id().map_or("", |id| id.as_str());
        let goods = Goods::after(action, self.known(id));
        if !action.sizes().is_empty() {
            add(&mut self.earned, &goods.sizes);
        }
        match action {
            Action::Arrive(Arrival { bin, bin_type, .. }) => {
                let named = bin_type.as_ref().and_then(|name| self.fleet.find(name));
                self.arrivals.push(id.into());
                let placing = self.lift(id);
                (placing.goods, placing.bin) = (goods, bin.map(|bin| (bin, named)));
            }
            Action::Resize { .. } | Action::Update { .. } => self.amend(id, goods, is_transaction),
            Action::Move(Transfer { bin, bin_type, pin, .. }) => {
                let others = self.group_of(&goods).map_or(Vec::new(), |own| self.members(&own));
                let is_parted = others
                    .iter()
                    .any(|own| own != id && self.items.get(own).map_or(0, |own| own.1) != *bin);
                let pin = &pin.or(is_parted.then_some(true));
                let named = bin_type.as_ref().and_then(|name| self.fleet.find(name));
                self.lift(id).bin = Some((*bin, named));
                self.pinned.retain(|other| other != id || *pin != Some(false));
                self.pinned.extend(pin.filter(|pinned| *pinned).map(|_| id.to_owned()));
            }
            Action::Depart { .. } => {
                let goods = self.remove(id);
                add(&mut self.earned, &goods.sizes);
            }
            Action::Pin { .. } => self.pinned.extend([id.to_owned()]),
            Action::Unpin { .. } => self.pinned.retain(|pinned| pinned != id),
            Action::Seal { bin, .. } => self.sealed.extend([bin]),
            Action::Unseal { bin, .. } => self.sealed.retain(|sealed| sealed != bin),
            Action::Dispatch { bin: Some(bin), .. } | Action::Drain { bin, .. } => {
                if action.op() == Op::Dispatch {
                    let name =
                        self.types.get(bin).map(|index| self.fleet.types[*index].name.clone());
                    let items = self
                        .arrivals
                        .iter()
                        .filter(|id| self.bins[bin].contains(*id))
                        .cloned()
                        .collect();
                    let cost = self.is_typed().then(|| self.charge(*bin));
                    self.left.push((*bin, name, cost, self.released.get(bin).copied(), items));
                }
                for id in self.bins[bin].clone() {
                    self.pinned.remove(&id);
                    if action.op() == Op::Dispatch {
                        self.remove(&id);
                        self.shipped.insert(id);
                    } else if self.placings.contains_key(&id) {
                        self.lift(&id).home = None;
                    }
                }
                self.sealed.remove(bin);
                self.dispatched.insert(*bin);
                let index = self.type_of(*bin).unwrap();
                self.fleet.types[index].stock.iter_mut().for_each(|stock| *stock -= 1);
            }
            // What should have left before can go with anything now.
            Action::Release { at, .. } => {
                self.fleet.passed = self.fleet.passed.max(number(at).next_down())
            }
            Action::Budget { migration, max_moves, tolerance, .. } => {
                let old = &self.settings;
                let new = old
                    .to_builder()
                    .migration(migration.map(Size::to_f64).or(old.migration()).unwrap())
                    .max_moves(max_moves.or(old.max_moves()).unwrap())
                    .tolerance(tolerance.map(Size::to_f64).or(old.tolerance()).unwrap())
                    .build()
                    .unwrap();
                if new.migration() != old.migration() {
                    self.settled = [self.earned.clone(), self.moved.clone()];
                }
                self.settings = new;
            }
            Action::Stock(Restock { bin_type, add, capacity, cost, leaves, labels, .. }) => {
                if self.fleet.find(bin_type).is_none() {
                    let new = BinType::new(&**bin_type, capacity.clone().unwrap()).with_stock(0);
                    let mut new = leaves.iter().cloned().fold(new, BinType::leaving_at);
                    new.labels.clone_from(labels);
                    let types = &mut self.fleet.types;
                    let mut made = self.settings.bin_types().len()..types.len();
                    match made.find(|index| types.len() >= 256 && types[*index].stock == Some(0)) {
                        Some(spent) => types[spent] = new,
                        None => types.push(new),
                    }
                }
                let index = self.fleet.find(bin_type).unwrap();
                let own = &mut self.fleet.types[index];
                own.cost = cost.or(own.cost);
                own.stock.iter_mut().for_each(|stock| *stock = stock.wrapping_add_signed(*add));
            }
            _ => {}
        }
    }
}
