//! Intake's checks of sizes, labels and types against the fleet.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::model::{
    BinType, Code, Fleet, Goods, Refusal, Settings, SettingsBuilder, Size, TypeIndex, check_type,
    limits, list,
};
use crate::packing::{Entering, Event, Handle};

/// What is said of an item beside its sizes.
#[derive(Default)]
pub(super) struct Description {
    pub labels: BTreeMap<String, String>,
    pub types: Vec<String>,
}

impl Description {
    pub fn checked(
        fleet: &Fleet,
        labels: &BTreeMap<String, String>,
        types: Option<&[String]>,
    ) -> Result<Description, Refusal> {
        for (what, count, limit) in [
            ("labels", labels.len(), limits::LABELS),
            ("types", types.map_or(0, <[_]>::len), limits::BIN_TYPES),
        ] {
            if count > limit {
                return Err(Refusal::new(
                    Code::LimitExceeded,
                    format!("an item has at most {limit} {what}, not {count}"),
                ));
            }
        }
        for (name, value) in labels {
            check_name("label's name", name, limits::NAME_BYTES)?;
            check_name("label's value", value, limits::NAME_BYTES)?;
        }
        if types.is_some_and(<[_]>::is_empty) {
            return Err(Refusal::new(
                Code::InvalidCommand,
                "\"types\" is empty; leave it out to allow any",
            ));
        }
        let types = types.unwrap_or_default();
        types.iter().try_for_each(|name| find_type(fleet, name).map(drop))?;
        Ok(Description { labels: labels.clone(), types: types.to_vec() })
    }

    pub fn of(goods: &Goods) -> Description {
        Description { labels: goods.labels.clone(), types: goods.shape.types.names().to_vec() }
    }
}

/// An item that some type of bin can take.
pub(super) fn measure(
    settings: &Settings,
    fleet: &Fleet,
    (id, handle): (&str, Handle),
    sizes: &[Size],
    description: Description,
) -> Result<Entering, Refusal> {
    let (given, wanted) = (sizes.len(), fleet.dimensions.len());
    if given != wanted {
        return Err(Refusal::new(
            Code::InvalidSize,
            format!("item {id:?} has {given} sizes, but the pool needs {wanted}"),
        ));
    }
    let (fit, ticks, Description { labels, types }) =
        (fleet.fit(), fleet.ticks(sizes), description);
    let goods = (!fleet.is_plain() || !labels.is_empty())
        .then(|| Arc::new(fleet.goods(ticks, labels, types)));
    let fits = goods.as_ref().map_or(fit.holds(fit.load(ticks.first())), |goods| {
        fleet.types_for(&goods.shape).next().is_some()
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

/// `given` has no capacity unless the command describes the type.
pub(super) fn examine_stock(
    settings: &Settings,
    fleet: &Fleet,
    given: BinType,
    add: i64,
) -> Result<Event, Refusal> {
    if given.capacity.is_empty() || !fleet.is_typed {
        find_type(fleet, &given.name)?;
    }
    if let Some(index) = fleet.find(&given.name) {
        let spec = Box::new(fleet.spec(index).clone());
        let BinType { name, capacity, cost, .. } = &spec.given;
        if !given.capacity.is_empty() && given.capacity != *capacity
            || given.cost.is_some() && given.cost != *cost
        {
            let message = format!(
                "type {name:?} has capacity {} and cost {}",
                list(capacity),
                cost.unwrap_or_default()
            );
            return Err(Refusal::new(Code::InvalidCommand, message));
        }
        return Ok(Event::Stock { index: Some(index), spec, add });
    }
    check_name("type", &given.name, limits::NAME_BYTES)?;
    check_type(&given, fleet.dimensions.len(), settings.trim())
        .map_err(|why| Refusal::new(Code::InvalidSize, format!("the pool {why}")))?;
    if given.capacity.iter().zip(settings.capacities()).any(|(own, most)| own > most) {
        return Err(Refusal::new(
            Code::TooLarge,
            format!("a new type holds at most {}", list(settings.capacities())),
        ));
    }
    Ok(Event::Stock { index: None, spec: Box::new(fleet.specify(given.with_stock(0))), add })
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
    let invalid = |message: String| Refusal::new(Code::InvalidCommand, message);
    let mut builder = settings.to_builder();
    builder = migration.map(Size::to_f64).into_iter().fold(builder, SettingsBuilder::migration);
    builder = max_moves.into_iter().fold(builder, SettingsBuilder::max_moves);
    builder = tolerance.map(Size::to_f64).into_iter().fold(builder, SettingsBuilder::tolerance);
    let budget = builder.build().map_err(|error| invalid(error.to_string()))?.budget();
    let is_given = migration.or(tolerance).is_some() || max_moves.is_some();
    let missing = || invalid(r#"budget needs "migration", "max_moves" or "tolerance""#.into());
    budget.filter(|_| is_given).map(Event::Budget).ok_or_else(missing)
}
