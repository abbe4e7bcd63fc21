//! What decides where an item fits.

use std::borrow::Cow;
use std::sync::Arc;

use super::archived::archive_as;
use super::attributes::Attributes;
use super::fit::{Load, Ticks};
use super::fleet::Fleet;
use super::service::Service;
use super::shares::Shares;
use super::vector::Vector;

/// A name's hash, which is the same on every platform and too long to collide.
pub(crate) type Key = u128;

/// The value that an item has for the label of one rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag {
    pub rule: u8,
    /// Of the rule and the value.
    pub key: Key,
    /// [Normalized](super::Rule::normalize).
    pub value: Arc<str>,
    /// The items that have it, which are several only in a group.
    pub items: u32,
}

/// The bin types that an item may go in, by name and by key. `None` allows any.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct AllowedTypes(Option<Arc<Listed>>);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Listed {
    names: Arc<[Arc<str>]>,
    keys: Vec<Key>,
}

/// Items of one shape are interchangeable. Journals store shapes in their order, so a new field
/// goes last.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Shape {
    /// With one kerf in the first dimension.
    pub spans: Vector,
    /// By rising rule.
    pub tags: Vec<Tag>,
    pub types: AllowedTypes,
    /// `None` where it would be [`Service::NONE`].
    pub service: Option<Arc<Service>>,
    /// A group is one shape, with so many items beyond the first. It may have several tags for a rule.
    pub further_items: u32,
}

/// All that is known of an item beside its id. A plain item without attributes has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Goods {
    pub shape: Shape,
    /// Its `types` are sorted. The shape has only those that take its labels.
    pub attributes: Attributes,
    /// The key of its value under the `together` rule.
    pub group: Option<Key>,
}

/// A shape in an archive. Only those of the LPs and the sample are archived, which have no service.
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct StoredShape {
    pub spans: Vec<Ticks>,
    /// Pairs of rule and value.
    pub tags: Vec<(u8, String)>,
    pub types: Vec<String>,
}

archive_as!(Shape, StoredShape as ArchivedStoredShape, Shape::stored, Shape::from_stored);

fn key(kind: u8, name: &str) -> Key {
    let hash = blake3::Hasher::new().update(&[kind]).update(name.as_bytes()).finalize();
    // The first eight bytes decide the order of tags, which journals rely on.
    hash.as_bytes().first_chunk().map_or(0, |start| Key::from_le_bytes(*start).rotate_left(64))
}

pub(super) fn type_key(name: &str) -> Key {
    key(u8::MAX, name)
}

impl Tag {
    pub fn new(rule: u8, value: &str) -> Tag {
        Tag { rule, key: key(rule, value), value: value.into(), items: 1 }
    }
}

impl AllowedTypes {
    pub fn new(names: impl IntoIterator<Item: Into<Arc<str>>>) -> AllowedTypes {
        AllowedTypes::of(names.into_iter().map(Into::into).map(|name| (type_key(&name), name)))
    }

    /// From each type's key and name. Items share those names, however many have the type.
    pub(super) fn of(types: impl Iterator<Item = (Key, Arc<str>)>) -> AllowedTypes {
        let (mut keys, mut names): (Vec<Key>, Vec<Arc<str>>) = types.unzip();
        names.sort_unstable();
        names.dedup();
        keys.sort_unstable();
        keys.dedup();
        AllowedTypes((!names.is_empty()).then(|| Arc::new(Listed { names: names.into(), keys })))
    }

    /// Those that both allow. `None` if there are none.
    pub fn shared(&self, other: &AllowedTypes) -> Option<AllowedTypes> {
        let (Some(own), Some(others)) = (&self.0, &other.0) else {
            return Some(AllowedTypes(self.0.clone().or(other.0.clone())));
        };
        let names = own.names.iter().filter(|name| others.names.binary_search(name).is_ok());
        let both = if self == other { self.clone() } else { AllowedTypes::new(names.cloned()) };
        (!both.are_any()).then_some(both)
    }

    pub fn are_any(&self) -> bool {
        self.0.is_none()
    }

    #[inline]
    pub fn include(&self, key: Key) -> bool {
        self.0.as_ref().is_none_or(|listed| listed.keys.binary_search(&key).is_ok())
    }

    /// Sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|listed| &*listed.names).map(|name| &**name)
    }

    /// As an item shows them.
    pub fn shown(&self) -> Option<Arc<[Arc<str>]>> {
        self.0.as_ref().map(|listed| listed.names.clone())
    }

    pub fn to_vec(&self) -> Vec<String> {
        self.names().map(String::from).collect()
    }

    pub fn keys(&self) -> &[Key] {
        self.0.as_ref().map_or(&[], |listed| &listed.keys)
    }
}

impl Shape {
    /// The key of its value under a rule. A group gives one of its values.
    pub fn value(&self, rule: u8) -> Option<Key> {
        self.tags.iter().find(|tag| tag.rule == rule).map(|tag| tag.key)
    }

    fn stored(&self) -> StoredShape {
        let dimensions = self.spans.0.iter().rposition(|span| *span != 0).map_or(0, |at| at + 1);
        let tags = self.tags.iter().map(|tag| (tag.rule, tag.value.to_string())).collect();
        StoredShape { spans: self.spans.0[..dimensions].to_vec(), tags, types: self.types.to_vec() }
    }

    pub fn from_stored(StoredShape { spans, tags, types }: StoredShape) -> Shape {
        let tags = tags.iter().map(|(rule, value)| Tag::new(*rule, value)).collect();
        Shape {
            spans: Vector::of(spans),
            tags,
            types: AllowedTypes::new(types),
            ..Shape::default()
        }
    }

    /// The shape of an item that has only one size.
    pub fn plain(load: Load) -> Shape {
        Shape { spans: Vector::of([load.span]), ..Shape::default() }
    }

    #[inline]
    pub fn service(&self) -> &Service {
        self.service.as_deref().unwrap_or(&Service::NONE)
    }

    /// Whether it has a penalty, and so needs no bin.
    pub fn may_wait(&self) -> bool {
        self.service().penalty.is_some()
    }

    #[inline]
    pub fn items(&self) -> u32 {
        self.further_items + 1
    }

    /// What it takes of the largest bin.
    #[inline]
    pub fn shares(&self, fleet: &Fleet) -> Shares {
        fleet.shares(&self.spans, self.items().into())
    }

    /// The same without times and prices.
    pub fn without_service(&self) -> Cow<'_, Shape> {
        match self.service {
            Some(_) => Cow::Owned(Shape { service: None, ..self.clone() }),
            None => Cow::Borrowed(self),
        }
    }

    /// As the LPs and the sample see it: one item without times and prices, and with one tag at most
    /// for a rule. That is no harder to place.
    pub fn simplified(&self) -> Cow<'_, Shape> {
        if self.further_items == 0 {
            return self.without_service();
        }
        let tags = self.tags.chunk_by(|a, b| a.rule == b.rule).filter(|alike| alike.len() == 1);
        let tags = tags.map(|alike| Tag { items: 1, ..alike[0].clone() }).collect();
        Cow::Owned(Shape { tags, service: None, further_items: 0, ..self.clone() })
    }

    /// The same, but needing no room: it asks whether anything else keeps the item out of a bin.
    pub fn without_size(&self) -> Shape {
        Shape { spans: Vector::default(), ..self.clone() }
    }
}
