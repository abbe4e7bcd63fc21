//! The bounds of any pool, following its steps.

use std::sync::Arc;

use super::event::Admitted;
use crate::bound::{Bound, Bounds, ClassPrices, FreightBound, Prices};
use crate::model::{Certificate, Cost, Fleet, Shape, Ticks};

pub(crate) enum Tally {
    /// With what a bin costs.
    Plain(Bound, Cost),
    Freight(Box<FreightBound>),
}

impl Tally {
    /// The fleet says which of the two kinds of prices and items count.
    pub fn of<'a>(
        fleet: &Fleet,
        (prices, sizes): (&Arc<Prices>, impl Iterator<Item = Ticks>),
        (class_prices, shapes): (&Arc<ClassPrices>, impl Iterator<Item = &'a Shape>),
    ) -> Tally {
        if fleet.is_plain() {
            return Tally::Plain(Bound::of(fleet.fit(), prices.clone(), sizes), fleet.spec(0).cost);
        }
        Tally::Freight(Box::new(FreightBound::of(fleet.clone(), class_prices.clone(), shapes)))
    }

    /// Returns whether a new type has ended the prices.
    pub fn follow(&mut self, Admitted { event, leaving, .. }: &Admitted) -> bool {
        match self {
            Tally::Plain(bound, _) => {
                bound.follow(event.leaving(), event.entering().map(|item| item.size));
                false
            }
            Tally::Freight(bound) => {
                leaving.iter().for_each(|goods| bound.leave(&goods.shape));
                event
                    .entering()
                    .iter()
                    .flat_map(|item| &item.goods)
                    .for_each(|goods| bound.enter(&goods.shape));
                let had_prices = bound.has_prices();
                event.restock().is_some_and(|(index, spec)| bound.restock(index, spec))
                    && had_prices
            }
        }
    }

    pub fn value(&self) -> Bounds {
        match self {
            Tally::Plain(bound, each) => {
                Bounds { bins: bound.value(), cost: each * Cost::from(bound.value()) }
            }
            Tally::Freight(bound) => bound.value(),
        }
    }

    /// For the bins, and for the cost.
    pub fn certificates(&self) -> [Certificate; 2] {
        match self {
            Tally::Plain(bound, _) => [bound.certificate(), Certificate::Bins],
            Tally::Freight(bound) => bound.certificates(),
        }
    }
}
