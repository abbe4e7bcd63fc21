//! Text for people. Whatever a user wrote stays text in a terminal.

use std::borrow::Cow;

/// Whether it is a control character, or one that reorders the text around it.
pub fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with its [unsafe](is_unsafe) characters escaped.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// A number with its noun, as in `1 bin` and `2 bins`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Text for a CSV file. An apostrophe keeps a spreadsheet from taking it for a formula. One also goes after
/// each semicolon that a formula follows, as half the world's spreadsheets start a new cell there.
pub fn as_cell(text: &str) -> String {
    let guard = |part: &str| {
        let is_formula = part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    Vec::from_iter(printable(text).split(';').map(guard)).join(";")
}
