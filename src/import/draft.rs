//! What an attempt has read, before it becomes commands.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::input::{Input, Reading, Row, Stream};
use super::table::{Items, Read};
use crate::text::count;

pub struct Draft {
    pub reading: Reading,
    pub entries: Vec<Read>,
    /// `None` for commands.
    pub items: Option<Items>,
}

impl Draft {
    /// What it comes to, for people, and a hash of all that decides the plan.
    pub fn outline(&self) -> (String, u64) {
        let (Reading { settings, units, .. }, mut hasher) = (&self.reading, DefaultHasher::new());
        let entries = self.entries.iter().flatten().filter(|entry| entry.quantity != Some(0));
        entries.clone().for_each(|own| {
            format!("{:?}", (own.line, &own.sizes, own.quantity, &own.more)).hash(&mut hasher)
        });
        settings
            .iter()
            .filter(|(key, _)| *key != "dimensions")
            .for_each(|own| own.hash(&mut hasher));
        let entries = entries.map(|entry| (entry, entry.quantity.unwrap_or(1)));
        let mut parts = vec![count(
            entries.clone().fold(0, |sum, (_, items)| items.saturating_add(sum)),
            "item",
        )];
        for (at, scale) in self.items.iter().flat_map(|items| &items.scales).enumerate() {
            let sizes = entries.clone().filter_map(|(entry, items)| {
                Some((entry.sizes.get(at)?.value.to_f64(), items as f64))
            });
            let total = sizes.map(|(size, items)| size * items).sum::<f64>() as f32;
            let unit = units[at].map_or(String::new(), |unit| format!(" {}", unit.name));
            let bins = (scale.capacity > 0.0)
                .then(|| format!(" for bins of {}{unit}", scale.capacity as f32));
            parts.push(format!("{total}{unit}{}", bins.unwrap_or_default()));
        }
        let attributes = entries.filter_map(|(entry, _)| Some(&entry.more.as_ref()?.attributes));
        let kinds = std::collections::BTreeSet::from_iter(
            attributes.clone().map(|own| &own.labels).filter(|own| !own.is_empty()),
        );
        parts.extend(
            (!kinds.is_empty()).then(|| format!("of {}", count(kinds.len() as u64, "kind"))),
        );
        parts.extend(
            attributes
                .filter_map(|own| own.due.as_ref())
                .max()
                .map(|due| format!("due by {}", super::shown_time(due))),
        );
        parts.extend(
            settings.get("kerf").filter(|kerf| **kerf != 0).map(|kerf| format!("kerf {kerf}")),
        );
        if let Some(types) = settings.get("bin_types").and_then(|own| own.as_array()) {
            let stock: Option<u64> = types
                .iter()
                .try_fold(0u64, |sum, own| Some(sum.saturating_add(own["stock"].as_u64()?)));
            let costs = Vec::from_iter(
                types.iter().filter_map(|own| own.get("cost")).take(3).map(|own| own.to_string()),
            );
            parts.push(format!(
                "{} in stock",
                stock.map_or("any number of bins".into(), |bins| count(bins, "bin"))
            ));
            parts.extend((!costs.is_empty()).then(|| format!("at {}", costs.join(" or "))));
        }
        let refused = self.entries.iter().filter(|entry| entry.is_err()).count() as u64;
        parts.extend((refused > 0).then(|| format!("{} refused", count(refused, "row"))));
        refused.hash(&mut hasher);
        (parts.join(", "), hasher.finish())
    }

    /// `commands` are the rows of an input that is no list.
    pub fn into_input(self, commands: Stream<'static, Row>) -> Input {
        let Draft { reading, mut entries, items } = self;
        let Some(mut items) = items else { return Input { rows: commands, reading } };
        entries.reverse();
        // The entries give their memory back as the pool takes its own.
        let entries = std::iter::from_fn(move || {
            entries.shrink_to(entries.len().next_multiple_of(1 << 14));
            entries.pop()
        });
        Input { rows: Box::new(entries.flat_map(move |entry| items.rows(entry)).map(Ok)), reading }
    }
}
