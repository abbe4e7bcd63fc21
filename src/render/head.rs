//! The head of a page.

use maud::{Markup, PreEscaped, html};

/// The browser runs no script in such a page, and fetches nothing for it.
pub(super) fn script_free(title: &str, styles: &[&str]) -> Markup {
    html! {
        head {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width, initial-scale=1";
            meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
            link rel="icon" href="data:,";
            title { (title) " · restow" }
            style { @for style in styles { (PreEscaped(style)) } }
        }
    }
}
