//! Carries out an outcome, and objects if that breaks the contract.

use std::collections::{BTreeMap, BTreeSet};

use restow::{Action, Command, Move, Op, Outcome, Rebalance};

use super::fleet::number;
use super::{Checker, add, millionths};

impl Checker {
    pub fn step(&mut self, command: &Command, outcome: &Outcome) -> Result<(), String> {
        self.seq += 1;
        require!(outcome.seq == self.seq, "step {} is numbered {}", self.seq, outcome.seq);
        let (action, passed) = (command.action(), self.fleet.passed);
        let is_blocked = || self.refusal(command).is_some() || self.is_short_of_stock(command);
        require!(outcome.interim.is_none() || is_blocked(), "nothing calls for interim moves");
        let before = self.places();
        self.begin(action, outcome.interim.as_deref())
            .map_err(|code| format!("{command:?} should have been refused: {code}"))?;
        for opened in outcome.opened.iter().filter(|opened| !self.named.remove(&opened.bin)) {
            let index = self.fleet.find(&opened.bin_type).ok_or("a bin has an unknown type")?;
            require!(
                self.types.insert(opened.bin, index).is_none(),
                "bin {} is opened twice",
                opened.bin
            );
            require!(
                self.fleet.leaves(index).is_none_or(|leaves| leaves > passed),
                "a run has lapsed"
            );
        }

        let moves = if action.op() == Op::Move { &[] } else { &outcome.moves[..] };
        let named = self.placings.values().filter(|own| own.bin.is_some());
        let excused = named.filter_map(|own| self.group_of(&own.goods)).collect();
        let (count, sizes) = self.carry_out(moves)?;
        self.place(action, outcome)?;
        let unsaid = std::mem::take(&mut self.named);
        require!(
            unsaid.iter().all(|bin| !self.bins.contains_key(bin)),
            "{unsaid:?} are not in `opened`"
        );
        require!(
            self.dispatched.iter().all(|bin| !self.bins.contains_key(bin)),
            "a drained bin is not empty"
        );
        self.sealed.retain(|bin| self.bins.contains_key(bin));
        self.types.retain(|bin, _| self.bins.contains_key(bin));
        self.released.retain(|bin, _| self.sealed.contains(bin));
        let left = std::mem::take(&mut self.left);
        let said = outcome.shipments().map(|own| {
            let items = own.items.iter().map(ToString::to_string).collect();
            (
                own.bin,
                own.bin_type.clone(),
                own.cost.map(millionths),
                own.at.as_ref().map(number),
                items,
            )
        });
        require!(said.eq(left.iter().cloned()), "{left:?} have left");
        self.check_orders(action, outcome, &before, &excused)?;
        match action.parts().last() {
            Some(release @ Action::Release { .. }) => self.release(release, outcome)?,
            _ => {
                require!(outcome.released.is_empty() && outcome.late.is_empty(), "it is no release")
            }
        }

        let own_limit = |part: &Action| match part {
            Action::Rebalance(Rebalance { max_moves, .. }) | Action::Release { max_moves, .. } => {
                Some(max_moves.unwrap_or(u32::MAX))
            }
            _ => matches!(part.op(), Op::Drain | Op::Rules).then_some(u32::MAX),
        };
        let limit = action.parts().filter_map(own_limit).max().or_else(|| {
            add(&mut self.moved, &sizes);
            self.settings.max_moves()
        });
        require!(limit.is_none_or(|limit| count <= limit as usize), "{count} items move");
        let is_paid = |factor: f64| {
            let [earned, moved] = &self.settled;
            (0..earned.len()).all(|at| {
                (self.moved[at] - moved[at]) as f64
                    <= factor * (self.earned[at] - earned[at]) as f64
            })
        };
        require!(self.settings.migration().is_none_or(is_paid), "the budget is overdrawn");
        require!(
            (0..self.fleet.types.len()).all(|index| self.spare(index) >= 0),
            "the stock is overdrawn"
        );
        self.check_figures(outcome)
    }

    /// Returns the number and size of the items that left a bin, but for those that follow their group.
    fn carry_out(&mut self, moves: &[Move]) -> Result<(usize, Vec<i64>), String> {
        let (mut left, mut dock) = (BTreeMap::new(), BTreeSet::new());
        for step in moves {
            let id = step.id.as_str();
            require!(!self.pinned.contains(id), "pinned {id} moves");
            require!(!self.placings.contains_key(id), "{id} moves in its own step");
            require!(
                ![step.from, step.to].iter().flatten().any(|bin| self.sealed.contains(bin)),
                "{id} crosses a seal"
            );
            let (goods, origin) = match (step.from, self.items.get(id)) {
                (Some(from), place) => {
                    require!(
                        from > 0 && place.is_some_and(|(_, bin)| *bin == from),
                        "{id} is not in bin {from}"
                    );
                    require!(left.insert(id, self.take(id)).is_none(), "{id} moves twice");
                    left[id].clone()
                }
                (None, Some((_, 0))) if step.to.is_some() => self.take(id),
                (None, _) => {
                    require!(dock.remove(id), "{id} is not on the dock");
                    left[id].clone()
                }
            };
            match step.to {
                None => dock.extend([id]),
                Some(to) => {
                    require!(to > 0 && to != origin, "{id} returns");
                    self.put(id, goods, to)?;
                }
            }
        }
        dock.into_iter().try_for_each(|id| self.put(id, left[id].0.clone(), 0))?;
        let (mut count, mut sizes, unsettled) = (0, vec![0; self.spans.len()], self.unsettled());
        for (goods, _) in left.values() {
            self.move_cost += goods.move_cost.unwrap_or(0);
            if self.group_of(goods).is_none_or(|own| !unsettled.contains(&own)) {
                count += 1;
                add(&mut sizes, &goods.sizes);
            }
        }
        Ok((count, sizes))
    }

    /// Puts the step's own items where the outcome says.
    fn place(&mut self, action: &Action, outcome: &Outcome) -> Result<(), String> {
        let mut said: BTreeMap<&str, Option<u64>> =
            outcome.placed.iter().map(|placed| (placed.id.as_str(), placed.bin)).collect();
        require!(said.len() == outcome.placed.len(), "an item is placed twice");
        said.extend(
            action.id().filter(|_| !self.placings.is_empty()).map(|id| (id.as_str(), outcome.bin)),
        );
        let places =
            |step: &Move| (step.id.to_string(), [step.from, step.to].map(|bin| bin.unwrap_or(0)));
        let mut by_hand = BTreeSet::from_iter(
            outcome.moves.iter().filter(|_| action.op() == Op::Move).map(places),
        );
        for (id, own) in std::mem::take(&mut self.placings) {
            let moved = own.bin.filter(|_| action.op() == Op::Move && action.group().is_some());
            let said = said.remove(&*id).or(moved.map(|(bin, _)| Some(bin)));
            let bin = said.ok_or(format!("{id} is not placed"))?.unwrap_or(0);
            require!(
                own.bin.is_none_or(|(wanted, _)| wanted == bin),
                "{id} belongs in {:?}",
                own.bin
            );
            if ![0, bin].contains(&own.origin) {
                self.move_cost += own.goods.move_cost.unwrap_or(0);
            }
            if action.op() == Op::Move && own.origin != bin {
                require!(by_hand.remove(&(id.clone(), [own.origin, bin])), "{id} does not move");
            }
            if !own.has_landed {
                require!(!self.sealed.contains(&bin), "{id} crosses a seal");
                self.put(&id, own.goods, bin)?;
            }
        }
        require!(by_hand.is_empty(), "something else moves");
        require!(said.is_empty(), "{said:?} are placed without a command");
        Ok(())
    }

    fn release(&mut self, action: &Action, outcome: &Outcome) -> Result<(), String> {
        let Action::Release { at, until, max_moves, .. } = action else { return Ok(()) };
        let (at, until) = (number(at), number(until.as_ref().unwrap_or(at)));
        let released = BTreeSet::from_iter(outcome.released.iter().copied());
        require!(
            released.iter().all(|bin| self.bins.contains_key(bin)),
            "an empty bin is released"
        );
        for &bin in self.bins.keys() {
            match self.fleet.leaves(self.type_of(bin).unwrap()) {
                Some(leaves) => require!(
                    released.contains(&bin) == (leaves <= until),
                    "bin {bin} misses its run"
                ),
                None if released.contains(&bin) => {
                    let (first, last) = self.fleet.window(None, &self.contents(bin));
                    require!((first..=last).contains(&at), "bin {bin} cannot leave at {at}");
                }
                None => {}
            }
        }
        let stays = self.items.iter().filter(|(_, (_, bin))| !released.contains(bin));
        let late = BTreeSet::from_iter(
            stays
                .map(|(id, _)| &**id)
                .filter(|id| self.goods[*id].due.is_some_and(|due| due <= until)),
        );
        require!(late == outcome.late.iter().map(|id| id.as_str()).collect(), "{late:?} are late");
        let penalties =
            late.iter().filter_map(|id| self.goods[*id].penalty).reduce(|sum, own| sum + own);
        require!(outcome.penalties.map(millionths) == penalties, "the penalties are {penalties:?}");
        for id in late.into_iter().filter(|_| max_moves.is_none()) {
            let goods = &self.goods[id];
            let members =
                self.group_of(goods).map_or(vec![id.to_owned()], |own| self.members(&own));
            let is_held =
                |id: &String| self.pinned.contains(id) || self.sealed.contains(&self.items[id].1);
            let all = Vec::from_iter(members.iter().map(|id| &self.goods[id]));
            let could_go = !members.iter().any(is_held)
                && goods.penalty.is_none()
                && all.iter().all(|own| own.ready <= Some(at));
            require!(!could_go || !self.is_for_hire(&all), "{id} is late for no reason");
        }
        self.released.extend(released.iter().map(|bin| (*bin, at)));
        self.sealed.extend(released);
        for index in 0..self.fleet.types.len() {
            if self.fleet.leaves(index).is_some_and(|leaves| leaves <= until) {
                let in_use = self.types.values().filter(|own| **own == index).count();
                self.fleet.types[index].stock = Some(in_use as u64);
            }
        }
        (self.last_release, self.fleet.passed) = (at, self.fleet.passed.max(until));
        Ok(())
    }
}
