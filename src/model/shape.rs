//! What decides where an item fits.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::fit::Load;
use super::service::{GivenService, Service};
use super::vector::Vector;

/// Stands for a name: a hash that is alike on every platform, and too long to collide.
pub(crate) type Key = u128;

/// The value that an item has for the label of one rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag {
    pub rule: u8,
    /// Of the rule and the value.
    pub key: Key,
    /// [Normalized](super::Rule::normalize).
    pub value: Arc<str>,
}

/// The bin types that an item may go in, by name and by key. None stands for any.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct AllowedTypes(Option<Arc<Listed>>);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Listed {
    names: Vec<Arc<str>>,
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
}

/// All that is known of an item beside its id. A plain item without labels has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Goods {
    pub shape: Shape,
    pub labels: BTreeMap<String, String>,
    pub service: Option<Arc<GivenService>>,
}

/// What is said of an item beside its sizes.
#[derive(Clone, Default)]
pub(crate) struct Description {
    pub labels: BTreeMap<String, String>,
    pub types: AllowedTypes,
    pub service: Option<GivenService>,
}

impl Goods {
    pub fn description(&self) -> Description {
        Description {
            labels: self.labels.clone(),
            types: self.shape.types.clone(),
            service: self.service.as_deref().cloned(),
        }
    }
}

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
        Tag { rule, key: key(rule, value), value: value.into() }
    }
}

impl AllowedTypes {
    pub fn new(names: Vec<String>) -> AllowedTypes {
        AllowedTypes::of(names.into_iter().map(|name| (type_key(&name), name.into())))
    }

    /// From each type's key and name. Items share those names, however many have the type.
    pub(super) fn of(types: impl Iterator<Item = (Key, Arc<str>)>) -> AllowedTypes {
        let (mut keys, mut names): (Vec<Key>, Vec<Arc<str>>) = types.unzip();
        names.sort_unstable();
        names.dedup();
        keys.sort_unstable();
        keys.dedup();
        AllowedTypes((!names.is_empty()).then(|| Arc::new(Listed { names, keys })))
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
        self.0.iter().flat_map(|listed| &listed.names).map(|name| &**name)
    }

    pub fn to_vec(&self) -> Vec<String> {
        self.names().map(String::from).collect()
    }

    pub fn keys(&self) -> &[Key] {
        self.0.as_ref().map_or(&[], |listed| &listed.keys)
    }
}

impl Shape {
    /// Of an item that has no goods.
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

    /// The same without times and prices, which the LPs do not see.
    pub fn without_service(&self) -> Cow<'_, Shape> {
        match self.service {
            Some(_) => Cow::Owned(Shape { service: None, ..self.clone() }),
            None => Cow::Borrowed(self),
        }
    }

    /// The same, but needing no room: it asks whether anything else keeps the item out of a bin.
    pub fn without_size(&self) -> Shape {
        Shape { spans: Vector::default(), ..self.clone() }
    }
}
