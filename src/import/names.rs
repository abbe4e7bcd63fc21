//! Names of columns, sheets and instances: picking one, and showing them in a message.

use super::question::Unreadable;
use crate::text::printable;

/// The one of `names` that `wanted` names, in any letter case, or else numbers from 1.
pub fn pick(wanted: &str, names: &[String]) -> Option<usize> {
    let plain = |name: &str| name.split_whitespace().collect::<String>().to_lowercase();
    let named = names.iter().position(|name| plain(name) == plain(wanted));
    named.or_else(|| {
        wanted.parse::<usize>().ok()?.checked_sub(1).filter(|index| *index < names.len())
    })
}

/// The sheet, list or instance that is wanted, or else the only one. `key` is that of the mapping.
pub fn pick_one(key: &str, wanted: Option<&str>, names: &[String]) -> Result<usize, Unreadable> {
    match wanted {
        Some(wanted) => pick(wanted, names).ok_or_else(|| {
            Unreadable::new(format!("there is no {key} {}, only {}", quote(wanted), listing(names)))
        }),
        None if names.len() == 1 => Ok(0),
        None => Err(Unreadable::choose(
            format!("which of {} is to be read?", listing(names)),
            key,
            names,
        )),
    }
}

/// Names for a message, quoted, and not too many.
pub fn listing<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter().filter(|name| !name.is_empty());
    let shown: Vec<String> = names.by_ref().take(40).map(|name| quote(name)).collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

/// A flag's value, to be pasted into a shell.
pub fn in_shell(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-+_.:/".contains(c));
    if is_plain { text.into() } else { format!("'{}'", printable(text).replace('\'', r"'\''")) }
}

/// Accents and vowel signs stay as they are, which `Debug` would escape.
pub fn quote(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("\"{}\"{}", printable(&start), if start.len() < text.len() { "…" } else { "" })
}
