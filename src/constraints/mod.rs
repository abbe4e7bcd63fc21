//! What may share a bin, and at what price. Each constraint is one file that implements [`Constraint`],
//! and perhaps [`Hints`] and [`Bound`]. Placement, the search, the order of moves, the books and the
//! bound know only what all of them say together: a bin's [`Fill`], and some items' [`Need`].

mod all;
mod capacity;
mod counts;
mod fees;
mod item_limit;
mod max_items;
mod max_values;
mod pairs;
#[cfg(test)]
mod tests;
mod together;
mod types;
mod window;

use crate::model::{Certificate, Fleet, Key, Moment, Refusal, Shape, TypeIndex, TypeSpec};

/// A bin of some type, as the constraints see it.
#[derive(Clone, Copy)]
pub(crate) struct Hold<'a> {
    pub fleet: &'a Fleet,
    pub spec: &'a TypeSpec,
}

/// Bits that rule out most bins at a glance: a bin does not admit an item if its bars and the item's marks
/// have one in common. The low half is for the types, and the high half for the rules.
pub(crate) type Sieve = u128;

/// The items that a [`Need`] is of: all of a pool's, or those that agree in some rules' labels.
#[derive(Clone, Copy)]
struct Scope<'a> {
    fleet: &'a Fleet,
    /// Those rules, as bits.
    alike_in: u8,
}

/// What is kept of a bin's items, so that no question about the bin has to go through them.
trait Summarize {
    type Summary: Clone + Default;

    fn add(summary: &mut Self::Summary, fleet: &Fleet, item: &Shape, copies: u32);

    fn remove(summary: &mut Self::Summary, fleet: &Fleet, item: &Shape);
}

/// What is legal in a bin. Whatever a bin may hold, it may also hold with any item left out. The order
/// of moves and every search rely on that.
trait Constraint: Summarize {
    /// How many such items may join.
    fn copies(summary: &Self::Summary, hold: Hold<'_>, item: &Shape) -> u32;

    #[inline]
    fn admits(summary: &Self::Summary, hold: Hold<'_>, item: &Shape) -> bool {
        Self::copies(summary, hold, item) > 0
    }

    /// Says why the bin of this number does not admit an item.
    fn refusal(all: &Fill, hold: Hold<'_>, item: &Shape, bin: u64) -> Refusal;

    /// Whether an item that is not admitted would come nearer to it if this other one left.
    fn is_blocked_by(summary: &Self::Summary, hold: Hold<'_>, item: &Shape, other: &Shape) -> bool;

    /// Whether it can tell this item from another of the same size.
    fn concerns(_item: &Shape) -> bool {
        false
    }
}

/// Helps the search to find good bins quickly. No hint decides what is legal.
trait Hints: Summarize {
    /// What an item would use up beside room if it joined, as a share of what a bin has. The
    /// pool's `usual` item takes this share of a bin's room.
    #[inline]
    fn insertion_cost(_summary: &Self::Summary, _fleet: &Fleet, _item: &Shape, _usual: f32) -> f32 {
        0.0
    }

    /// What an item takes up in its bin once for all that are like it: a name for those, and how many
    /// such claims a bin has room for.
    fn claim(_fleet: &Fleet, _item: &Shape) -> Option<(Key, u32)> {
        None
    }

    /// Where bins have an order, as the days of a timetable do: the last place or time that suits an item.
    /// Items that are packed in this order, each as late as it can go, gather in few bins.
    fn deadline(_fleet: &Fleet, _item: &Shape) -> Option<Moment> {
        None
    }

    /// The item's side of the [`Sieve`].
    fn marks(_fleet: &Fleet, _item: &Shape) -> Sieve {
        0
    }

    /// The bin's side of it.
    #[inline]
    fn bars(_summary: &Self::Summary, _hold: Hold<'_>) -> Sieve {
        0
    }

    /// Names the lists in which bins that suit an item are found.
    fn affinities(_fleet: &Fleet, _item: &Shape, _each: &mut impl FnMut(Key)) {}

    /// Names the lists that a bin is in.
    fn lists(_summary: &Self::Summary, _hold: Hold<'_>, _each: &mut impl FnMut(Key)) {}

    /// If a bin admits only items that are related to it or that this constraint lets pass, the list
    /// in which those find it. Others then need not look at it.
    fn closed_list(_summary: &Self::Summary, _fleet: &Fleet) -> Option<Key> {
        None
    }

    /// Names the closed lists whose bins an item may enter.
    fn passes(_fleet: &Fleet, _item: &Shape, _each: &mut impl FnMut(Key)) {}
}

/// A lower bound on the bins that some items need.
trait Bound {
    /// What it keeps of any number of items, to bound the bins that they need.
    type Need: Clone + Default;

    /// Counts an item in, with a `change` of 1, or out, with -1.
    fn count(need: &mut Self::Need, scope: Scope<'_>, item: &Shape, change: i64);

    /// No packing of the items has fewer bins.
    fn bins(need: &Self::Need, fleet: &Fleet) -> u64;

    /// The proof of [`Bound::bins`].
    fn certificate(need: &Self::Need, fleet: &Fleet) -> Certificate;
}

all::summaries! {
    types: types::Types,
    capacity: capacity::Capacity,
    item_limit: item_limit::ItemLimit,
    max_items: max_items::MaxItems,
    max_values: max_values::MaxValues,
    pairs: pairs::Pairs,
    window: window::Window,
    fees: fees::Fees,
}

// Where several object to an item, the first one gives the refusal.
all::constraints! {
    types: types::Types,
    capacity: capacity::Capacity,
    item_limit: item_limit::ItemLimit,
    max_items: max_items::MaxItems,
    max_values: max_values::MaxValues,
    pairs: pairs::Pairs,
    window: window::Window,
}

all::hints! {
    types: types::Types,
    max_values: max_values::MaxValues,
    window: window::Window,
    fees: fees::Fees,
}

all::bounds! {
    types: types::Types,
    capacity: capacity::Capacity,
    item_limit: item_limit::ItemLimit,
    max_items: max_items::MaxItems,
    max_values: max_values::MaxValues,
    window: window::Window,
}

impl Fleet {
    #[inline]
    pub fn hold(&self, index: TypeIndex) -> Hold<'_> {
        Hold { fleet: self, spec: self.spec(index) }
    }

    /// The types that could take an item alone, in stock or not.
    pub fn types_for(&self, item: &Shape) -> impl Iterator<Item = TypeIndex> {
        let listed = item.types.keys().iter().filter_map(|key| self.find_key(*key));
        let any = 0..if item.types.are_any() { self.types.len() as TypeIndex } else { 0 };
        listed.chain(any).filter(move |index| self.hold(*index).suits(item))
    }
}

impl Hold<'_> {
    /// Whether it takes an item when it is empty.
    #[inline]
    pub fn suits(self, item: &Shape) -> bool {
        Fill::default().admits(self, item)
    }
}
