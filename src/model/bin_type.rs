//! Bin types and rules, as the user gives them.

use serde::{Deserialize, Serialize};

use super::size::{Size, one_or_many};

/// A kind of bin, such as a van or a stock length.
///
/// ```
/// let van = restow::BinType::new("van", [2_000, 21]).with_cost(1).with_stock(4);
/// assert_eq!(van.stock, Some(4));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BinType {
    /// What commands and outcomes call it.
    pub name: String,
    /// What it holds in each dimension, which may be 0. In JSON, one number needs no array.
    #[serde(with = "one_or_many")]
    #[cfg_attr(feature = "server", schema(value_type = one_or_many::Sizes))]
    pub capacity: Vec<Size>,
    /// What one costs, up to 10¹⁴ with nine decimals. The default is its first capacity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<f64>))]
    pub cost: Option<Size>,
    /// How many there are, in use or not. The default is any number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stock: Option<u64>,
}

/// What may share a bin, by one of the items' labels. An item without it goes with anything.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// The label's name.
    pub label: String,
    /// The most different values of it in a bin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_values: Option<u32>,
    /// The most items with one value of it in a bin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_items: Option<u32>,
}

impl BinType {
    /// A type of which there are any number, each costing its first capacity.
    pub fn new(name: impl Into<String>, capacity: impl IntoIterator<Item: Into<Size>>) -> BinType {
        let capacity = capacity.into_iter().map(Into::into).collect();
        BinType { name: name.into(), capacity, cost: None, stock: None }
    }

    /// Sets what one costs.
    #[must_use]
    pub fn with_cost(self, cost: impl Into<Size>) -> BinType {
        BinType { cost: Some(cost.into()), ..self }
    }

    /// Sets how many there are.
    #[must_use]
    pub fn with_stock(self, stock: u64) -> BinType {
        BinType { stock: Some(stock), ..self }
    }
}

impl Rule {
    /// At most so many different values of the label in a bin, such as stops on a truck.
    pub fn max_values(label: impl Into<String>, values: u32) -> Rule {
        Rule { label: label.into(), max_values: Some(values), max_items: None }
    }

    /// At most so many items with the same value in a bin, such as replicas on a node.
    pub fn max_items(label: impl Into<String>, items: u32) -> Rule {
        Rule { label: label.into(), max_values: None, max_items: Some(items) }
    }

    /// Whether different values never share a bin.
    pub(crate) fn keeps_apart(&self) -> bool {
        self.max_values == Some(1)
    }
}
