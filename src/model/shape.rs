//! What decides where an item fits, and what a bin's items add up to.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::fit::Load;
use super::vector::Vector;

/// The value that an item has for the label of one rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag {
    pub rule: u8,
    /// Of the rule and the value, alike on every platform. Indexes and searches go by it alone.
    pub hash: u64,
    pub value: Arc<str>,
}

/// Items of one shape are interchangeable.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Shape {
    /// With one kerf in the first dimension.
    pub spans: Vector,
    /// By rising rule.
    pub tags: Vec<Tag>,
    /// The sorted names of the types that it may go in, or none for any.
    pub types: Vec<String>,
}

/// All that is known of an item beside its id. A plain item without labels has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Goods {
    pub shape: Shape,
    pub labels: BTreeMap<String, String>,
}

/// What some items ask of a bin, in every respect.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fill {
    pub spans: Vector,
    pub count: i64,
    /// Each with its number of items.
    pub tags: Vec<(Tag, u32)>,
}

impl Tag {
    pub fn new(rule: u8, value: &str) -> Tag {
        let hash = blake3::Hasher::new().update(&[rule]).update(value.as_bytes()).finalize();
        let hash = hash.as_bytes().first_chunk().map_or(0, |start| u64::from_le_bytes(*start));
        Tag { rule, hash, value: value.into() }
    }
}

impl Shape {
    /// Of an item that has no goods.
    pub fn plain(load: Load) -> Shape {
        Shape { spans: Vector::of([load.span]), ..Shape::default() }
    }

    pub fn may_go_in(&self, name: &str) -> bool {
        self.types.is_empty() || self.types.binary_search_by(|own| own.as_str().cmp(name)).is_ok()
    }
}

impl Fill {
    pub fn add(&mut self, shape: &Shape) {
        self.add_many(shape, 1);
    }

    pub fn add_many(&mut self, shape: &Shape, copies: u32) {
        self.spans = self.spans.zip(shape.spans, |own, each| own + each * i64::from(copies));
        self.count += i64::from(copies);
        for tag in &shape.tags {
            match self.tags.iter_mut().find(|(own, _)| own == tag) {
                Some((_, items)) => *items += copies,
                None => self.tags.push((tag.clone(), copies)),
            }
        }
    }

    pub fn remove(&mut self, shape: &Shape) {
        (self.spans, self.count) = (self.spans - shape.spans, self.count - 1);
        self.tags.retain_mut(|(tag, items)| {
            *items -= u32::from(shape.tags.contains(tag));
            *items > 0
        });
    }

    /// How many different values of a rule's label there are.
    pub fn values(&self, rule: u8) -> u32 {
        self.tags.iter().filter(|(tag, _)| tag.rule == rule).count() as u32
    }
}

impl From<Load> for Fill {
    fn from(Load { span, count }: Load) -> Fill {
        Fill { spans: Vector::of([span]), count, tags: Vec::new() }
    }
}
