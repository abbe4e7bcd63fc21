//! A size in each dimension.

use std::fmt;
use std::ops::{Deref, DerefMut};

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Size;

/// A size for each dimension. It converts from a number or an array, and JSON has it as either.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub struct Sizes(Vec<Size>);

/// One number, or one for each dimension.
#[derive(Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(untagged, expecting = "expected a number, or an array of them")]
pub(super) enum Written {
    One(f64),
    Many(Vec<f64>),
}

impl Deref for Sizes {
    type Target = [Size];

    fn deref(&self) -> &[Size] {
        &self.0
    }
}

impl DerefMut for Sizes {
    fn deref_mut(&mut self) -> &mut [Size] {
        &mut self.0
    }
}

impl<T: Into<Size>> From<T> for Sizes {
    fn from(size: T) -> Sizes {
        Sizes(vec![size.into()])
    }
}

impl<T: Into<Size>, const DIMENSIONS: usize> From<[T; DIMENSIONS]> for Sizes {
    fn from(sizes: [T; DIMENSIONS]) -> Sizes {
        sizes.into_iter().collect()
    }
}

impl<T: Into<Size>> From<Vec<T>> for Sizes {
    fn from(sizes: Vec<T>) -> Sizes {
        sizes.into_iter().collect()
    }
}

impl<T: Into<Size>> FromIterator<T> for Sizes {
    fn from_iter<I: IntoIterator<Item = T>>(sizes: I) -> Sizes {
        Sizes(sizes.into_iter().map(Into::into).collect())
    }
}

impl IntoIterator for Sizes {
    type Item = Size;
    type IntoIter = std::vec::IntoIter<Size>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Sizes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&list(self))
    }
}

/// One size as it is, and several as in JSON.
pub(crate) fn list(sizes: &[Size]) -> String {
    if let [one] = sizes { one.to_string() } else { format!("{sizes:?}") }
}

impl Serialize for Sizes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self[..] {
            [one] => one.serialize(serializer),
            many => many.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Sizes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Sizes, D::Error> {
        match Written::deserialize(deserializer)? {
            Written::One(one) => Size::deserialize(one.into_deserializer()).map(Sizes::from),
            Written::Many(many) if many.is_empty() => Err(de::Error::custom("[] is empty")),
            Written::Many(many) => Vec::deserialize(many.into_deserializer()).map(Sizes),
        }
    }
}
