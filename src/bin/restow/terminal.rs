//! Text for a terminal. Whatever a user wrote stays text there.

use std::borrow::Cow;
use std::io::{self, Write};

/// Tells the user something, on standard error. If that is closed, there is nobody to tell.
pub fn say(message: &str) {
    drop(io::stderr().write_all(format!("restow: {}\n", printable(message)).as_bytes()));
}

/// Control characters, and those that reorder the text around them.
pub fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
