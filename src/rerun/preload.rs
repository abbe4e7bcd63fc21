//! The commands that bring a new pool to where a pruned journal starts.

use crate::model::{
    Arrival, Bin, Changes, Command, Item, Policy, Restock, Settings, State, Stock, Time, Transfer,
};

/// The commands, for a pool with these settings. The journal was `opened_with` those or others. The new
/// pool has no saved-up budget, so it may go on differently from the journal.
pub(super) fn commands(state: &State, settings: &Settings, opened_with: &Settings) -> Vec<Command> {
    let items =
        || state.packing.iter().flat_map(|bin| bin.items.iter().map(move |item| (item, bin)));
    let Ok(still) = settings.to_builder().migration(0.0).build() else {
        return items().map(|(item, _)| Arrival::from(item).into()).collect();
    };
    let until = &state.statistics.released_until;
    // A late item fits its bin only once the pool knows of the release. So it arrives without
    // `due`, and an update sets that afterwards.
    let is_late = |item: &Item| item.attributes.due.is_some() && item.attributes.due <= *until;
    let in_place = |(item, bin): (&Item, &Bin)| {
        let mut arrival = Arrival::from(item).bin(bin.bin);
        arrival.attributes.due.take_if(|_| is_late(item));
        bin.bin_type.iter().fold(arrival, Arrival::bin_type).into()
    };
    let waiting = |item: &Item| {
        Command::transaction([
            Arrival::from(item).into(),
            Transfer::new(item.id.clone(), 0).pin(item.pinned).into(),
        ])
    };
    let budget =
        if state.settings.policy() == Policy::Budgeted { &state.settings } else { settings };
    let mut commands = vec![Command::budget(&still)];
    let rules = Some(state.settings.rules()).filter(|now| *now != opened_with.rules());
    commands.extend(rules.map(|now| Command::rules(now.to_vec())));
    commands.extend(state.statistics.stock.iter().flat_map(|now| restock(now, opened_with)));
    commands.extend(items().map(in_place));
    if let Some(until) = until {
        // This release has the earliest possible `at`, so that any can follow it. It seals the runs
        // that have lapsed.
        commands.push(Command::release(Time::from(i64::MIN), Some(until.clone()), Some(0)));
        let runs = state.statistics.stock.iter().map(|own| &own.bin_type);
        let lapsed =
            Vec::from_iter(runs.filter(|own| own.leaves.as_ref().is_some_and(|own| own <= until)));
        let has_lapsed =
            |bin: &&Bin| lapsed.iter().any(|own| Some(&own.name) == bin.bin_type.as_ref());
        commands
            .extend(state.packing.iter().filter(has_lapsed).map(|bin| Command::unseal(bin.bin)));
    }
    let due = |item: &Item| {
        Command::update(item.id.clone(), Changes::default().due(item.attributes.due.clone()))
    };
    commands.extend(items().filter(|(item, _)| is_late(item)).map(|(item, _)| due(item)));
    commands.extend(
        items().filter(|(item, _)| item.pinned).map(|(item, _)| Command::pin(item.id.clone())),
    );
    commands
        .extend(state.packing.iter().filter(|bin| bin.sealed).map(|bin| Command::seal(bin.bin)));
    commands.extend(state.waiting.iter().map(waiting));
    commands.push(Command::budget(budget));
    commands
}

fn restock(Stock { bin_type: now, .. }: &Stock, settings: &Settings) -> Vec<Command> {
    let anew = || Restock::from(now.clone()).into();
    let Some(first) = settings.bin_types().iter().find(|first| first.name == now.name) else {
        return vec![anew()];
    };
    let [had, has] = [first, now].map(|own| own.stock.unwrap_or(0) as i64);
    if (&first.capacity, &first.leaves, &first.labels) != (&now.capacity, &now.leaves, &now.labels)
    {
        return vec![Command::stock(&now.name, -had), anew()];
    }
    let mut restock = Restock::new(&now.name, has - had);
    restock.cost = now.cost.filter(|_| now.cost != first.cost);
    Vec::from_iter((has != had || restock.cost.is_some()).then(|| restock.into()))
}
