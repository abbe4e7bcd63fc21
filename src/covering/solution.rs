//! Fractional solutions, alone and with an integral one beside them.

use std::collections::BTreeMap;

use super::{Column, CoveringError};

/// An amount this close to a whole number counts as that number.
pub(crate) const TOLERANCE: f64 = 1e-7;

/// A fractional solution, the paper's x: an amount of each column in use.
///
/// Collect one from pairs of column and amount. Pairs for the same column add up, and amounts
/// that are not positive are left out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fractional(BTreeMap<Column, f64>);

/// A fractional solution x and an integral one y, with x ≤ y in every column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Paired(BTreeMap<Column, (f64, u64)>);

impl Fractional {
    /// The columns in use, in their order, with their amounts.
    pub fn iter(&self) -> impl Iterator<Item = (&Column, f64)> {
        self.0.iter().map(|(column, amount)| (column, *amount))
    }

    /// The amount of one column.
    pub fn get(&self, column: &Column) -> f64 {
        self.0.get(column).copied().unwrap_or(0.0)
    }

    /// ‖x‖₁.
    pub fn objective(&self) -> f64 {
        self.0.values().sum()
    }

    /// The number of columns in use.
    pub fn support(&self) -> usize {
        self.0.len()
    }

    /// ‖x − other‖₁.
    pub fn distance(&self, other: &Fractional) -> f64 {
        let shared: f64 = self.iter().map(|(column, amount)| amount.min(other.get(column))).sum();
        (self.objective() + other.objective() - 2.0 * shared).max(0.0)
    }

    /// Pairs it with the integral solution that rounds each amount up.
    pub fn round_up(&self) -> Paired {
        Paired::above(self, |_| 0)
    }

    pub(super) fn scaled(&self, factor: impl Fn(&Column) -> f64) -> Fractional {
        self.iter().map(|(column, amount)| (column.clone(), amount * factor(column))).collect()
    }

    pub(super) fn plus(mut self, other: Fractional) -> Fractional {
        other
            .0
            .into_iter()
            .for_each(|(column, amount)| *self.0.entry(column).or_default() += amount);
        self
    }
}

impl FromIterator<(Column, f64)> for Fractional {
    fn from_iter<I: IntoIterator<Item = (Column, f64)>>(pairs: I) -> Fractional {
        let mut amounts = BTreeMap::new();
        for (column, amount) in pairs.into_iter().filter(|(_, amount)| *amount > 0.0) {
            *amounts.entry(column).or_default() += amount;
        }
        Fractional(amounts)
    }
}

impl Paired {
    /// Builds a pair from triples of column, x and y. Triples for the same column add up.
    ///
    /// # Errors
    ///
    /// Some x is negative or above its y.
    pub fn new(
        triples: impl IntoIterator<Item = (Column, f64, u64)>,
    ) -> Result<Paired, CoveringError> {
        let mut paired = Paired::default();
        for (column, amount, count) in triples {
            if !(0.0..=count as f64 + TOLERANCE).contains(&amount) {
                return Err(CoveringError::Invalid("every amount must be from 0 to its count"));
            }
            paired.add(column, amount, count);
        }
        Ok(paired)
    }

    /// The columns that y uses, in their order, with x and y.
    pub fn iter(&self) -> impl Iterator<Item = (&Column, f64, u64)> {
        self.0.iter().map(|(column, (amount, count))| (column, *amount, *count))
    }

    /// x alone.
    pub fn fractional(&self) -> Fractional {
        self.iter().map(|(column, amount, _)| (column.clone(), amount)).collect()
    }

    /// y in one column.
    pub fn count(&self, column: &Column) -> u64 {
        self.0.get(column).map_or(0, |(_, count)| *count)
    }

    /// ‖y‖₁.
    pub fn total(&self) -> u64 {
        self.iter().fold(0, |total, (_, _, count)| total.saturating_add(count))
    }

    /// The number of columns that y uses.
    pub fn support(&self) -> usize {
        self.0.len()
    }

    /// The units of y that `later` no longer has. Taken both ways, they add up to ‖y − later‖₁.
    pub fn lost_in(&self, later: &Paired) -> u64 {
        let losses =
            self.iter().map(|(column, _, count)| count.saturating_sub(later.count(column)));
        losses.fold(0, u64::saturating_add)
    }

    pub(crate) fn add(&mut self, column: Column, amount: f64, count: u64) {
        if count > 0 {
            let entry = self.0.entry(column).or_default();
            *entry = (entry.0 + amount, entry.1.saturating_add(count));
        }
    }

    pub(crate) fn remove(&mut self, column: &Column) {
        self.0.remove(column);
    }

    /// ŷ: the least y that is at or above both x and `floor`, on the columns of x.
    pub(super) fn above(fractional: &Fractional, floor: impl Fn(&Column) -> u64) -> Paired {
        let mut paired = Paired::default();
        for (column, amount) in fractional.iter() {
            paired.add(column.clone(), amount, round_up(amount).max(floor(column)));
        }
        paired
    }

    /// Takes up to `most` units off y where x allows, from the slackest columns first. Returns
    /// how many it took.
    pub(super) fn trim(&mut self, most: u64) -> u64 {
        let slack = |(amount, count): &(f64, u64)| count.saturating_sub(round_up(*amount));
        let mut entries: Vec<&mut (f64, u64)> =
            self.0.values_mut().filter(|entry| slack(entry) > 0).collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(slack(entry)));
        let mut left = most;
        for entry in entries {
            let taken = slack(entry).min(left);
            entry.1 -= taken;
            left -= taken;
        }
        self.0.retain(|_, (_, count)| *count > 0);
        most - left
    }
}

pub(super) fn round_up(amount: f64) -> u64 {
    (amount - TOLERANCE).ceil() as u64
}
