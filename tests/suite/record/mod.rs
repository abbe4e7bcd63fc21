//! What happened, and what would have.

mod in_use;
mod lookups;
mod reruns;

use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::output;

/// Trucks of 10 that cost 100, and 5 for each stop. Orders stay whole.
const DOCK: &str = "{'settings':{'bin_types':[{'name':'truck','capacity':10,'cost':100,'stock':3}],\
    'rules':[{'label':'order','together':true},{'label':'stop','cost':5}]}}";

/// A directory with the journal `j` of these lines, which have `'` for `"`.
fn journal(lines: &[&str]) -> TempDir {
    let scratch = tempfile::tempdir().unwrap();
    more(scratch.path(), lines);
    scratch
}

fn more(here: &Path, lines: &[&str]) {
    output(here, "pack - --journal j", &(lines.join("\n").replace('\'', "\"") + "\n"));
}

fn ask(here: &Path, arguments: &str) -> Value {
    serde_json::from_str(&output(here, &format!("{arguments} --format json"), "")).unwrap()
}

/// Some fields of each object in a list, with spaces between them.
fn column(list: &Value, fields: &[&str]) -> Vec<String> {
    let row = |own: &Value| {
        let cells = fields.iter().filter_map(|name| own.pointer(&format!("/{name}")));
        Vec::from_iter(cells.map(|cell| cell.to_string().replace('"', ""))).join(" ")
    };
    list.as_array().unwrap().iter().map(row).collect()
}
