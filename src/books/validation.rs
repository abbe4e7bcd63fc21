//! The refusals that depend on the real bins.

use super::Books;
use super::event::{Entering, Event, Restock};
use crate::model::{Code, Refit, Refusal, Shape, TypeIndex, TypeSpec, limits};
use crate::packing::{DOCK, Handle};

impl Books {
    /// Can this be done to the real bins? A bin that is named is checked when the item lands there.
    pub fn validate(&self, mut event: Event) -> Result<Event, Refusal> {
        match &mut event {
            Event::Resize { to, .. } | Event::Update { to, .. } => self.validate_change(to)?,
            Event::Move { handle, bin, pin, .. } => {
                self.validate_exit(*handle, pin.is_some(), "moves by hand only with \"pin\"")?;
                *pin = pin.or(self.is_parted_by(*handle, *bin).then_some(true));
            }
            Event::Seal { bin, .. } => self.validate_in_use(*bin)?,
            Event::Dispatch { bin, items, restock } => {
                *restock = self.validate_loss(*bin)?;
                items.extend(self.packing.items(*bin).iter().map(|item| (item.handle, item.size)));
            }
            Event::Drain { bin, restock } => *restock = self.validate_loss(*bin)?,
            Event::Release(release) => self.validate_release(release)?,
            Event::Stock { index, spec, add } => {
                let (fleet, at) = (&self.packing.fleet, self.validate_stock(*index, spec, *add)?);
                let is_new = index.is_none_or(|index| !spec.is_as_given(fleet.spec(index)));
                if is_new && fleet.needs_refit(at, &spec.given) {
                    return self
                        .validate(Event::Refit(Box::new(Refit::Type(at, spec.given.clone()))));
                }
                *index = Some(at);
            }
            Event::Refit(refit) => self.validate_refit(refit)?,
            Event::Note(note) => self.notes.validate(note)?,
            _ => {}
        }
        Ok(event)
    }

    /// Whether a bin has been dispatched or drained.
    pub fn is_gone(&self, bin: u64) -> bool {
        self.dispatched.contains(bin)
    }

    fn validate_in_use(&self, bin: u64) -> Result<(), Refusal> {
        let is_gone = self.dispatched.contains(bin);
        refuse_if(is_gone || self.packing.bin(bin).is_none(), Code::UnknownBin, || {
            let why = if is_gone { ": it has been dispatched or drained" } else { "" };
            format!("bin {bin} is not in use{why}")
        })
    }

    /// Checks a bin that is dispatched or drained. Returns its type with one less in stock, if the
    /// stock is limited.
    fn validate_loss(&self, bin: u64) -> Result<Option<Restock>, Refusal> {
        self.validate_in_use(bin)?;
        let index = self.packing.type_of(bin, &[]).unwrap_or(0);
        let mut spec = Box::new(self.packing.fleet.spec(index).clone());
        spec.given.stock = spec.given.stock.map(|stock| stock.saturating_sub(1));
        Ok(spec.given.stock.is_some().then_some((index, spec)))
    }

    /// Checks that a bin which a command names takes an item. The `drained` bins are out of stock,
    /// but still in use.
    pub(super) fn validate_entry(
        &self,
        item: &Shape,
        bin: u64,
        named: Option<TypeIndex>,
        drained: &[u64],
    ) -> Result<(), Refusal> {
        let (packing, fleet) = (&self.packing, &self.packing.fleet);
        if bin == DOCK {
            return refuse_if(!item.may_wait(), Code::InvalidCommand, || {
                "only an item with a penalty may wait in bin 0".into()
            });
        }
        refuse_if(self.dispatched.contains(bin), Code::Dispatched, || {
            format!("bin {bin} has been dispatched or drained")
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
        fill.refusal(fleet.hold(index), item, bin).map_or(Ok(()), Err)?;
        let is_alike = |bin: &&u64| packing.bin(**bin).is_some_and(|own| own.bin_type == index);
        let owed =
            if fleet.has_lapsed(index) { 0 } else { drained.iter().filter(is_alike).count() };
        // A run that has lapsed opens no bin, but one that this step has emptied is still there.
        let spare = if packing.type_of(bin, &[]).is_some() {
            packing.unused(index)
        } else {
            packing.spare(index)
        };
        refuse_if(fill.count() == 0 && spare + owed as i64 <= 0, Code::OutOfStock, || {
            format!("no bin of type {name:?} is left")
        })
    }

    fn shape_of(&self, item: &Entering) -> Shape {
        let plain = || Shape::plain(self.packing.fit.load(item.size));
        item.goods.as_ref().map_or_else(plain, |goods| goods.shape.clone())
    }

    /// Whether a changed item can stay where it is.
    pub fn stays(&self, to: &Entering) -> bool {
        let (packing, bin) = (&self.packing, self.packing.location(to.handle).bin);
        let old = packing.shape(packing.item(to.handle));
        if bin == DOCK {
            // An item without a penalty is on the dock only until the end of the step.
            return self.shape_of(to).may_wait() || !old.may_wait();
        }
        let mut others = packing.fill(bin).into_owned();
        others.remove(&packing.fleet, &old);
        others
            .admits(packing.fleet.hold(packing.type_of(bin, &[]).unwrap_or(0)), &self.shape_of(to))
    }

    fn validate_change(&self, to: &Entering) -> Result<(), Refusal> {
        if self.stays(to) {
            return Ok(());
        }
        let (fleet, bin) = (&self.packing.fleet, self.packing.location(to.handle).bin);
        let size = fleet.text(fleet.net(self.shape_of(to).spans, 1));
        self.validate_exit(to.handle, false, &format!("no longer fits bin {bin}, at size {size}"))
    }

    pub(super) fn validate_exit(
        &self,
        handle: Handle,
        is_unpinned: bool,
        why: &str,
    ) -> Result<(), Refusal> {
        let (id, bin) = (&self.identity(handle).id, self.packing.location(handle).bin);
        refuse_if(self.packing.item(handle).pinned && !is_unpinned, Code::Pinned, || {
            format!("item {id:?} is pinned, and {why}")
        })?;
        refuse_if(self.packing.sealed().contains(&bin), Code::Sealed, || {
            format!("item {id:?} would have to leave bin {bin}, which is sealed")
        })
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
        let is_other = index.is_some_and(|index| !spec.is_as_given(self.packing.fleet.spec(index)));
        refuse_if(is_other && in_use > 0, Code::InvalidCommand, || {
            format!("type {name:?} has bins that are not dispatched")
        })?;
        if let Some(stock) = &mut spec.given.stock {
            let after = i128::from(*stock) + i128::from(add);
            // A bin that this step drains is out of stock already, but still in use.
            let drained = || {
                let is_own = |bin: &u64| {
                    self.dispatched.contains(*bin) && self.packing.type_of(*bin, &[]) == index
                };
                self.packing.numbers().into_iter().filter(is_own).count() as i128
            };
            refuse_if(
                after < in_use.into() && after + drained() < in_use.into(),
                Code::OutOfStock,
                || {
                    format!(
                        "type {name:?} has {stock} in stock and {in_use} in use, so {} cannot go",
                        add.unsigned_abs()
                    )
                },
            )?;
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

    /// The index for a new type. Once there are many types, it replaces one that has lapsed, or one
    /// that a command made and whose stock is 0.
    fn place_for_a_type(&self) -> Option<TypeIndex> {
        let (packing, fleet) = (&self.packing, &self.packing.fleet);
        let is_spent = |(index, spec): &(TypeIndex, &TypeSpec)| {
            let is_made = usize::from(*index) >= self.settings.bin_types().len();
            packing.in_use(*index) == 0
                && (fleet.has_lapsed(*index) || is_made && spec.given.stock == Some(0))
        };
        let mut types = fleet.specs().filter(|_| fleet.types.len() >= limits::REUSED_TYPES);
        let spent = types.find(is_spent).map(|(index, _)| index);
        spent.or((fleet.types.len() < limits::BIN_TYPES).then_some(fleet.types.len() as TypeIndex))
    }
}

fn refuse_if(wrong: bool, code: Code, message: impl FnOnce() -> String) -> Result<(), Refusal> {
    if wrong { Err(Refusal::new(code, message())) } else { Ok(()) }
}
