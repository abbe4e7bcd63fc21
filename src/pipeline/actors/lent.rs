//! A stage outlives its actor, which runs only while the pool has work.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

/// A value that goes back to its lender when it is dropped.
pub(super) struct Lent<T> {
    value: Option<T>,
    home: Rc<Cell<Option<T>>>,
}

/// Also returns where the value will be afterwards.
pub(super) fn lend<T>(value: T) -> (Lent<T>, Rc<Cell<Option<T>>>) {
    let home = Rc::new(Cell::new(None));
    (Lent { value: Some(value), home: home.clone() }, home)
}

impl<T> Deref for Lent<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it is there until it is dropped")
    }
}

impl<T> DerefMut for Lent<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it is there until it is dropped")
    }
}

impl<T> Drop for Lent<T> {
    fn drop(&mut self) {
        self.home.set(self.value.take());
    }
}
