//! A sync lists what was open in the journal's run. In this one, other items may have left by now.

use std::collections::{BTreeSet, HashSet};

use super::Rerun;
use crate::model::{Arrival, Command, Error, ItemId, Outcome, Recorded, Refusal, SyncList};

impl Rerun {
    /// The list that this run's host would have sent. It still has what has left only in the journal.
    pub(super) fn open_items(
        &mut self,
        list: &SyncList,
        recorded: &Recorded,
    ) -> Result<SyncList, Error> {
        let state = self.pool.state().wait()?;
        let live = || state.packing.iter().flat_map(|bin| &bin.items).chain(&state.waiting);
        let ids = HashSet::<_>::from_iter(live().map(|item| &item.id));
        let gone = Vec::from_iter(recorded.items.iter().filter(|id| !ids.contains(id)).cloned());
        if !gone.is_empty() {
            self.adapted("some of what it changes or removes is no longer here", gone);
        }
        let listed = list.items.iter().map(|own| &own.id);
        let known =
            HashSet::<_>::from_iter(listed.chain(&recorded.items).chain(&recorded.conflicts));
        let open =
            live().filter(|item| !list.partial && !known.contains(&item.id)).map(Arrival::from);
        Ok(SyncList { items: list.items.iter().cloned().chain(open).collect(), ..list.clone() })
    }

    /// After a sync, lists what it has changed only here, and what a seal has stopped in only one of the runs.
    pub(super) fn compare_syncs(&mut self, recorded: &Recorded) {
        let own = |list: fn(&Outcome) -> &Option<Vec<ItemId>>| {
            BTreeSet::from_iter(self.outcomes.iter().flat_map(|own| list(own).iter().flatten()))
        };
        let (conflicts, changed) =
            (BTreeSet::from_iter(&recorded.conflicts), BTreeSet::from_iter(&recorded.items));
        let others =
            &(&own(|own| &own.conflicts) ^ &conflicts) | &(&own(|own| &own.changed) - &changed);
        if !others.is_empty() {
            let others = others.into_iter().cloned().collect();
            self.adapted("it changes or removes some items in only one of the runs", others);
        }
    }

    /// One item that this pool does not take must not hold up the rest of a list. So the halves of the list go
    /// by themselves, after its departures.
    pub(super) fn sync_in_parts(
        &mut self,
        command: &Command,
        list: &SyncList,
        refusal: &Refusal,
    ) -> Result<(), Error> {
        let send = |rerun: &mut Rerun, own: Command| {
            rerun.carry_out(&Command { meta: command.meta.clone(), ..own })
        };
        if let Some(recorded) = &command.recorded {
            self.adapted(format!("its list was taken in parts, since {refusal}"), Vec::new());
            let listed = HashSet::<_>::from_iter(list.items.iter().map(|own| &own.id));
            for id in recorded.items.iter().filter(|id| !listed.contains(id)) {
                if self.pool.item(id.clone()).wait()?.is_some() {
                    send(self, Command::depart(id.clone()))?;
                }
            }
        }
        let mut halves = list.items.chunks(list.items.len().div_ceil(2).max(1));
        halves.try_for_each(|half| send(self, SyncList::new(half.to_vec()).partial(true).into()))
    }
}
