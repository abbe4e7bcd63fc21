//! `restow diff`: two journals, fixtures or states.

use std::path::{Path, PathBuf};

use restow::State;
use restow::past::{Difference, Trace};
use restow::snapshot::Fixture;

use super::flags::read_text;
use super::output::Answer;
use super::place::PlaceFlags;
use super::what_if::list_adaptations;
use crate::failure::Failure;

#[derive(clap::Args)]
#[command(mut_arg("journal", |own| own.index(1).value_name("FIRST").help("A journal, a fixture, or a state as JSON; with --postgres, also a pool's name")))]
pub struct Diff {
    #[command(flatten)]
    first: PlaceFlags,
    /// Another of those [default: the first]
    #[arg(index = 2, required_unless_present_any = ["from", "to"])]
    second: Option<PathBuf>,
    /// Take the first after this step
    #[arg(long, value_name = "SEQ")]
    from: Option<u64>,
    /// Take the second after this step
    #[arg(long, value_name = "SEQ")]
    to: Option<u64>,
    /// What to print
    #[arg(long, default_value = "text")]
    format: Answer,
}

impl Diff {
    /// Exit status 1 means that they differ, so every failure has 2.
    pub fn run(self) -> Result<(), Failure> {
        let second = self.second.as_ref().unwrap_or(&self.first.journal);
        let sides = [(&self.first.journal, self.from), (second, self.to)];
        let [first, second] =
            sides.map(|(path, to)| self.trace(path, to).map_err(Failure::into_input));
        let difference = Difference::between(&first?, &second?);
        match self.format.print(&difference, || difference.text()) {
            Ok(()) | Err(Failure::OutputClosed) if !difference.same => Err(Failure::Different),
            printed => printed.map_err(Failure::into_input),
        }
    }

    fn trace(&self, path: &Path, to: Option<u64>) -> Result<Trace, Failure> {
        if !path.exists() || path.is_dir() {
            return Ok(self.first.find_other(path)?.open()?.trace(to)?);
        }
        let wrong =
            |cause: &dyn std::fmt::Display| Failure::Input(format!("{}: {cause}", path.display()));
        let text = read_text(path)?;
        let fields = serde_json::from_str::<serde_json::Value>(&text).unwrap_or_default();
        if fields.get("packing").is_some() {
            let state: State = serde_json::from_value(fields).map_err(|error| wrong(&error))?;
            return to
                .map_or(Ok(Trace::from_state(&state)), |_| Err(wrong(&"a state has no steps")));
        }
        let mut run =
            Fixture::parse(&text).and_then(|own| own.run()).map_err(|error| wrong(&error))?;
        list_adaptations(&run.adaptations);
        if let Some(to) = to.filter(|to| *to > run.steps.len() as u64) {
            return Err(wrong(&format!("step {to} is past its last step, {}", run.steps.len())));
        }
        run.steps.truncate(to.map_or(usize::MAX, |to| to as usize));
        Ok(run.trace())
    }
}
