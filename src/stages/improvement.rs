//! Improvement: owns the configuration LP, and passes on its prices and the lower bound.
//! Under `afptas` it also owns x and y, and passes on how y changed.

use std::sync::Arc;

use super::messages::{AnyClasses, Decisions, Improved, Rounded};
use crate::afptas::{Solutions, SolutionsMemory};
use crate::bound::{FreightPricing, Pricing, Proof};
use crate::model::{Fit, Settings};
use crate::packing::{Event, NewPrices, SavedState, Tally};

pub(crate) struct Improvement {
    fit: Fit,
    tally: Tally,
    pricing: Pricing,
    freight: FreightPricing,
    pub(super) solutions: Option<Solutions>,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ImprovementMemory {
    pricing: Pricing,
    freight: FreightPricing,
    solutions: SolutionsMemory,
}

impl Improvement {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        memory: ImprovementMemory,
    ) -> Improvement {
        let fit = settings.fit();
        let tally = saved.tally(settings);
        let solutions =
            settings.scheme().map(|scheme| Solutions::restore(fit, scheme, memory.solutions));
        Improvement { fit, tally, pricing: memory.pricing, freight: memory.freight, solutions }
    }

    pub fn memory(&self) -> ImprovementMemory {
        let solutions = self.solutions.as_ref().map(Solutions::memory).unwrap_or_default();
        ImprovementMemory {
            pricing: self.pricing.clone(),
            freight: self.freight.clone(),
            solutions,
        }
    }

    pub fn improve(&mut self, rounded: Rounded) -> Improved {
        let Rounded { admitted, classes, regrouping } = rounded;
        let mut decisions = Decisions::default();
        if self.tally.follow(&admitted) {
            decisions.prices = Some(NewPrices::Classes(Arc::default()));
        }
        match &self.tally {
            Tally::Plain(bound, _) => self.pricing.rest(bound.items()),
            Tally::Freight(bound) => self.freight.rest(bound.items()),
        }
        if let Some(classes) = classes {
            decisions.classes = match &*classes {
                AnyClasses::Sizes(classes) => classes.sizes.len(),
                AnyClasses::Shapes(classes) => classes.classes.len(),
            } as u32;
            let thorough = matches!(admitted.event, Event::Rebalance { .. });
            decisions.prices = self.reprice(*classes, thorough).or(decisions.prices);
        }
        let bounds = self.tally.value();
        if matches!(&self.tally, Tally::Freight(bound) if bound.fleet().is_typed) {
            decisions.cost_bound = bounds.cost;
        }
        let reshaping = regrouping.map(|regrouping| {
            let solutions = self.solutions.as_mut().expect("only afptas has groups");
            let reshaping = solutions.reshape(regrouping, bounds.bins);
            decisions.regrouped = reshaping.changes.len() as u32;
            decisions.dissolved =
                reshaping.difference.iter().map(|(_, change)| (-change).max(0) as u32).sum();
            reshaping
        });
        Improved { admitted, decisions, bounds, reshaping }
    }

    /// Prices that prove more than the present ones.
    fn reprice(&mut self, classes: AnyClasses, thorough: bool) -> Option<NewPrices> {
        match (classes, &mut self.tally) {
            (AnyClasses::Sizes(classes), Tally::Plain(bound, _)) => {
                let Proof { prices, weight } =
                    self.pricing.reprice(self.fit, &classes, bound, thorough)?;
                let prices = Arc::new(prices);
                bound.reprice(prices.clone(), weight);
                Some(NewPrices::Sizes(prices))
            }
            (AnyClasses::Shapes(classes), Tally::Freight(bound)) => {
                self.freight.reprice(bound, classes, thorough).map(NewPrices::Classes)
            }
            _ => None,
        }
    }
}
