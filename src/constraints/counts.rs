//! What the constraints on a rule's label have in common.

use super::Hold;
use crate::model::{Code, Key, Refusal, Tag};

/// The items with each tag in one bin, by rising key.
#[derive(Clone, Default)]
pub(super) struct Counts(Vec<Count>);

#[derive(Clone, Copy)]
pub(super) struct Count {
    pub key: Key,
    pub rule: u8,
    pub items: u32,
}

impl Counts {
    #[inline]
    fn find(&self, tag: &Tag) -> Result<usize, usize> {
        self.0.binary_search_by_key(&tag.key, |count| count.key)
    }

    #[inline]
    pub fn items(&self, tag: &Tag) -> u32 {
        self.find(tag).map_or(0, |at| self.0[at].items)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Count> {
        self.0.iter()
    }

    /// Returns whether the tag is new here.
    pub fn add(&mut self, tag: &Tag, copies: u32) -> bool {
        let (found, items) = (self.find(tag), copies * tag.items);
        match found {
            Ok(at) => self.0[at].items += items,
            Err(at) => self.0.insert(at, Count { key: tag.key, rule: tag.rule, items }),
        }
        found.is_err()
    }

    /// Returns whether those were the tag's last items.
    pub fn remove(&mut self, tag: &Tag) -> bool {
        let Ok(at) = self.find(tag) else { return false };
        self.0[at].items -= tag.items;
        let is_gone = self.0[at].items == 0;
        if is_gone {
            self.0.remove(at);
        }
        is_gone
    }
}

/// For the rule of the tag that a bin does not admit.
pub(super) fn refusal(hold: Hold<'_>, tag: Option<&Tag>, bin: u64) -> Refusal {
    let label = &hold.fleet.rules[tag.map_or(0, |tag| usize::from(tag.rule))].label;
    Refusal::new(Code::BreaksRule, format!("bin {bin} would break the rule on {label:?}"))
}
