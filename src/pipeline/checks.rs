//! Intake's checks of sizes, labels, types, times and prices against the fleet.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::examiner::Known;
use crate::books::{Entering, Event};
use crate::model::{
    AllowedTypes, Attributes, BinType, Changes, Code, Command, Fleet, Op, Refusal, Restock,
    Settings, SettingsBuilder, Size, Time, TypeIndex, check_price, check_type, limits, list,
};
use crate::packing::Handle;

fn invalid(message: impl Into<String>) -> Refusal {
    Refusal::new(Code::InvalidCommand, message)
}

/// An item's attributes, with the types that are left for it.
pub(super) type Description = (AllowedTypes, Attributes);

pub(super) fn describe(fleet: &Fleet, given: &Attributes) -> Result<Description, Refusal> {
    check_labels(fleet, &given.labels)?;
    let types = check_types(fleet, given.types.as_deref())?;
    Ok((
        narrow(fleet, &types, &given.labels)?,
        Attributes { types: types.shown(), ..given.clone() },
    ))
}

/// What an update makes of an item.
pub(super) fn amend(
    settings: &Settings,
    fleet: &Fleet,
    id: &str,
    known @ Known { handle, size, goods }: Known<'_>,
    changes: &Changes,
) -> Result<Entering, Refusal> {
    if *changes == Changes::default() {
        return Err(invalid("update needs a field to change"));
    }
    changes.labels.iter().try_for_each(|labels| check_labels(fleet, labels))?;
    let mut attributes = known.description().1;
    // Earlier releases wrote down the types that came from the labels. They go with the old ones.
    let implied = || fleet.narrow(&AllowedTypes::default(), &attributes.labels)?.shown();
    if changes.labels.is_some() && attributes.types == implied() {
        attributes.types = None;
    }
    let kept = AllowedTypes::new(attributes.types.iter().flat_map(|all| all.iter().cloned()));
    let types =
        changes.types.as_ref().map_or(Ok(kept), |own| check_types(fleet, own.as_deref()))?;
    let attributes = Attributes { types: types.shown(), ..attributes.changed(changes.clone()) };
    let description = (narrow(fleet, &types, &attributes.labels)?, attributes);
    measure(settings, fleet, (id, handle), &fleet.sizes(size, goods.map(|own| &**own)), description)
}

fn check_count(what: &str, count: usize, limit: usize) -> Result<(), Refusal> {
    let message = || format!("an item has at most {limit} {what}, not {count}");
    if count > limit { Err(Refusal::new(Code::LimitExceeded, message())) } else { Ok(()) }
}

fn check_labels(fleet: &Fleet, labels: &BTreeMap<String, String>) -> Result<(), Refusal> {
    check_count("labels", labels.len(), limits::LABELS)?;
    labels.iter().try_for_each(|(name, value)| {
        check_name("label's name", name, limits::NAME_BYTES)?;
        check_name("label's value", value, limits::NAME_BYTES)
    })?;
    fleet.check_labels(labels)
}

fn check_types(fleet: &Fleet, types: Option<&[Arc<str>]>) -> Result<AllowedTypes, Refusal> {
    let Some(types) = types else { return Ok(AllowedTypes::default()) };
    check_count("types", types.len(), limits::BIN_TYPES)?;
    if types.is_empty() {
        return Err(invalid("\"types\" is empty; leave it out to allow any"));
    }
    types.iter().try_for_each(|name| find_type(fleet, name).map(drop))?;
    Ok(AllowedTypes::new(types.to_vec()))
}

/// Those of an item's types that take its labels.
fn narrow(
    fleet: &Fleet,
    types: &AllowedTypes,
    labels: &BTreeMap<String, String>,
) -> Result<AllowedTypes, Refusal> {
    fleet.narrow(types, labels).ok_or_else(|| {
        Refusal::new(Code::OutOfStock, format!("no type takes an item with the labels {labels:?}"))
    })
}

fn check_service(id: &str, fleet: &Fleet, service: &Attributes) -> Result<(), Refusal> {
    for (field, price) in [("penalty", service.penalty), ("move_cost", service.move_cost)] {
        let Some(price) = price else { continue };
        if !fleet.is_typed {
            return Err(invalid(format!(
                "a {field} needs a pool with bin_types, which have costs"
            )));
        }
        check_price(price)
            .map_err(|why| invalid(format!("item {id:?} cannot have a {field} {why}")))?;
    }
    match service.ready.as_ref().zip(service.due.as_ref()) {
        Some((ready, due)) if ready.moment() > due.moment() => {
            Err(invalid(format!("item {id:?} is due at {due}, before it is ready at {ready}")))
        }
        _ => Ok(()),
    }
}

/// What may be in a transaction, and where.
pub(super) fn check_parts(commands: &[Command]) -> Result<(), Refusal> {
    let (count, most) = (commands.len(), limits::TRANSACTION_COMMANDS);
    if !(1..=most).contains(&count) {
        let code = if count == 0 { Code::InvalidCommand } else { Code::LimitExceeded };
        return Err(Refusal::new(
            code,
            format!("a transaction has 1 to {most} commands, not {count}"),
        ));
    }
    commands.iter().enumerate().try_for_each(|(index, command)| {
        let refusal = match command.action.op() {
            Op::Transaction | Op::Quote => Refusal::nested(),
            Op::Rebalance if index + 1 < count => invalid("a rebalance must be the last command"),
            Op::Sync if index > 0 => invalid("a sync must be the first command"),
            Op::Release if count > 1 => invalid("a release must be the only command"),
            _ if command.key.is_some() || command.if_seq.is_some() => {
                invalid(r#""key" and "if_seq" belong to the whole transaction"#)
            }
            _ => return Ok(()),
        };
        Err(refusal.of_command(index))
    })
}

/// An item that some type of bin can take.
pub(super) fn measure(
    settings: &Settings,
    fleet: &Fleet,
    (id, handle): (&str, Handle),
    sizes: &[Size],
    (types, attributes): Description,
) -> Result<Entering, Refusal> {
    let (given, wanted) = (sizes.len(), fleet.dimensions.len());
    if given != wanted {
        return Err(Refusal::new(
            Code::InvalidSize,
            format!("item {id:?} has {given} sizes, but the pool needs {wanted}"),
        ));
    }
    if let Some(flaw) = sizes.iter().find_map(|size| size.flaw()) {
        return Err(Refusal::new(Code::InvalidSize, format!("the size of item {id:?} {flaw}")));
    }
    fleet.check_values(id, &attributes.labels)?;
    check_service(id, fleet, &attributes)?;
    let (fit, ticks) = (fleet.fit(), fleet.ticks(sizes));
    let goods = fleet.goods_if_any(ticks, types, attributes);
    let fits = goods.as_ref().map_or(fit.holds(fit.load(ticks.first())), |goods| {
        // A run that suits its times may yet come.
        fleet.types_for(&goods.shape.without_service()).next().is_some()
    });
    if !fits {
        let trim = if settings.trim() > Size::ZERO {
            format!(", less a trim of {}", settings.trim())
        } else {
            String::new()
        };
        let why = if fleet.is_typed {
            "no type that it may go in holds that".into()
        } else {
            format!("a bin holds {}", list(settings.capacities()))
        };
        return Err(Refusal::new(
            Code::TooLarge,
            format!("item {id:?} has size {}, but {why}{trim}", list(sizes)),
        ));
    }
    Ok(Entering { handle, size: ticks.first(), goods })
}

pub(super) fn examine_stock(
    settings: &Settings,
    fleet: &Fleet,
    restock: &Restock,
) -> Result<Event, Refusal> {
    let Restock { bin_type, add, capacity, cost, leaves, labels } = restock.clone();
    let mut given =
        BinType { cost, leaves, labels, ..BinType::new(bin_type, capacity.unwrap_or_default()) };
    if given.capacity.is_empty() || !fleet.is_typed {
        find_type(fleet, &given.name)?;
    }
    let index = fleet.find(&given.name);
    if let Some(index) = index {
        let (revised, old) = (revise(fleet, index, &given, add), fleet.spec(index));
        let is_next_run = fleet.has_lapsed(index) && given.leaves.is_some();
        let is_described = !given.capacity.is_empty() || given.leaves.is_some();
        if !is_next_run && (revised.is_ok() || old.is_in_stock() || !is_described) {
            return Ok(Event::Stock {
                index: Some(index),
                spec: Box::new(fleet.specify(revised?)),
                add,
            });
        } else if given.capacity.is_empty() {
            (given.capacity, given.cost) =
                (old.given.capacity.clone(), given.cost.or(old.given.cost));
        }
    }
    // A type that is stocked anew keeps its labels.
    let mut namesakes =
        index.map(|own| &fleet.spec(own).given).into_iter().chain(settings.bin_types());
    if let Some(old) =
        namesakes.find(|own| own.name == given.name).filter(|_| given.labels.is_empty())
    {
        given.labels.clone_from(&old.labels);
    }
    let has_passed = |[_, until]: &&[Time; 2]| {
        given.leaves.as_ref().is_some_and(|own| own.moment() <= until.moment())
    };
    if let Some([_, until]) = fleet.released.as_ref().filter(has_passed) {
        return Err(invalid(format!(
            "a new run must leave after the last release, which covers {until}"
        )));
    }
    check_name("type", &given.name, limits::NAME_BYTES)?;
    check_type(&given, fleet.dimensions.len(), settings.trim())
        .map_err(|why| Refusal::new(Code::InvalidSize, format!("the pool {why}")))?;
    if given.capacity.iter().any(|own| *own > Size::from_parts(1, 18)) {
        return Err(Refusal::new(Code::InvalidSize, "a type holds at most 1e18"));
    }
    Ok(Event::Stock { index, spec: Box::new(fleet.specify(given.with_stock(0))), add })
}

/// A type that exists, at any new price. A command that describes it must describe it as it is.
fn revise(fleet: &Fleet, index: TypeIndex, given: &BinType, add: i64) -> Result<BinType, Refusal> {
    let old @ BinType { name, capacity, cost, leaves, .. } = &fleet.spec(index).given;
    let differs = given.capacity != *capacity || given.cost.is_some_and(|own| Some(own) != *cost);
    if !given.capacity.is_empty() && differs {
        let (capacity, cost) = (list(capacity), cost.unwrap_or_default());
        return Err(invalid(format!("type {name:?} has capacity {capacity} and cost {cost}")));
    }
    if !given.labels.is_empty() && given.labels != old.labels {
        return Err(invalid(format!("type {name:?} has the labels {:?}", old.labels)));
    }
    let time = leaves.as_ref().map_or("any time".into(), Time::to_string);
    if given.leaves.as_ref().is_some_and(|own| Some(own.moment()) != fleet.spec(index).leaves) {
        return Err(invalid(format!("type {name:?} leaves at {time}")));
    }
    if add > 0 && fleet.has_lapsed(index) {
        return Err(Refusal::new(Code::OutOfStock, format!("type {name:?} left at {time}")));
    }
    if let Some(Err(why)) = given.cost.map(check_price) {
        return Err(invalid(format!("type {name:?} cannot have a cost {why}")));
    }
    Ok(BinType { cost: given.cost.or(*cost), ..old.clone() })
}

pub(super) fn find_type(fleet: &Fleet, name: &str) -> Result<TypeIndex, Refusal> {
    check_name("type", name, limits::NAME_BYTES)?;
    fleet.find(name).ok_or_else(|| {
        Refusal::new(Code::UnknownType, format!("the pool has no bin type {name:?}"))
    })
}

pub(super) fn check_name(field: &str, name: &str, limit: usize) -> Result<(), Refusal> {
    match name.len() {
        0 => Err(Refusal::new(Code::InvalidCommand, format!("the {field} is empty"))),
        bytes if bytes > limit => Err(Refusal::over_limit(&format!("the {field}"), bytes, limit)),
        _ => Ok(()),
    }
}

/// The budget with those parts changed that are given.
pub(super) fn examine_budget(
    settings: &Settings,
    migration: Option<Size>,
    max_moves: Option<u32>,
    tolerance: Option<Size>,
) -> Result<Event, Refusal> {
    let mut builder = settings.to_builder();
    builder = migration.map(Size::to_f64).into_iter().fold(builder, SettingsBuilder::migration);
    builder = max_moves.into_iter().fold(builder, SettingsBuilder::max_moves);
    builder = tolerance.map(Size::to_f64).into_iter().fold(builder, SettingsBuilder::tolerance);
    let budget = builder.build().map_err(|error| invalid(error.to_string()))?.budget();
    let is_given = migration.or(tolerance).is_some() || max_moves.is_some();
    let missing = || invalid(r#"budget needs "migration", "max_moves" or "tolerance""#);
    budget.filter(|_| is_given).map(Event::Budget).ok_or_else(missing)
}
