//! The operations of Lemma 12: insertion, creation and union. First what each does to the groups,
//! then what it does to x and y.

use ordered_float::OrderedFloat;

use super::groups::{Groups, Operation, Ranked, Row, SOLO};
use super::solutions::{Solutions, column};
use crate::covering::{Column, TOLERANCE};
use crate::packing::Handle;

impl Groups {
    /// Insertion, and modified insertion: R^1.5 and R^2.5 are simply groups in the line. The item
    /// joins the last group whose λ is above it, and from there each λ moves up one group.
    pub(super) fn insert(&mut self, item: Ranked, changes: &mut Vec<(Handle, Row)>) {
        let mut carried = item;
        for group in self.groups[1..].iter_mut().rev() {
            if group.items.last().is_some_and(|largest| *largest > carried) {
                changes.push((carried.handle, group.row));
                group.items.insert(carried);
                carried = group.items.pop_last().unwrap_or(carried);
            }
        }
        changes.push((carried.handle, SOLO));
        self.groups[0].items.insert(carried);
    }

    /// Creation: R^1.5 and R^2.5 each give their λ to R¹ and R².
    pub(super) fn create(&mut self, changes: &mut Vec<(Handle, Row)>) -> Operation {
        Operation::Creation([2, 4].map(|source| self.promote(source, changes)))
    }

    /// Union: groups `last` and `last` − 2 each give their λ to the group before them.
    pub(super) fn unite(&mut self, last: usize, changes: &mut Vec<(Handle, Row)>) -> Operation {
        let [grown, rehoused] = [last, last - 2].map(|source| self.promote(source, changes));
        Operation::Union { shrunk: self.groups[last - 2].row, grown, rehoused }
    }

    /// Moves a group's λ into the group before it, and returns that group's row.
    fn promote(&mut self, source: usize, changes: &mut Vec<(Handle, Row)>) -> Row {
        let largest =
            self.groups[source].items.pop_last().expect("a phase is as long as its groups");
        let target = &mut self.groups[source - 1];
        target.items.insert(largest);
        changes.push((largest.handle, target.row));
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
                self.convert_slot(shrunk as usize, grown as usize);
                self.add_bin(rehoused);
            }
        }
    }

    fn add_bin(&mut self, row: Row) {
        self.pair.add(column(&[(row, 1)]), 1.0, 1);
    }

    /// Turns one unit of `shrunk`'s cover into cover for the smaller `grown`. No single column
    /// need have a whole unit of x, so it is taken from the largest in turn.
    fn convert_slot(&mut self, shrunk: usize, grown: usize) {
        let mut wanted = 1.0;
        while wanted > TOLERANCE {
            let holders = self.pair.iter().filter(|(column, _, _)| column.get(shrunk) > 0.0);
            let Some((old, amount, count)) =
                holders.max_by_key(|(_, amount, _)| OrderedFloat(*amount))
            else {
                return;
            };
            let (old, taken) = (old.clone(), amount.min(wanted));
            self.pair.remove(&old);
            self.pair.add(
                Column::new(old.entries().chain([(shrunk, -1.0), (grown, 1.0)])),
                taken,
                1,
            );
            let left = amount - taken;
            if left > TOLERANCE {
                self.pair.add(old, left, count - u64::from(left <= (count - 1) as f64 + TOLERANCE));
            }
            wanted -= taken;
        }
    }
}
