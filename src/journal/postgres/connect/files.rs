//! The files in which libpq keeps secrets.

use std::path::Path;

/// Whether others have no access to it. With `root_may_share`, a group may read one of root's.
#[cfg(unix)]
pub(super) fn is_private(path: &Path, root_may_share: bool) -> bool {
    use std::os::unix::fs::MetadataExt;
    path.metadata().is_ok_and(|file| {
        file.mode() & if root_may_share && file.uid() == 0 { 0o037 } else { 0o077 } == 0
    })
}

#[cfg(not(unix))]
pub(super) fn is_private(_: &Path, _: bool) -> bool {
    true
}

/// From the first line of a password file that matches this host, port, database and user.
pub(super) fn password(path: &Path, wanted: [&str; 4]) -> Option<String> {
    if !is_private(path, false) {
        tracing::warn!(file = %path.display(), "not using a password file that others can read");
        return None;
    }
    let text = std::fs::read(path).ok()?;
    String::from_utf8_lossy(&text).lines().find_map(|line| {
        let mut fields = fields(line).into_iter();
        let is_match = wanted
            .iter()
            .all(|wanted| fields.next().is_some_and(|own| own == "*" || own == *wanted));
        fields.next().filter(|_| is_match)
    })
}

/// A backslash makes the next character stand for itself.
fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut characters) = (Vec::new(), String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(characters.next().unwrap_or('\\')),
            _ => field.push(character),
        }
    }
    fields.push(field);
    fields
}
