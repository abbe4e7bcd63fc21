//! What a rerun had to do differently.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Rerun;
use crate::model::{ItemId, Op};
use crate::text::count;

/// So many ids are shown in an adaptation's text.
const SHOWN_IDS: usize = 5;

/// A command that was not carried out as it was recorded.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Adaptation {
    /// Its place in the export, from 1. In a what-if, it is its step in the journal.
    pub command: u64,
    /// Its kind.
    pub op: Op,
    /// Whether it was left out.
    pub dropped: bool,
    /// What was different, for people.
    pub text: String,
    /// The items that this is about.
    pub items: Vec<ItemId>,
    /// Whether those are missing from this run: they never entered it, or left it in no bin. No bill covers them.
    pub lost: bool,
}

impl Adaptation {
    /// How many commands were adapted and dropped, and how many items were lost.
    pub fn headline(all: &[Adaptation]) -> String {
        let commands = || all.chunk_by(|one, other| one.command == other.command);
        let dropped = commands().filter(|own| own.iter().all(|own| own.dropped)).count() as u64;
        let adapted = count(commands().count() as u64 - dropped, "command");
        format!(
            "{adapted} adapted, {dropped} dropped, and {} lost",
            count(Adaptation::lost_items(all), "item")
        )
    }

    /// How many items are missing from a run with these.
    pub fn lost_items(all: &[Adaptation]) -> u64 {
        all.iter().filter(|own| own.lost).map(|own| own.items.len() as u64).sum()
    }
}

impl fmt::Display for Adaptation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Adaptation { command, op, dropped, text, items, .. } = self;
        write!(
            formatter,
            "command {command}, {op}{}: {text}",
            if *dropped { ", dropped" } else { "" }
        )?;
        let shown =
            Vec::from_iter(items.iter().take(SHOWN_IDS).map(|id| format!("{id:?}"))).join(", ");
        match items.len() {
            0 => Ok(()),
            1..=SHOWN_IDS => write!(formatter, " ({shown})"),
            all => write!(formatter, " ({shown} and {} more)", all - SHOWN_IDS),
        }
    }
}

impl Rerun {
    pub(super) fn adapted(
        &mut self,
        text: impl Into<String>,
        items: Vec<ItemId>,
    ) -> &mut Adaptation {
        let ((command, op), at) = (self.place, self.adaptations.len());
        self.adaptations.push(Adaptation {
            command,
            op,
            dropped: false,
            text: text.into(),
            items,
            lost: false,
        });
        &mut self.adaptations[at]
    }

    pub(super) fn dropped(
        &mut self,
        text: impl Into<String>,
        items: Vec<ItemId>,
    ) -> &mut Adaptation {
        let adaptation = self.adapted(text, items);
        adaptation.dropped = true;
        adaptation
    }
}
