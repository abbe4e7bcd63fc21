//! Holds what a search along an axis finds to the constraints that the axis does not show.

use std::borrow::Cow;

use super::exchange::Merge;
use super::offers::{Offer, Offers};
use crate::model::Shape;
use crate::packing::{Handle, Packing};
use crate::solver::placement::Placement;
use crate::solver::saving::{Saving, Target};

#[derive(Clone, Copy)]
pub(super) struct Checks<'a> {
    pub packing: &'a Packing,
    pub incoming: Option<Placement>,
}

impl<'a> Checks<'a> {
    /// The shape of an item in a bin, or of the incoming one.
    pub fn shape(self, handle: Handle) -> Cow<'a, Shape> {
        let incoming = self.incoming.map(|own| own.item).filter(|item| item.handle == handle);
        self.packing.shape(incoming.unwrap_or_else(|| self.packing.item(handle)))
    }

    /// Whether the bin that makes an offer would take these candidates for it.
    pub fn admits(self, offers: &Offers, offer: &Offer, given: impl Iterator<Item = u16>) -> bool {
        let (fleet, bin) = (&self.packing.fleet, &offers.bins[usize::from(offer.bin)]);
        let shape = |at: u16| Some(self.shape(offers.candidates.get(usize::from(at))?.handle));
        let mut fill = self.packing.fill(bin.number).into_owned();
        if let Some(incoming) = self.incoming.filter(|incoming| incoming.bin == bin.number) {
            fill.add(fleet, &self.packing.shape(incoming.item));
        }
        offer.candidates.into_iter().filter_map(shape).for_each(|item| fill.remove(fleet, &item));
        given.filter_map(shape).all(|item| {
            let is_admitted = fill.admits(fleet.hold(bin.bin_type), &item);
            fill.add(fleet, &item);
            is_admitted
        })
    }

    /// The saving that a merge stands for, if it is allowed.
    pub fn merged(self, Merge { donor, receiver, mut placed }: Merge) -> Option<Saving> {
        let exchanged = placed.len();
        let incoming = self.incoming.filter(|own| own.bin == donor).map(|own| own.item);
        for item in self.packing.items(donor).iter().chain(&incoming) {
            if placed[..exchanged].iter().all(|(other, _)| *other != item.handle) {
                placed.push((item.handle, receiver));
            }
        }
        self.allowed(Saving::of(placed, self.incoming))
    }

    /// The saving with its new bin, unless it breaks a constraint.
    pub fn allowed(self, mut saving: Saving) -> Option<Saving> {
        let Checks { packing, incoming } = self;
        if packing.is_plain()
            && incoming.is_none_or(|own| !packing.shape(own.item).is_constrained())
        {
            return Some(saving);
        }
        let is_used = |bin: u64| {
            saving.incoming_bin == Some(bin) || saving.relocations.iter().any(|(_, to)| *to == bin)
        };
        let opening =
            incoming.and_then(|own| own.opening(packing)).filter(|(bin, _)| is_used(*bin));
        saving.opened.extend(opening);
        let target = Target::of(packing, &saving)?;
        if let Some((Placement { item, .. }, bin)) = incoming.zip(saving.incoming_bin) {
            let fill = target.end(bin).map_or(packing.fill(bin), Cow::Borrowed);
            let hold = packing.fleet.hold(packing.type_of(bin, &saving.opened)?);
            fill.admits(hold, &packing.shape(item)).then_some(())?;
        }
        Some(saving)
    }
}
