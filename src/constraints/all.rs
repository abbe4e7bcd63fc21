//! Asks all the constraints at once. Macros do it, so that nothing is looked up at run time.

/// Makes `Fill`, with a field for each.
macro_rules! summaries {
    ($($name:ident: $constraint:ty,)+) => {
        /// What a bin's items add up to, in every respect. The traits describe its methods.
        #[derive(Clone, Default)]
        pub(crate) struct Fill {
            $($name: <$constraint as Summarize>::Summary,)+
        }

        impl Fill {
            #[inline]
            pub fn add(&mut self, fleet: &Fleet, item: &Shape) {
                self.add_copies(fleet, item, 1);
            }

            #[inline]
            pub fn add_copies(&mut self, fleet: &Fleet, item: &Shape, copies: u32) {
                $(<$constraint>::add(&mut self.$name, fleet, item, copies);)+
            }

            #[inline]
            pub fn remove(&mut self, fleet: &Fleet, item: &Shape) {
                $(<$constraint>::remove(&mut self.$name, fleet, item);)+
            }
        }
    };
}

/// Joins what is legal.
macro_rules! constraints {
    ($($name:ident: $constraint:ty,)+) => {
        impl Fill {
            pub fn copies(&self, hold: Hold<'_>, item: &Shape) -> u32 {
                u32::MAX$(.min(<$constraint>::copies(&self.$name, hold, item)))+
            }

            #[inline]
            pub fn admits(&self, hold: Hold<'_>, item: &Shape) -> bool {
                $(<$constraint>::admits(&self.$name, hold, item))&&+
            }

            /// `None` if it admits the item.
            pub fn refusal(&self, hold: Hold<'_>, item: &Shape, bin: u64) -> Option<Refusal> {
                $(if !<$constraint>::admits(&self.$name, hold, item) {
                    return Some(<$constraint>::refusal(self, hold, item, bin));
                })+
                None
            }

            /// Asks the last constraint that objects. Rules come last, and an item that leaves for
            /// a rule's sake also makes room.
            pub fn is_blocked_by(&self, hold: Hold<'_>, item: &Shape, other: &Shape) -> bool {
                let mut is_blocked = false;
                $(if !<$constraint>::admits(&self.$name, hold, item) {
                    is_blocked = <$constraint>::is_blocked_by(&self.$name, hold, item, other);
                })+
                is_blocked
            }
        }

        impl Shape {
            /// Whether anything but its size decides where it may go.
            pub fn is_constrained(&self) -> bool {
                self.service.is_some() $(|| <$constraint>::concerns(self))+
            }
        }
    };
}

/// Joins the hints.
macro_rules! hints {
    ($($name:ident: $constraint:ty,)+) => {
        impl Fill {
            #[inline]
            pub fn insertion_cost(&self, fleet: &Fleet, item: &Shape, usual: f32) -> f32 {
                0.0 $(+ <$constraint>::insertion_cost(&self.$name, fleet, item, usual))+
            }

            #[inline]
            pub fn bars(&self, hold: Hold<'_>) -> Sieve {
                0 $(| <$constraint>::bars(&self.$name, hold))+
            }

            pub fn lists(&self, hold: Hold<'_>, mut each: impl FnMut(Key)) {
                $(<$constraint>::lists(&self.$name, hold, &mut each);)+
            }

            pub fn closed_list(&self, fleet: &Fleet) -> Option<Key> {
                None$(.or_else(|| <$constraint>::closed_list(&self.$name, fleet)))+
            }
        }

        impl Shape {
            pub fn claim(&self, fleet: &Fleet) -> Option<(Key, u32)> {
                None$(.or_else(|| <$constraint>::claim(fleet, self)))+
            }

            pub fn deadline(&self, fleet: &Fleet) -> Option<Moment> {
                None$(.or_else(|| <$constraint>::deadline(fleet, self)))+
            }

            pub fn marks(&self, fleet: &Fleet) -> Sieve {
                0 $(| <$constraint>::marks(fleet, self))+
            }

            pub fn affinities(&self, fleet: &Fleet, mut each: impl FnMut(Key)) {
                $(<$constraint>::affinities(fleet, self, &mut each);)+
            }

            pub fn passes(&self, fleet: &Fleet, mut each: impl FnMut(Key)) {
                $(<$constraint>::passes(fleet, self, &mut each);)+
            }
        }
    };
}

/// Makes `Need`, with a field for each.
macro_rules! bounds {
    ($($name:ident: $constraint:ty,)+) => {
        /// What some items add up to, for a bound on their bins.
        #[derive(Clone, Default)]
        pub(crate) struct Need {
            $($name: <$constraint as Bound>::Need,)+
        }

        impl Need {
            /// Counts one of a pool's items in, with a `change` of 1, or out, with -1.
            pub fn count(&mut self, fleet: &Fleet, item: &Shape, change: i64) {
                self.count_in(Scope { fleet, alike_in: 0 }, item, change);
            }

            fn count_in(&mut self, scope: Scope<'_>, item: &Shape, change: i64) {
                $(<$constraint>::count(&mut self.$name, scope, item, change);)+
            }

            pub fn bins(&self, fleet: &Fleet) -> u64 {
                0$(.max(<$constraint>::bins(&self.$name, fleet)))+
            }

            pub fn certificate(&self, fleet: &Fleet) -> Certificate {
                let bins = self.bins(fleet);
                $(if <$constraint>::bins(&self.$name, fleet) == bins {
                    return <$constraint>::certificate(&self.$name, fleet);
                })+
                unreachable!("the highest bound is one of them")
            }
        }
    };
}

pub(super) use {bounds, constraints, hints, summaries};
