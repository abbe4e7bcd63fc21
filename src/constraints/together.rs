//! A rule's `together`: the items with one value stay in one bin.
//!
//! No bin can see to that by itself, so it is no [`Constraint`](super::Constraint). A group is made one
//! shape instead, which the search moves and the bounds count as they would one item.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::Arc;

use ordered_float::OrderedFloat;

use crate::model::{Fleet, Service, Shape, TypeIndex};

/// A cut tries an item in this many parts before it begins another.
const TRIED_PARTS: usize = 64;

impl Shape {
    /// Several items as one. `None` if there are none, or if they have no type in common.
    pub fn of_all<'a>(shapes: impl IntoIterator<Item = &'a Shape>) -> Option<Shape> {
        let mut shapes = shapes.into_iter();
        let first = shapes.next()?.clone();
        shapes.try_fold(first, Shape::with)
    }

    fn with(mut self, other: &Shape) -> Option<Shape> {
        self.types = self.types.shared(&other.types)?;
        (self.spans, self.further_items) =
            (self.spans + other.spans, self.further_items + other.items());
        for tag in &other.tags {
            match self.tags.binary_search_by_key(&(tag.rule, tag.key), |own| (own.rule, own.key)) {
                Ok(at) => self.tags[at].items += tag.items,
                Err(at) => self.tags.insert(at, tag.clone()),
            }
        }
        let service = self.service().with(other.service());
        if service != *self.service() {
            self.service = (service != Service::NONE).then(|| Arc::new(service));
        }
        Some(self)
    }
}

impl Fleet {
    /// Some items as one, if an empty bin of a wanted type would take them all.
    pub fn whole_in<'a>(
        &self,
        shapes: impl IntoIterator<Item = &'a Shape>,
        is_wanted: impl Fn(TypeIndex) -> bool,
    ) -> Option<Shape> {
        Shape::of_all(shapes).filter(|whole| self.takes(whole, &is_wanted))
    }

    /// The same for any type in stock.
    pub fn whole<'a>(&self, shapes: impl IntoIterator<Item = &'a Shape>) -> Option<Shape> {
        self.whole_in(shapes, |_| true)
    }

    fn takes(&self, whole: &Shape, is_wanted: &impl Fn(TypeIndex) -> bool) -> bool {
        let foes = whole.tags.iter().flat_map(|tag| self.foes.get(&tag.key)).flatten();
        let is_at_odds = foes.into_iter().any(|foe| whole.tags.iter().any(|tag| tag.key == *foe));
        let is_open = |index: TypeIndex| match self.spec(index) {
            // It can wait for the next such run.
            spec if spec.leaves.is_some() && whole.may_wait() => true,
            spec => spec.is_in_stock() && !self.has_lapsed(index) && self.hold(index).suits(whole),
        };
        whole.spans.is_within(&self.largest())
            && whole.service().ready <= whole.service().latest
            && !is_at_odds
            && self
                .types_for(&whole.without_service())
                .any(|index| is_wanted(index) && is_open(index))
    }

    /// Cuts items into few parts that each fit a bin, by First Fit Decreasing. The most urgent go
    /// first, since that keeps together as many windows as can be. Returns each part's places among the items.
    pub fn cut(&self, shapes: &[&Shape]) -> Vec<Vec<usize>> {
        if shapes.len() == 1 || self.whole(shapes.iter().copied()).is_some() {
            return vec![(0..shapes.len()).collect()];
        }
        let size = |at: usize| Reverse(OrderedFloat(shapes[at].shares(self).most()));
        let cut_by = |key: &dyn Fn(usize) -> i128| {
            let mut order = Vec::from_iter(0..shapes.len());
            order.sort_by_cached_key(|at| (key(*at), size(*at)));
            self.first_fit(order.into_iter().map(|at| (at, shapes[at])))
        };
        let by_time = cut_by(&|at| shapes[at].service().latest);
        let has_times = shapes.iter().any(|shape| shape.service().has_window());
        let by_size = has_times.then(|| cut_by(&|_| 0)).filter(|parts| parts.len() < by_time.len());
        by_size.unwrap_or(by_time)
    }

    fn first_fit<'a>(&self, items: impl Iterator<Item = (usize, &'a Shape)>) -> Vec<Vec<usize>> {
        let mut parts = Vec::<(Shape, Vec<usize>)>::new();
        for (at, shape) in items {
            let has_room = |part: &Shape| (part.spans + shape.spans).is_within(&self.largest());
            let roomy = parts.iter_mut().filter(|(part, _)| has_room(part)).take(TRIED_PARTS);
            let mut taking = roomy.filter_map(|own| Some((self.whole([&own.0, shape])?, own)));
            match taking.next() {
                Some((whole, (part, places))) => {
                    *part = whole;
                    places.push(at);
                }
                None => parts.push((shape.clone(), vec![at])),
            }
        }
        parts.iter_mut().for_each(|(_, places)| places.sort_unstable());
        parts.into_iter().map(|(_, places)| places).collect()
    }

    /// A group as the bounds count it: as one item, or item by item if it must be cut.
    pub fn counted_group<'a>(&self, shapes: Vec<&'a Shape>) -> Vec<Cow<'a, Shape>> {
        match (shapes.len() > 1).then(|| self.whole(shapes.iter().copied())).flatten() {
            Some(whole) => vec![Cow::Owned(whole)],
            None => shapes.into_iter().map(Cow::Borrowed).collect(),
        }
    }
}
