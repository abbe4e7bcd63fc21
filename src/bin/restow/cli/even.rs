//! `--bins N --even`: a list spread evenly over a fixed number of bins.
//!
//! It starts from Graham's rule (1969), which puts the largest item that is left into the emptiest
//! bin. A rebalance evens them further, in a pool whose bins cost nothing, so that it saves none.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use ordered_float::OrderedFloat;
use restow::import::{Input, Row};
use restow::{Action, Arrival, Command, ItemId, Pool, Rebalance, Settings, Size, limits};
use serde_json::json;

use super::flags::build;
use crate::failure::Failure;

/// Rewrites the input's commands, and returns the settings. Without a capacity, bins hold what the
/// fullest does under Graham's rule.
pub fn spread(input: &mut Input, bins: u32) -> Result<Settings, Failure> {
    let (mut arrivals, mut rows) = (Vec::<(u64, Arrival)>::new(), Vec::new());
    for row in input.rows.by_ref() {
        let row = row?;
        match row.command.as_ref().map(Command::action) {
            Ok(Action::Arrive(own)) if input.reading.is_list => {
                arrivals.push((row.line, own.clone()))
            }
            Ok(_) => {
                return Err(Failure::Input(
                    "--bins is for a list of items, and not for commands".into(),
                ));
            }
            Err(_) => rows.push(row),
        }
    }
    let sizes = |own: &Arrival| Vec::from_iter(own.size.iter().map(|size| size.to_f64()));
    let add = |sum: &mut Vec<f64>, own: &Arrival| {
        sum.iter_mut().zip(sizes(own)).for_each(|(sum, size)| *sum += size)
    };
    let mut totals = vec![f64::MIN_POSITIVE; input.reading.names.len()];
    arrivals.iter().for_each(|(_, own)| add(&mut totals, own));
    let share = |sizes: &[f64]| {
        OrderedFloat(sizes.iter().zip(&totals).map(|(size, all)| size / all).sum::<f64>())
    };
    arrivals.sort_by_cached_key(|(_, own)| Reverse(share(&sizes(own))));
    let mut loads = vec![vec![0.0; totals.len()]; arrivals.len().min(bins as usize)];
    let mut emptiest =
        BinaryHeap::from_iter((0..loads.len()).map(|at| Reverse((OrderedFloat(0.0), at))));
    for (_, own) in &mut arrivals {
        let Some(Reverse((_, at))) = emptiest.pop() else { break };
        add(&mut loads[at], own);
        own.bin = Some(at as u64 + 1);
        emptiest.push(Reverse((share(&loads[at]), at)));
    }
    let has_rules =
        input.reading.settings.contains_key("rules") || input.reading.settings.contains_key("kerf");
    let fullest = |at: usize| {
        Size::checked(
            if has_rules { 2.0 } else { 1.0 }
                * loads.iter().map(|own| own[at]).fold(1e-9, f64::max),
        )
        .ok()
    };
    let snug = Vec::from_iter((0..totals.len()).map(fullest));
    input.reading.settings.entry("capacity").or_insert_with(|| json!(snug));
    input.reading.settings.entry("migration").or_insert(json!(0));
    let settings = build(&input.reading.settings)?;

    // In bins that are nearly empty, the search would take all loads for even enough.
    let lost = settings.kerf().to_f64() + settings.trim().to_f64();
    let capacity =
        settings.capacities().iter().zip(snug).map(|(given, snug)| {
            snug.filter(|_| lost == 0.0).map_or(*given, |own| own.min(*given))
        });
    let evened = evened(&settings, capacity.collect(), &arrivals)?;
    rows.extend(arrivals.into_iter().map(|(line, mut own)| {
        own.bin = evened.get(&own.id).copied();
        Row { line, command: Ok(own.into()) }
    }));
    input.rows = Box::new(rows.into_iter().map(Ok));
    Ok(settings)
}

/// The bin of each item that is not refused. One that its own bin does not take goes elsewhere.
fn evened(
    settings: &Settings,
    capacity: Vec<Size>,
    arrivals: &[(u64, Arrival)],
) -> Result<HashMap<ItemId, u64>, Failure> {
    let mut free = json!(settings);
    (free["capacity"], free["bin_types"]) =
        (json!(null), json!([{ "name": "free", "capacity": capacity, "cost": 0 }]));
    let pool = Pool::in_memory(build(free.as_object().unwrap_or(&Default::default()))?)?;
    let mut refused = Vec::new();
    for batch in arrivals.chunks(limits::BATCH_COMMANDS) {
        let named = batch.iter().map(|(_, own)| own.clone().bin_type("free").into());
        let answers = pool.submit_batch(named).wait()?.into_iter().zip(batch);
        refused
            .extend(answers.filter(|(answer, _)| answer.is_err()).map(|(_, (_, own))| own.clone()));
    }
    refused.iter_mut().for_each(|own| own.bin = None);
    for batch in refused.chunks(limits::BATCH_COMMANDS) {
        pool.submit_batch(batch.iter().cloned().map(Command::from)).wait()?;
    }
    pool.submit(Rebalance::default().even(true).into()).wait()?;
    let items = pool.state().wait()?.packing.into_iter().flat_map(|bin| bin.items);
    Ok(items.map(|item| (item.id, item.bin)).collect())
}
