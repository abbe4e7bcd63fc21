//! Turns a dock's random commands into those of a host that thinks in orders.

use fastrand::Rng;

use crate::checker::{Checker, Goods};
use crate::model::{
    Action, Arrival, BinType, Command, Op, Restock, Rule, Size, SyncList, Time, Transfer,
};

/// One of the latest few, now and then in capitals.
fn kit(rng: &mut Rng, checker: &Checker) -> String {
    format!("{}{}", if rng.u8(..8) == 0 { "K" } else { "k" }, checker.seq / 10 + rng.u64(..3))
}

/// `any` draws one more command of a dock.
pub fn vary(
    rng: &mut Rng,
    checker: &Checker,
    command: Command,
    any: &mut dyn FnMut(&mut Rng) -> Command,
) -> Command {
    let mut parts =
        Vec::from_iter(command.action.parts().map(|part| with_groups(rng, checker, part.clone())));
    let own = match rng.u8(..40) {
        _ if command.action.parts().any(|part| part.op() == Op::Release) => return command,
        0..4 => Some((0, sync(rng, checker, any))),
        4 => Some((rng.usize(..=parts.len()), rules(rng, checker))),
        5 if checker.fleet.types.len() > 1 => {
            Some((rng.usize(..=parts.len()), new_type(rng, checker)))
        }
        _ => None,
    };
    match own {
        Some((_, own)) if rng.bool() => return own,
        Some((at, own)) => parts.insert(at, own),
        None if command.action.op() != Op::Transaction => return parts.remove(0),
        None => {}
    }
    Command::transaction(parts)
}

fn with_groups(rng: &mut Rng, checker: &Checker, mut action: Action) -> Command {
    let live = checker.goods.values().nth(rng.usize(..=checker.goods.len()));
    let value =
        live.and_then(|own| own.labels.get("kit").cloned()).unwrap_or_else(|| kit(rng, checker));
    if let Action::Update { changes, .. } = &mut action {
        changes
            .labels
            .iter_mut()
            .for_each(|own| own.extend(rng.bool().then(|| ("kit".into(), kit(rng, checker)))));
    }
    match &mut action {
        Action::Arrive(Arrival { attributes: own, .. }) if rng.u8(..6) > 0 => {
            own.labels.insert("kit".into(), kit(rng, checker));
            // Most of an order can leave together.
            own.ready.take_if(|_| rng.u8(..4) > 0);
        }
        Action::Depart { id, group }
        | Action::Pin { id, group }
        | Action::Unpin { id, group }
        | Action::Update { id, group, .. }
        | Action::Move(Transfer { id, group, .. })
            if rng.u8(..3) == 0 =>
        {
            (*id, *group) = (None, Some(value))
        }
        _ => {}
    }
    action.into()
}

/// What is live, with a few items less, changed and more, and some that have shipped.
fn sync(rng: &mut Rng, checker: &Checker, any: &mut dyn FnMut(&mut Rng) -> Command) -> Command {
    let mut arrival = |rng: &mut Rng| loop {
        if let Action::Arrive(own) = any(rng).action {
            let Action::Arrive(own) = with_groups(rng, checker, Action::Arrive(own)).action else {
                continue;
            };
            break Arrival { bin: None, bin_type: None, ..own };
        }
    };
    let (mut items, one_in) = (Vec::new(), [1, 8, 30, 30, 30, 250][rng.usize(..6)]);
    for (id, goods) in &checker.goods {
        let own = listed(id, goods);
        match rng.u32(..3 * one_in) {
            0 | 1 if one_in == 1 => {}
            0 => {}
            1 => items.push(Arrival { size: arrival(rng).size, ..own }),
            2 if one_in > 1 => items.push(Arrival { attributes: arrival(rng).attributes, ..own }),
            _ => items.push(own),
        }
    }
    (0..rng.u8(..4)).for_each(|_| items.push(arrival(rng)));
    let shipped = checker.shipped.iter().filter(|id| !checker.goods.contains_key(*id));
    items.extend(
        shipped.take(rng.usize(..3)).map(|id| Arrival { id: id.as_str().into(), ..arrival(rng) }),
    );
    items.extend(items.first().filter(|_| rng.u8(..30) == 0).cloned());
    rng.shuffle(&mut items);
    let list = SyncList::new(items).partial(rng.u8(..6) == 0);
    if rng.u8(..8) == 0 { list.max_departures(rng.u64(..3)) } else { list }.into()
}

fn listed(
    id: &str,
    Goods { sizes, labels, types, ready, due, penalty, move_cost }: &Goods,
) -> Arrival {
    let (size, time) = (|own: i64| Size::from(own as f64 / 1e6), |own: f64| Time::from(own as i64));
    let mut item = Arrival::new(id, sizes.iter().copied().map(size));
    let own = &mut item.attributes;
    (own.labels, own.ready, own.due) = (labels.clone(), ready.map(time), due.map(time));
    (own.penalty, own.move_cost) = (penalty.map(size), move_cost.map(size));
    if types.is_empty() { item } else { item.types(types.iter().map(String::as_str)) }
}

fn rules(rng: &mut Rng, checker: &Checker) -> Command {
    let (is_typed, one_in) =
        (checker.fleet.types.len() > 1, |rng: &mut Rng, count: u8| rng.u8(..count) == 0);
    let rules = [
        (!one_in(rng, 6)).then(|| Rule::together("kit")),
        one_in(rng, 8).then(|| Rule::together("order")),
        one_in(rng, 2).then(|| Rule::max_values("stop", rng.u32(1..4))),
        one_in(rng, 3).then(|| Rule::max_items("service", rng.u32(1..3))),
        one_in(rng, 2)
            .then(|| Rule::on("goods").with_apart("food", "poison").with_required(one_in(rng, 8))),
        (is_typed && one_in(rng, 4)).then(|| Rule::on("lane").with_cost(2)),
    ];
    Command::rules(rules.into_iter().flatten())
}

/// Larger than all so far, or only for one kind of goods.
fn new_type(rng: &mut Rng, checker: &Checker) -> Command {
    let capacity = vec![[90, 150, 1_500][rng.usize(..3)]; checker.fleet.types[0].capacity.len()];
    let new = BinType::new(format!("made {}", checker.seq), capacity)
        .with_cost(rng.u64(..30))
        .with_stock(rng.u64(1..3));
    Restock::from(if rng.bool() { new.with_label("stop", "1") } else { new }).into()
}
