//! An arrival with several sizes, labels or types.

use std::collections::BTreeMap;

use super::{ItemId, Size};

/// A new item with all that can be said about it. It converts into a
/// [`Command`](crate::Command).
///
/// ```
/// use restow::{Arrival, Command};
///
/// let command = Command::from(Arrival::new("SO-1", [1_200, 2]).label("stop", "Leeds"));
/// let json = r#"{"op":"arrive","id":"SO-1","size":[1200,2],"labels":{"stop":"Leeds"}}"#;
/// assert_eq!(Command::from_json(json), Ok(command));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Arrival {
    pub(super) id: ItemId,
    pub(super) bin: Option<u64>,
    pub(super) details: Details,
}

/// What an [`Arrival`] said.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Details {
    /// One for each dimension.
    pub sizes: Vec<Size>,
    /// By name.
    pub labels: BTreeMap<String, String>,
    /// The types that it may go in, if not all.
    pub types: Option<Vec<String>>,
    /// The type of the bin that it names.
    pub bin_type: Option<String>,
}

impl Arrival {
    /// An item with a size for each of the pool's dimensions.
    pub fn new(id: impl Into<ItemId>, sizes: impl IntoIterator<Item: Into<Size>>) -> Arrival {
        let sizes = sizes.into_iter().map(Into::into).collect();
        Arrival { id: id.into(), bin: None, details: Details { sizes, ..Details::default() } }
    }

    /// Gives it a label, which the pool's rules may be about.
    pub fn label(mut self, name: impl Into<String>, value: impl Into<String>) -> Arrival {
        self.details.labels.insert(name.into(), value.into());
        self
    }

    /// It may go only in bins of these types.
    pub fn types(mut self, names: impl IntoIterator<Item: Into<String>>) -> Arrival {
        self.details.types = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// It goes into this bin, as with [`Command::arrive_in`](crate::Command::arrive_in).
    pub fn bin(self, bin: u64) -> Arrival {
        Arrival { bin: Some(bin), ..self }
    }

    /// The type of that bin, which is needed to open it.
    pub fn bin_type(mut self, name: impl Into<String>) -> Arrival {
        self.details.bin_type = Some(name.into());
        self
    }
}
