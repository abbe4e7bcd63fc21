//! Joins the parts of split groups.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::{Join, Stage};
use crate::model::Key;
use crate::packing::DOCK;
use crate::solver::parts::{Part, cut, shape_of};

impl Stage<'_> {
    /// Joins the parts of split groups where fewer will do and bins can be had for them, with up to so
    /// many moves. Returns those that it has made.
    pub fn join(&mut self, most: u64) -> u64 {
        let (books, unsettled) = (self.books, self.books.groups_of(self.loose.iter().copied()));
        let join = |group: &Key| {
            let (_, old) = self.held_and_movable(*group);
            let items = (old.len() > 1).then(|| self.in_order(old.concat()))?;
            Some(cut(books, &items))
                .filter(|new| new.len() < old.len())
                .map(|new| Join { old, new })
        };
        let groups: BTreeSet<Key> = &books.all_groups() - &unsettled;
        let joins =
            Vec::from_iter(groups.iter().filter(|own| books.is_split(**own)).filter_map(join));
        // Together they leave room for one another.
        self.try_joins(&joins, most).unwrap_or_else(|| {
            joins
                .chunks(1)
                .fold(0, |moves, one| moves + self.try_joins(one, most - moves).unwrap_or(0))
        })
    }

    fn try_joins(&mut self, joins: &[Join], most: u64) -> Option<u64> {
        let savepoint = self.parts.packing.save();
        let moves = self.place_joins(joins);
        self.parts.packing.restore(savepoint);
        moves.filter(|moves| *moves <= most)?;
        self.made.extend(joins.iter().flat_map(|own| &own.new).map(|part| (part[0], part.clone())));
        self.place_joins(joins)
    }

    /// Returns the moves that it takes, unless a part gets no place.
    fn place_joins(&mut self, joins: &[Join]) -> Option<u64> {
        joins.iter().flat_map(|own| &own.old).for_each(|part| _ = self.parts.packing.take(part[0]));
        let mut new = Vec::from_iter(joins.iter().flat_map(|own| &own.new));
        new.sort_by_key(|part| Reverse(part.len()));
        new.iter().for_each(|part| self.parts.put(self.books, part, DOCK));
        for part in Vec::from_iter(new.iter().filter(|part| !self.go_home(part, &[]))) {
            (self.go_anywhere(part[0]) || shape_of(self.books, part).may_wait()).then_some(())?;
        }
        let moves = |part: &&Part| {
            let bin = self.parts.packing.location(part[0]).bin;
            part.iter().filter(|own| self.books.packing.location(**own).bin != bin).count() as u64
        };
        Some(new.iter().map(moves).sum())
    }
}
