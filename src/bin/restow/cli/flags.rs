//! A pool's settings, as flags.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use restow::import::{Amount, GivenType, Importer};
use restow::{Rule, Settings, SettingsBuilder};
use serde_json::value::RawValue;
use serde_json::{Map, Value, json};

use crate::failure::Failure;

/// The heading of the flags that come first in the help.
pub const USUAL: &str = "What most runs need";

/// One for each dimension.
type Amounts = Vec<Amount>;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Settings")]
pub struct SettingsFlags {
    /// What a bin holds, such as 6000, 8ft, or in two dimensions 24t x 82m3
    #[arg(long, short, allow_negative_numbers = true, value_parser = Amount::parse_all, help_heading = USUAL)]
    pub capacity: Option<Amounts>,
    /// A type of bin, such as van=1200x14,cost=140,stock=4; give one for each type
    #[arg(long, value_name = "TYPE", value_parser = GivenType::parse)]
    pub bin_type: Vec<GivenType>,
    /// Keep items apart that differ in this column or label, such as a profile
    #[arg(long, value_name = "LABEL", help_heading = USUAL)]
    pub group_by: Vec<String>,
    /// The most different values of a column or label in a bin, such as stop=3
    #[arg(long, value_name = "LABEL=N", value_parser = limit)]
    pub max_values: Vec<(String, u32)>,
    /// The most items in a bin that share a value, such as service=1
    #[arg(long, value_name = "LABEL=N", value_parser = limit)]
    pub max_alike: Vec<(String, u32)>,
    /// Settings as JSON; the other flags count before it
    #[arg(long, value_name = "FILE")]
    pub settings: Option<PathBuf>,
    /// The algorithm [default: budgeted]
    #[arg(long, value_parser = ["budgeted", "afptas"])]
    pub policy: Option<String>,
    /// The size that may move for each unit that arrives, departs or is resized to [default: 1]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true, value_parser = finite)]
    pub migration: Option<f64>,
    /// The most items that move in one step [default: 32]
    #[arg(long, value_name = "N")]
    pub max_moves: Option<u32>,
    /// Move nothing while proven within 1 + T of optimal [default: 0]
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = finite)]
    pub tolerance: Option<f64>,
    /// How an arriving item's bin is chosen; learned needs fewer bins when little may move [default: best_fit]
    #[arg(long, value_parser = ["best_fit", "learned"])]
    pub placement: Option<String>,
    /// The most items in a bin
    #[arg(long, value_name = "N")]
    pub max_items: Option<u32>,
    /// What is lost between two neighbours in a bin, such as 3 or 1/8 [default: 0]
    #[arg(long, allow_negative_numbers = true, value_parser = amount, help_heading = USUAL)]
    pub kerf: Option<String>,
    /// What is lost once from each bin
    #[arg(long, allow_negative_numbers = true, value_parser = amount)]
    pub trim: Option<String>,
    /// afptas: the worst ratio to the optimum that you accept, from 1.3 up; it chooses ε, m and δ
    #[arg(long, value_name = "R", allow_negative_numbers = true, value_parser = finite)]
    pub ratio: Option<f64>,
    /// afptas: the paper's ε, from 0.05 to 0.5 [default: 0.1]
    #[arg(long, value_name = "E", allow_negative_numbers = true, value_parser = finite)]
    pub epsilon: Option<f64>,
    /// afptas: the paper's m [default: 1/ε², made even]
    #[arg(long, value_name = "M")]
    pub groups: Option<u32>,
    /// afptas: the paper's δ [default: ε]
    #[arg(long, value_name = "D", allow_negative_numbers = true, value_parser = finite)]
    pub delta: Option<f64>,
    /// afptas: improve at every arrival, even where that is proven unneeded
    #[arg(long)]
    pub always_improve: bool,
}

impl SettingsFlags {
    /// The parts of the budget that are given, which hold throughout a rerun.
    pub fn fixed(&self) -> Vec<&'static str> {
        let given = [self.migration.is_some(), self.max_moves.is_some(), self.tolerance.is_some()];
        ["migration", "max_moves", "tolerance"]
            .into_iter()
            .zip(given)
            .filter_map(|(name, is_so)| is_so.then_some(name))
            .collect()
    }

    /// Tells an importer all this. `recorded` are a journal's settings.
    pub fn tell(
        &self,
        importer: &mut Importer<'_>,
        recorded: Option<&Settings>,
    ) -> Result<(), Failure> {
        let Importer { bins, mapping, .. } = importer;
        (bins.recorded, bins.capacity, bins.types) =
            (recorded.cloned(), self.capacity.clone(), self.bin_type.clone());
        bins.rules
            .extend(self.max_values.iter().map(|(label, most)| Rule::max_values(label, *most)));
        bins.rules.extend(self.max_alike.iter().map(|(label, most)| Rule::max_items(label, *most)));
        bins.add_settings(json!(self.settings.as_deref().map(read_settings).transpose()?));
        bins.add_settings(json!({
            "policy": self.policy,
            "migration": self.migration,
            "max_moves": self.max_moves,
            "tolerance": self.tolerance,
            "placement": self.placement,
            "max_items": self.max_items,
            "ratio": self.ratio,
            "epsilon": self.epsilon,
            "groups": self.groups,
            "delta": self.delta,
            "always_improve": self.always_improve.then_some(true),
        }));
        let own = [
            ("group_by", json!(self.group_by)),
            ("kerf", json!(self.kerf)),
            ("trim", json!(self.trim)),
        ];
        Ok(mapping.merge(&Map::from_iter(own.map(|(key, value)| (key.into(), value))))?)
    }
}

/// The settings that an importer has put together.
pub fn build(settings: &Map<String, Value>) -> Result<Settings, Failure> {
    if !settings.contains_key("capacity") && !settings.contains_key("bin_types") {
        return Err(Failure::Input("--capacity is needed: what one bin holds".into()));
    }
    let builder = serde_json::from_value::<SettingsBuilder>(settings.clone().into());
    Ok(builder.map_err(|error| Failure::Input(format!("bad settings: {error}")))?.build()?)
}

/// That of a JSON file.
pub fn read_text(path: &Path) -> Result<String, Failure> {
    let failure = |cause: String| Failure::Input(format!("{}: {cause}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| failure(error.to_string()))?;
    let (text, _, is_broken) = encoding_rs::UTF_8.decode(&bytes);
    if is_broken { Err(failure("JSON must be UTF-8".into())) } else { Ok(text.into()) }
}

/// Parses a JSON file.
pub fn read_json<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> serde_json::Result<T>,
) -> Result<T, Failure> {
    parse(&read_text(path)?).map_err(|error| {
        let what = if error.is_data() { "bad settings" } else { "broken JSON" };
        Failure::Input(format!("{}: {what}: {error}", path.display()))
    })
}

/// The file may also be the first line of a fixture.
fn read_settings(path: &Path) -> Result<SettingsBuilder, Failure> {
    // Read from the text, since a `Value` would keep only the last of a field that is given twice.
    read_json(path, |text| {
        let fields: BTreeMap<String, &RawValue> = serde_json::from_str(text)?;
        serde_json::from_str(fields.get("settings").map_or(text, |inner| inner.get()))
    })
}

fn amount(text: &str) -> Result<String, String> {
    Amount::parse(text).map(|_| text.into())
}

fn finite(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| "it is not a number".into())
}

fn limit(text: &str) -> Result<(String, u32), String> {
    let parsed =
        text.rsplit_once('=').and_then(|(label, most)| Some((label.into(), most.parse().ok()?)));
    parsed
        .filter(|(_, most)| *most > 0)
        .ok_or_else(|| "give a label and a number from 1 on, as in stop=3".into())
}
