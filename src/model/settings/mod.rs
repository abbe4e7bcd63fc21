//! How a pool packs. Settings are checked once, when they are built.

mod check;
mod scheme;

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};
use serde_with::skip_serializing_none;

pub use self::scheme::Guarantee;
pub(crate) use self::scheme::Scheme;
use super::bin_type::{BinType, Rule};
use super::json::whole;
use super::{Contract, Fit, Size, Sizes};

/// Factors are kept as whole millionths, so that the budget is counted in integers.
pub(crate) const MILLION: u64 = 1_000_000;

/// The algorithm behind a pool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Policy {
    /// Best Fit, then repair within a budget of moves. It gives the better packings.
    #[default]
    Budgeted,
    /// Jansen and Klein's robust AFPTAS. It gives a worst-case [`Guarantee`].
    Afptas,
}

/// How the `budgeted` policy chooses a bin for an item that arrives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Placement {
    /// The bin that it fills best. With freight, that takes in all dimensions, the types and the rules.
    #[default]
    BestFit,
    /// The bin whose remaining room is likeliest to be used, going by the items that have arrived.
    Learned,
}

/// Checked settings for a pool. They serialize with the names of the builder's methods.
///
/// ```
/// let settings = restow::Settings::builder(24_000).migration(0.25).max_items(33).build()?;
/// assert_eq!(settings.max_moves(), Some(32));
/// # Ok::<(), restow::SettingsError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "SettingsBuilder")]
pub struct Settings {
    /// In each dimension, the one bin's or the largest type's.
    capacities: Vec<Size>,
    dimensions: Vec<String>,
    bin_types: Vec<BinType>,
    rules: Vec<Rule>,
    kerf: Size,
    trim: Size,
    max_items: Option<u32>,
    placement: Placement,
    parameters: Parameters,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Parameters {
    Budgeted(Budget),
    Afptas(Scheme),
}

/// The parameters of [`Policy::Budgeted`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Budget {
    pub migration_millionths: u64,
    pub max_moves: u32,
    pub tolerance_millionths: u64,
}

impl Default for Budget {
    fn default() -> Budget {
        Budget { migration_millionths: MILLION, max_moves: 32, tolerance_millionths: 0 }
    }
}

impl Budget {
    /// Its `migration` and its `tolerance`.
    pub fn factors(self) -> [Size; 2] {
        [self.migration_millionths, self.tolerance_millionths].map(|own| factor(own).into())
    }
}

/// A pool's settings, before they are checked. What is not set takes its default.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[derive(rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = Settings))]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct SettingsBuilder {
    capacity: Option<Sizes>,
    policy: Option<Policy>,
    migration: Option<f64>,
    #[serde(default, deserialize_with = "whole")]
    max_moves: Option<u32>,
    tolerance: Option<f64>,
    #[serde(default, deserialize_with = "whole")]
    max_items: Option<u32>,
    kerf: Option<Size>,
    epsilon: Option<f64>,
    #[serde(default, deserialize_with = "whole")]
    groups: Option<u32>,
    delta: Option<f64>,
    always_improve: Option<bool>,
    ratio: Option<f64>,
    trim: Option<Size>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    dimensions: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    bin_types: Vec<BinType>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rules: Vec<Rule>,
    placement: Option<Placement>,
}

/// A setting that is out of range, or does not apply to the policy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting} {problem}")]
#[non_exhaustive]
pub struct SettingsError {
    /// The name of the builder's method.
    pub setting: &'static str,
    /// What is wrong with it.
    pub problem: String,
}

impl Settings {
    /// Starts from the defaults, with bins that hold `capacity`.
    pub fn builder(capacity: impl Into<Size>) -> SettingsBuilder {
        SettingsBuilder::default().capacity(capacity)
    }

    /// Starts from the defaults, with bins of these types. The aim is then the least total cost.
    ///
    /// ```
    /// use restow::{BinType, Rule, Settings};
    ///
    /// let artic = BinType::new("artic", [24_000, 82]).with_cost(3);
    /// let van = BinType::new("van", [2_000, 21]).with_cost(1).with_stock(4);
    /// let settings = Settings::with_bin_types([artic, van]).rule(Rule::max_values("stop", 3));
    /// assert_eq!(settings.dimensions(["kg", "m3"]).build()?.capacities().len(), 2);
    /// # Ok::<(), restow::SettingsError>(())
    /// ```
    pub fn with_bin_types(types: impl IntoIterator<Item = BinType>) -> SettingsBuilder {
        SettingsBuilder { bin_types: types.into_iter().collect(), ..SettingsBuilder::default() }
    }

    /// Starts from the defaults, with bins that hold so much in each dimension.
    pub fn with_capacities(capacities: impl IntoIterator<Item: Into<Size>>) -> SettingsBuilder {
        let capacity = Some(capacities.into_iter().collect());
        SettingsBuilder { capacity, ..SettingsBuilder::default() }
    }

    /// A builder that holds these settings, to vary them.
    pub fn to_builder(&self) -> SettingsBuilder {
        let mut builder = Settings::with_bin_types(self.bin_types.clone()).policy(self.policy());
        if self.bin_types.is_empty() {
            builder.capacity = Some(self.capacities.clone().into());
        }
        (builder.dimensions, builder.rules) = (self.dimensions.clone(), self.rules.clone());
        builder.trim = Some(self.trim).filter(|trim| *trim != Size::ZERO);
        builder.max_items = self.max_items;
        builder.placement = self.learns().then_some(self.placement);
        builder.kerf = Some(self.kerf).filter(|kerf| *kerf != Size::ZERO);
        match self.parameters {
            Parameters::Budgeted(budget) => builder
                .migration(factor(budget.migration_millionths))
                .max_moves(budget.max_moves)
                .tolerance(factor(budget.tolerance_millionths)),
            Parameters::Afptas(scheme) => builder
                .epsilon(scheme.epsilon())
                .groups(scheme.groups)
                .delta(scheme.delta())
                .always_improve(scheme.always_improve),
        }
    }

    /// The first of the [`capacities`](Settings::capacities).
    pub fn capacity(&self) -> Size {
        self.capacities[0]
    }

    /// What a bin holds in each dimension. With bin types, that is the most that any holds.
    pub fn capacities(&self) -> &[Size] {
        &self.capacities
    }

    /// The dimensions' names, if they have any.
    pub fn dimensions(&self) -> &[String] {
        &self.dimensions
    }

    /// The bin types, with their costs and the stock that the pool started with.
    pub fn bin_types(&self) -> &[BinType] {
        &self.bin_types
    }

    /// What may share a bin.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// What is lost once from each bin.
    pub fn trim(&self) -> Size {
        self.trim
    }

    /// What is lost between two neighbours in a bin.
    pub fn kerf(&self) -> Size {
        self.kerf
    }

    /// The most items in a bin.
    pub fn max_items(&self) -> Option<u32> {
        self.max_items
    }

    /// The algorithm.
    pub fn policy(&self) -> Policy {
        match self.parameters {
            Parameters::Budgeted(_) => Policy::Budgeted,
            Parameters::Afptas(_) => Policy::Afptas,
        }
    }

    /// The size that may move for each unit of turnover, where the policy has a budget.
    pub fn migration(&self) -> Option<f64> {
        self.budget().map(|budget| factor(budget.migration_millionths))
    }

    /// The most items that move in one step, where the policy has a budget.
    pub fn max_moves(&self) -> Option<u32> {
        self.budget().map(|budget| budget.max_moves)
    }

    /// The gap that is left alone, where the policy has a budget.
    pub fn tolerance(&self) -> Option<f64> {
        self.budget().map(|budget| factor(budget.tolerance_millionths))
    }

    /// How a bin is chosen for an arrival, where the policy leaves a choice.
    pub fn placement(&self) -> Option<Placement> {
        self.budget().map(|_| self.placement)
    }

    pub(crate) fn learns(&self) -> bool {
        self.placement == Placement::Learned
    }

    /// What the policy proves for any commands, where it proves a ratio.
    pub fn guarantee(&self) -> Option<Guarantee> {
        self.scheme().map(|scheme| scheme.guarantee())
    }

    pub(crate) fn budget(&self) -> Option<Budget> {
        match self.parameters {
            Parameters::Budgeted(budget) => Some(budget),
            Parameters::Afptas(_) => None,
        }
    }

    pub(crate) fn set_budget(&mut self, budget: Budget) {
        self.parameters = Parameters::Budgeted(budget);
    }

    /// Returns those that it had.
    pub(crate) fn set_rules(&mut self, rules: Vec<Rule>) -> Vec<Rule> {
        std::mem::replace(&mut self.rules, rules)
    }

    pub(crate) fn scheme(&self) -> Option<Scheme> {
        match self.parameters {
            Parameters::Budgeted(_) => None,
            Parameters::Afptas(scheme) => Some(scheme),
        }
    }

    pub(crate) fn fit(&self) -> Fit {
        self.fit_under(Contract::Present, self.capacity())
    }

    pub(super) fn fit_under(&self, contract: Contract, capacity: Size) -> Fit {
        Fit::under(contract, capacity, self.kerf, self.max_items).trimmed(self.trim)
    }
}

impl SettingsBuilder {
    /// What a bin holds, from 10⁻¹² to 10¹⁸.
    pub fn capacity(self, capacity: impl Into<Size>) -> Self {
        Self { capacity: Some(capacity.into().into()), ..self }
    }

    /// The algorithm. The default is [`Policy::Budgeted`].
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy: Some(policy), ..self }
    }

    /// Budgeted: the total size moved stays within this factor of the total size that has
    /// arrived, departed or been resized to. Six decimals count. The default is 1.
    pub fn migration(self, factor: f64) -> Self {
        Self { migration: Some(factor), ..self }
    }

    /// Budgeted: the most items that move in one step. The default is 32.
    pub fn max_moves(self, items: u32) -> Self {
        Self { max_moves: Some(items), ..self }
    }

    /// Budgeted: nothing moves, unless by `rebalance`, while the packing is proven within
    /// 1 + `tolerance` of optimal. The default is 0.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Budgeted: how a bin is chosen for an arrival. The default is [`Placement::BestFit`].
    pub fn placement(self, placement: Placement) -> Self {
        Self { placement: Some(placement), ..self }
    }

    /// Budgeted: the most items in a bin. The default is no limit.
    pub fn max_items(self, items: u32) -> Self {
        Self { max_items: Some(items), ..self }
    }

    /// What is lost between two neighbours in a bin, such as a saw's cut. The default is 0.
    pub fn kerf(self, kerf: impl Into<Size>) -> Self {
        Self { kerf: Some(kerf.into()), ..self }
    }

    /// What is lost once from each bin in the first dimension, such as a bar's rough end. The
    /// default is 0.
    pub fn trim(self, trim: impl Into<Size>) -> Self {
        Self { trim: Some(trim.into()), ..self }
    }

    /// Budgeted: a name for each dimension, for people.
    pub fn dimensions(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { dimensions: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Budgeted: adds a rule on what may share a bin.
    pub fn rule(mut self, rule: Rule) -> Self {
        self.rules.push(rule);
        self
    }

    /// AFPTAS: the worst ratio to the optimum that you accept, from 1.3 up. It stands for the
    /// `epsilon`, `groups` and `delta` that prove it with the least migration.
    pub fn ratio(self, ratio: f64) -> Self {
        Self { ratio: Some(ratio), ..self }
    }

    /// AFPTAS: the paper's ε, from 0.05 to 0.5. Items below ε/2 of the capacity are small, and
    /// `groups` and `delta` follow from it. The default is 0.1.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// AFPTAS: the paper's m, an even number up to 400. The default is ⌈1/ε²⌉, made even.
    pub fn groups(self, groups: u32) -> Self {
        Self { groups: Some(groups), ..self }
    }

    /// AFPTAS: the paper's δ, from 0.01 to 1. The default is ε.
    pub fn delta(self, delta: f64) -> Self {
        Self { delta: Some(delta), ..self }
    }

    /// AFPTAS: improve at every arrival as the paper does, even where the lower bound proves it
    /// unneeded. The default is `false`.
    pub fn always_improve(self, always: bool) -> Self {
        Self { always_improve: Some(always), ..self }
    }
}

fn factor(millionths: u64) -> f64 {
    millionths as f64 / MILLION as f64
}

impl TryFrom<SettingsBuilder> for Settings {
    type Error = SettingsError;

    fn try_from(builder: SettingsBuilder) -> Result<Settings, SettingsError> {
        builder.build()
    }
}

impl Serialize for Settings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_builder().serialize(serializer)
    }
}

/// Its name in JSON.
impl fmt::Display for Policy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}
