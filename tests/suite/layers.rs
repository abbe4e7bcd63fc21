//! The folders of `src/` depend on one another in one direction.

use std::path::Path;

use crate::support::files;

/// Each may use those on the lines above it.
const LIBRARY: &str = "model text tuning
    constraints lp
    covering bound
    packing
    books past
    solver afptas
    pipeline
    journal
    pool
    rerun
    snapshot
    import
    render";
const BINARY: &str = "terminal names
    failure
    postgres
    server
    cli";

/// The uses of a folder that is not above its user. Comments and tests may name any.
fn wrong_uses(root: &Path, layers: &str) -> Vec<String> {
    let level = |name: &str| {
        layers.lines().position(|line| line.split_whitespace().any(|listed| listed == name))
    };
    let mut wrong = Vec::new();
    for (path, bytes) in files(root) {
        let path = path.to_str().unwrap();
        let user = path.split(['/', '\\', '.']).next().unwrap();
        if !path.ends_with(".rs")
            || path.contains("tests")
            || ["lib", "main", "bin"].contains(&user)
        {
            continue;
        }
        let text = String::from_utf8(bytes).unwrap();
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for rest in code.flat_map(|line| line.split("crate::").skip(1)) {
            let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            let above = level(used).zip(level(user)).is_some_and(|(used, user)| used < user);
            if used != user && !above {
                wrong.push(format!("{path} uses crate::{rest}"));
            }
        }
    }
    wrong
}

#[test]
fn no_folder_uses_one_that_depends_on_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(wrong_uses(&source, LIBRARY), [""; 0]);
    assert_eq!(wrong_uses(&source.join("bin/restow"), BINARY), [""; 0]);
    assert!(!wrong_uses(&source, &LIBRARY.replace("packing\n", "packing ")).is_empty());
}
