//! Writes an action as the fields that a command has in JSON.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use crate::model::{Action, Changes, Loads, Size};

impl Serialize for Action {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn entry<M: SerializeMap>(
            map: &mut M,
            name: &str,
            value: Option<impl Serialize>,
        ) -> Result<(), M::Error> {
            value.map_or(Ok(()), |value| map.serialize_entry(name, &value))
        }
        #[derive(Serialize)]
        struct Sizes<'a>(#[serde(with = "crate::model::size::one_or_many")] &'a [Size]);

        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("op", &self.op())?;
        entry(&mut map, "id", self.id())?;
        entry(&mut map, "size", self.size().map(|_| Sizes(self.sizes())))?;
        match self {
            Action::Arrive { bin, details, .. } => {
                entry(&mut map, "bin", *bin)?;
                if let Some(details) = details {
                    let labels = Some(&details.labels).filter(|labels| !labels.is_empty());
                    entry(&mut map, "type", details.bin_type.as_ref())?;
                    entry(&mut map, "labels", labels)?;
                    entry(&mut map, "types", details.types.as_ref())?;
                    entry(&mut map, "ready", details.ready.as_ref())?;
                    entry(&mut map, "due", details.due.as_ref())?;
                    entry(&mut map, "penalty", details.penalty)?;
                    entry(&mut map, "move_cost", details.move_cost)?;
                }
            }
            Action::Seal { bin }
            | Action::Unseal { bin }
            | Action::Dispatch { bin }
            | Action::Drain { bin } => {
                map.serialize_entry("bin", bin)?;
            }
            Action::Rebalance { max_moves, loads } => {
                entry(&mut map, "max_moves", *max_moves)?;
                entry(&mut map, "even", (*loads == Loads::Even).then_some(true))?;
                entry(&mut map, "gather_waste", (*loads == Loads::Gathered).then_some(true))?;
            }
            Action::Stock { bin_type, add, capacity, cost, leaves } => {
                map.serialize_entry("type", bin_type)?;
                map.serialize_entry("add", add)?;
                entry(&mut map, "capacity", (!capacity.is_empty()).then_some(Sizes(capacity)))?;
                entry(&mut map, "cost", *cost)?;
                entry(&mut map, "leaves", leaves.as_ref())?;
            }
            Action::Budget { migration, max_moves, tolerance } => {
                entry(&mut map, "migration", *migration)?;
                entry(&mut map, "max_moves", *max_moves)?;
                entry(&mut map, "tolerance", *tolerance)?;
            }
            Action::Release { at, until, max_moves } => {
                map.serialize_entry("at", at)?;
                entry(&mut map, "until", until.as_ref())?;
                entry(&mut map, "max_moves", *max_moves)?;
            }
            Action::Move { bin, bin_type, pin, .. } => {
                map.serialize_entry("bin", bin)?;
                entry(&mut map, "type", bin_type.as_ref())?;
                entry(&mut map, "pin", *pin)?;
            }
            Action::Update { changes, .. } => {
                let Changes { labels, types, ready, due, penalty, move_cost } = &**changes;
                entry(&mut map, "labels", labels.as_ref())?;
                entry(&mut map, "types", types.as_ref())?;
                entry(&mut map, "ready", ready.as_ref())?;
                entry(&mut map, "due", due.as_ref())?;
                entry(&mut map, "penalty", *penalty)?;
                entry(&mut map, "move_cost", *move_cost)?;
            }
            Action::Transaction { commands } | Action::Quote { commands } => {
                map.serialize_entry("commands", commands)?;
            }
            Action::Depart { .. }
            | Action::Resize { .. }
            | Action::Pin { .. }
            | Action::Unpin { .. } => {}
        }
        map.end()
    }
}
