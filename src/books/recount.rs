//! What the bounds count, where that does not follow from a step's own items: a group is one item to them,
//! and a refit changes every item.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Books;
use super::event::{Event, Validated};
use crate::model::{Fleet, Goods, Key, Shape, Ticks, TypeIndex, TypeSpec};
use crate::packing::Handle;

pub(crate) struct Recount {
    /// After a refit: the fleet with which the count starts from nothing.
    pub fleet: Option<Fleet>,
    /// The shapes to count in, with 1, and then those to count out, with -1.
    pub shapes: Vec<(Shape, i64)>,
}

/// The shapes that the bounds count for some items, among which is all of each one's group.
pub(super) fn counted<'a>(
    fleet: &Fleet,
    items: impl Iterator<Item = (Ticks, Option<&'a Arc<Goods>>)>,
) -> impl Iterator<Item = Cow<'a, Shape>> {
    let (mut items, mut groups) = (items.fuse(), BTreeMap::<Key, Vec<&Shape>>::new());
    let mut of_group = Vec::new();
    std::iter::from_fn(move || {
        for (size, goods) in items.by_ref() {
            match goods.and_then(|own| Some((own.group?, &own.shape))) {
                Some((group, shape)) => groups.entry(group).or_default().push(shape),
                None => return Some(fleet.counted(size, goods)),
            }
        }
        if of_group.is_empty() {
            of_group = fleet.counted_group(groups.pop_first()?.1);
        }
        of_group.pop()
    })
}

impl Books {
    /// Completes an event that has been validated.
    pub fn with_recount(&mut self, event: Event) -> Validated {
        let recount = if event.refits().next().is_some() {
            Some(self.after(&event, |books| {
                let shapes = books.counted(books.handles()).map(|shape| (shape.into_owned(), 1));
                Recount { fleet: Some(books.packing.fleet.clone()), shapes: shapes.collect() }
            }))
        } else {
            self.packing.fleet.together().is_some().then(|| self.recount_groups(&event))
        };
        Validated { event, recount: recount.map(Box::new) }
    }

    pub(super) fn counted(
        &self,
        items: impl Iterator<Item = Handle>,
    ) -> impl Iterator<Item = Cow<'_, Shape>> {
        let packing = &self.packing;
        counted(
            &packing.fleet,
            items.map(|handle| (packing.item(handle).size, packing.goods(handle))),
        )
    }

    fn recount_groups(&mut self, event: &Event) -> Recount {
        let leaving = event.leaving().map(|(handle, _)| handle);
        let items = BTreeSet::from_iter(leaving.chain(event.entering().map(|own| own.handle)));
        let is_other = |(index, spec)| changes_what_is_whole(&self.packing.fleet, index, spec);
        let mut groups = match matches!(event, Event::Release(_)) || event.restocks().any(is_other)
        {
            true => self.all_groups(),
            false => {
                self.groups_of(items.iter().copied().filter(|own| self.serial(*own).is_some()))
            }
        };
        groups.extend(event.entering().filter_map(|own| own.goods.as_ref()?.group));
        let shapes = |books: &Books| {
            let is_alone =
                |own: &Handle| books.serial(*own).is_some() && books.packing.group(*own).is_none();
            let members = groups.iter().flat_map(|group| books.members(*group));
            Vec::from_iter(
                books
                    .counted(items.iter().copied().filter(is_alone).chain(members))
                    .map(Cow::into_owned),
            )
        };
        let mut changes = BTreeMap::<Shape, i64>::new();
        shapes(self).into_iter().for_each(|shape| *changes.entry(shape).or_default() -= 1);
        self.after(event, shapes)
            .into_iter()
            .for_each(|shape| *changes.entry(shape).or_default() += 1);
        let each = |(shape, change): (Shape, i64)| {
            std::iter::repeat_n((shape, change.signum()), change.unsigned_abs() as usize)
        };
        let mut shapes = Vec::from_iter(changes.into_iter().flat_map(each));
        shapes.sort_by_key(|(_, change)| -change);
        Recount { fleet: None, shapes }
    }

    /// Reads the items and the fleet as an event leaves them.
    fn after<T>(&mut self, event: &Event, read: impl FnOnce(&Books) -> T) -> T {
        self.tentatively(|books| {
            // If it fails here, it fails again in its step.
            _ = books.apply_all(event);
            if let Event::Release(release) = event {
                books.pass_time(release);
            }
            read(books)
        })
    }
}

/// Whether other groups may fit one bin in stock once the fleet has this type.
pub(crate) fn changes_what_is_whole(fleet: &Fleet, index: TypeIndex, spec: &TypeSpec) -> bool {
    let old = fleet.types.get(usize::from(index));
    old.is_none_or(|old| !old.is_like(spec) || old.is_in_stock() != spec.is_in_stock())
}
