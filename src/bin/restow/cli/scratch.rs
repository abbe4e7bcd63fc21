//! Where the library puts its copies of volumes while a command reads a journal.

use restow::folders;
use tempfile::TempDir;

/// A directory that is removed when it is dropped, and at Ctrl-C or SIGTERM. If it cannot be made,
/// the library will say why when it needs one.
pub fn make() -> Option<TempDir> {
    let scratch = folders::temporary(&std::env::temp_dir(), "restow-").ok()?;
    tempfile::env::override_temp_dir(scratch.path()).ok()?;
    #[cfg(unix)]
    remove_at_a_signal(scratch.path().to_owned());
    Some(scratch)
}

#[cfg(unix)]
fn remove_at_a_signal(path: std::path::PathBuf) {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else { return };
    std::thread::spawn(move || {
        for signal in signals.forever() {
            // Holding this keeps the main thread from reporting that its files are gone.
            let _quiet = std::io::stderr().lock();
            // It may be writing there just now.
            (0..100).find(|_| std::fs::remove_dir_all(&path).is_ok());
            drop(signal_hook::low_level::emulate_default_handler(signal));
        }
    });
}
