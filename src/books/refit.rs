//! Carries out a [`Refit`]. Every item stays where it is, and a policy then repairs the bins that break
//! new rules.

use super::baseline::Baseline;
use super::pending::Objection;
use super::{Books, Undo};
use crate::model::{AllowedTypes, Code, Conversion, Refit, Refusal, Time};

impl Books {
    /// Refuses a refit under which an item could not have arrived.
    pub(super) fn validate_refit(&self, refit: &Refit) -> Result<(), Refusal> {
        let old = &self.packing.fleet;
        if let Refit::Rewind(to) = refit {
            let until = old.released.as_ref().map(|[_, until]| until);
            let is_earlier =
                |until: &Time| to.as_ref().is_none_or(|to| to.moment() < until.moment());
            let refusal = || {
                Refusal::new(
                    Code::InvalidCommand,
                    "no release covers a later time, so there is nothing to rewind",
                )
            };
            return if until.is_some_and(is_earlier) { Ok(()) } else { Err(refusal()) };
        }
        let fleet = refit.apply(&mut self.settings.clone(), old);
        let (mut before, mut after) = (Conversion::to(old), Conversion::to(&fleet));
        let mut objection = |handle| {
            let (id, attributes) = (self.id(handle), self.item(handle).attributes);
            let has_types =
                |given: &AllowedTypes| fleet.types.iter().any(|own| given.include(own.key));
            if after.types(&attributes).is_err_and(|own| has_types(&own))
                && before.types(&attributes).is_ok()
            {
                return Some(
                    Refusal::new(Code::OutOfStock, "no type would take it any more").about(id),
                );
            }
            let checked = fleet
                .check_labels(&attributes.labels)
                .and_then(|()| fleet.check_values(id, &attributes.labels));
            checked.err().filter(|_| matches!(refit, Refit::Rules(_))).map(|own| own.about(id))
        };
        let objections = self.handles().filter_map(|own| Some((self.serial(own), objection(own)?)));
        objections.min_by_key(|(serial, _)| *serial).map_or(Ok(()), |(_, refusal)| Err(refusal))
    }

    pub(super) fn refit(&mut self, refit: &Refit) {
        let (earlier, rules) = (self.packing.fleet.clone(), self.settings.rules().to_vec());
        let fleet = refit.apply(&mut self.settings, &earlier);
        self.ledger.rescale(|total| fleet.rescaled(&earlier, total));

        match refit {
            Refit::Type(index, _) => self.packing.refit(fleet, Some(*index)),
            Refit::Rewind(to) => {
                self.packing.refit(fleet, None);
                self.undo
                    .iter_mut()
                    .for_each(|undo| undo.push(Undo::Rewind(self.released.clone())));
                self.released
                    .retain(|_, at| to.as_ref().is_some_and(|to| at.moment() <= to.moment()));
            }
            Refit::Rules(_) => {
                self.packing.refit(fleet, None);
                let groups = self.index_groups();
                let groups = std::mem::replace(&mut self.groups, groups);
                if let Some(undo) = &mut self.undo {
                    undo.push(Undo::Rules(rules, groups));
                }
            }
        }
        if self.undo.is_none() {
            self.begin_baseline_anew();
        }
    }

    /// Best Fit cannot repair its bins, so it places all the items again.
    fn begin_baseline_anew(&mut self) {
        let mut handles = Vec::from_iter(self.handles());
        handles.sort_by_key(|handle| self.serial(*handle));
        self.baseline = Baseline::new(&self.packing.fleet, 0);
        for &handle in &handles {
            let bin = self.baseline.place(
                self.packing.item(handle),
                self.packing.goods(handle).cloned(),
                None,
            );
            self.identities[handle as usize].iter_mut().for_each(|own| own.baseline_bin = bin);
        }
        self.gather_in_baseline(handles);
    }

    /// After new rules, refuses a bin that cannot be repaired because it is sealed.
    pub(super) fn check_sealed_breaches(&self) -> Result<(), Objection> {
        let sealed = self.packing.breaches().filter(|bin| self.packing.sealed().contains(bin));
        let message = match &Vec::from_iter(sealed.take(20))[..] {
            [] => return Ok(()),
            [bin] => format!("bin {bin} would break the rules, and is sealed"),
            bins => format!("the bins {bins:?} would break the rules, and are sealed"),
        };
        Err((0, Refusal::new(Code::Sealed, message)))
    }
}
