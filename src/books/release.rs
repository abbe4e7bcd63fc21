//! A release, as the books see it. Which bins leave and which items are late follows from where
//! the items are, so a policy only has to move them.

use std::sync::Arc;

use super::Books;
use super::event::{Entering, Restock, Violation};
use super::moves::Proposal;
use crate::model::{Code, Fleet, Goods, ItemId, Moment, Refusal, Service, Shape, Size, Time};
use crate::packing::{DOCK, Packed, Packing};

#[derive(Clone, Debug)]
pub(crate) struct Release {
    pub at: Time,
    pub until: Time,
    pub max_moves: Option<u32>,
    /// This and the fields below are filled in during validation, since the other stages must know
    /// which runs lapse.
    pub proposal: Proposal,
    /// The due items as they are after the release, when they no longer have a last time to leave.
    pub expired: Vec<Entering>,
    pub lapsed: Vec<Restock>,
}

/// Bins leave at `at`, and the next chance comes after `until`.
#[derive(Clone, Copy)]
pub(crate) struct Wave {
    pub at: Moment,
    pub until: Moment,
}

impl Wave {
    /// The time since the last release, or 0.
    pub fn pace(self, fleet: &Fleet) -> Moment {
        fleet.released.as_ref().map_or(0, |[last, _]| self.at - last.moment())
    }

    pub fn is_due(self, item: &Shape) -> bool {
        item.service().due <= self.until
    }

    pub fn is_ready(self, item: &Shape) -> bool {
        item.service().ready <= self.at
    }

    /// Whether a bin leaves in this wave. A run goes by its timetable. Any other bin leaves if it
    /// is due and ready.
    pub fn takes(self, packing: &Packing, bin: u64) -> bool {
        let shapes = || packing.items(bin).iter().map(|item| packing.shape(*item));
        match packing.bin(bin).and_then(|own| packing.fleet.spec(own.bin_type).leaves) {
            Some(leaves) => leaves <= self.until,
            None => {
                shapes().any(|item| self.is_due(&item)) && shapes().all(|item| self.is_ready(&item))
            }
        }
    }
}

impl Release {
    pub fn new(at: Time, until: Time, max_moves: Option<u32>) -> Release {
        let (proposal, expired, lapsed) = Default::default();
        Release { at, until, max_moves, proposal, expired, lapsed }
    }

    pub fn wave(&self) -> Wave {
        Wave { at: self.at.moment(), until: self.until.moment() }
    }
}

impl Books {
    pub(super) fn validate_release(&self, release: &mut Release) -> Result<(), Refusal> {
        let (packing, Release { at, until, .. }) = (&self.packing, &*release);
        let last = packing.fleet.released.as_ref().map(|[last, _]| last);
        let refuse = |message: String| Err(Refusal::new(Code::InvalidCommand, message));
        if let Some(last) = last.filter(|last| at.moment() < last.moment()) {
            return refuse(format!("at {at} is before the last release, which was at {last}"));
        }
        if until.moment() < at.moment() {
            return refuse(format!("until {until} is before at {at}"));
        }
        let expire = |item: &Packed| {
            let goods = packing.goods(item.handle)?;
            let service =
                goods.shape.service.as_deref().filter(|own| own.latest <= until.moment())?;
            let service = Some(Arc::new(Service { latest: Moment::MAX, ..*service }));
            let goods =
                Goods { shape: Shape { service, ..goods.shape.clone() }, ..(**goods).clone() };
            Some(Entering { handle: item.handle, size: item.size, goods: Some(Arc::new(goods)) })
        };
        let places = [DOCK].into_iter().chain(packing.numbers());
        release.expired = places.flat_map(|bin| packing.items(bin)).filter_map(expire).collect();
        Ok(())
    }

    /// Completes a release with the moves that a policy or a journal gives for it.
    pub fn plan_release(
        &mut self,
        release: &mut Release,
        plan: impl FnOnce(&mut Books, &Release) -> Proposal,
    ) {
        self.tentatively(|books| {
            books.begin_release(release);
            release.proposal = plan(books, release);
            // A proposal that breaks the contract fails again in its step.
            let _: Result<_, Violation> = books
                .declare(Vec::new(), &release.proposal.opened)
                .and_then(|_| books.carry_out(&release.proposal.moves));
            let (packing, until) = (&books.packing, release.until.moment());
            for (index, spec) in packing.fleet.specs() {
                let kept = Some(packing.in_use(index));
                if spec.leaves.is_some_and(|leaves| leaves <= until) && spec.given.stock != kept {
                    let mut spec = Box::new(spec.clone());
                    spec.given.stock = kept;
                    release.lapsed.push((index, spec));
                }
            }
        });
    }

    /// What should have left earlier can go with anything that leaves now.
    pub(super) fn begin_release(&mut self, release: &Release) {
        self.expire(release, |due| due < release.at.moment());
    }

    /// Seals the bins that leave. Returns them, the items that are late, and the penalties of those.
    pub(super) fn end_release(
        &mut self,
        release: &Release,
    ) -> (Vec<u64>, Vec<ItemId>, Option<Size>) {
        let (packing, wave) = (&self.packing, release.wave());
        let (leaving, staying): (Vec<u64>, Vec<u64>) =
            packing.numbers().into_iter().partition(|bin| wave.takes(packing, *bin));
        let items = staying.into_iter().chain([DOCK]).flat_map(|bin| packing.items(bin));
        let due = items.filter(|item| wave.is_due(&packing.shape(**item)));
        let penalties = due.clone().filter_map(|item| packing.shape(*item).service().penalty);
        let penalties =
            penalties.reduce(|sum, own| sum + own).and_then(|sum| packing.fleet.shown(sum));
        let mut late: Vec<_> = due.map(|item| self.identity(item.handle)).collect();
        late.sort_by_key(|identity| identity.serial);
        let late = late.into_iter().map(|identity| identity.id.clone()).collect();

        leaving.iter().for_each(|bin| self.packing.set_sealed(*bin, true));
        if self.undo.is_none() {
            self.released.extend(leaving.iter().map(|bin| (*bin, release.at.clone())));
        }
        self.pass_time(release);
        (leaving, late, penalties)
    }

    pub(super) fn pass_time(&mut self, release: &Release) {
        self.expire(release, |due| due >= release.at.moment());
        self.packing.fleet.note_release(&release.at, &release.until);
        if let Some(baseline) = self.baseline() {
            baseline.note_release(&release.at, &release.until);
        }
    }

    fn expire(&mut self, release: &Release, is_meant: impl Fn(Moment) -> bool) {
        for Entering { handle, goods, .. } in &release.expired {
            if goods.as_ref().is_some_and(|goods| is_meant(goods.shape.service().due)) {
                self.packing.redescribe(*handle, goods.clone());
                self.baseline().into_iter().for_each(|own| own.redescribe(*handle, goods.clone()));
            }
        }
    }
}
