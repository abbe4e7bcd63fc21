//! The bounds of any pool, following its steps.

use std::sync::Arc;

use super::event::Admitted;
use crate::bound::{Bound, Bounds, FreightBound, NewProofs, Prices, Proof, Proofs};
use crate::model::{Certificate, Cost, Fleet, Shape, Ticks};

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
    pub fn follow(&mut self, Admitted { event, leaving, .. }: &Admitted) -> NewProofs {
        let Some(freight) = &mut self.freight else {
            event.leaving().for_each(|size| self.dimensions[0].count(size, -1));
            event.entering().iter().for_each(|item| self.dimensions[0].count(item.size, 1));
            return NewProofs::default();
        };
        let entering = event.entering().and_then(|item| item.goods.as_ref());
        for (goods, change) in leaving.iter().map(|goods| (goods, -1)).chain(entering.zip(Some(1)))
        {
            count_sizes(&mut self.dimensions, &self.fleet, &goods.shape, change);
            freight.count(&goods.shape, change);
        }
        let ended = event.restock().map(|(index, spec)| freight.restock(index, spec));
        self.settle();
        ended.unwrap_or_default()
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

    /// For the bins, and for the cost.
    pub fn certificates(&self) -> [Certificate; 2] {
        let (for_bins, for_cost) = self
            .freight
            .as_ref()
            .map_or((None, Certificate::Bins), |freight| freight.certificates());
        [for_bins.unwrap_or_else(|| self.priced().certificate()), for_cost]
    }
}

fn count_sizes(dimensions: &mut [Bound], fleet: &Fleet, shape: &Shape, change: i64) {
    dimensions
        .iter_mut()
        .zip(fleet.net(shape.spans, 1).0)
        .for_each(|(bound, size)| bound.count(size, change));
}
