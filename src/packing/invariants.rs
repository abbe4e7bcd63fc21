//! Checks a whole packing, for debug assertions.

use super::Packing;
use super::bins::DOCK;
use super::items::Location;

impl Packing {
    /// Panics unless every part is what a packing built anew from the same items has.
    pub fn assert_consistent(&self) {
        let mut anew = Packing::new(self.fleet.clone(), self.last_bin());
        (anew.bins.has_fills, anew.indexes.is_searched) =
            (self.bins.has_fills, self.indexes.is_searched);
        anew.bins.breaches.clone_from(&self.bins.breaches);
        for bin in self.numbers().into_iter().chain([DOCK]) {
            anew.declare((bin, self.type_of(bin, &[]).unwrap_or(0)));
            for (item, position) in self.items(bin).iter().zip(0..) {
                assert_eq!(self.location(item.handle), Location { bin, position });
                anew.describe(item.handle, self.goods(item.handle).cloned());
                anew.put(*item, bin);
            }
            assert_eq!(self.load(bin), anew.load(bin), "the load of bin {bin}");
            assert!(self.is_closed(bin) || !self.breaks_a_rule(bin), "bin {bin} breaks a rule");
        }
        self.sealed().iter().for_each(|bin| anew.set_sealed(*bin, true));
        assert!(self.sealed().iter().all(|bin| self.bin(*bin).is_some()), "an empty bin is sealed");
        anew.stock.declared.clone_from(&self.stock.declared);
        assert_eq!((&self.census, &self.stock), (&anew.census, &anew.stock));
        assert_eq!(self.bins.with_pins, anew.bins.with_pins);

        let (own, anew) = (&self.indexes, &anew.indexes);
        assert_eq!((&own.shuffled, own.open_span), (&anew.shuffled, anew.open_span));
        assert!(own.rooms == anew.rooms && own.vacancies.bins().eq(anew.vacancies.bins()));
    }
}

#[cfg(test)]
mod tests {
    use crate::model::Settings;
    use crate::packing::{Packed, Packing};

    fn with_a_bin_of(percents: [i64; 2]) -> Packing {
        let fleet = Settings::builder(100).build().unwrap().fleet();
        let mut packing = Packing::new(fleet, 0);
        for (percent, handle) in percents.into_iter().zip(0..) {
            let size = packing.fit.full.span / 100 * percent;
            packing.put(Packed { size, handle, pinned: false }, 1);
        }
        packing
    }

    #[test]
    fn each_part_that_is_out_of_step_is_found() {
        with_a_bin_of([40, 60]).assert_consistent();
        let faults: [fn(&mut Packing); 6] = [
            |packing| *packing = with_a_bin_of([41, 60]),
            |packing| packing.items.locations.swap(0, 1),
            |packing| packing.census.items += 1,
            |packing| packing.stock.cost += 1,
            |packing| packing.bins.with_pins += 1,
            |packing| packing.indexes.rooms[0].change(1, Some(0), Some(1)),
        ];
        for (at, fault) in faults.into_iter().enumerate() {
            let mut packing = with_a_bin_of([40, 60]);
            fault(&mut packing);
            assert!(std::panic::catch_unwind(|| packing.assert_consistent()).is_err(), "{at}");
        }
    }
}
