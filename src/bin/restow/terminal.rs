//! Messages for the user.

use std::io::{self, Write};

use restow::text::printable;

/// Tells the user something, on standard error. If that is closed, there is nobody to tell.
pub fn say(message: &str) {
    drop(io::stderr().write_all(format!("restow: {}\n", printable(message)).as_bytes()));
}
