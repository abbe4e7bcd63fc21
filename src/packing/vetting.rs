//! The refusals that depend on the real bins.

use super::books::Books;
use super::event::{Event, Handle};
use crate::model::{Code, Refusal, Ticks};

impl Books {
    /// Answers intake's question: can this be done to the real bins?
    pub fn vet(&self, mut event: Event) -> Result<Event, Refusal> {
        match &mut event {
            Event::Arrive { size, bin: Some(bin), .. } => self.vet_arrival(*size, *bin)?,
            Event::Resize { handle, from, to } => self.vet_resize(*handle, *from, *to)?,
            Event::Seal { bin, .. } => self.vet_in_use(*bin)?,
            Event::Dispatch { bin, items: leaving } => {
                self.vet_in_use(*bin)?;
                let items = self.packing.items(*bin).iter();
                leaving.extend(items.map(|item| (item.handle, item.size)));
            }
            _ => {}
        }
        Ok(event)
    }

    fn vet_in_use(&self, bin: u64) -> Result<(), Refusal> {
        refuse_if(self.packing.bin(bin).is_none(), Code::UnknownBin, || {
            let why = if self.dispatched.contains(&bin) { ": it has been dispatched" } else { "" };
            format!("bin {bin} is not in use{why}")
        })
    }

    fn vet_arrival(&self, size: Ticks, bin: u64) -> Result<(), Refusal> {
        refuse_if(self.dispatched.contains(&bin), Code::Dispatched, || {
            format!("bin {bin} has been dispatched")
        })?;
        refuse_if(self.packing.sealed().contains(&bin), Code::Sealed, || {
            format!("bin {bin} is sealed")
        })?;
        let (fit, load) = (self.packing.fit, self.packing.load(bin));
        refuse_if(!fit.holds(load + fit.load(size)), Code::NoRoom, || {
            let (size, held) = (fit.size(size), fit.size(fit.net(load)));
            format!("bin {bin} has no room for size {size} beside its load of {held}")
        })
    }

    fn vet_resize(&self, handle: Handle, from: Ticks, to: Ticks) -> Result<(), Refusal> {
        let (fit, bin) = (self.packing.fit, self.packing.location(handle).bin);
        if fit.holds(self.packing.load(bin) - fit.load(from) + fit.load(to)) {
            return Ok(());
        }
        let stuck = |why: &str| {
            let (id, size) = (&self.identity(handle).id, fit.size(to));
            format!("item {id:?} does not fit bin {bin} at size {size}, and {why}")
        };
        refuse_if(self.packing.item(handle).pinned, Code::Pinned, || stuck("it is pinned"))?;
        refuse_if(self.packing.sealed().contains(&bin), Code::Sealed, || stuck("the bin is sealed"))
    }
}

fn refuse_if(wrong: bool, code: Code, message: impl FnOnce() -> String) -> Result<(), Refusal> {
    if wrong { Err(Refusal::new(code, message())) } else { Ok(()) }
}
