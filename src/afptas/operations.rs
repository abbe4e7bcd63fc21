//! The operations of Lemma 12: insertion, creation and union. First what each does to the groups,
//! then what it does to x and y.

use ordered_float::OrderedFloat;

use super::groups::{Groups, Operation, Ranked, Row, SOLO};
use super::solutions::{Solutions, column};
use crate::covering::{Column, TOLERANCE};

impl Groups {
    /// Insertion, and modified insertion: R^1.5 and R^2.5 are simply groups in the line. The item
    /// joins the last group whose λ is above it, and from there each λ moves up one group.
    pub(super) fn insert(&mut self, item: Ranked, changes: &mut Vec<(Ranked, Row)>) {
        let mut carried = item;
        for group in self.groups[1..].iter_mut().rev() {
            if group.items.last().is_some_and(|largest| *largest > carried) {
                changes.push((carried, group.row));
                group.items.insert(carried);
                carried = group.items.pop_last().unwrap_or(carried);
            }
        }
        changes.push((carried, SOLO));
        self.groups[0].items.insert(carried);
    }

    /// Creation: R^1.5 and R^2.5 each give their λ to R¹ and R².
    pub(super) fn create(&mut self, changes: &mut Vec<(Ranked, Row)>) -> Operation {
        Operation::Creation([2, 4].map(|source| self.promote(source, changes)))
    }

    /// Union: groups `last` and `last` − 2 each give their λ to the group before them.
    pub(super) fn unite(&mut self, last: usize, changes: &mut Vec<(Ranked, Row)>) -> Operation {
        let [grown, rehoused] = [last, last - 2].map(|source| self.promote(source, changes));
        Operation::Union { shrunk: self.groups[last - 2].row, grown, rehoused }
    }

    /// Moves a group's λ into the group before it, and returns that group's row.
    fn promote(&mut self, source: usize, changes: &mut Vec<(Ranked, Row)>) -> Row {
        let largest =
            self.groups[source].items.pop_last().expect("a phase is as long as its groups");
        let target = &mut self.groups[source - 1];
        target.items.insert(largest);
        changes.push((largest, target.row));
        target.row
    }
}

impl Solutions {
    /// Makes x and y cover the groups again. Insertion changes the size of no group but R⁰.
    pub(super) fn apply(&mut self, operation: Operation) {
        match operation {
            Operation::Offline | Operation::Insertion => {}
            Operation::Creation(rows) => rows.into_iter().for_each(|row| self.add_bin(row)),
            Operation::Union { shrunk, grown, rehoused } => {
                if !self.convert_slot(shrunk as usize, grown as usize) {
                    self.add_bin(grown);
                }
                self.add_bin(rehoused);
            }
        }
    }

    fn add_bin(&mut self, row: Row) {
        self.pair.add(column(&[(row, 1)]), 1.0, 1);
    }

    /// Turns a slot of `shrunk` into one for the smaller `grown`, in one bin. That needs a
    /// configuration with a whole unit of x, and there need be none.
    fn convert_slot(&mut self, shrunk: usize, grown: usize) -> bool {
        let holders = self
            .pair
            .iter()
            .filter(|(column, amount, _)| column.get(shrunk) > 0.0 && *amount >= 1.0);
        let Some((old, amount, count)) = holders.max_by_key(|(_, amount, _)| OrderedFloat(*amount))
        else {
            return false;
        };
        let old = old.clone();
        self.pair.remove(&old);
        self.pair.add(Column::new(old.entries().chain([(shrunk, -1.0), (grown, 1.0)])), 1.0, 1);
        if amount - 1.0 > TOLERANCE {
            self.pair.add(old, amount - 1.0, count - 1);
        }
        true
    }
}
