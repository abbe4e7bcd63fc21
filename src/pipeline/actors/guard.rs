//! Turns a fault in one actor into the end of the pool.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use actix::System;

/// Is told why the actors stop.
pub(crate) type OnFailure = Rc<dyn Fn(String)>;

/// A panic would end one actor in silence and leave callers waiting. This ends the pool instead.
#[derive(Clone)]
pub(super) struct PanicGuard {
    pub stage: &'static str,
    pub on_failure: OnFailure,
}

impl PanicGuard {
    pub fn run(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            let message = panic.downcast_ref::<String>().map(String::as_str);
            let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            self.fail(&format!("panicked: {message}"));
        }
    }

    pub fn fail(&self, what: &str) {
        (self.on_failure)(format!("{} {what}", self.stage));
        System::current().stop();
    }
}
