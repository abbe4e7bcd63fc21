//! Names of columns, sheets and instances: picking one, and showing them in a message.

use crate::text::printable;

/// The one of `names` that `wanted` names, in any letter case, or else numbers from 1.
pub fn pick(wanted: &str, names: &[String]) -> Option<usize> {
    let plain = |name: &str| name.split_whitespace().collect::<String>().to_lowercase();
    let named = names.iter().position(|name| plain(name) == plain(wanted));
    named.or_else(|| {
        wanted.parse::<usize>().ok()?.checked_sub(1).filter(|index| *index < names.len())
    })
}

/// Names for a message, quoted, and not too many.
pub fn listing<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter().filter(|name| !name.is_empty());
    let shown: Vec<String> = names.by_ref().take(40).map(|name| quote(name)).collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

/// A flag's value, to be pasted into a shell.
pub fn in_shell(text: &str) -> String {
    format!("'{}'", printable(text).replace('\'', r"'\''"))
}

/// Accents and vowel signs stay as they are, which `Debug` would escape.
pub fn quote(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("\"{}\"{}", printable(&start), if start.len() < text.len() { "…" } else { "" })
}
