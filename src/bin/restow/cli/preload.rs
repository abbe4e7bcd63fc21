//! The commands that bring a new pool to where a pruned journal starts.

use restow::render::leaves;
use restow::{
    Arrival, Bin, Changes, Command, Item, Policy, Settings, State, Stock, Time, Transfer,
};

/// For a pool with these settings. It ends with no credit, so it need not go on as the journal did.
pub fn commands(state: &State, settings: &Settings) -> Vec<Command> {
    let items =
        || state.packing.iter().flat_map(|bin| bin.items.iter().map(move |item| (item, bin)));
    let Ok(still) = settings.to_builder().migration(0.0).build() else {
        return items().map(|(item, _)| arrival(item).into()).collect();
    };
    let until = &state.statistics.released_until;
    // A late item fits its bin only once the pool knows of the release, so its due comes after that.
    let is_late = |item: &Item| item.due.is_some() && item.due <= *until;
    let in_place = |(item, bin): (&Item, &Bin)| {
        let mut item = item.clone();
        item.due.take_if(|due| Some(&*due) <= until.as_ref());
        bin.bin_type.iter().fold(arrival(&item).bin(bin.bin), Arrival::bin_type).into()
    };
    let waiting = |item: &Item| {
        Command::transaction([
            arrival(item).into(),
            Transfer::new(item.id.clone(), 0).pin(item.pinned).into(),
        ])
    };
    let budget =
        if state.settings.policy() == Policy::Budgeted { &state.settings } else { settings };
    let mut commands = vec![Command::budget(&still)];
    commands.extend(state.statistics.stock.iter().flat_map(|now| restock(now, &state.settings)));
    commands.extend(items().map(in_place));
    if let Some(until) = until {
        // Its `at` is before any that can follow. It seals the runs that have lapsed.
        commands.push(Command::release(Time::from(i64::MIN), Some(until.clone()), Some(0)));
        let has_lapsed = |bin: &&Bin| leaves(bin).is_some_and(|leaves| leaves <= until);
        commands
            .extend(state.packing.iter().filter(has_lapsed).map(|bin| Command::unseal(bin.bin)));
    }
    let due =
        |item: &Item| Command::update(item.id.clone(), Changes::default().due(item.due.clone()));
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

fn arrival(item: &Item) -> Arrival {
    let sizes = if item.sizes.is_empty() { &[item.size][..] } else { &item.sizes };
    let bare = Arrival::new(item.id.clone(), sizes.iter().copied());
    let labelled =
        item.labels.iter().fold(bare, |arrival, (name, value)| arrival.label(name, value));
    let arrival = if item.types.is_empty() { labelled } else { labelled.types(&item.types) };
    let arrival = item.ready.iter().cloned().fold(arrival, Arrival::ready);
    let arrival = item.due.iter().cloned().fold(arrival, Arrival::due);
    let arrival = item.penalty.into_iter().fold(arrival, Arrival::penalty);
    item.move_cost.into_iter().fold(arrival, Arrival::move_cost)
}

fn restock(Stock { bin_type: now, .. }: &Stock, settings: &Settings) -> Vec<Command> {
    let Some(first) = settings.bin_types().iter().find(|first| first.name == now.name) else {
        return vec![Command::stock_new(now.clone())];
    };
    let add = now.stock.zip(first.stock).map_or(0, |(now, first)| now as i64 - first as i64);
    let price =
        now.cost.filter(|_| now.cost != first.cost).map(|cost| Command::price(&now.name, cost));
    (add != 0).then(|| Command::stock(&now.name, add)).into_iter().chain(price).collect()
}
