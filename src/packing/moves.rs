//! A planner's answer, and the order in which its moves can be made.

use std::collections::{BTreeMap, VecDeque};

use super::bins::Packing;
use super::event::Handle;
use crate::model::{GapReason, Load};

pub(crate) struct Proposal {
    /// Where the arriving or resized item goes.
    pub bin: Option<u64>,
    /// In an order that overflows no bin.
    pub moves: Vec<MoveByHandle>,
    /// Why the planner stopped, in case a gap is left.
    pub gap_reason: GapReason,
}

/// A move, by handle. `None` is the dock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MoveByHandle {
    pub handle: Handle,
    pub from: Option<u64>,
    pub to: Option<u64>,
}

/// An item, and the other bin that it is to end up in.
pub(crate) type Relocation = (Handle, u64);

/// Orders relocations whose end state is valid. An item goes to the dock only when every move
/// that is left is blocked, and then only one that lies on a cycle of blocked moves.
pub(crate) fn sequence(packing: &Packing, relocations: &[Relocation]) -> Vec<MoveByHandle> {
    let mut sequencer = Sequencer::new(packing, relocations);
    let mut first_waiting = 0;
    loop {
        sequencer.make_free_moves();
        while sequencer.tasks.get(first_waiting).is_some_and(|task| task.from.is_none()) {
            first_waiting += 1;
        }
        if first_waiting == relocations.len() {
            return sequencer.moves;
        }
        let docked = sequencer.on_a_cycle(first_waiting);
        sequencer.lift(docked, None);
    }
}

struct Task {
    handle: Handle,
    load: Load,
    /// `None` once the item has left its bin.
    from: Option<u64>,
    to: u64,
}

#[derive(Default)]
struct Traffic {
    load: Load,
    /// The tasks still to come in, and those that go out.
    incoming: Vec<usize>,
    outgoing: Vec<usize>,
}

struct Sequencer<'a> {
    packing: &'a Packing,
    tasks: Vec<Task>,
    bins: BTreeMap<u64, Traffic>,
    /// Bins that may have room for something that waits.
    eased: VecDeque<u64>,
    moves: Vec<MoveByHandle>,
}

impl<'a> Sequencer<'a> {
    fn new(packing: &'a Packing, relocations: &[Relocation]) -> Sequencer<'a> {
        let (mut tasks, mut bins) = (Vec::new(), BTreeMap::<u64, Traffic>::new());
        for (index, &(handle, to)) in relocations.iter().enumerate() {
            let from = packing.location(handle).bin;
            tasks.push(Task {
                handle,
                load: packing.fit.load(packing.item(handle).size),
                from: Some(from),
                to,
            });
            bins.entry(from).or_default().outgoing.push(index);
            bins.entry(to).or_default().incoming.push(index);
        }
        bins.iter_mut().for_each(|(bin, traffic)| traffic.load = packing.load(*bin));
        let eased = bins.keys().copied().collect();
        Sequencer { packing, tasks, bins, eased, moves: Vec::with_capacity(relocations.len() + 2) }
    }

    fn traffic(&mut self, bin: u64) -> &mut Traffic {
        self.bins.entry(bin).or_default()
    }

    fn make_free_moves(&mut self) {
        while let Some(bin) = self.eased.pop_front() {
            let mut incoming = std::mem::take(&mut self.traffic(bin).incoming);
            incoming.retain(|&task| {
                let load = self.bins[&bin].load + self.tasks[task].load;
                let fits = self.packing.fit.holds(load);
                if fits {
                    self.traffic(bin).load = load;
                    self.lift(task, Some(bin));
                }
                !fits
            });
            self.traffic(bin).incoming = incoming;
        }
    }

    /// Records a move of the task's item from wherever it is.
    fn lift(&mut self, task: usize, to: Option<u64>) {
        let (from, Task { handle, load, .. }) = (self.tasks[task].from.take(), &self.tasks[task]);
        let load = *load;
        self.moves.push(MoveByHandle { handle: *handle, from, to });
        if let Some(from) = from {
            self.traffic(from).load -= load;
            self.eased.push_back(from);
        }
    }

    /// A blocked item waits for some item to leave its target, which waits in turn.
    fn on_a_cycle(&self, mut task: usize) -> usize {
        let mut seen = std::collections::BTreeSet::new();
        while seen.insert(task) {
            let outgoing = self.bins[&self.tasks[task].to].outgoing.iter().copied();
            let blocking = outgoing.filter(|other| self.tasks[*other].from.is_some());
            task = blocking.max_by_key(|other| self.tasks[*other].load).unwrap_or(task);
        }
        task
    }
}
