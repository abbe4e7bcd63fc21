//! Commands that the journal's pool took, and that this one refuses.

use std::collections::BTreeSet;

use super::Rerun;
use crate::model::{Action, Code, Command, Error, Item, ItemId, Op, Refusal};

impl Rerun {
    pub(super) fn after_refusal(
        &mut self,
        command: &Command,
        refusal: Refusal,
    ) -> Result<(), Error> {
        let like = |action| Command { action, ..command.clone() };
        match (&command.action, refusal.code) {
            (Action::Transaction { .. }, _) => return self.one_by_one(command),
            (Action::Arrive(own), code) if own.bin.is_some() && code != Code::DuplicateId => {
                return self.without_bin(command, &refusal.message);
            }
            (Action::Sync(list), Code::TooManyDepartures) => {
                return self.carry_out(&like(Action::Sync(list.clone().max_departures(u64::MAX))));
            }
            (Action::Sync(list), code)
                if code != Code::Unsupported
                    && (command.recorded.is_some() || list.items.len() > 1) =>
            {
                return self.sync_in_parts(command, list, &refusal);
            }
            (
                Action::Resize { .. } | Action::Update { .. } | Action::Move(_),
                Code::Pinned | Code::Sealed,
            ) => {
                let items = self.subjects(&command.action)?;
                if self.attempt(like(self.freeing(&command.action, &items)?))?.is_none() {
                    let ids = items.into_iter().map(|item| item.id).collect();
                    self.adapted(
                        format!("pins and seals were lifted for it, since {refusal}"),
                        ids,
                    );
                    return Ok(());
                }
            }
            _ => {}
        }
        let (items, is_lost) = match &command.action {
            Action::Sync(list) => {
                let ids = Vec::from_iter(list.items.iter().map(|own| own.id.clone()));
                let first = ids.first().map(|id| self.pool.item(id.clone()).wait()).transpose()?;
                (ids, first == Some(None))
            }
            action if action.group().is_some() => {
                (self.subjects(action)?.into_iter().map(|item| item.id).collect(), false)
            }
            action => (action.id().into_iter().cloned().collect(), action.op() == Op::Arrive),
        };
        self.dropped(refusal.message, items).lost = is_lost;
        Ok(())
    }

    /// Carries out a transaction's commands as steps of their own.
    pub(super) fn one_by_one(&mut self, command: &Command) -> Result<(), Error> {
        if command.parts().len() > 1 {
            let ids = BTreeSet::from_iter(command.action.parts().filter_map(Action::id).cloned());
            self.adapted("its commands were carried out one by one", ids.into_iter().collect());
        }
        self.opened.clear();
        command.parts().iter().try_for_each(|part| {
            let meta = part.meta.clone().or(command.meta.clone());

            self.carry_out(&Command { meta, ..part.clone() })
        })
    }

    pub(super) fn subjects(&self, action: &Action) -> Result<Vec<Item>, Error> {
        let item = |id: &ItemId| self.pool.item(id.clone()).wait();
        let group =
            action.group().map(|value| self.pool.group(value).wait()).transpose()?.flatten();
        let item = action.id().map(item).transpose()?.flatten();
        Ok(group.map_or(Vec::from_iter(item), |own| own.items))
    }

    /// A transaction that lifts what holds these items, does the action, and puts that back.
    fn freeing(&self, action: &Action, items: &[Item]) -> Result<Action, Error> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        let bins = BTreeSet::from_iter(items.iter().map(|item| item.bin).chain(action.bin()));
        for number in bins {
            let Some(bin) = self.pool.bin(number).wait()?.filter(|own| own.sealed) else {
                continue;
            };
            let stays = bin.items.iter().any(|own| items.iter().all(|item| item.id != own.id));
            before.push(Command::unseal(number));
            after.extend(stays.then(|| Command::seal(number)));
        }
        let keeps_pins = !matches!(action, Action::Move(own) if own.pin.is_some());
        for Item { id, .. } in items.iter().filter(|item| item.pinned && keeps_pins) {
            before.push(Command::unpin(id.clone()));
            after.push(Command::pin(id.clone()));
        }
        Ok(Command::transaction([before, vec![action.clone().into()], after].concat()).action)
    }
}
