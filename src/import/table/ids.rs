//! Gives the items of a list ids that are all different.

use std::collections::{HashMap, HashSet};

use crate::model::limits;

/// What an id keeps free for `#` and a number.
const SUFFIX_BYTES: usize = 10;

#[derive(Default)]
pub struct Ids {
    prefix: String,
    taken: HashSet<Box<str>>,
    /// The items so far with each label, unless that is one and has the label for its id.
    counts: HashMap<Box<str>, u64>,
}

impl Ids {
    pub fn new(prefix: Option<&str>) -> Ids {
        Ids { prefix: prefix.unwrap_or("").into(), ..Ids::default() }
    }

    /// A label that is too long for an id is cut short.
    pub fn next(&mut self, label: &str, numbered: bool) -> String {
        let mut label = format!("{}{label}", self.prefix);
        if !numbered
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
