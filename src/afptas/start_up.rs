//! The start-up. The default policy packs it, and proves no ratio by itself. So where the lower
//! bound does not show the guarantee, the items are packed anew by Best Fit Decreasing, which does.

use std::cmp::Reverse;

use super::shortcuts::{Trip, shorten};
use crate::books::{Books, Event, Incoming, Proposal};
use crate::model::{Budget, GapReason, Scheme, Sums};
use crate::packing::{Packed, Relocation, Rooms, sequence};

#[derive(Clone, Debug, Default, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct StartUp {
    /// The turnover and the moved size from which the default policy's credit counts.
    since: Option<[u128; 2]>,
    /// The spans that have come or gone since the items were last packed anew, if they were.
    changed: Option<u128>,
}

impl StartUp {
    /// What the default policy may move.
    pub fn credit(&mut self, books: &Books) -> Sums {
        let totals = &books.ledger;
        let first = if totals.seq == 1 {
            [0; 2]
        } else {
            [totals.turnover.first(), totals.moved_size.first()]
        };
        totals.credit_since(Budget::default(), &self.since.get_or_insert(first).map(Sums::of_first))
    }

    /// The step's moves, if the guarantee needs any that the default policy may not make.
    pub fn enforce(
        &mut self,
        books: &Books,
        (event, incoming): (&Event, Option<Incoming>),
        scheme: Scheme,
        lower_bound: u64,
    ) -> Option<Proposal> {
        let packing = &books.packing;
        let sizes =
            event.leaving().map(|(_, size)| size).chain(event.entering().map(|item| item.size));
        let spans: u128 = sizes.map(|size| packing.fit.load(size).span as u128).sum();
        self.changed = self.changed.map(|changed| changed + spans);

        let (guarantee, bins) =
            (scheme.guarantee(), packing.bin_count() + u64::from(incoming.is_some()));
        let is_proven = bins as f64
            <= guarantee.ratio.to_f64() * lower_bound as f64 + guarantee.additive_bins as f64;
        // Until this much has changed, the last repacking still proves it.
        let lasts = scheme.gamma() / (1.0 + 1.0 / scheme.epsilon())
            * lower_bound as f64
            * packing.fit.full.span as f64;
        if is_proven || self.changed.is_some_and(|changed| changed as f64 <= lasts) {
            return None;
        }
        self.changed = Some(0);
        repack(books, incoming, bins).inspect(|_| self.since = None)
    }
}

/// Packs all the items anew by Best Fit Decreasing, if that takes fewer than `bins`.
fn repack(books: &Books, incoming: Option<Incoming>, bins: u64) -> Option<Proposal> {
    let packing = &books.packing;
    let placed = packing
        .numbers()
        .into_iter()
        .flat_map(|bin| packing.items(bin).iter().map(move |item| (*item, bin)));
    let mut items: Vec<(Packed, u64)> = placed
        .chain(incoming.map(|incoming| (incoming.item, incoming.bound_for.unwrap_or(0))))
        .collect();
    items.sort_by_key(|(item, bin)| (Reverse(item.size), *bin, books.serial(item.handle)));

    let (mut rooms, mut last_bin) = (Rooms::default(), packing.last_bin());
    let trip = |&(item, from): &(Packed, u64)| {
        let (span, size) = (packing.fit.load(item.size).span, item.size);
        let found = rooms.fitting(span).next();
        last_bin += u64::from(found.is_none());
        let (room, to) = found.unwrap_or((packing.fit.full.span, last_bin));
        rooms.change(to, found.map(|_| room), Some(room - span));
        Trip { size, from, to, seat: () }
    };
    let mut trips: Vec<Trip<()>> = items.iter().map(trip).collect();
    if last_bin - packing.last_bin() >= bins {
        return None;
    }
    shorten(&mut trips);

    let at = incoming.and_then(|incoming| {
        items.iter().position(|(item, _)| item.handle == incoming.item.handle)
    });
    // A resized item that fits its bin must stay, so its load takes that bin's number.
    if let Some((own, home)) =
        at.map(|at| trips[at].to).zip(incoming.and_then(|incoming| incoming.bound_for))
    {
        let swapped = trips.iter_mut().filter(|trip| [own, home].contains(&trip.to));
        swapped.for_each(|trip| trip.to = if trip.to == own { home } else { own });
    }
    let moving =
        (0..trips.len()).filter(|own| Some(*own) != at && trips[*own].from != trips[*own].to);
    let relocations: Vec<Relocation> =
        moving.map(|own| (items[own].0.handle, trips[own].to)).collect();
    let placed = at.iter().map(|at| (items[*at].0.handle, trips[*at].to)).collect();
    let moves = sequence(packing, &relocations, &[]);
    Some(Proposal { placed, opened: Vec::new(), moves, gap_reason: GapReason::WithinTolerance })
}
