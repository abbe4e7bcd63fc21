//! Reads labels. A plain map would keep the last of two with one name, and say nothing.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserializer;
use serde::de::{Error, MapAccess, Visitor};

use crate::model::refusal::excerpt;

type Labels = BTreeMap<String, String>;

pub(in crate::model) fn read<'a, D: Deserializer<'a>>(source: D) -> Result<Labels, D::Error> {
    source.deserialize_map(Reader)
}

struct Reader;

impl<'a> Visitor<'a> for Reader {
    type Value = Labels;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object of strings")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut entries: M) -> Result<Labels, M::Error> {
        let mut labels = Labels::new();
        while let Some((name, value)) = entries.next_entry::<String, String>()? {
            if labels.contains_key(&name) {
                return Err(Error::custom(format!("duplicate label {:?}", excerpt(&name))));
            }
            labels.insert(name, value);
        }
        Ok(labels)
    }
}
