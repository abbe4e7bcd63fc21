//! Improvement: owns the configuration LP, and passes on its prices and the lower bound.
//! Under `afptas` it also owns x and y, and passes on how y changed.

use std::sync::Arc;

use super::messages::{Decisions, Improved, Rounded};
use crate::afptas::{Solutions, SolutionsMemory};
use crate::bound::{Bound, Pricing, Proof};
use crate::model::{Fit, Settings};
use crate::packing::{Event, SavedState};

pub(crate) struct Improvement {
    fit: Fit,
    bound: Bound,
    pricing: Pricing,
    pub(super) solutions: Option<Solutions>,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ImprovementMemory {
    pricing: Pricing,
    solutions: SolutionsMemory,
}

impl Improvement {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        memory: ImprovementMemory,
    ) -> Improvement {
        let fit = settings.fit();
        let bound = Bound::of(fit, saved.prices.clone(), saved.sizes());
        let solutions =
            settings.scheme().map(|scheme| Solutions::restore(fit, scheme, memory.solutions));
        Improvement { fit, bound, pricing: memory.pricing, solutions }
    }

    pub fn memory(&self) -> ImprovementMemory {
        let solutions = self.solutions.as_ref().map(Solutions::memory).unwrap_or_default();
        ImprovementMemory { pricing: self.pricing.clone(), solutions }
    }

    pub fn improve(&mut self, rounded: Rounded) -> Improved {
        let Rounded { admitted, classes, regrouping } = rounded;
        let mut decisions = Decisions::default();
        self.bound.follow(admitted.event.leaving(), admitted.event.entering());
        self.pricing.rest(self.bound.items());
        if let Some(classes) = classes {
            decisions.classes = classes.sizes.len() as u32;
            let thorough = matches!(admitted.event, Event::Rebalance { .. });
            if let Some(Proof { prices, weight }) =
                self.pricing.reprice(self.fit, &classes, &self.bound, thorough)
            {
                let prices = Arc::new(prices);
                self.bound.reprice(prices.clone(), weight);
                decisions.prices = Some(prices);
            }
        }
        let lower_bound = self.bound.value();
        let reshaping = self.solutions.as_mut().zip(regrouping).map(|(solutions, regrouping)| {
            let reshaping = solutions.arrive(*regrouping, lower_bound);
            decisions.regrouped = reshaping.changes.len() as u32;
            decisions.dissolved =
                reshaping.difference.iter().map(|(_, change)| (-change).max(0) as u32).sum();
            Box::new(reshaping)
        });
        Improved { admitted, decisions, lower_bound, reshaping }
    }
}
