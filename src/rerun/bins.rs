//! Commands that name a bin of the journal. They follow the items that were in it.

use std::collections::{BTreeMap, BTreeSet};

use super::Rerun;
use crate::model::{
    Action, Arrival, Bin, Command, Error, Item, ItemId, Op, Outcome, Recorded, Refusal, Transfer,
    limits,
};
use crate::text::count;

/// Where the items of a recorded bin are in this run.
struct Whereabouts {
    /// The bins that have any, with the most first.
    bins: Vec<Bin>,
    /// All that are live.
    items: Vec<Item>,
    ids: BTreeSet<ItemId>,
    gone: Vec<ItemId>,
}

impl Whereabouts {
    fn strangers<'a>(&'a self, bin: &'a Bin) -> impl Iterator<Item = &'a Item> {
        bin.items.iter().filter(|item| !self.ids.contains(&item.id))
    }

    /// Whether they fill whole bins, and none waits.
    fn is_alone(&self) -> bool {
        self.bins.iter().map(|bin| bin.items.len()).sum::<usize>() == self.items.len()
            && self.items.iter().all(|item| item.bin > 0)
    }

    /// Whether one bin has them all.
    fn is_together(&self) -> bool {
        self.gone.is_empty()
            && self.items.iter().all(|item| item.bin > 0 && item.bin == self.bins[0].bin)
    }

    fn live(&self) -> Vec<ItemId> {
        self.items.iter().map(|item| item.id.clone()).collect()
    }
}

/// Commands that may send a bin's items off, with what to say of them, and the other items that they disturb.
type Way = (Vec<Command>, String, Vec<ItemId>);

pub(super) fn names_one(part: &Command) -> bool {
    part.recorded.is_some() && part.action.bin().is_some()
}

impl Rerun {
    pub(super) fn follow_items(&mut self, command: &Command) -> Result<(), Error> {
        let Some(recorded) = command.recorded.as_deref() else {
            return self.follow_together(command);
        };
        let found = self.find(&recorded.items)?;
        if let Some(same) = self.renumbered(command, &found, false) {
            match self.attempt(same.clone())? {
                Some(refusal) => return self.after_refusal(&same, refusal),
                None => return Ok(()),
            }
        }
        if let (Op::Dispatch, false) =
            (command.action.op(), found.gone.is_empty() || found.items.is_empty())
        {
            self.adapted("some of its items are no longer here", found.gone.clone());
        }
        let Some(main) = found.bins.first().map(|own| own.bin).or(found.items.first().map(|_| 0))
        else {
            return self.without_bin(command, "the items of its bin are no longer here");
        };
        match command.action.op() {
            Op::Dispatch | Op::Seal => self.send_off(command, recorded, &found),
            _ if main == 0 => self.without_bin(command, "the items of its bin wait"),
            Op::Unseal => {
                self.adapted("it is about the bins that have its items", Vec::new());
                let sealed =
                    found.bins.iter().filter(|own| own.sealed).map(|own| Command::unseal(own.bin));
                sealed.into_iter().try_for_each(|own| {
                    self.carry_out(&Command { meta: command.meta.clone(), ..own })
                })
            }
            _ => {
                self.adapted("it is about the bin that has most of its bin's items", Vec::new());
                self.carry_out(&in_bin(command, main))
            }
        }
    }

    /// A transaction stays whole if it does here what it did there.
    fn follow_together(&mut self, command: &Command) -> Result<(), Error> {
        let (mut parts, mut loads) = (Vec::new(), Vec::new());
        for part in command.parts() {
            let Some(recorded) = part.recorded.as_deref().filter(|_| names_one(part)) else {
                parts.push(Some(part.clone()));
                continue;
            };
            let found = self.find(&recorded.items)?;
            parts.push(self.renumbered(part, &found, true));
            loads.extend(
                (part.action.op() == Op::Dispatch).then(|| BTreeSet::from_iter(&recorded.items)),
            );
        }
        // The earlier commands may load what a dispatch ships, so only a quote can tell.
        let Some(parts) = parts.into_iter().collect::<Option<Vec<_>>>() else {
            return self.one_by_one(command);
        };
        let ships_the_same = |quoted: Outcome| {
            let shipped =
                Vec::from_iter(quoted.shipments().map(|own| BTreeSet::from_iter(&own.items)));
            loads.iter().all(|items| shipped.contains(items))
        };
        let quote = || self.pool.submit_batch([Command::quote(parts.clone())]).wait();
        let is_same = loads.is_empty() || quote()?.remove(0).is_ok_and(ships_the_same);
        let whole = Command { action: Command::transaction(parts).action, ..command.clone() };
        if is_same && self.attempt(whole)?.is_none() { Ok(()) } else { self.one_by_one(command) }
    }

    /// The command with this run's number for its bin, if that bin is as it was.
    fn renumbered(
        &mut self,
        part: &Command,
        found: &Whereabouts,
        is_part: bool,
    ) -> Option<Command> {
        let (recorded, named) = (part.recorded.as_deref()?, part.action.bin()?);
        let main = found.bins.first().map(|own| own.bin);
        let bin = match part.action.op() {
            // A transaction may have filled it just now.
            Op::Dispatch if is_part => self.opened.get(&named).copied().unwrap_or_else(|| {
                let is_there = found.bins.iter().any(|own| own.bin == named);
                main.filter(|_| !is_there && found.is_together() && found.is_alone())
                    .unwrap_or(named)
            }),
            _ if recorded.items.is_empty() => self.unused(named),
            Op::Arrive | Op::Move => main.filter(|_| found.is_together())?,
            _ => main.filter(|_| found.is_together() && found.is_alone())?,
        };
        Some(in_bin(part, bin))
    }

    /// This run's number for a bin that the command at hand opens. It is the same if that is free.
    fn unused(&mut self, named: u64) -> u64 {
        let is_free = || named > self.last_bin || self.pool.is_free(named).wait().unwrap_or(false);
        let is_taken = self.opened.values().any(|own| *own == named) || !is_free();
        let next = self.opened.values().copied().fold(self.last_bin, u64::max) + 1;
        *self.opened.entry(named).or_insert(if is_taken { next } else { named })
    }

    fn find(&self, ids: &[ItemId]) -> Result<Whereabouts, Error> {
        let (mut items, mut gone, mut bins) = (Vec::new(), Vec::new(), BTreeMap::<u64, Bin>::new());
        let mut seen = BTreeMap::<ItemId, Item>::new();
        for id in ids {
            let Some(item) = seen
                .remove(id)
                .map_or_else(|| self.pool.item(id.clone()).wait(), |own| Ok(Some(own)))?
            else {
                gone.push(id.clone());
                continue;
            };
            if !bins.contains_key(&item.bin)
                && let Some(bin) = self.pool.bin(item.bin).wait()?.filter(|_| item.bin > 0)
            {
                seen.extend(bin.items.iter().map(|own| (own.id.clone(), own.clone())));
                bins.insert(item.bin, bin);
            }
            items.push(item);
        }
        let (mut bins, ids) =
            (Vec::from_iter(bins.into_values()), BTreeSet::from_iter(ids.iter().cloned()));
        bins.sort_by_cached_key(|bin| {
            std::cmp::Reverse(bin.items.iter().filter(|own| ids.contains(&own.id)).count())
        });
        Ok(Whereabouts { bins, items, ids, gone })
    }

    /// Dispatches or seals the items that were in a bin, and no others.
    fn send_off(
        &mut self,
        command: &Command,
        recorded: &Recorded,
        found: &Whereabouts,
    ) -> Result<(), Error> {
        let (next, finish) = (self.last_bin + 1, |bin: u64| part(in_bin(command, bin)));
        let mut ways = Vec::<Way>::new();
        if found.is_alone() {
            let text = format!("its items were in {}", count(found.bins.len() as u64, "bin"));
            ways.push((found.bins.iter().map(|own| finish(own.bin)).collect(), text, Vec::new()));
        }
        // Into one bin: first that of the most of them, then a new one.
        let own = found
            .bins
            .iter()
            .find(|bin| found.strangers(bin).next().is_none())
            .map(|own| (own.bin, None));
        let types = recorded.bin_type.iter().chain(found.bins.iter().flat_map(|own| &own.bin_type));
        let new = Vec::from_iter(types.map(Some))
            .into_iter()
            .chain(recorded.bin_type.is_none().then_some(None));
        for (bin, bin_type) in own.into_iter().chain(new.take(3).map(|bin_type| (next, bin_type))) {
            let moves = found
                .items
                .iter()
                .filter(|item| item.bin != bin)
                .map(|item| transfer(item, bin, bin_type));
            let text = "its items were moved into one bin";
            ways.push((moves.chain([finish(bin)]).collect(), text.into(), Vec::new()));
        }
        // Or each bin's share by itself, for which that bin is sure to have room.
        for keeps_bins in
            [false, true].into_iter().filter(|_| found.items.iter().all(|item| item.bin > 0))
        {
            let (mut before, mut after, mut others) = (Vec::new(), Vec::new(), Vec::new());
            for (bin, new) in found.bins.iter().zip(next..) {
                if keeps_bins || found.strangers(bin).next().is_none() {
                    before
                        .extend(found.strangers(bin).map(|item| Command::depart(item.id.clone())));
                    before.push(finish(bin.bin));
                    after.extend(found.strangers(bin).flat_map(again));
                    others.extend(found.strangers(bin).map(|item| item.id.clone()));
                } else {
                    let share = bin.items.iter().filter(|item| found.ids.contains(&item.id));
                    before.extend(
                        share
                            .map(|item| transfer(item, new, bin.bin_type.as_ref()))
                            .chain([finish(new)]),
                    );
                }
            }
            let text = match keeps_bins {
                true => "the other items in its items' bins departed, and arrived again",
                false => "its items were moved out of the bins that they shared",
            };
            ways.push(([before, after].concat(), text.into(), others));
        }

        let mut refusal = None;
        for (commands, text, others) in ways {
            refusal = self.attempt_unsealed(command, found, commands)?;
            if refusal.is_none() {
                self.adapted(text, others);
                return Ok(());
            }
        }
        let why = refusal.map_or(String::new(), |own| format!(": {own}"));
        if command.action.op() == Op::Seal {
            self.dropped(format!("its items cannot have bins to themselves{why}"), found.live());
            return Ok(());
        }
        self.adapted(
            format!("its items cannot have bins to themselves, so they departed{why}"),
            found.live(),
        )
        .lost = true;
        found.live().into_iter().try_for_each(|id| {
            self.carry_out(&Command { meta: command.meta.clone(), ..Command::depart(id) })
        })
    }

    /// Sends commands as one step, with the seals lifted that are in their way.
    fn attempt_unsealed(
        &mut self,
        like: &Command,
        found: &Whereabouts,
        commands: Vec<Command>,
    ) -> Result<Option<Refusal>, Error> {
        let is_named = |bin: &&Bin| {
            commands
                .iter()
                .any(|own| own.action.op() == like.action.op() && own.action.bin() == Some(bin.bin))
        };
        let has_moves = commands.iter().any(|own| own.action.op() == Op::Move);
        let sealed = || found.bins.iter().filter(|bin| bin.sealed && has_moves);
        let kept = sealed().filter(|bin| !is_named(bin) && found.strangers(bin).next().is_some());
        let kept = Vec::from_iter(kept.map(|bin| Command::seal(bin.bin)));
        let mut all = Vec::from_iter(
            sealed().map(|bin| Command::unseal(bin.bin)).chain(commands).chain(kept),
        );
        // A policy without transactions can still dispatch whole bins.
        let is_whole = all.iter().all(|own| own.action.op() == Op::Dispatch);
        let together = all.split_off(if is_whole {
            all.len() - 1
        } else {
            all.len().saturating_sub(limits::TRANSACTION_COMMANDS)
        });
        for own in all {
            if let refusal @ Some(_) = self.attempt(Command { meta: like.meta.clone(), ..own })? {
                return Ok(refusal);
            }
        }
        let action = if let [only] = &together[..] {
            only.action.clone()
        } else {
            Command::transaction(together).action
        };
        self.attempt(Command { action, ..like.clone() })
    }

    /// An arrival is then placed like any other.
    pub(super) fn without_bin(&mut self, command: &Command, why: &str) -> Result<(), Error> {
        let Action::Arrive(arrival) = &command.action else {
            self.dropped(why, command.action.id().into_iter().cloned().collect());
            return Ok(());
        };
        self.adapted(format!("the pool chose its bin, since {why}"), vec![arrival.id.clone()]);
        let action = Action::Arrive(Arrival { bin: None, bin_type: None, ..arrival.clone() });
        self.carry_out(&Command { action, recorded: None, ..command.clone() })
    }
}

/// The same command for a bin of this run.
fn in_bin(command: &Command, number: u64) -> Command {
    let (mut action, is_in_use) = (
        command.action.clone(),
        command.recorded.as_ref().is_some_and(|own| !own.items.is_empty()),
    );
    match &mut action {
        Action::Arrive(Arrival { bin: Some(bin), bin_type, .. })
        | Action::Move(Transfer { bin, bin_type, .. }) => {
            // A bin that is in use may have another type here.
            (*bin, *bin_type) = (number, bin_type.take().filter(|_| !is_in_use || *bin == number));
        }
        Action::Dispatch { bin: Some(bin), .. }
        | Action::Seal { bin }
        | Action::Unseal { bin }
        | Action::Drain { bin } => *bin = number,
        _ => {}
    }
    Command { action, recorded: None, ..command.clone() }
}

/// For a place in a transaction.
fn part(command: Command) -> Command {
    command.action.into()
}

fn transfer(item: &Item, bin: u64, bin_type: Option<&String>) -> Command {
    Transfer { bin_type: bin_type.cloned(), ..Transfer::new(item.id.clone(), bin).pin(item.pinned) }
        .into()
}

/// What brings back an item that has departed.
fn again(item: &Item) -> impl Iterator<Item = Command> {
    [Arrival::from(item).into()]
        .into_iter()
        .chain(item.pinned.then(|| Command::pin(item.id.clone())))
}
