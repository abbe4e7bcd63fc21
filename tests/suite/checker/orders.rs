//! Groups, syncs and new rules.

use std::collections::{BTreeMap, BTreeSet};

use restow::{Action, Code, Command, Op, Outcome, Rule, Split, SyncList};
use serde_json::json;

use super::fleet::normal;
use super::{Checker, Goods, add};

/// The places of each group's items.
pub(super) type Places = BTreeMap<String, BTreeSet<u64>>;

impl Checker {
    fn together(&self) -> Option<&Rule> {
        self.settings.rules().iter().find(|rule| rule.together)
    }

    pub fn group_of(&self, goods: &Goods) -> Option<String> {
        goods.value(self.together()?)
    }

    /// In order of arrival, with those that are being placed.
    pub(super) fn members(&self, group: &str) -> Vec<String> {
        let is_member = |id: &&String| {
            self.known(id).and_then(|own| self.group_of(own)).as_deref() == Some(group)
        };
        self.arrivals.iter().filter(is_member).cloned().collect()
    }

    pub(super) fn places(&self) -> Places {
        let mut places = Places::new();
        for (id, (_, bin)) in self.items.iter().take_while(|_| self.together().is_some()) {
            self.group_of(&self.goods[id])
                .into_iter()
                .for_each(|own| _ = places.entry(own).or_default().insert(*bin));
        }
        places
    }

    /// The groups of which an item needs a place. Their other items follow it outside the budget.
    pub(super) fn unsettled(&self) -> BTreeSet<String> {
        let free = self.placings.values().filter(|own| own.bin.is_none());
        free.filter_map(|own| self.group_of(&own.goods)).collect()
    }

    /// Whether a type of which there are any number takes these items.
    pub(super) fn is_for_hire(&self, items: &[&Goods]) -> bool {
        let is_any = |index: &usize| {
            self.fleet.types[*index].stock.is_none() && self.fleet.leaves(*index).is_none()
        };
        (0..self.fleet.types.len())
            .filter(is_any)
            .any(|index| self.fleet.misfit(index, items).is_none())
    }

    /// The commands for each of a group's items.
    pub(super) fn for_members(&self, action: &Action) -> Result<Vec<Action>, Code> {
        let rule = self.together().ok_or(Code::UnknownGroup)?;
        let members = self.members(&normal(rule, action.group().unwrap()));
        let own = |id: &String| {
            let (mut fields, old) = (json!(action), &self.known(id).unwrap().labels);
            fields.as_object_mut().unwrap().remove("group");
            fields["id"] = json!(id);
            if action.op() == Op::Move && fields.get("pin").is_none() && !self.pinned.contains(id) {
                fields["pin"] = json!(false);
            }
            if let Some(labels) =
                fields.get_mut("labels").filter(|own| own.get(&rule.label).is_none())
            {
                labels[&rule.label] = json!(rule.value_in(old));
            }
            Command::from_json(&fields.to_string()).unwrap().action().clone()
        };
        Some(Vec::from_iter(members.iter().map(own)))
            .filter(|all| !all.is_empty())
            .ok_or(Code::UnknownGroup)
    }

    /// Notes what the outcome must list as added, changed, removed, shipped and conflicts.
    pub(super) fn sync(
        &mut self,
        SyncList { items, partial, max_departures, .. }: &SyncList,
    ) -> Result<(), Code> {
        let listed = BTreeSet::from_iter(items.iter().map(|own| own.id.as_str()));
        (listed.len() == items.len()).then_some(()).ok_or(Code::DuplicateId)?;
        let is_sealed = |own: &Checker, id: &str| own.sealed.contains(&own.items[id].1);
        let missing = self.items.keys().filter(|id| !partial && !listed.contains(id.as_str()));
        let (mut conflicts, removed): (BTreeSet<String>, BTreeSet<String>) =
            missing.cloned().partition(|id| is_sealed(self, id));
        let most = max_departures.map_or((self.items.len() / 2).max(20), |most| most as usize);
        (removed.len() <= most).then_some(()).ok_or(Code::TooManyDepartures)?;
        removed.iter().for_each(|id| self.apply(Command::depart(&**id).action(), true));

        let (mut changes, mut new, mut shipped) = (Vec::new(), Vec::new(), BTreeSet::new());
        for (id, arrival) in
            items.iter().map(|own| (own.id.to_string(), Action::Arrive(own.clone())))
        {
            let goods = Goods::after(&arrival, None);
            match self.goods.get(&id) {
                None if self.shipped.contains(&id) => _ = shipped.insert(id),
                None => new.push((id, arrival)),
                Some(old) if *old == goods => {}
                Some(_) if is_sealed(self, &id) => _ = conflicts.insert(id),
                Some(_) => match self.objection(&arrival) {
                    Some(Code::DuplicateId) => changes.push((id, goods)),
                    flaw => return Err(flaw.unwrap()),
                },
            }
        }
        changes.sort_by_key(|(id, _)| self.pinned.contains(id));
        for (id, goods) in &changes {
            if !self.stays(id, goods) {
                self.pinned.remove(id);
            }
            if goods.sizes != self.goods[id].sizes {
                add(&mut self.earned, &goods.sizes);
            }
            self.amend(id, goods.clone(), true);
        }
        for (_, arrival) in &new {
            self.objection(arrival).map_or(Ok(()), Err)?;
            self.apply(arrival, true);
        }
        let (added, changed) = (
            new.into_iter().map(|own| own.0).collect(),
            changes.into_iter().map(|own| own.0).collect(),
        );
        self.synced = Some([added, changed, removed, shipped, conflicts]);
        Ok(())
    }

    pub(super) fn take_rules(&mut self, rules: &[Rule]) -> Result<(), Code> {
        let mut settings = json!(self.settings);
        settings["rules"] = json!(rules);
        self.settings = serde_json::from_value(settings).map_err(|_| Code::InvalidCommand)?;
        self.fleet.settings = self.settings.clone();
        let flaw = self
            .arrivals
            .iter()
            .find_map(|id| self.flaw(self.known(id)?).filter(|own| *own == Code::BreaksRule));
        flaw.map_or(Ok(()), Err)
    }

    /// Why the bins that break new rules cannot be repaired, if seals or pins are the cause.
    pub(super) fn obstacle_to_repair(&self) -> Option<Code> {
        let breaks = |bin: &u64, is_held: &dyn Fn(&String) -> bool| {
            let held = Vec::from_iter(
                self.bins[bin].iter().filter(|id| is_held(id)).map(|id| &self.goods[id]),
            );
            self.fleet.misfit(self.type_of(*bin).unwrap(), &held).is_some()
        };
        let is_held = |id: &String| self.pinned.contains(id) || self.placings.contains_key(id);
        let is_sealed = self.sealed.iter().any(|bin| breaks(bin, &|_| true));
        let is_pinned =
            self.bins.keys().any(|bin| !self.dispatched.contains(bin) && breaks(bin, &is_held));
        is_sealed.then_some(Code::Sealed).or(is_pinned.then_some(Code::Pinned))
    }

    /// `before` has the groups' places before the step. The `excused` groups had an item put somewhere by a
    /// command.
    pub(super) fn check_orders(
        &mut self,
        action: &Action,
        outcome: &Outcome,
        before: &Places,
        excused: &BTreeSet<String>,
    ) -> Result<(), String> {
        let Outcome { added, changed, removed, conflicts, .. } = outcome;
        let shipped = &added.as_ref().map(|_| outcome.passed_over().cloned().collect());
        let said = [added, changed, removed, shipped, conflicts]
            .map(|ids| Some(BTreeSet::from_iter(ids.as_ref()?.iter().map(|id| id.to_string()))));
        let due = self.synced.take().map_or_else(Default::default, |all| all.map(Some));
        require!(said == due, "the sync should have found {due:?}");
        let has_rules = action.parts().any(|part| part.op() == Op::Rules);
        for bin in self.bins.keys().filter(|_| has_rules) {
            require!(
                self.fleet.misfit(self.type_of(*bin).unwrap(), &self.contents(*bin)).is_none(),
                "bin {bin} breaks a new rule"
            );
        }

        let (places, listed) = (self.places(), self.split(&outcome.split));
        require!(
            listed.iter().all(|(group, bins)| bins.len() > 1 && places.get(group) == Some(bins)),
            "{listed:?} are not split so"
        );
        let joins = action.op() == Op::Rules || *action == *Command::rebalance(None).action();
        for (group, bins) in places.iter().filter(|(_, bins)| bins.len() > 1) {
            let (members, old) = (self.members(group), before.get(group));
            let is_new = old.is_none_or(|old| !bins.is_subset(old));
            require!(
                !is_new || listed.contains_key(group) || outcome.interim.is_some(),
                "group {group} is split without a word"
            );
            let is_held =
                |id: &String| self.pinned.contains(id) || self.sealed.contains(&self.items[id].1);
            let has_cause = members.iter().any(is_held)
                || excused.contains(group)
                || outcome.interim.is_some()
                || has_rules && !joins;
            let must_be_whole = !has_cause && (joins || old.is_none_or(|old| old.len() == 1));
            let all = Vec::from_iter(members.iter().map(|id| &self.goods[id]));
            require!(
                !must_be_whole || !self.is_for_hire(&all),
                "group {group} is split for no reason"
            );
        }
        Ok(())
    }

    pub(super) fn split(&self, listed: &[Split]) -> Places {
        let places = |own: &Split| {
            (normal(self.together().unwrap(), &own.group), own.bins.iter().copied().collect())
        };
        listed.iter().map(places).collect()
    }
}
