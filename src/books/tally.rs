//! The bounds of any pool, following its steps.

use std::sync::Arc;

use super::event::Admitted;
use crate::bound::{Bound, Bounds, FreightBound, NewProofs, Prices, Proof, Proofs};
use crate::model::{Certificate, Cost, Fleet, Shape, Ticks};

#[derive(Clone)]
pub(crate) struct Tally {
    fleet: Fleet,
    /// What the sizes in each dimension prove alone. One of them may have prices.
    dimensions: Vec<Bound>,
    /// Unless the pool is plain: what all else proves.
    pub freight: Option<Box<FreightBound>>,
}

impl Tally {
    /// A plain pool's items are given by their sizes, and another's by their shapes.
    pub fn of<'a>(
        fleet: &Fleet,
        proofs: &Proofs,
        sizes: impl Iterator<Item = Ticks>,
        shapes: impl Iterator<Item = &'a Shape>,
    ) -> Tally {
        let along = |at: usize| {
            let prices = Some(proofs.sizes.clone()).filter(|prices| prices.dimension == at);
            Bound::new(fleet.fit_along(at), prices.unwrap_or_default())
        };
        let dimensions = (0..fleet.dimensions.len()).map(along).collect();
        let mut tally = Tally { fleet: fleet.clone(), dimensions, freight: None };
        if fleet.is_plain() {
            sizes.for_each(|size| tally.dimensions[0].count(size, 1));
        } else {
            let shapes =
                shapes.inspect(|shape| count_sizes(&mut tally.dimensions, fleet, shape, 1));
            tally.freight = Some(Box::new(FreightBound::of(fleet.clone(), proofs, shapes)));
            tally.settle();
        }
        tally
    }

    /// Returns the proofs that a new type has ended.
    pub fn follow(&mut self, admitted: &Admitted) -> NewProofs {
        self.count_entering(admitted, 1);
        self.count_leaving(admitted, -1);
        let mut ended = NewProofs::default();
        if let Some(freight) = &mut self.freight {
            for (index, spec) in admitted.event.restocks() {
                ended = ended.or(freight.restock(index, spec));
            }
            self.settle();
        }
        ended
    }

    /// The bounds if it followed a step. Its time does not grow with the pool, unless a type is new.
    pub fn foresee(&mut self, admitted: &Admitted) -> Bounds {
        let fleet = self.freight.as_ref().map_or(&self.fleet, |freight| freight.fleet());
        let old = admitted.event.restocks().map(|(index, spec)| {
            Some((
                index,
                fleet.types.get(usize::from(index)).filter(|old| old.is_like(spec))?.clone(),
            ))
        });
        let Some(old) = old.collect::<Option<Vec<_>>>() else {
            let mut copy = self.clone();
            copy.follow(admitted);
            return copy.value();
        };
        self.follow(admitted);
        let bounds = self.value();
        self.count_leaving(admitted, 1);
        self.count_entering(admitted, -1);
        if let Some(freight) = &mut self.freight {
            old.iter().for_each(|(index, spec)| _ = freight.restock(*index, spec));
            self.settle();
        }
        bounds
    }

    fn count_entering(&mut self, Admitted { event, .. }: &Admitted, change: i64) {
        for item in event.entering() {
            match item.goods.as_ref().filter(|_| self.freight.is_some()) {
                Some(goods) => self.count(&goods.shape, change),
                None => self.dimensions[0].count(item.size, change),
            }
        }
    }

    fn count_leaving(&mut self, Admitted { event, leaving, .. }: &Admitted, change: i64) {
        if self.freight.is_some() {
            leaving.iter().for_each(|goods| self.count(&goods.shape, change));
        } else {
            event.leaving().for_each(|(_, size)| self.dimensions[0].count(size, change));
        }
    }

    fn count(&mut self, shape: &Shape, change: i64) {
        count_sizes(&mut self.dimensions, &self.fleet, shape, change);
        self.freight.iter_mut().for_each(|freight| freight.count(shape, change));
    }

    pub fn along(&self, dimension: usize) -> &Bound {
        &self.dimensions[dimension]
    }

    /// Takes new prices for the sizes in one dimension, in place of any that another had.
    pub fn reprice(&mut self, Proof { prices, weight }: Proof) -> Arc<Prices> {
        let prices = Arc::new(prices);
        self.dimensions.iter_mut().for_each(|bound| bound.reprice(Arc::default(), 0));
        self.dimensions[prices.dimension].reprice(prices.clone(), weight);
        self.settle();
        prices
    }

    fn priced(&self) -> &Bound {
        self.dimensions
            .iter()
            .find(|bound| !bound.prices().is_empty())
            .unwrap_or(&self.dimensions[0])
    }

    fn settle(&mut self) {
        let least_bins = self.priced().value();
        self.freight.iter_mut().for_each(|freight| freight.least_bins = least_bins);
    }

    pub fn value(&self) -> Bounds {
        let plain = || {
            let bins = self.dimensions[0].value();
            Bounds { bins, cost: self.fleet.spec(0).cost * Cost::from(bins) }
        };
        self.freight.as_ref().map_or_else(plain, |freight| freight.value())
    }

    /// The part of the bound on the cost that is the rules' fees.
    pub fn fees(&self) -> Cost {
        self.freight.as_ref().map_or(0, |freight| freight.fees())
    }

    /// For the bins, and for the rest of the cost.
    pub fn certificates(&self) -> [Certificate; 2] {
        let (for_bins, for_cost) = self
            .freight
            .as_ref()
            .map_or((None, Certificate::Bins), |freight| freight.certificates());
        [for_bins.unwrap_or_else(|| self.priced().certificate()), for_cost]
    }
}

fn count_sizes(dimensions: &mut [Bound], fleet: &Fleet, shape: &Shape, change: i64) {
    if shape.may_wait() {
        return;
    }
    dimensions
        .iter_mut()
        .zip(fleet.net(shape.spans, 1).0)
        .for_each(|(bound, size)| bound.count(size, change));
}
