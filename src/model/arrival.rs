//! An arrival with several sizes, labels, types, times or prices.

use std::collections::BTreeMap;

use super::{GivenService, ItemId, Size, Time};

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
    /// The first time at which it may leave.
    pub ready: Option<Time>,
    /// The last time at which it may leave.
    pub due: Option<Time>,
    /// What it costs to leave it without a bin.
    pub penalty: Option<Size>,
    /// What it costs to take it out of its bin.
    pub move_cost: Option<Size>,
}

impl Details {
    pub(crate) fn service(&self) -> Option<GivenService> {
        let (ready, due) = (self.ready.clone(), self.due.clone());
        Some(GivenService { ready, due, penalty: self.penalty, move_cost: self.move_cost })
            .filter(|service| *service != GivenService::default())
    }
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

    /// It may leave no earlier than this.
    pub fn ready(mut self, time: impl Into<Time>) -> Arrival {
        self.details.ready = Some(time.into());
        self
    }

    /// It may leave no later than this.
    pub fn due(mut self, time: impl Into<Time>) -> Arrival {
        self.details.due = Some(time.into());
        self
    }

    /// It may wait without a bin, at this price. The pool needs bin types.
    pub fn penalty(mut self, price: impl Into<Size>) -> Arrival {
        self.details.penalty = Some(price.into());
        self
    }

    /// A plan that takes it out of its bin must save more than this. The pool needs bin types.
    pub fn move_cost(mut self, price: impl Into<Size>) -> Arrival {
        self.details.move_cost = Some(price.into());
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
