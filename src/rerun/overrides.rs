//! The settings that a rerun is about. A recorded `budget` or `rules` must not take them back.

use crate::model::{Action, Rule, Settings};

#[derive(Debug)]
pub(super) struct Overrides {
    /// Whether each of these holds.
    migration: bool,
    max_moves: bool,
    tolerance: bool,
    /// The rules that are new or different, and the labels of those that are different or gone.
    rules: Vec<Rule>,
    labels: Vec<String>,
    own: Settings,
}

impl Overrides {
    pub fn between(recorded: &Settings, own: &Settings) -> Overrides {
        let only = |one: &Settings, other: &Settings| {
            Vec::from_iter(one.rules().iter().filter(|rule| !other.rules().contains(rule)).cloned())
        };
        let rules = only(own, recorded);
        Overrides {
            migration: own.migration() != recorded.migration(),
            max_moves: own.max_moves() != recorded.max_moves(),
            tolerance: own.tolerance() != recorded.tolerance(),
            labels: only(recorded, own)
                .iter()
                .chain(&rules)
                .map(|rule| rule.label.clone())
                .collect(),
            rules,
            own: own.clone(),
        }
    }

    pub fn fix(&mut self, setting: &str) {
        self.migration |= setting == "migration";
        self.max_moves |= setting == "max_moves";
        self.tolerance |= setting == "tolerance";
    }

    /// `None` for a budget, under a policy that has none.
    pub fn apply(&self, action: &Action) -> Option<Action> {
        Some(match action.clone() {
            Action::Budget { .. } if self.own.migration().is_none() => return None,
            Action::Budget { migration, max_moves, tolerance } => Action::Budget {
                migration: self
                    .own
                    .migration()
                    .filter(|_| self.migration)
                    .map(Into::into)
                    .or(migration),
                max_moves: self.own.max_moves().filter(|_| self.max_moves).or(max_moves),
                tolerance: self
                    .own
                    .tolerance()
                    .filter(|_| self.tolerance)
                    .map(Into::into)
                    .or(tolerance),
            },
            Action::Rules { mut rules } => {
                rules.retain(|rule| !self.labels.contains(&rule.label));
                Action::Rules { rules: [rules, self.rules.clone()].concat() }
            }
            other => other,
        })
    }
}
