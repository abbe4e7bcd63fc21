//! `restow what-if`: a journal's commands under other settings.

use std::path::PathBuf;

use restow::Command;
use restow::import::{Importer, Unreadable};
use restow::rerun::{self, Adaptation};

use super::flags::{SettingsFlags, build, read_json};
use super::journals::mention_pruning;
use super::output::{self, Answer};
use super::place::PlaceFlags;
use crate::failure::Failure;
use crate::terminal::say;

#[derive(clap::Args)]
pub struct WhatIf {
    #[command(flatten)]
    journal: PlaceFlags,
    /// A table of bin types, in the place of those that the journal started with
    #[arg(long, value_name = "FILE")]
    stock: Option<PathBuf>,
    /// Read that table as this file says, which `pack --save-mapping` writes
    #[arg(long, value_name = "FILE", requires = "stock")]
    mapping: Option<PathBuf>,
    /// What to print
    #[arg(long, default_value = "text")]
    format: Answer,
    /// Also write a page with the runs side by side
    #[arg(long, short, value_name = "FILE.html")]
    output: Option<PathBuf>,
    #[command(flatten)]
    settings: SettingsFlags,
}

impl WhatIf {
    pub fn run(self) -> Result<(), Failure> {
        output::protect(
            self.stock.iter().chain(&self.mapping).chain(&self.settings.settings),
            &self.output,
        )?;
        let (place, mut importer) = (self.journal.find()?, Importer::default());
        let journal = place.open()?;
        let unreadable = |own: Unreadable| {
            let stock = self.stock.clone().unwrap_or_default().display().to_string();
            let advice = "`restow pack --stock` takes those flags, and --save-mapping keeps them for --mapping here";
            let advice = (!own.questions.is_empty()).then(|| advice.to_owned());
            Failure::Input(
                Vec::from_iter(own.lines(["the flags", &stock]).into_iter().chain(advice))
                    .join("; "),
            )
        };
        if let Some(path) = &self.mapping {
            importer.mapping.merge(&read_json(path, |text| serde_json::from_str(text))?)?;
        }
        self.settings.tell(&mut importer, Some(journal.settings()))?;
        self.stock.iter().try_for_each(|path| importer.open_stock(path)).map_err(unreadable)?;
        let settings = build(&importer.settings().map_err(unreadable)?)?;
        mention_pruning(&journal, None)?;

        let both = rerun::what_if_fixing(&journal, settings, &self.settings.fixed())?;
        self.output
            .iter()
            .try_for_each(|path| output::write_file(path, Ok(both.html(&place.title()).into())))?;
        list_adaptations(&both.adaptations);
        self.format.print(&both, || {
            let [was, would_be] = [&both.recorded, &both.rerun].map(|own| &own.settings);
            let budget = Command::budget(would_be);
            let is_new = budget != Command::budget(was) && would_be.policy() == was.policy();
            let json = serde_json::to_string(&budget).unwrap_or_default();
            let advice = format!("\nThis command gives the pool that budget: {json}\n");
            both.text() + if is_new { &advice } else { "" }
        })
    }
}

/// Tells the user of each, and then how many they are.
pub fn list_adaptations(all: &[Adaptation]) {
    all.iter().for_each(|own| say(&own.to_string()));
    if !all.is_empty() {
        say(&Adaptation::headline(all));
    }
}
