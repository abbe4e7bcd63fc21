//! Bin types and rules, as the user gives them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Not;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::cost::{check_price, cost_of};
use super::json::{labels, whole};
use super::limits;
use super::size::Size;
use super::sizes::Sizes;
use super::spelling::Spelling;
use super::time::Time;

/// A kind of bin, such as a van or a stock length.
///
/// ```
/// let van = restow::BinType::new("van", [2_000, 21]).with_cost(1).with_stock(4);
/// assert_eq!(van.stock, Some(4));
/// ```
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "server", schema(description = "A kind of bin, such as a van."))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BinType {
    /// What commands and outcomes call it.
    pub name: String,
    /// What it holds in each dimension, which may be 0.
    pub capacity: Sizes,
    /// What one costs, up to 10¹⁴ with nine decimals. The default is its first capacity.
    pub cost: Option<Size>,
    /// How many there are, in use or not. The default is any number.
    #[serde(default, deserialize_with = "whole")]
    pub stock: Option<u64>,
    /// For a scheduled run: the one time at which its bins leave.
    pub leaves: Option<Time>,
    /// It takes no item with another value for one of these labels, as an oak offcut takes no ash.
    #[serde(default, deserialize_with = "labels", skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
}

/// What may share a bin, by one of the items' labels. An item without it goes with anything.
///
/// Names and values that differ only in case or outer spaces are the same, unless it is `exact`.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    /// The label's name.
    pub label: String,
    /// The most different values of it in a bin.
    #[serde(default, deserialize_with = "whole")]
    pub max_values: Option<u32>,
    /// The most items with one value of it in a bin.
    #[serde(default, deserialize_with = "whole")]
    pub max_items: Option<u32>,
    /// Pairs of values that never share a bin.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "server", schema(value_type = Vec<Vec<String>>))]
    pub apart: Vec<[String; 2]>,
    /// An item with a value that is not among these is refused.
    pub values: Option<Vec<String>>,
    /// Whether an item without the label is refused.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub required: bool,
    /// With bin types: the fee for each different value in each bin.
    pub cost: Option<Size>,
    /// Whether case and outer spaces count, in the label's name and values. They do anyway if a
    /// pair in `apart` differs in nothing else.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub exact: bool,
    /// Whether the items with one value are a group, which stays in one bin.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub together: bool,
}

impl BinType {
    /// A type of which there are any number, each costing its first capacity.
    pub fn new(name: impl Into<String>, capacity: impl IntoIterator<Item: Into<Size>>) -> BinType {
        let capacity = capacity.into_iter().collect();
        BinType {
            name: name.into(),
            capacity,
            cost: None,
            stock: None,
            leaves: None,
            labels: BTreeMap::new(),
        }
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

    /// Makes it a scheduled run, whose bins leave at this time and no other.
    #[must_use]
    pub fn leaving_at(self, time: impl Into<Time>) -> BinType {
        BinType { leaves: Some(time.into()), ..self }
    }

    /// Keeps it from items with another value for this label.
    #[must_use]
    pub fn with_label(mut self, name: impl Into<String>, value: impl Into<String>) -> BinType {
        self.labels.insert(name.into(), value.into());
        self
    }
}

impl Rule {
    /// The one that makes groups.
    pub(crate) fn together_among(rules: &[Rule]) -> Option<&Rule> {
        rules.iter().find(|rule| rule.together)
    }

    /// A rule on a label that says nothing yet.
    ///
    /// ```
    /// use restow::Rule;
    ///
    /// let goods = Rule::on("goods").with_apart("food", "poison").with_values(["food", "poison"]);
    /// let stops = Rule::max_values("stop", 4).with_cost(40).with_required(true);
    /// assert_eq!((goods.apart.len(), stops.cost), (1, Some(40.into())));
    /// ```
    pub fn on(label: impl Into<String>) -> Rule {
        Rule {
            label: label.into(),
            max_values: None,
            max_items: None,
            apart: Vec::new(),
            values: None,
            required: false,
            cost: None,
            exact: false,
            together: false,
        }
    }

    /// The items with one value of the label stay in one bin, such as the pallets of an order.
    pub fn together(label: impl Into<String>) -> Rule {
        Rule { together: true, ..Rule::on(label) }
    }

    /// At most so many different values of the label in a bin, such as stops on a truck.
    pub fn max_values(label: impl Into<String>, values: u32) -> Rule {
        Rule { max_values: Some(values), ..Rule::on(label) }
    }

    /// At most so many items with the same value in a bin, such as replicas on a node.
    pub fn max_items(label: impl Into<String>, items: u32) -> Rule {
        Rule { max_items: Some(items), ..Rule::on(label) }
    }

    /// Adds a pair of values that never share a bin.
    #[must_use]
    pub fn with_apart(mut self, one: impl Into<String>, other: impl Into<String>) -> Rule {
        self.apart.push([one.into(), other.into()]);
        self
    }

    /// Sets the only values that an item may have.
    #[must_use]
    pub fn with_values(self, values: impl IntoIterator<Item: Into<String>>) -> Rule {
        Rule { values: Some(values.into_iter().map(Into::into).collect()), ..self }
    }

    /// Sets whether every item must have the label.
    #[must_use]
    pub fn with_required(self, required: bool) -> Rule {
        Rule { required, ..self }
    }

    /// Sets the fee for each different value in each bin.
    #[must_use]
    pub fn with_cost(self, cost: impl Into<Size>) -> Rule {
        Rule { cost: Some(cost.into()), ..self }
    }

    /// Sets whether case and outer spaces count.
    #[must_use]
    pub fn with_exact(self, exact: bool) -> Rule {
        Rule { exact, ..self }
    }

    /// Of an item's labels, the value that this rule goes by, as it is written.
    pub fn value_in<'a>(&self, labels: &'a BTreeMap<String, String>) -> Option<&'a str> {
        self.spelling().find(labels, &self.label)
    }

    /// One spelling for all the values that are the same to this rule.
    pub fn normalize<'a>(&self, value: &'a str) -> Cow<'a, str> {
        self.spelling().normalize(value)
    }

    pub(crate) fn spelling(&self) -> Spelling {
        if self.exact { Spelling::Exact } else { Spelling::Loose }
    }

    /// Whether it keeps two values apart that only an exact rule can tell from one another.
    pub(super) fn needs_exactness(&self) -> bool {
        self.apart.iter().any(|[one, other]| one != other && Spelling::Loose.is_same(one, other))
    }

    /// Whether items gain by being with others of their value.
    pub(crate) fn gathers(&self) -> bool {
        self.max_values.is_some() || self.cost.is_some()
    }

    /// Whether all that it asks of a bin is to have whole groups.
    pub(super) fn only_groups(&self) -> bool {
        self.together && !self.gathers() && self.max_items.is_none() && self.apart.is_empty()
    }

    /// Whether different values never share a bin.
    pub(crate) fn keeps_apart(&self) -> bool {
        self.max_values == Some(1)
    }
}

/// What is wrong with a type in a pool of so many dimensions, if anything is.
pub(crate) fn check_type(given: &BinType, dimensions: usize, trim: Size) -> Result<(), String> {
    let BinType { name, capacity, cost, stock, labels, .. } = given;
    let is_name = |text: &String| (1..=limits::NAME_BYTES).contains(&text.len());
    let problem = if !is_name(name) {
        return Err(format!("each need a name of 1 to {} bytes", limits::NAME_BYTES));
    } else if capacity.len() != dimensions {
        format!("{} capacities, but the pool has {dimensions}", capacity.len())
    } else if trim > Size::ZERO && capacity[0] <= trim {
        format!("capacity {}, which the trim leaves nothing of", capacity[0])
    } else if cost_of(cost.unwrap_or(capacity[0])).is_none() {
        "a cost above 1e14; its default is the first capacity".into()
    } else if let Some(Err(why)) = cost.map(check_price) {
        format!("a cost {why}")
    } else if stock.is_some_and(|stock| stock > limits::STOCK) {
        format!("a stock above {}", limits::STOCK)
    } else if labels.len() > limits::LABELS || !labels.keys().chain(labels.values()).all(is_name) {
        "labels that no item may have".into()
    } else {
        return Ok(());
    };
    Err(format!("cannot have {name:?} with {problem}"))
}
