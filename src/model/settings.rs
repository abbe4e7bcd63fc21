//! How a pool packs. Settings are checked once, when they are built.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::{Fit, Size, Ticks};

/// Factors are kept as whole millionths, so that the budget is counted in integers.
pub(crate) const MILLION: u64 = 1_000_000;
const MOST_GROUPS: u32 = 400;

/// The algorithm behind a pool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Policy {
    /// Best Fit, then repair within a budget of moves. It gives the better packings.
    #[default]
    Budgeted,
    /// Jansen and Klein's robust AFPTAS. It gives a worst-case guarantee, for arrivals only.
    Afptas,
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
    capacity: Size,
    kerf: Size,
    max_items: Option<u32>,
    parameters: Parameters,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameters {
    Budgeted(Budget),
    Afptas(Scheme),
}

/// The parameters of [`Policy::Budgeted`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Budget {
    pub migration_millionths: u64,
    pub max_moves: u32,
    pub tolerance_millionths: u64,
}

/// The parameters of [`Policy::Afptas`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scheme {
    /// ε. Items below half of it are small.
    pub epsilon_millionths: u64,
    /// m, the number of groups that the LP covers. It is even.
    pub groups: u32,
    /// δ, the accuracy of the LP.
    pub delta_millionths: u64,
    pub always_improve: bool,
}

/// [`Settings`] that are not yet checked. What is not set takes its default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = Settings))]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct SettingsBuilder {
    #[cfg_attr(feature = "server", schema(value_type = f64))]
    capacity: Size,
    #[serde(skip_serializing_if = "Option::is_none")]
    policy: Option<Policy>,
    #[serde(skip_serializing_if = "Option::is_none")]
    migration: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_moves: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_items: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "server", schema(value_type = Option<f64>))]
    kerf: Option<Size>,
    #[serde(skip_serializing_if = "Option::is_none")]
    epsilon: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    groups: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    delta: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    always_improve: Option<bool>,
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

    /// A builder that holds these settings, to vary them.
    pub fn to_builder(&self) -> SettingsBuilder {
        let mut builder = Settings::builder(self.capacity).policy(self.policy());
        builder.max_items = self.max_items;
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

    /// What a bin holds.
    pub fn capacity(&self) -> Size {
        self.capacity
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

    pub(crate) fn parameters(&self) -> Parameters {
        self.parameters
    }

    pub(crate) fn budget(&self) -> Option<Budget> {
        match self.parameters {
            Parameters::Budgeted(budget) => Some(budget),
            Parameters::Afptas(_) => None,
        }
    }

    pub(crate) fn scheme(&self) -> Option<Scheme> {
        match self.parameters {
            Parameters::Budgeted(_) => None,
            Parameters::Afptas(scheme) => Some(scheme),
        }
    }

    pub(crate) fn fit(&self) -> Fit {
        Fit::new(self.capacity, self.kerf, self.max_items)
    }
}

impl Scheme {
    pub fn epsilon(&self) -> f64 {
        factor(self.epsilon_millionths)
    }

    pub fn delta(&self) -> f64 {
        factor(self.delta_millionths)
    }

    /// The span from which an item is large: ε/2 of a bin.
    pub fn smallest_large(&self, fit: Fit) -> Ticks {
        (fit.full.span as u128 * u128::from(self.epsilon_millionths))
            .div_ceil(2 * u128::from(MILLION)) as Ticks
    }

    pub fn is_large(&self, fit: Fit, size: Ticks) -> bool {
        fit.load(size).span >= self.smallest_large(fit)
    }
}

impl SettingsBuilder {
    /// What a bin holds, from 10⁻¹² to 10¹⁸.
    pub fn capacity(self, capacity: impl Into<Size>) -> Self {
        Self { capacity: capacity.into(), ..self }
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

    /// Budgeted: the most items in a bin. The default is no limit.
    pub fn max_items(self, items: u32) -> Self {
        Self { max_items: Some(items), ..self }
    }

    /// What is lost between two neighbours in a bin, such as a saw's cut. The default is 0.
    pub fn kerf(self, kerf: impl Into<Size>) -> Self {
        Self { kerf: Some(kerf.into()), ..self }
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

    /// Checks the settings.
    ///
    /// # Errors
    ///
    /// A value is out of range, or was set for a policy that it does not apply to.
    pub fn build(self) -> Result<Settings, SettingsError> {
        let (capacity, kerf) = (self.capacity, self.kerf.unwrap_or_default());
        let range = Size::from_parts(1, -12)..=Size::from_parts(1, 18);
        ensure(range.contains(&capacity), "capacity", "from 1e-12 to 1e18", capacity)?;
        ensure(kerf <= capacity, "kerf", "at most the capacity", kerf)?;
        ensure(self.max_items != Some(0), "max_items", "at least 1", 0)?;
        let parameters = match self.policy.unwrap_or_default() {
            Policy::Budgeted => Parameters::Budgeted(self.build_budget()?),
            Policy::Afptas => Parameters::Afptas(self.build_scheme()?),
        };
        Ok(Settings { capacity, kerf, max_items: self.max_items, parameters })
    }

    fn build_budget(&self) -> Result<Budget, SettingsError> {
        reject_given(
            Policy::Budgeted,
            [
                ("epsilon", self.epsilon.is_some()),
                ("groups", self.groups.is_some()),
                ("delta", self.delta.is_some()),
                ("always_improve", self.always_improve.is_some()),
            ],
        )?;
        Ok(Budget {
            migration_millionths: millionths("migration", self.migration.unwrap_or(1.0), 0.0, 1e6)?,
            max_moves: self.max_moves.unwrap_or(32),
            tolerance_millionths: millionths("tolerance", self.tolerance.unwrap_or(0.0), 0.0, 1e6)?,
        })
    }

    fn build_scheme(&self) -> Result<Scheme, SettingsError> {
        reject_given(
            Policy::Afptas,
            [
                ("migration", self.migration.is_some()),
                ("max_moves", self.max_moves.is_some()),
                ("tolerance", self.tolerance.is_some()),
                ("max_items", self.max_items.is_some()),
            ],
        )?;
        let epsilon = self.epsilon.unwrap_or(0.1);
        let epsilon_millionths = millionths("epsilon", epsilon, 0.05, 0.5)?;
        let inverse_square = MILLION.pow(2).div_ceil(epsilon_millionths.pow(2)) as u32;
        let groups = self.groups.unwrap_or(inverse_square.next_multiple_of(2));
        let fine = groups.is_multiple_of(2) && (2..=MOST_GROUPS).contains(&groups);
        ensure(fine, "groups", &format!("even and from 2 to {MOST_GROUPS}"), groups)?;
        Ok(Scheme {
            epsilon_millionths,
            groups,
            delta_millionths: millionths("delta", self.delta.unwrap_or(epsilon), 0.01, 1.0)?,
            always_improve: self.always_improve.unwrap_or(false),
        })
    }
}

fn factor(millionths: u64) -> f64 {
    millionths as f64 / MILLION as f64
}

/// Rounds down, so that the pool never allows itself more than was asked.
fn millionths(
    setting: &'static str,
    value: f64,
    low: f64,
    high: f64,
) -> Result<u64, SettingsError> {
    ensure((low..=high).contains(&value), setting, &format!("from {low} to {high}"), value)?;
    let nearest = (value * MILLION as f64).round() as u64;
    Ok(nearest - u64::from(factor(nearest) > value))
}

fn ensure(
    holds: bool,
    setting: &'static str,
    wanted: &str,
    value: impl fmt::Display,
) -> Result<(), SettingsError> {
    if holds {
        return Ok(());
    }
    Err(SettingsError { setting, problem: format!("must be {wanted}, not {value}") })
}

fn reject_given(policy: Policy, given: [(&'static str, bool); 4]) -> Result<(), SettingsError> {
    match given.into_iter().find(|(_, given)| *given) {
        Some((setting, _)) => Err(SettingsError {
            setting,
            problem: format!("does not apply to the {policy} policy"),
        }),
        None => Ok(()),
    }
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
