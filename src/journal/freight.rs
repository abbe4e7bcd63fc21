//! Between the extensions and the model's types.

use std::io;
use std::sync::Arc;

use super::extension::{self, Decimal};
use super::flaw::Flaw;
use crate::bound::{ClassPrices, Prices, Rounding, Tariffs};
use crate::model::{
    Action, AllowedTypes, Arrival, BinType, Budget, Command, Description, Fleet, Interim, Op,
    Opened, Placed, Settings, Shape, Size, Sums, Tag, Vector, check_type, limits,
};
use crate::packing::{NewBudget, SavedGoods, SavedItem, SavedState};
use crate::stages::Record;

fn size((digits, exponent): Decimal) -> Size {
    Size::from_parts(digits.into(), exponent)
}

fn decimals(sizes: &[Size]) -> Vec<Decimal> {
    sizes.iter().map(|size| size.parts()).collect()
}

/// Without the zeros at its end.
fn short(ticks: &[i64]) -> Vec<i64> {
    ticks[..ticks.iter().rposition(|ticks| *ticks != 0).map_or(0, |last| last + 1)].to_vec()
}

pub(super) fn store_record(Record { step, decisions }: &Record) -> io::Result<extension::Record> {
    let (action, outcome) = (&step.command.action, &step.outcome);
    let costs = outcome.cost.zip(outcome.cost_bound);
    let mut stored = extension::Record {
        sizes: if action.sizes().len() > 1 { decimals(action.sizes()) } else { Vec::new() },
        opened: outcome.opened.iter().map(|opened| (opened.bin, opened.bin_type.clone())).collect(),
        costs: costs.map(|(cost, bound)| (cost.parts(), bound.parts(), decisions.cost_bound)),
        prices: decisions.proofs.classes.as_deref().map(store_prices),
        tariffs: decisions.proofs.tariffs.as_deref().map(store_tariffs),
        priced_dimension: decisions
            .proofs
            .sizes
            .as_ref()
            .map_or(0, |prices| prices.dimension as u8),
        placed: outcome
            .placed
            .iter()
            .map(|own| (own.id.to_string(), own.bin.unwrap_or(0)))
            .collect(),
        released: outcome.released.clone(),
        late: outcome.late.iter().map(ToString::to_string).collect(),
        interim: outcome.interim.as_ref().map(|all| all.iter().map(store_interim).collect()),
        ..extension::Record::default()
    };
    match action {
        _ if is_stored_as_json(action) => stored.command = Some(serde_json::to_string(action)?),
        Action::Arrive { details: Some(details), .. } => {
            (stored.labels, stored.types) = (details.labels.clone(), details.types.clone());
            stored.bin_type = details.bin_type.clone();
        }
        Action::Stock { bin_type, add, capacity, cost, .. } => {
            (stored.bin_type, stored.add) = (Some(bin_type.to_string()), *add);
            (stored.sizes, stored.type_cost) = (decimals(capacity), cost.map(Size::parts));
        }
        Action::Budget { migration, max_moves, tolerance } => {
            stored.budget = (migration.map(Size::parts), *max_moves, tolerance.map(Size::parts));
        }
        _ => {}
    }
    Ok(stored)
}

fn store_interim(own: &Interim) -> (usize, String, u64, Option<String>) {
    (own.after, own.id.to_string(), own.bin, own.bin_type.clone())
}

fn is_stored_as_json(action: &Action) -> bool {
    let op = action.op();
    action.has_dock_fields()
        || matches!(op, Op::Release | Op::Move | Op::Update | Op::Drain | Op::Transaction)
}

/// Completes a record that was read from its archive.
pub(super) fn load_record(Record { step, decisions }: &mut Record, stored: extension::Record) {
    if stored == extension::Record::default() {
        return;
    }
    let action = &mut step.command.action;
    let sizes: Vec<Size> = stored.sizes.into_iter().map(size).collect();
    let all = |first: Size| if sizes.is_empty() { vec![first] } else { sizes.clone() };
    match action {
        _ if stored.command.is_some() => {}
        Action::Arrive { id, size, bin, .. } => {
            let arrival = stored
                .labels
                .into_iter()
                .fold(Arrival::new(id.clone(), all(*size)), |arrival, (name, value)| {
                    arrival.label(name, value)
                });
            let arrival = stored.types.into_iter().fold(arrival, Arrival::types);
            let arrival = stored.bin_type.into_iter().fold(arrival, Arrival::bin_type);
            *action = Command::from(bin.iter().copied().fold(arrival, Arrival::bin)).action;
        }
        Action::Resize { id, size, .. } => {
            *action = Command::resize_all(id.clone(), all(*size)).action
        }
        Action::Stock { bin_type, add, capacity, cost, .. } => {
            (*bin_type, *add) = (stored.bin_type.unwrap_or_default().into(), stored.add);
            (*capacity, *cost) = (sizes.into(), stored.type_cost.map(size));
        }
        Action::Budget { migration, max_moves, tolerance } => {
            (*migration, *max_moves, *tolerance) =
                (stored.budget.0.map(size), stored.budget.1, stored.budget.2.map(size));
        }
        _ => {}
    }
    let outcome = &mut step.outcome;
    let placed = |(id, bin): (String, u64)| Placed { id: id.into(), bin: (bin > 0).then_some(bin) };
    outcome.placed = stored.placed.into_iter().map(placed).collect();
    (outcome.released, outcome.late) =
        (stored.released, stored.late.into_iter().map(Into::into).collect());
    let interim = |(after, id, bin, bin_type): (_, String, _, _)| Interim {
        after,
        id: id.into(),
        bin,
        bin_type,
    };
    outcome.interim = stored.interim.map(|all| all.into_iter().map(interim).collect());
    outcome.opened =
        stored.opened.into_iter().map(|(bin, bin_type)| Opened { bin, bin_type }).collect();
    if let Some((cost, shown, bound)) = stored.costs {
        (outcome.cost, outcome.cost_bound, decisions.cost_bound) =
            (Some(size(cost)), Some(size(shown)), bound);
    }
    let proofs = &mut decisions.proofs;
    (proofs.classes, proofs.tariffs) =
        (stored.prices.map(load_prices), stored.tariffs.map(load_tariffs));
    proofs.sizes.iter_mut().for_each(|prices| set_dimension(prices, stored.priced_dimension));
}

fn set_dimension(prices: &mut Arc<Prices>, dimension: u8) {
    Arc::make_mut(prices).dimension = dimension.into();
}

fn store_tariffs(tariffs: &Tariffs) -> extension::Tariffs {
    let Tariffs { of_type, rates, per_bin } = tariffs.clone();
    extension::Tariffs { of_type, rates, per_bin }
}

fn load_tariffs(
    extension::Tariffs { of_type, rates, per_bin }: extension::Tariffs,
) -> Arc<Tariffs> {
    Arc::new(Tariffs { of_type, rates, per_bin })
}

fn store_prices(
    ClassPrices { rounding, classes, weights, limits }: &ClassPrices,
) -> extension::Prices {
    let class = |((shape, items), weight): (&(Shape, u64), &u64)| extension::Class {
        spans: short(&shape.spans.0),
        tags: shape.tags.iter().map(|tag| (tag.rule, tag.value.to_string())).collect(),
        types: shape.types.to_vec(),
        items: *items,
        weight: *weight,
    };
    let classes = classes.iter().zip(weights).map(class).collect();
    extension::Prices {
        grid: rounding.grid,
        keeps_labels: rounding.keeps_labels,
        classes,
        limits: limits.clone(),
    }
}

fn load_prices(
    extension::Prices { grid, keeps_labels, classes, limits }: extension::Prices,
) -> Arc<ClassPrices> {
    let class = |extension::Class { spans, tags, types, items, weight }| {
        let tags = tags.iter().map(|(rule, value)| Tag::new(*rule, value)).collect();
        let types = AllowedTypes::new(types);
        ((Shape { spans: Vector::of(spans), tags, types, service: None }, items), weight)
    };
    let (classes, weights) = classes.into_iter().map(class).unzip();
    Arc::new(ClassPrices { rounding: Rounding { grid, keeps_labels }, classes, weights, limits })
}

pub(super) fn store_header(settings: &Settings, saved: &SavedState) -> extension::Header {
    let totals = &saved.totals;
    let sums = |at: usize| {
        [totals.turnover, totals.moved_size, totals.rebalanced_size].map(|sums| sums.0[at])
    };
    let bin_type =
        |BinType { name, capacity, cost, stock, leaves, .. }: &BinType| extension::BinType {
            leaves: leaves.clone(),
            name: name.clone(),
            capacity: decimals(capacity),
            cost: cost.unwrap_or_default().parts(),
            stock: *stock,
        };
    extension::Header {
        cost_bound: totals.cost_bound,
        released: saved.released.clone(),
        move_cost: totals.move_cost,
        extra_serials: totals.extra_serials,
        has_dispatched_bitmap: !saved.dispatched.is_empty(),
        totals: (1..settings.capacities().len()).map(sums).collect(),
        types: saved.types.iter().map(|spec| bin_type(&spec.given)).collect(),
        prices: store_prices(&saved.proofs.classes),
        tariffs: store_tariffs(&saved.proofs.tariffs),
        priced_dimension: saved.proofs.sizes.dimension as u8,
        budget: saved.new_budget.as_ref().map(|new| store_budget(new, settings.capacities().len())),
    }
}

fn store_budget(new: &NewBudget, dimensions: usize) -> extension::Budget {
    let Budget { migration_millionths, max_moves, tolerance_millionths } = new.budget;
    let since = (0..dimensions).map(|at| [new.turnover.0[at], new.moved_size.0[at]]).collect();
    extension::Budget { migration_millionths, max_moves, tolerance_millionths, since }
}

fn load_budget(stored: extension::Budget) -> NewBudget {
    let extension::Budget { migration_millionths, max_moves, tolerance_millionths, since } = stored;
    let [turnover, moved_size] = [0, 1]
        .map(|total| Sums(std::array::from_fn(|at| since.get(at).map_or(0, |pair| pair[total]))));
    let budget = Budget { migration_millionths, max_moves, tolerance_millionths };
    NewBudget { budget, turnover, moved_size }
}

pub(super) fn load_header(
    settings: &Settings,
    saved: &mut SavedState,
    stored: extension::Header,
) -> Result<(), Flaw> {
    let (fleet, totals) = (settings.fleet(saved.contract), &mut saved.totals);
    (totals.cost_bound, totals.move_cost) = (stored.cost_bound, stored.move_cost);
    (totals.extra_serials, saved.released) = (stored.extra_serials, stored.released);
    for (at, sums) in (1..limits::DIMENSIONS).zip(stored.totals) {
        [totals.turnover.0[at], totals.moved_size.0[at], totals.rebalanced_size.0[at]] = sums;
    }
    for extension::BinType { name, capacity, cost, stock, leaves } in stored.types {
        let given = BinType {
            stock,
            leaves,
            ..BinType::new(name, capacity.into_iter().map(size)).with_cost(size(cost))
        };
        check_type(&given, fleet.dimensions.len(), settings.trim())
            .map_err(|why| Flaw::new(format!("a checkpoint {why}")))?;
        saved.types.push(fleet.specify(given));
    }
    (saved.proofs.classes, saved.proofs.tariffs) =
        (load_prices(stored.prices), load_tariffs(stored.tariffs));
    set_dimension(&mut saved.proofs.sizes, stored.priced_dimension);
    saved.new_budget = stored.budget.map(load_budget);
    Ok(())
}

/// It is empty if none of the items has goods.
pub(super) fn store_items(items: &[SavedItem]) -> Vec<Option<extension::Item>> {
    let item = |SavedGoods { goods, bin_types }: &SavedGoods| extension::Item {
        sizes: short(&goods.shape.spans.0[1..]),
        labels: goods.labels.clone(),
        types: goods.shape.types.to_vec(),
        bin_types: *bin_types,
        service: goods.service.as_deref().cloned(),
    };
    let needed = items.iter().rposition(|item| item.goods.is_some()).map_or(0, |last| last + 1);
    items[..needed].iter().map(|saved| saved.goods.as_deref().map(item)).collect()
}

pub(super) fn load_item(fleet: &Fleet, size: i64, stored: extension::Item) -> Box<SavedGoods> {
    let sizes = Vector::of([size].into_iter().chain(stored.sizes));
    let description = Description {
        labels: stored.labels,
        types: AllowedTypes::new(stored.types),
        service: stored.service,
    };
    Box::new(SavedGoods {
        goods: Arc::new(fleet.goods(sizes, description)),
        bin_types: stored.bin_types,
    })
}
