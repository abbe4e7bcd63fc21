//! The names of a server's pools.

const NAME_BYTES: usize = 64;

/// No such name can leave a directory or hide in it.
pub fn check_name(name: &str) -> Result<(), String> {
    let inner = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let outer = |c: char| c.is_ascii_alphanumeric();
    if name.len() <= NAME_BYTES
        && name.chars().all(inner)
        && name.starts_with(outer)
        && name.ends_with(outer)
    {
        return Ok(());
    }
    Err(format!(
        "a pool's name has up to {NAME_BYTES} letters and digits, with -, _ or . between them"
    ))
}
