//! Divides a bin's list by stop and by order, each with its totals.

use std::cmp::Reverse;

use ordered_float::OrderedFloat;

use super::patterns::{Pattern, Piece};
use crate::model::{Rule, State};

/// The pieces of one stop, or of one order at a stop.
pub struct Section {
    /// The place of its first piece.
    pub first: usize,
    /// The sections that it is in.
    pub depth: usize,
    pub name: String,
    pub items: u64,
    pub load: Vec<f64>,
}

/// The labels by which a list is divided.
pub struct Outline {
    /// Those that say where a piece goes, and then the one that says its order. Either may be empty.
    levels: [Vec<Rule>; 2],
    /// Whether the first one gives the order of the stops.
    is_ordered: bool,
}

impl Outline {
    /// A stop is what a rule gathers, short of keeping its values apart.
    pub fn of(state: &State, stop_order: Option<&str>) -> Outline {
        let rules = state.settings.rules().iter().filter(|rule| Some(&*rule.label) != stop_order);
        let stops =
            rules.clone().filter(|rule| rule.gathers() && !rule.keeps_apart() && !rule.together);
        let stops = stop_order.map(Rule::on).into_iter().chain(stops.cloned()).collect();
        Outline {
            levels: [stops, rules.filter(|rule| rule.together).cloned().collect()],
            is_ordered: stop_order.is_some(),
        }
    }

    /// Sorts a pattern's pieces, and gives it its sections.
    pub fn divide(&self, pattern: &mut Pattern<'_>) {
        let rules = || self.levels.iter().flatten();
        // A value that is no number comes before all that are, as after the last stop.
        let rank = |piece: &Piece<'_>| {
            let value =
                self.levels[0].first().filter(|_| self.is_ordered)?.value_in(piece.labels)?;
            Some(Reverse((
                value.trim().parse().map_or(OrderedFloat(f64::INFINITY), OrderedFloat),
                value.to_owned(),
            )))
        };
        pattern.pieces.sort_by_cached_key(|(piece, _)| (rank(piece), self.values(piece, 2)));
        pattern.shared.extend(
            pattern
                .pieces
                .iter()
                .flat_map(|(piece, _)| rules().filter_map(|rule| rule.value_in(piece.labels))),
        );

        for level in (0..2)
            .filter(|level| pattern.pieces.iter().any(|(own, _)| self.name(own, *level).is_some()))
        {
            let (mut first, depth) = (0, usize::from(!pattern.sections.is_empty()));
            for pieces in pattern
                .pieces
                .chunk_by(|a, b| self.values(&a.0, level + 1) == self.values(&b.0, level + 1))
            {
                let name = self
                    .name(&pieces[0].0, level)
                    .unwrap_or_else(|| format!("No {}", self.levels[level][0].label));
                let load = |at: usize| {
                    pieces.iter().map(|(piece, copies)| piece.sizes()[at] * *copies as f64).sum()
                };
                let (items, load) = (
                    pieces.iter().map(|(_, copies)| copies).sum(),
                    (0..pattern.load.len()).map(load).collect(),
                );
                pattern.sections.push(Section { first, depth, name, items, load });
                first += pieces.len();
            }
        }
        pattern.sections.sort_by_key(|section| section.first);
    }

    /// A piece's values in so many levels.
    fn values(&self, piece: &Piece<'_>, levels: usize) -> Vec<Option<String>> {
        let rules = self.levels[..levels].iter().flatten();
        rules.map(|rule| Some(rule.normalize(rule.value_in(piece.labels)?).into())).collect()
    }

    fn name(&self, piece: &Piece<'_>, level: usize) -> Option<String> {
        let named = |rule: &Rule| Some(format!("{} {}", rule.label, rule.value_in(piece.labels)?));
        Some(Vec::from_iter(self.levels[level].iter().filter_map(named)).join(", "))
            .filter(|name| !name.is_empty())
    }
}
