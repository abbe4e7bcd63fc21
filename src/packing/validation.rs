//! The refusals that depend on the real bins.

use super::books::Books;
use super::event::{Entering, Event};
use crate::model::{Code, Refusal, Shape, TypeIndex, TypeSpec, limits};

impl Books {
    /// Answers intake's question: can this be done to the real bins?
    pub fn validate(&self, mut event: Event) -> Result<Event, Refusal> {
        match &mut event {
            Event::Arrive { item, bin: Some(bin), bin_type } => {
                self.validate_arrival(item, *bin, *bin_type)?
            }
            Event::Resize { to, .. } => self.validate_resize(to)?,
            Event::Seal { bin, .. } => self.validate_in_use(*bin)?,
            Event::Dispatch { bin, items, restock } => {
                self.validate_in_use(*bin)?;
                items.extend(self.packing.items(*bin).iter().map(|item| (item.handle, item.size)));
                let index = self.packing.type_of(*bin, &[]).unwrap_or(0);
                let mut spec = Box::new(self.packing.fleet.spec(index).clone());
                spec.given.stock = spec.given.stock.map(|stock| stock - 1);
                *restock = spec.given.stock.is_some().then_some((index, spec));
            }
            Event::Stock { index, spec, add } => {
                *index = Some(self.validate_stock(*index, spec, *add)?)
            }
            _ => {}
        }
        Ok(event)
    }

    fn validate_in_use(&self, bin: u64) -> Result<(), Refusal> {
        refuse_if(self.packing.bin(bin).is_none(), Code::UnknownBin, || {
            let why = if self.dispatched.contains(&bin) { ": it has been dispatched" } else { "" };
            format!("bin {bin} is not in use{why}")
        })
    }

    fn validate_arrival(
        &self,
        item: &Entering,
        bin: u64,
        named: Option<TypeIndex>,
    ) -> Result<(), Refusal> {
        let (packing, fleet) = (&self.packing, &self.packing.fleet);
        refuse_if(self.dispatched.contains(&bin), Code::Dispatched, || {
            format!("bin {bin} has been dispatched")
        })?;
        refuse_if(packing.sealed().contains(&bin), Code::Sealed, || {
            format!("bin {bin} is sealed")
        })?;
        let missing = || {
            Refusal::new(
                Code::InvalidCommand,
                format!("bin {bin} is not in use, so it needs a \"type\""),
            )
        };
        let index = packing.type_of(bin, &[]).or(named).ok_or_else(missing)?;
        let name = &fleet.spec(index).given.name;
        refuse_if(named.is_some_and(|named| named != index), Code::InvalidCommand, || {
            format!("bin {bin} is of type {name:?}")
        })?;

        let fill = packing.fill(bin);
        fill.refusal(fleet.hold(index), &self.shape_of(item), bin).map_or(Ok(()), Err)?;
        refuse_if(fill.count() == 0 && packing.spare(index) == 0, Code::OutOfStock, || {
            format!("no bin of type {name:?} is left")
        })
    }

    fn shape_of(&self, item: &Entering) -> Shape {
        let plain = || Shape::plain(self.packing.fit.load(item.size));
        item.goods.as_ref().map_or_else(plain, |goods| goods.shape.clone())
    }

    /// Whether a resized item still fits its bin.
    pub fn stays(&self, to: &Entering) -> bool {
        let (packing, bin) = (&self.packing, self.packing.location(to.handle).bin);
        let mut others = packing.fill(bin).into_owned();
        others.remove(&packing.fleet, &packing.shape(packing.item(to.handle)));
        others
            .admits(packing.fleet.hold(packing.type_of(bin, &[]).unwrap_or(0)), &self.shape_of(to))
    }

    fn validate_resize(&self, to: &Entering) -> Result<(), Refusal> {
        if self.stays(to) {
            return Ok(());
        }
        let (fleet, bin) = (&self.packing.fleet, self.packing.location(to.handle).bin);
        let stuck = |why: &str| {
            let (id, size) =
                (&self.identity(to.handle).id, fleet.text(fleet.net(self.shape_of(to).spans, 1)));
            format!("item {id:?} does not fit bin {bin} at size {size}, and {why}")
        };
        refuse_if(self.packing.item(to.handle).pinned, Code::Pinned, || stuck("it is pinned"))?;
        refuse_if(self.packing.sealed().contains(&bin), Code::Sealed, || stuck("the bin is sealed"))
    }

    /// Adds to the type's stock, and returns its index.
    fn validate_stock(
        &self,
        index: Option<TypeIndex>,
        spec: &mut TypeSpec,
        add: i64,
    ) -> Result<TypeIndex, Refusal> {
        let (name, in_use) =
            (&spec.given.name, index.map_or(0, |index| self.packing.in_use(index)));
        if let Some(stock) = &mut spec.given.stock {
            let after = i128::from(*stock) + i128::from(add);
            refuse_if(after < in_use.into(), Code::OutOfStock, || {
                format!(
                    "type {name:?} has {stock} in stock and {in_use} in use, so {} cannot go",
                    add.unsigned_abs()
                )
            })?;
            refuse_if(after > limits::STOCK.into(), Code::LimitExceeded, || {
                format!("a stock is at most {}", limits::STOCK)
            })?;
            *stock = after as u64;
        }
        index.or_else(|| self.place_for_a_type()).ok_or_else(|| {
            Refusal::new(
                Code::LimitExceeded,
                format!("a pool has at most {} bin types", limits::BIN_TYPES),
            )
        })
    }

    /// Once the types are many, a type that a command made and that has run out is forgotten.
    fn place_for_a_type(&self) -> Option<TypeIndex> {
        let fleet = &self.packing.fleet;
        let mut made = fleet
            .specs()
            .skip(fleet.permanent)
            .filter(|_| fleet.types.len() >= limits::REUSED_TYPES);
        let spent = made.find(|(_, spec)| spec.given.stock == Some(0)).map(|(index, _)| index);
        spent.or((fleet.types.len() < limits::BIN_TYPES).then_some(fleet.types.len() as TypeIndex))
    }
}

fn refuse_if(wrong: bool, code: Code, message: impl FnOnce() -> String) -> Result<(), Refusal> {
    if wrong { Err(Refusal::new(code, message())) } else { Ok(()) }
}
