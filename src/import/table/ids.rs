//! Gives the items of a list ids that are all different, and keeps a second list from
//! passing for the first.

use std::collections::{HashMap, HashSet};

use crate::import::names::quote;
use crate::import::question::Unreadable;
use crate::model::{Item, Size, limits};

/// What an id keeps free for `#` and a number.
const SUFFIX_BYTES: usize = 10;

#[derive(Default)]
pub struct Ids {
    prefix: String,
    /// If so, the items keep their labels for now, to be numbered once all are known.
    is_sync: bool,
    taken: HashSet<Box<str>>,
    /// The items so far with each label, unless that is one and has the label for its id.
    counts: HashMap<Box<str>, u64>,
    /// The pool's items, by label: whether their ids have numbers, and their first sizes.
    live: HashMap<String, Vec<(bool, Size)>>,
}

impl Ids {
    pub fn new<'a>(
        prefix: Option<&str>,
        items: impl Iterator<Item = &'a Item>,
        is_sync: bool,
    ) -> Ids {
        let mut live = HashMap::<String, Vec<_>>::new();
        for Item { id, size, .. } in items {
            let numbered = id.rsplit_once('#').filter(|(_, number)| number.parse::<u64>().is_ok());
            live.entry(numbered.map_or(&**id, |(label, _)| label).into())
                .or_default()
                .push((numbered.is_some(), *size));
        }
        Ids { prefix: prefix.unwrap_or("").into(), live, is_sync, ..Ids::default() }
    }

    /// Asks about a row whose label the pool has. Only a row that repeats the pool's items may go on,
    /// to be refused as a duplicate. With a label that was made up, that cannot be told.
    pub fn check(
        &self,
        label: &str,
        is_made_up: bool,
        own: (bool, Size),
    ) -> Result<(), Unreadable> {
        if self.is_sync && is_made_up {
            return Err(Unreadable::new(
                "a sync needs an id in each row, by which it knows the item next time; name their column with --id-column",
            ));
        }
        let label =
            if self.live.is_empty() { return Ok(()) } else { format!("{}{label}", self.prefix) };
        if self.live.get(&label).is_none_or(|live| !is_made_up && live.contains(&own)) {
            return Ok(());
        }
        let is_free = |prefix: &String| !self.live.keys().any(|label| label.starts_with(prefix));
        let text = format!(
            "the pool has {} already; are all these rows new items? If not, leave out those that it has",
            quote(&label)
        );
        Err(Unreadable::choose(
            text,
            "id_prefix",
            (2..).map(|list| format!("{list}/")).find(is_free),
        ))
    }

    /// A label that is too long for an id is cut short.
    pub fn next(&mut self, label: &str, numbered: bool) -> String {
        let mut label = format!("{}{label}", self.prefix);
        if self.is_sync
            || !numbered
                && label.len() <= limits::ID_BYTES
                && !self.counts.contains_key(&*label)
                && self.taken.insert(label.as_str().into())
        {
            return label;
        }
        let number = self.counts.get(&*label).map_or(1, |count| count + 1);
        if label.len() + format!("#{number}").len() > limits::ID_BYTES {
            let end = (0..limits::ID_BYTES - SUFFIX_BYTES - '…'.len_utf8())
                .rfind(|at| label.is_char_boundary(*at));
            label.truncate(end.unwrap_or(0));
            label.push('…');
        }
        let before = u64::from(self.taken.contains(&*label));
        let count = self.counts.entry(label.as_str().into()).or_insert(before);
        loop {
            *count += 1;
            let id = format!("{label}#{count}");
            if self.taken.insert(id.as_str().into()) {
                return id;
            }
        }
    }
}
