//! The commands that bring a new pool to where a pruned journal starts.

use restow::{Arrival, Bin, Command, Item, Policy, Settings, State, Stock};

/// For a pool with these settings. It ends with no credit, so it need not go on as the journal did.
pub fn commands(state: &State, settings: &Settings) -> Vec<Command> {
    let items =
        || state.packing.iter().flat_map(|bin| bin.items.iter().map(move |item| (item, bin)));
    let Ok(still) = settings.to_builder().migration(0.0).build() else {
        return items().map(|(item, _)| arrival(item).into()).collect();
    };
    let in_place = |(item, bin): (&Item, &Bin)| {
        bin.bin_type.iter().fold(arrival(item).bin(bin.bin), Arrival::bin_type).into()
    };
    let budget =
        if state.settings.policy() == Policy::Budgeted { &state.settings } else { settings };
    let mut commands = vec![Command::budget(&still)];
    commands.extend(state.statistics.stock.iter().filter_map(|now| restock(now, &state.settings)));
    commands.extend(items().map(in_place));
    commands.extend(
        items().filter(|(item, _)| item.pinned).map(|(item, _)| Command::pin(item.id.clone())),
    );
    commands
        .extend(state.packing.iter().filter(|bin| bin.sealed).map(|bin| Command::seal(bin.bin)));
    commands.push(Command::budget(budget));
    commands
}

fn arrival(item: &Item) -> Arrival {
    let sizes = if item.sizes.is_empty() { &[item.size][..] } else { &item.sizes };
    let bare = Arrival::new(item.id.clone(), sizes.iter().copied());
    let labelled =
        item.labels.iter().fold(bare, |arrival, (name, value)| arrival.label(name, value));
    if item.types.is_empty() { labelled } else { labelled.types(&item.types) }
}

fn restock(Stock { bin_type: now, .. }: &Stock, settings: &Settings) -> Option<Command> {
    let Some(first) = settings.bin_types().iter().find(|first| first.name == now.name) else {
        return Some(Command::stock_new(now.clone()));
    };
    let add = now.stock? as i64 - first.stock? as i64;
    (add != 0).then(|| Command::stock(&now.name, add))
}
