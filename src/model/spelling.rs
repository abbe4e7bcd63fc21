//! When two spellings of a label's name or value are the same.

use std::borrow::Cow;
use std::collections::BTreeMap;

use unicase::UniCase;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    Exact,
    /// Case and outer spaces do not count.
    Loose,
}

impl Spelling {
    pub fn is_same(self, one: &str, other: &str) -> bool {
        one == other || self == Spelling::Loose && unicase::eq(one.trim(), other.trim())
    }

    /// The one spelling that stands for all that are the same.
    pub fn normalize(self, text: &str) -> Cow<'_, str> {
        match self {
            Spelling::Exact => text.into(),
            Spelling::Loose => UniCase::new(text.trim()).to_folded_case().into(),
        }
    }

    /// The value of the label of this name, as it is written.
    pub fn find<'a>(self, labels: &'a BTreeMap<String, String>, name: &str) -> Option<&'a str> {
        let alike = || Some(labels.iter().find(|(own, _)| self.is_same(own, name))?.1);
        labels.get(name).or_else(alike).map(String::as_str)
    }
}
