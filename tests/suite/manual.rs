//! The manual's shell examples run as written, and its links and excerpts are true. Most of its `console`
//! examples are in `server` and `spreadsheets`, and its Rust examples are doctests.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::http::Server;
use crate::support::{files, fixture, json_lines, orders, output};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap()
}

fn pages() -> Vec<PathBuf> {
    let docs = files(&root().join("docs")).into_keys().map(|name| root().join("docs").join(name));
    let pages = docs.filter(|path| path.extension().is_some_and(|own| own == "md"));
    pages.chain(["README.md", "CHANGELOG.md"].map(|name| root().join(name))).collect()
}

pub fn blocks(page: &Path, language: &str) -> Vec<String> {
    let text = read(page);
    let starts =
        text.split(&format!("```{language}\n")).skip(1).map(str::to_owned).collect::<Vec<_>>();
    starts.iter().map(|block| block.split("```").next().unwrap().to_owned()).collect()
}

/// A script in which `restow` is the binary under test.
pub fn script_in(shell: &str, directory: &Path, script: &str) -> Command {
    let bin = Path::new(env!("CARGO_BIN_EXE_restow")).parent().unwrap().display();
    let mut command = Command::new(shell);
    command.args(["-ec", script]).current_dir(directory).stderr(Stdio::piped());
    command.env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap())).env("no_proxy", "*");
    command.env_remove("RESTOW_TOKEN").env_remove("RESTOW_POSTGRES");
    command
}

/// It must succeed. Returns what it printed.
pub fn run(command: &mut Command) -> String {
    let done = command.output().unwrap();
    let arguments = command.get_args();
    assert!(done.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8_lossy(&done.stdout).into_owned()
}

/// Each page runs in a new directory with the fixtures, and a journal as `lane-7` and `pools/lane-7`.
#[test]
fn the_shell_examples_run() {
    let journal = tempfile::tempdir().unwrap();
    output(
        journal.path(),
        "pack - -c 100 --migration 0 --journal lane-7",
        &json_lines(&orders(150)),
    );
    let prepare = format!(
        "cp -R '{}/lane-7' . && ln -s '{}' .",
        journal.path().display(),
        fixture("").display()
    );
    let mut ran = 0;
    // Those of PostgreSQL need a database, and are among its tests.
    for page in pages().into_iter().filter(|page| !page.ends_with("postgres.md")) {
        let scratch = tempfile::tempdir().unwrap();
        let shell = |script: &str| script_in("sh", scratch.path(), script);
        let run = |script: &str| drop(run(&mut shell(script)));
        run(&format!("{prepare} && mkdir pools && cp -R lane-7 pools"));
        for block in blocks(&page, "sh") {
            let server = block.contains("curl").then(|| Server::start(scratch.path(), ""));
            let url = server.as_ref().map_or("", |server| &server.url);
            for line in block.replace("\\\n", "").replace("http://localhost:7878", url).lines() {
                match line.trim().replace("cargo restow", "restow") {
                    line if ["cargo ", "pip "].iter().any(|own| line.starts_with(own)) => continue,
                    line if line.is_empty() => continue,
                    line if line.starts_with("restow serve") => {
                        drop(Server::with_log(shell(&format!("exec {line} --listen 127.0.0.1:0"))))
                    }
                    // Two examples of salvage are alternatives, with one name for the result.
                    line => run(&format!("rm -rf lane-7-saved; {line}")),
                }
                ran += 1;
            }
        }
    }
    assert!(ran >= 20, "{ran}");
}

#[test]
fn the_commands_about_the_past_print_what_their_pages_show() {
    for page in ["record", "snapshot-testing"] {
        let scratch = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(fixture(""), scratch.path().join("fixtures")).unwrap();
        let session = blocks(&root().join(format!("docs/{page}.md")), "console").concat();
        for example in session.split("$ ").skip(1) {
            let (command, shown) = example.split_once('\n').unwrap();
            let script = format!("{command} 2>&1 || test $? = 1");
            assert_eq!(run(&mut script_in("sh", scratch.path(), &script)), shown, "{command}");
        }
    }
}

#[test]
fn the_readme_shows_what_its_first_command_prints() {
    let readme = root().join("README.md");
    let command = blocks(&readme, "sh").remove(0);
    let printed = output(root(), command.trim().strip_prefix("cargo restow ").unwrap(), "");
    assert!(printed.starts_with(&blocks(&readme, "text")[0]), "{printed}");
}

#[test]
fn the_excerpt_of_a_constraint_is_its_code() {
    let bare = |code: &str| String::from_iter(code.split_whitespace());
    let excerpt = blocks(&root().join("docs/architecture.md"), "rust").remove(0);
    assert!(bare(&read(&root().join("src/constraints/max_items.rs"))).contains(&bare(&excerpt)));
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "")
    };
    for page in pages() {
        let text = read(&page);
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_heading = |line: &str| line.starts_with('#') && anchor(line) == heading;
            let leads =
                target.exists() && (heading.is_empty() || read(&target).lines().any(is_heading));
            assert!(leads, "{}: {link}", page.display());
        }
    }
}
