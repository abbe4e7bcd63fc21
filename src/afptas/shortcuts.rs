//! Cancels moves that would change nothing: items of one size that take each other's places, and
//! loads that only change their bin's number.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::model::Ticks;

/// Where an item is, and a seat that it is to take. `T` says what else belongs to the seat.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trip<T> {
    pub size: Ticks,
    /// It is 0 for an arrival.
    pub from: u64,
    pub to: u64,
    pub seat: T,
}

/// Changes the trips so that the same loads result from no more moved size, and often far less.
/// A bin's items that stay must be among them. Returns the bins' new numbers, where they change.
pub(super) fn shorten<T: Copy>(trips: &mut [Trip<T>]) -> BTreeMap<u64, u64> {
    trade_seats(trips);
    let numbers = renumbering(trips);
    if !numbers.is_empty() {
        trips.iter_mut().for_each(|trip| trip.to = *numbers.get(&trip.to).unwrap_or(&trip.to));
        trade_seats(trips);
    }
    numbers
}

/// Gives an item a seat for its size in its own bin, wherever there is one.
fn trade_seats<T: Copy>(trips: &mut [Trip<T>]) {
    let mut moving: Vec<usize> =
        (0..trips.len()).filter(|at| trips[*at].from != trips[*at].to).collect();
    moving.sort_by_key(|at| trips[*at].size);
    let alike: Vec<&[usize]> = moving
        .chunk_by(|a, b| trips[*a].size == trips[*b].size)
        .filter(|alike| alike.len() > 1)
        .collect();
    for alike in alike {
        let mut seats: BTreeMap<(u64, usize), T> =
            alike.iter().map(|at| ((trips[*at].to, *at), trips[*at].seat)).collect();
        let mut rest = Vec::new();
        for &at in alike {
            let home = trips[at].from;
            let own = seats.range((home, 0)..=(home, usize::MAX)).next().map(|(key, _)| *key);
            match own.and_then(|key| seats.remove(&key)) {
                Some(seat) => (trips[at].to, trips[at].seat) = (home, seat),
                None => rest.push(at),
            }
        }
        // Each keeps its own seat if that is still free, so loads that move together stay together.
        rest.retain(|at| seats.remove(&(trips[*at].to, *at)).is_none());
        for (at, ((to, _), seat)) in rest.into_iter().zip(seats) {
            (trips[at].to, trips[at].seat) = (to, seat);
        }
    }
}

/// Gives each load the number of the bin that holds most of it, greedily. That makes rings of bins
/// which pass their numbers on, and a ring counts only if it lets more stay.
fn renumbering<T>(trips: &[Trip<T>]) -> BTreeMap<u64, u64> {
    let mut shared: BTreeMap<(u64, u64), Ticks> = BTreeMap::new();
    for trip in trips.iter().filter(|trip| trip.from != 0) {
        *shared.entry((trip.to, trip.from)).or_default() += trip.size + 1;
    }
    let mut pairs: Vec<(&(u64, u64), &Ticks)> = shared.iter().collect();
    pairs.sort_by_key(|((to, from), size)| (Reverse(**size), to != from));
    let (mut next, mut taken) = (BTreeMap::new(), BTreeSet::new());
    for (&(to, from), _) in pairs {
        if !next.contains_key(&to) && taken.insert(from) {
            next.insert(to, from);
        }
    }

    // Open chains come first, each from its start. Its last bin takes the number of its first.
    let (open, closed): (Vec<u64>, Vec<u64>) = next.keys().partition(|bin| !taken.contains(bin));
    let staying = |pair: (u64, u64)| i128::from(shared.get(&pair).copied().unwrap_or(0));
    let mut numbers = BTreeMap::new();
    for first in open.into_iter().chain(closed) {
        let (mut ring, mut bin) = (Vec::new(), first);
        while let Some(number) = next.remove(&bin) {
            ring.push((bin, number));
            bin = number;
        }
        ring.extend((bin != first).then_some((bin, first)));
        if ring
            .iter()
            .map(|&(bin, number)| staying((bin, number)) - staying((bin, bin)))
            .sum::<i128>()
            > 0
        {
            numbers.extend(ring);
        }
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_loads_result_from_no_more_moves() {
        let mut rng = fastrand::Rng::with_seed(1);
        let loads = |trips: &[Trip<usize>], number: &dyn Fn(u64) -> u64| {
            BTreeSet::from_iter(trips.iter().map(|trip| (number(trip.to), trip.size, trip.seat)))
        };
        let moved = |trips: &[Trip<usize>]| -> Ticks {
            trips.iter().filter(|trip| trip.from != trip.to).map(|trip| trip.size + 1).sum()
        };
        for round in 0..2_000 {
            // Every other time, the loads only change places.
            let mut places: Vec<u64> = (1..=12).collect();
            rng.shuffle(&mut places);
            let trip = |seat: usize| {
                let from = rng.u64(1..8);
                let to = if round % 2 == 0 { places[from as usize] } else { rng.u64(1..9) };
                Trip {
                    size: if round % 2 == 0 { seat as Ticks } else { rng.i64(1..6) },
                    from,
                    to,
                    seat,
                }
            };
            let before: Vec<Trip<usize>> = (0..round % 20).map(trip).collect();
            let mut after = before.clone();
            let numbers = shorten(&mut after);
            assert!(numbers.keys().eq(BTreeSet::from_iter(numbers.values())));
            assert_eq!(
                loads(&after, &|bin| bin),
                loads(&before, &|bin| *numbers.get(&bin).unwrap_or(&bin))
            );
            assert!(moved(&after) <= if round % 2 == 0 { 0 } else { moved(&before) });
        }
    }
}
