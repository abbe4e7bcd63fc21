//! The notes on a pool and on its items.

use std::collections::{BTreeMap, BTreeSet};

use super::event::Event;
use crate::model::{Code, Effect, ItemId, Note, Refusal, limits};

#[derive(Default)]
pub(super) struct Notes {
    /// By item and name.
    all: BTreeMap<(Option<ItemId>, String), Note>,
    bytes: usize,
}

impl Notes {
    pub fn of(notes: &[Note]) -> Notes {
        let mut own = Notes::default();
        notes.iter().for_each(|note| _ = own.set(note.clone()));
        own
    }

    pub fn list(&self) -> Vec<Note> {
        self.all.values().cloned().collect()
    }

    pub fn validate(&self, note: &Note) -> Result<(), Refusal> {
        let bytes = self.bytes - self.all.get(&key(note)).map_or(0, Note::bytes) + note.bytes();
        let message = || format!("a pool's notes have at most {} bytes", limits::NOTES_BYTES);
        if bytes > limits::NOTES_BYTES {
            Err(Refusal::new(Code::LimitExceeded, message()))
        } else {
            Ok(())
        }
    }

    /// Returns the note that would take this one back.
    pub fn set(&mut self, note: Note) -> Note {
        self.bytes += note.bytes();
        let (id, name) = key(&note);
        let old = match note.text.is_empty() {
            true => self.all.remove(&key(&note)),
            false => self.all.insert(key(&note), note),
        };
        self.bytes -= old.as_ref().map_or(0, Note::bytes);
        old.unwrap_or(Note { id, name, text: String::new() })
    }

    /// Removes those on an item, and returns them.
    pub fn take(&mut self, id: &ItemId) -> Vec<Note> {
        if self.all.is_empty() {
            return Vec::new();
        }
        let from_it = self.all.range((Some(id.clone()), String::new())..).map(|(_, own)| own);
        let own = from_it.take_while(|own| own.id.as_ref() == Some(id));
        let blanks = Vec::from_iter(own.map(|own| Note { text: String::new(), ..own.clone() }));
        blanks.into_iter().map(|blank| self.set(blank)).collect()
    }

    /// What has become of the notes that an event gave.
    pub fn effects(&self, event: &Event) -> impl Iterator<Item = Effect> {
        let given = event
            .parts()
            .iter()
            .filter_map(|part| if let Event::Note(note) = part { Some(key(note)) } else { None });
        BTreeSet::from_iter(given).into_iter().map(|key| {
            let now = self.all.get(&key).cloned();
            let gone = || Note { id: key.0, name: key.1, text: String::new() };
            Effect::NoteChanged { note: now.unwrap_or_else(gone).into() }
        })
    }
}

fn key(note: &Note) -> (Option<ItemId>, String) {
    (note.id.clone(), note.name.clone())
}
