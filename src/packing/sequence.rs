//! The order in which moves can be made.

use std::borrow::Cow;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{DOCK, Handle, Opening, Packing};
use crate::constraints::Fill;
use crate::model::{Fleet, Shape, TypeIndex};

/// A move, by handle. `None` is the dock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MoveByHandle {
    pub handle: Handle,
    pub from: Option<u64>,
    pub to: Option<u64>,
}

/// An item, and the other bin that it is to end up in. Either may be the dock.
pub(crate) type Relocation = (Handle, u64);

/// Orders relocations whose end state is valid. They keep their order as far as they can. An item
/// goes to the dock only when every move that is left is blocked, and then only one that lies on a
/// cycle of blocked moves.
pub(crate) fn sequence(
    packing: &Packing,
    relocations: &[Relocation],
    opened: &[Opening],
) -> Vec<MoveByHandle> {
    let mut sequencer = Sequencer::new(packing, relocations, opened);
    for task in 0..relocations.len() {
        if !sequencer.deliver(task) {
            let to = sequencer.tasks[task].to;
            sequencer.bins[to].waiting.push(task);
        }
        sequencer.make_free_moves();
    }
    for task in 0..relocations.len() {
        while sequencer.tasks[task].is_at_home {
            let docked = sequencer.on_a_cycle(task);
            sequencer.lift(docked, None);
            sequencer.make_free_moves();
        }
    }
    sequencer.moves
}

/// A relocation, with its bins as indexes into the sequencer's.
struct Task<'a> {
    handle: Handle,
    shape: Cow<'a, Shape>,
    from: usize,
    to: usize,
    is_at_home: bool,
}

struct Traffic {
    number: u64,
    bin_type: TypeIndex,
    fill: Fill,
    /// The tasks that found no room here, and those that go out.
    waiting: SmallVec<[usize; 4]>,
    outgoing: SmallVec<[usize; 4]>,
}

struct Sequencer<'a> {
    fleet: &'a Fleet,
    tasks: Vec<Task<'a>>,
    bins: Vec<Traffic>,
    /// Bins that may have room for something that waits.
    eased: Vec<usize>,
    moves: Vec<MoveByHandle>,
}

impl<'a> Sequencer<'a> {
    fn new(packing: &'a Packing, relocations: &[Relocation], opened: &[Opening]) -> Sequencer<'a> {
        let ends = |&(handle, to): &Relocation| [packing.location(handle).bin, to];
        let mut numbers: Vec<u64> = relocations.iter().flat_map(ends).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let traffic = |&number: &u64| Traffic {
            number,
            bin_type: packing.type_of(number, opened).unwrap_or(0),
            fill: packing.fill(number).into_owned(),
            waiting: SmallVec::new(),
            outgoing: SmallVec::new(),
        };
        let mut bins: Vec<Traffic> = numbers.iter().map(traffic).collect();
        let task = |(index, relocation): (usize, &Relocation)| {
            let [from, to] = ends(relocation).map(|bin| numbers.partition_point(|n| *n < bin));
            bins[from].outgoing.push(index);
            let shape = packing.shape(packing.item(relocation.0));
            Task { handle: relocation.0, shape, from, to, is_at_home: true }
        };
        let tasks = relocations.iter().enumerate().map(task).collect();
        let moves = Vec::with_capacity(relocations.len() + 2);
        Sequencer { fleet: &packing.fleet, tasks, bins, eased: Vec::new(), moves }
    }

    fn make_free_moves(&mut self) {
        while let Some(bin) = self.eased.pop() {
            let mut waiting = std::mem::take(&mut self.bins[bin].waiting);
            waiting.retain(|task| !self.deliver(*task));
            self.bins[bin].waiting = waiting;
        }
    }

    /// Moves the task's item into its bin, if there is room.
    fn deliver(&mut self, task: usize) -> bool {
        let Task { ref shape, to, .. } = self.tasks[task];
        let Traffic { number, bin_type, ref mut fill, .. } = self.bins[to];
        if number == DOCK {
            self.lift(task, None);
            return true;
        }
        let fits = fill.admits(self.fleet.hold(bin_type), shape);
        if fits {
            fill.add(self.fleet, shape);
            self.lift(task, Some(number));
        }
        fits
    }

    /// Records a move of the task's item from wherever it is.
    fn lift(&mut self, task: usize, to: Option<u64>) {
        let Task { handle, from: home, .. } = self.tasks[task];
        let is_at_home = std::mem::take(&mut self.tasks[task].is_at_home);
        let from = Some(self.bins[home].number).filter(|from| is_at_home && *from != DOCK);
        self.moves.push(MoveByHandle { handle, from, to });
        if from.is_some() {
            self.bins[home].fill.remove(self.fleet, &self.tasks[task].shape);
            self.eased.push(home);
        }
    }

    /// A blocked item waits for some item to leave its target, which waits in turn.
    fn on_a_cycle(&self, mut task: usize) -> usize {
        let mut seen = FxHashSet::default();
        while seen.insert(task) {
            let outgoing = self.bins[self.tasks[task].to].outgoing.iter().copied();
            let blocking = outgoing.filter(|other| self.tasks[*other].is_at_home);
            task = blocking.max_by_key(|other| self.tasks[*other].shape.spans).unwrap_or(task);
        }
        task
    }
}
