//! Improvement: owns the LPs, and passes on their prices, the mix of types and the lower bound.
//! Under `afptas` it also owns x and y, and passes on how y changed.

use super::messages::{Decisions, Improved, Rounded, Views};
use crate::afptas::{Solutions, SolutionsMemory, Update};
use crate::books::{Event, SavedState};
use crate::bound::{FluidPricing, NewProofs, ShapePricing, SizePricing, Tally};
use crate::model::Settings;

pub(crate) struct Improvement {
    tally: Tally,
    programs: Programs,
    pub(super) solutions: Option<Solutions>,
}

/// The configuration LP on sizes and on shapes, and the fluid LP.
#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
struct Programs {
    sizes: SizePricing,
    classes: ShapePricing,
    fluid: FluidPricing,
}

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct ImprovementMemory {
    programs: Programs,
    solutions: SolutionsMemory,
}

impl Improvement {
    pub fn restore(
        settings: &Settings,
        saved: &SavedState,
        memory: ImprovementMemory,
    ) -> Improvement {
        let solutions = settings
            .scheme()
            .map(|scheme| Solutions::restore(settings.fit(), scheme, memory.solutions));
        Improvement { tally: saved.tally(settings), programs: memory.programs, solutions }
    }

    pub fn memory(&self) -> ImprovementMemory {
        let solutions = self.solutions.as_ref().map(Solutions::memory).unwrap_or_default();
        ImprovementMemory { programs: self.programs.clone(), solutions }
    }

    pub fn improve(&mut self, rounded: Rounded) -> Improved {
        let Rounded { admitted, views, regrouping } = rounded;
        let mut decisions =
            Decisions { proofs: admitted.count_in(&mut self.tally), ..Decisions::default() };
        if admitted.refitted().is_some() {
            self.programs = Programs::default();
        }
        let (Programs { sizes, classes, fluid }, items) = (&mut self.programs, self.tally.items());
        sizes.rest(items);
        classes.rest(items);
        fluid.rest(items);
        let can_be_quoted =
            matches!(admitted.event, Event::Transaction(_) | Event::Release(_) | Event::Refit(_));
        let thorough = admitted.event.rebalances();
        // Such a step keeps the bounds and the mix that its quote saw. New ones serve the next step.
        let quoted = (can_be_quoted && !thorough).then(|| (self.tally.value(), fluid.mix.clone()));
        if let Some(views) = views {
            let sizes = views.sizes.as_ref().map_or(0, |classes| classes.sizes.len());
            decisions.classes =
                views.classes.as_ref().map_or(sizes, |own| own.classes.len()) as u32;
            let before = quoted.as_ref().map(|_| (self.tally.clone(), decisions.proofs.clone()));
            self.reprice(*views, thorough, &mut decisions.proofs);
            // The state's certificates must still prove the outcome's bounds.
            if let Some(before) = before.filter(|(old, _)| !self.tally.value().covers(old.value()))
            {
                (self.tally, decisions.proofs) = before;
            }
        }
        let (bounds, mix) =
            quoted.unwrap_or_else(|| (self.tally.value(), self.programs.fluid.mix.clone()));
        if self.tally.fleet().is_typed {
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
        Improved { admitted, decisions, bounds, mix, reshaping }
    }

    /// For a quote.
    pub fn foresee(&mut self, rounded: Rounded) -> Improved {
        if rounded.admitted.event.rebalances() || rounded.admitted.refitted().is_some() {
            let (tally, programs) = (self.tally.clone(), self.programs.clone());
            return Improvement { tally, programs, solutions: None }.improve(rounded);
        }
        Improved {
            bounds: rounded.admitted.foresee(&mut self.tally),
            admitted: rounded.admitted,
            decisions: Decisions::default(),
            mix: self.programs.fluid.mix.clone(),
            reshaping: Update::StartUp,
        }
    }

    /// Adds the proofs that show more than the present ones. The quickest LP goes first, since each
    /// stops once it is clear that it cannot beat the bound.
    fn reprice(&mut self, views: Views, thorough: bool, proofs: &mut NewProofs) {
        let (Programs { sizes, classes, fluid }, tally) = (&mut self.programs, &mut self.tally);
        let proof = views
            .sizes
            .and_then(|view| sizes.reprice(&view, tally.along(view.dimension), thorough));
        proofs.sizes = proof.map(|proof| tally.reprice(proof)).or(proofs.sizes.take());
        let tariffs = views.shapes.and_then(|shapes| fluid.reprice(tally, &shapes, thorough));
        proofs.tariffs = tariffs.or(proofs.tariffs.take());
        let prices =
            views.classes.and_then(|view| classes.reprice(tally, view, &fluid.mix, thorough));
        proofs.classes = prices.or(proofs.classes.take());
    }
}
