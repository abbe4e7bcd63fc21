//! Checks settings, once.

use std::collections::BTreeSet;
use std::fmt;

use super::scheme::MOST_GROUPS;
use super::{
    Budget, MILLION, Parameters, Policy, Scheme, Settings, SettingsBuilder, SettingsError, factor,
};
use crate::model::{Fit, Rule, Size, limits};
use crate::model::{check_price, check_type};

const LEAST_RATIO: f64 = 1.3;

impl Settings {
    /// These rules as the pool would have them in place of its own.
    pub(crate) fn check_rules(&self, rules: &[Rule]) -> Result<Vec<Rule>, SettingsError> {
        Ok(SettingsBuilder { rules: rules.to_vec(), ..self.to_builder() }.build()?.rules)
    }
}

impl SettingsBuilder {
    /// Checks the settings.
    ///
    /// # Errors
    ///
    /// A value is out of range, or was set for a policy that it does not apply to.
    pub fn build(self) -> Result<Settings, SettingsError> {
        let (kerf, trim) = (self.kerf.unwrap_or_default(), self.trim.unwrap_or_default());
        let capacities = self.build_capacities()?;
        ensure(kerf <= capacities[0], "kerf", "at most the capacity", kerf)?;
        let is_left = Fit::new(capacities[0], Size::ZERO, None).trimmed(trim).full.span > 0;
        ensure(is_left, "trim", "below the capacity", trim)?;
        self.check_names(capacities.len())?;
        ensure(self.max_items != Some(0), "max_items", "at least 1", 0)?;
        let parameters = match self.policy.unwrap_or_default() {
            Policy::Budgeted => Parameters::Budgeted(self.build_budget()?),
            Policy::Afptas => Parameters::Afptas(self.build_scheme()?),
        };
        let placement = self.placement.unwrap_or_default();
        let SettingsBuilder { dimensions, mut bin_types, mut rules, max_items, .. } = self;
        rules.iter_mut().for_each(|rule| rule.exact |= rule.needs_exactness());
        bin_types.iter_mut().for_each(|given| given.cost = given.cost.or(Some(given.capacity[0])));
        Ok(Settings {
            capacities,
            dimensions,
            bin_types,
            rules,
            kerf,
            trim,
            max_items,
            placement,
            parameters,
        })
    }

    /// The largest capacity in each dimension.
    fn build_capacities(&self) -> Result<Vec<Size>, SettingsError> {
        let types = &self.bin_types;
        let (setting, mut largest) =
            match (self.capacity.as_deref().unwrap_or_default(), &types[..]) {
                ([], []) => return Err(problem("capacity", "is needed, or else bin_types")),
                (capacity, []) => ("capacity", capacity.to_vec()),
                ([], [first, ..]) => ("bin_types", first.capacity.to_vec()),
                _ => return Err(problem("capacity", "does not apply beside bin_types")),
            };
        let count = largest.len();
        let dimensions = format!("in 1 to {} dimensions", limits::DIMENSIONS);
        ensure((1..=limits::DIMENSIONS).contains(&count), setting, &dimensions, count)?;
        ensure(
            types.len() <= limits::BIN_TYPES,
            setting,
            &format!("at most {}", limits::BIN_TYPES),
            types.len(),
        )?;
        for (at, given) in types.iter().enumerate() {
            check_type(given, count, self.trim.unwrap_or_default())
                .map_err(|why| problem(setting, why))?;
            if types[..at].iter().any(|earlier| earlier.name == given.name) {
                return Err(problem(setting, format!("name {:?} twice", given.name)));
            }
            largest.iter_mut().zip(&*given.capacity).for_each(|(most, own)| *most = *own.max(most));
        }
        let range = Size::from_parts(1, -12)..=Size::from_parts(1, 18);
        let wanted = if types.is_empty() {
            "from 1e-12 to 1e18"
        } else {
            "such that the largest capacity in each dimension is from 1e-12 to 1e18"
        };
        largest.iter().try_for_each(|most| ensure(range.contains(most), setting, wanted, most))?;
        Ok(largest)
    }

    fn check_names(&self, dimensions: usize) -> Result<(), SettingsError> {
        let named = self.dimensions.len();
        ensure(
            named == 0 || named == dimensions,
            "dimensions",
            &format!("{dimensions} names"),
            named,
        )?;
        ensure(
            self.rules.len() <= limits::RULES,
            "rules",
            &format!("at most {}", limits::RULES),
            self.rules.len(),
        )?;
        let names = self.dimensions.iter().map(|name| ("dimensions", name));
        for (setting, name) in names.chain(self.rules.iter().map(|rule| ("rules", &rule.label))) {
            let wanted = format!("named in 1 to {} bytes", limits::NAME_BYTES);
            ensure((1..=limits::NAME_BYTES).contains(&name.len()), setting, &wanted, name.len())?;
        }
        if let [one, other, ..] = Vec::from_iter(self.rules.iter().filter(|rule| rule.together))[..]
        {
            let labels = format!("{:?} or {:?}", one.label, other.label);
            return Err(problem(
                "rules",
                format!("can keep together by {labels}, but not by both"),
            ));
        }
        self.rules.iter().try_for_each(|rule| {
            check_rule(rule, !self.bin_types.is_empty())
                .map_err(|why| problem("rules", format!("{why} for {:?}", rule.label)))
        })
    }

    fn build_budget(&self) -> Result<Budget, SettingsError> {
        reject_given(
            Policy::Budgeted,
            [
                ("ratio", self.ratio.is_some()),
                ("epsilon", self.epsilon.is_some()),
                ("groups", self.groups.is_some()),
                ("delta", self.delta.is_some()),
                ("always_improve", self.always_improve.is_some()),
            ],
        )?;
        Ok(Budget {
            migration_millionths: millionths(
                "migration",
                self.migration.unwrap_or(factor(Budget::default().migration_millionths)),
                0.0,
                1e6,
            )?,
            max_moves: self.max_moves.unwrap_or(Budget::default().max_moves),
            tolerance_millionths: millionths(
                "tolerance",
                self.tolerance.unwrap_or(factor(Budget::default().tolerance_millionths)),
                0.0,
                1e6,
            )?,
        })
    }

    fn build_scheme(&self) -> Result<Scheme, SettingsError> {
        reject_given(
            Policy::Afptas,
            [
                ("migration", self.migration.is_some()),
                ("max_moves", self.max_moves.is_some()),
                ("tolerance", self.tolerance.is_some()),
                ("placement", self.placement.is_some()),
                ("max_items", self.max_items.is_some()),
                ("bin_types", !self.bin_types.is_empty()),
                (
                    "dimensions",
                    !self.dimensions.is_empty() || self.capacity.iter().any(|own| own.len() > 1),
                ),
                ("rules", !self.rules.is_empty()),
            ],
        )?;
        let always_improve = self.always_improve.unwrap_or(false);
        if let Some(ratio) = self.ratio {
            if self.epsilon.or(self.delta).is_some() || self.groups.is_some() {
                return Err(problem(
                    "ratio",
                    "chooses epsilon, groups and delta, so give it without them",
                ));
            }
            let cheapest = (ratio.is_finite() && ratio >= LEAST_RATIO)
                .then(|| Scheme::cheapest(ratio))
                .flatten();
            let too_low =
                || problem("ratio", format!("must be from {LEAST_RATIO} up, not {ratio}"));
            return Ok(Scheme { always_improve, ..cheapest.ok_or_else(too_low)? });
        }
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
            always_improve,
        })
    }
}

fn check_rule(rule: &Rule, is_typed: bool) -> Result<(), String> {
    let Rule { label, max_values, max_items, apart, values, cost, .. } = rule;
    let known = BTreeSet::from_iter(values.iter().flatten().map(|value| rule.normalize(value)));
    let mut named = apart.iter().flatten().chain(values.iter().flatten());
    let is_unknown = |value: &&String| values.is_some() && !known.contains(&rule.normalize(value));
    Err(if [*max_values, *max_items].contains(&Some(0)) {
        "need a max_values or max_items of at least 1".into()
    } else if *rule == Rule::on(label).with_exact(rule.exact) {
        "need a max_values or max_items of at least 1, or together, apart, values, required or a cost".into()
    } else if values.as_ref().map_or(0, Vec::len).max(apart.len()) > limits::RULE_VALUES {
        format!("may have at most {} values, and as many pairs,", limits::RULE_VALUES)
    } else if values.is_some() && known.is_empty() {
        "cannot have an empty list of values".into()
    } else if named.any(|value| !(1..=limits::NAME_BYTES).contains(&value.len())) {
        format!("need values of 1 to {} bytes", limits::NAME_BYTES)
    } else if let Some([value, _]) = apart.iter().find(|[one, other]| one == other) {
        format!("cannot keep {value:?} apart from itself, which max_items does,")
    } else if let Some(value) = apart.iter().flatten().find(is_unknown) {
        format!("keep {value:?} apart, which is not among the values")
    } else if cost.is_some() && !is_typed {
        "need bin_types to have a cost".into()
    } else if let Some(Err(why)) = cost.map(check_price) {
        format!("cannot have a cost {why}")
    } else {
        return Ok(());
    })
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

fn reject_given(
    policy: Policy,
    given: impl IntoIterator<Item = (&'static str, bool)>,
) -> Result<(), SettingsError> {
    match given.into_iter().find(|(_, given)| *given) {
        Some((setting, _)) => Err(SettingsError {
            setting,
            problem: format!("does not apply to the {policy} policy"),
        }),
        None => Ok(()),
    }
}

fn problem(setting: &'static str, problem: impl Into<String>) -> SettingsError {
    SettingsError { setting, problem: problem.into() }
}
