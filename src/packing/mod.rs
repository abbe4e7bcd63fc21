//! A packing: which item is in which bin. It enforces no rule and knows no policy.
//!
//! It has five parts, each with its own invariants: the [`items`], the [`bins`], a [`census`] of the
//! items, the [`stock`], and the [`indexes`] that find bins. Only [`changes`] edits them.

mod axis;
mod bins;
mod census;
mod changes;
mod draft;
mod families;
mod indexes;
mod invariants;
mod items;
mod lookup;
mod matching;
mod rooms;
mod sample;
mod sequence;
mod stock;
mod touched;
mod trial;
mod vacancies;

pub(crate) use self::axis::Axis;
use self::bins::Bins;
pub(crate) use self::bins::DOCK;
use self::census::Census;
pub(crate) use self::draft::Draft;
pub(crate) use self::families::Family;
use self::indexes::Indexes;
use self::items::Items;
pub(crate) use self::items::{Handle, Packed};
pub(crate) use self::lookup::Shortlist;
pub(crate) use self::matching::{Held, Wanted, match_bins};
pub(crate) use self::rooms::{CELLS, RoomKey, Rooms, cell};
pub(crate) use self::sample::{Offer, SampleMemory};
pub(crate) use self::sequence::{MoveByHandle, Relocation, sequence};
pub(crate) use self::stock::Opening;
use self::stock::Stock;
pub(crate) use self::touched::{Changed, FormerItem, Touched};
use self::trial::Undo;
pub(crate) use self::vacancies::Vacancy;
use crate::model::{Fit, Fleet};

#[derive(Clone)]
pub(crate) struct Packing {
    pub fit: Fit,
    pub fleet: Fleet,
    items: Items,
    bins: Bins,
    census: Census,
    stock: Stock,
    indexes: Indexes,
    /// During a [trial](trial): how to take each change back.
    undo: Option<Vec<Undo>>,
    /// In the books' own packing: what the present step has changed, as it was before.
    pub touched: Option<Touched>,
}

impl Packing {
    pub fn new(fleet: Fleet, last_bin: u64) -> Packing {
        Packing {
            fit: fleet.fit(),
            items: Items::default(),
            bins: Bins { last: last_bin, has_fills: !fleet.is_plain(), ..Bins::default() },
            census: Census::default(),
            stock: Stock::new(&fleet),
            indexes: Indexes::new(&fleet),
            undo: None,
            touched: None,
            fleet,
        }
    }
}
