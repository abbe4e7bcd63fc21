//! A pool's settings, as flags.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use restow::{Policy, Settings, SettingsBuilder, Size};

use crate::failure::Failure;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Settings")]
pub struct SettingsFlags {
    /// What a bin holds
    #[arg(long, short, allow_negative_numbers = true, value_parser = size)]
    pub capacity: Option<Size>,
    /// The algorithm [default: budgeted]
    #[arg(long, value_parser = PossibleValuesParser::new(["budgeted", "afptas"]).map(policy))]
    policy: Option<Policy>,
    /// The size that may move for each unit that arrives, departs or is resized to [default: 1]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true)]
    migration: Option<f64>,
    /// The most items that move in one step [default: 32]
    #[arg(long, value_name = "N")]
    max_moves: Option<u32>,
    /// Move nothing while proven within 1 + T of optimal [default: 0]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The most items in a bin
    #[arg(long, value_name = "N")]
    max_items: Option<u32>,
    /// What is lost between two neighbours in a bin [default: 0]
    #[arg(long, allow_negative_numbers = true, value_parser = size)]
    kerf: Option<Size>,
    /// What is lost once from each bin
    #[arg(long, allow_negative_numbers = true, value_parser = size)]
    trim: Option<Size>,
    /// afptas: the paper's ε, from 0.05 to 0.5 [default: 0.1]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// afptas: the paper's m [default: 1/ε², made even]
    #[arg(long, value_name = "M")]
    groups: Option<u32>,
    /// afptas: the paper's δ [default: ε]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    delta: Option<f64>,
    /// afptas: improve at every arrival, even where that is proven unneeded
    #[arg(long)]
    always_improve: bool,
}

fn size(text: &str) -> Result<Size, String> {
    text.parse().map_err(|cause| format!("it {cause}"))
}

fn policy(name: String) -> Policy {
    if name == "afptas" { Policy::Afptas } else { Policy::Budgeted }
}

impl SettingsFlags {
    /// The flags, with what they leave open taken from `base`.
    pub fn over(&self, base: Option<&Settings>) -> Result<Settings, Failure> {
        let mut builder = match base {
            // Another policy or ε makes the base's other parameters meaningless.
            Some(base)
                if self.epsilon.is_some()
                    || self.policy.is_some_and(|policy| policy != base.policy()) =>
            {
                let builder = match base.bin_types() {
                    [] => Settings::with_capacities(base.capacities().iter().copied()),
                    types => Settings::with_bin_types(types.iter().cloned()),
                };
                let builder = base.rules().iter().cloned().fold(builder, SettingsBuilder::rule);
                let builder = builder.dimensions(base.dimensions()).trim(base.trim());
                let builder = builder.kerf(base.kerf()).policy(base.policy());
                with(builder, base.max_items(), SettingsBuilder::max_items)
            }
            Some(base) => base.to_builder(),
            None => Settings::builder(self.capacity.ok_or_else(|| {
                Failure::Input("--capacity is needed: what one bin holds".into())
            })?),
        };
        builder = with(builder, self.capacity, SettingsBuilder::capacity);
        builder = with(builder, self.policy, SettingsBuilder::policy);
        builder = with(builder, self.migration, SettingsBuilder::migration);
        builder = with(builder, self.max_moves, SettingsBuilder::max_moves);
        builder = with(builder, self.tolerance, SettingsBuilder::tolerance);
        builder = with(builder, self.max_items, SettingsBuilder::max_items);
        builder = with(builder, self.kerf, SettingsBuilder::kerf);
        builder = with(builder, self.trim, SettingsBuilder::trim);
        builder = with(builder, self.epsilon, SettingsBuilder::epsilon);
        builder = with(builder, self.groups, SettingsBuilder::groups);
        builder = with(builder, self.delta, SettingsBuilder::delta);
        builder =
            with(builder, self.always_improve.then_some(true), SettingsBuilder::always_improve);
        Ok(builder.build()?)
    }
}

fn with<T>(
    builder: SettingsBuilder,
    value: Option<T>,
    set: fn(SettingsBuilder, T) -> SettingsBuilder,
) -> SettingsBuilder {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}
