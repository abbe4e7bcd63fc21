//! How an input was understood, for the user to check.

use std::sync::{Arc, Mutex, PoisonError};

/// One thing about how an input was understood, such as which column has the sizes.
#[derive(Clone, Debug)]
pub struct Note {
    /// Whether the answer may be wrong because of it.
    pub is_warning: bool,
    /// For people. Its wording may change.
    pub text: String,
}

/// Each is said at once, and kept for the summary. Clones share them.
#[derive(Clone)]
pub struct Notes {
    say: fn(&str),
    prefix: &'static str,
    kept: Arc<Mutex<Vec<Note>>>,
}

impl Notes {
    /// `say` gets the text of each as it is made.
    pub fn new(say: fn(&str)) -> Notes {
        Notes { say, prefix: "", kept: Arc::default() }
    }

    /// The same notes, for another file.
    pub(super) fn with_prefix(&self, prefix: &'static str) -> Notes {
        Notes { prefix, ..self.clone() }
    }

    /// Adds a plain note.
    pub fn tell(&self, text: impl AsRef<str>) {
        self.add(false, text.as_ref());
    }

    /// Adds a warning.
    pub fn warn(&self, text: impl AsRef<str>) {
        self.add(true, text.as_ref());
    }

    fn add(&self, is_warning: bool, text: &str) {
        let text = format!("{}{text}", self.prefix);
        (self.say)(&format!("{}{text}", if is_warning { "warning: " } else { "" }));
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).push(Note { is_warning, text });
    }

    /// Those so far, in order.
    pub fn all(&self) -> Vec<Note> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
