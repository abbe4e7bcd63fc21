//! The command line.

#[cfg(feature = "postgres")]
mod copy;
mod diff;
mod even;
mod flags;
mod journals;
mod mapping;
mod output;
mod pack;
mod past;
mod place;
mod progress;
mod rebalancing;
mod scratch;
mod summary;
mod what_if;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::output::Outputs;
use self::place::PlaceFlags;
use crate::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  restow pack orders.csv --capacity 24000
  restow pack orders.jsonl --capacity 24000 --journal lane-7 --format jsonl
  restow replay lane-7 --to 120
  restow report lane-7 --output lane-7.html

Exit status: 0; 2 for bad usage or input; 1 for anything else, such as a damaged journal.";

const PACK_EXAMPLES: &str = "\
Examples:
  Pack a spreadsheet into trucks, and write the load list:
    restow pack orders.xlsx --capacity 24000 --format csv > loads.csv
  Load a priced fleet by weight and volume, with three stops a truck:
    restow pack orders.csv --stock trucks.csv --max-values stop=3 --plan loads.xlsx
  Cut each profile from new bars and a rack of offcuts, and print the plan:
    restow pack cuts.csv -c 6m --kerf 3mm --group-by profile --stock rack.csv --plan cuts.html
  Turn orders with due dates into a plan for each day:
    restow pack orders.csv --stock trucks.csv --by-day --format plan
  Answer one command at a time, durably:
    restow pack - --capacity 24000 --journal lane-7 --format jsonl --skip-invalid";

/// Keeps a changing set of items in near the fewest bins, and moves few of them to do it.
#[derive(Parser)]
#[command(name = "restow", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Pack the items or commands in a file
    #[command(after_help = PACK_EXAMPLES)]
    Pack(Box<pack::Pack>),
    /// Print what a journal recorded, as pack printed it
    #[command(after_help = "Example:\n  restow replay lane-7 --to 120 --format json")]
    Replay {
        #[command(flatten)]
        journal: PlaceFlags,
        /// Stop after this step
        #[arg(long, value_name = "SEQ")]
        to: Option<u64>,
        #[command(flatten)]
        outputs: Outputs,
    },
    /// Check a journal, and decide every step again
    #[command(after_help = "Example:\n  restow verify lane-7")]
    Verify {
        #[command(flatten)]
        journal: PlaceFlags,
    },
    /// Write a page that shows a journal step by step
    #[command(after_help = "Example:\n  restow report lane-7 --output lane-7.html")]
    Report {
        #[command(flatten)]
        journal: PlaceFlags,
        /// The page to write
        #[arg(long, short, value_name = "FILE.html")]
        output: PathBuf,
    },
    /// Run a journal's commands under other settings, and compare
    #[command(after_help = "Example:\n  restow what-if lane-7 --migration 0.25")]
    WhatIf(Box<what_if::WhatIf>),
    /// List the bins that have left, with the bill
    #[command(
        after_help = "Example:\n  restow shipments lane-7 --from 2026-03-09 --to 2026-03-13 --output week.xlsx"
    )]
    Shipments(past::Shipments),
    /// Say what happened to an item, a group or a bin
    #[command(
        after_help = "Examples:\n  restow history lane-7 SO-4\n  restow history lane-7 --bin 7"
    )]
    History(past::History),
    /// Compare two runs or packings, whatever their bins' numbers are
    #[command(
        after_help = "Examples:\n  restow diff lane-7 incident.jsonl\n  restow diff lane-7 --from 100 --to 120\n\nExit status: 0 if they are the same, 1 if they differ, and 2 for any failure."
    )]
    Diff(diff::Diff),
    /// Print a journal's settings and commands, as a fixture for a test
    #[command(after_help = "Example:\n  restow export lane-7 --to 120 > fixtures/incident.jsonl")]
    Export {
        #[command(flatten)]
        journal: PlaceFlags,
        /// Stop after this step
        #[arg(long, value_name = "SEQ")]
        to: Option<u64>,
    },
    /// Copy the sound part of a damaged journal into a new one, and leave the old as it is
    #[command(after_help = "Example:\n  restow salvage lane-7 --output lane-7-saved")]
    Salvage {
        #[command(flatten)]
        journal: PlaceFlags,
        /// The directory of the new journal
        #[arg(long, short, value_name = "DIR")]
        output: PathBuf,
        /// Copy the steps after the damage, from the first checkpoint there, and not those before it
        #[arg(long)]
        latest: bool,
    },
    /// Remove a journal's old steps for good; its packing and retry keys stay
    #[command(after_help = "Example:\n  restow prune lane-7 --keep-steps 1000000")]
    Prune {
        #[command(flatten)]
        journal: PlaceFlags,
        /// Keep at least this many of the latest steps
        #[arg(long, value_name = "N", required_unless_present = "before")]
        keep_steps: Option<u64>,
        /// Keep at least the steps from this one on
        #[arg(long, value_name = "SEQ", conflicts_with = "keep_steps")]
        before: Option<u64>,
    },
    /// Copy a journal from a directory to PostgreSQL, or back
    #[cfg(feature = "postgres")]
    #[command(
        after_help = "Examples:\n  restow copy lane-7 --from pools/lane-7 --postgres URL\n  restow copy lane-7 --to lane-7-backup --postgres URL"
    )]
    Copy(copy::Copying),
    /// Serve many pools over HTTP
    #[cfg(feature = "server")]
    #[command(
        after_help = "Examples:\n  restow serve --data pools\n  restow serve --postgres postgres://restow@localhost/freight"
    )]
    Serve(crate::server::Serve),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  restow completions bash > ~/.local/share/bash-completion/completions/restow"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

pub fn main() -> ExitCode {
    hush_caught_panics();
    #[cfg(feature = "postgres")]
    if let Err(failure) =
        crate::postgres::refuse_stray_urls(&std::env::args_os().collect::<Vec<_>>())
    {
        return failure.report();
    }
    match run(Cli::parse().task) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn run(task: Task) -> Result<(), Failure> {
    let reads_a_journal = match task {
        Task::Replay { .. }
        | Task::Verify { .. }
        | Task::Report { .. }
        | Task::WhatIf(_)
        | Task::Shipments(_)
        | Task::History(_)
        | Task::Diff(_)
        | Task::Export { .. }
        | Task::Salvage { .. } => true,
        #[cfg(feature = "postgres")]
        Task::Copy(_) => true,
        _ => false,
    };
    let _scratch = reads_a_journal.then(scratch::make);
    match task {
        Task::Pack(pack) => pack.run(),
        Task::Replay { journal, to, outputs } => journals::replay(&journal.find()?, to, &outputs),
        Task::Verify { journal } => journals::verify(&journal.find()?),
        Task::Report { journal, output } => journals::report(&journal.find()?, &output),
        Task::WhatIf(own) => own.run(),
        Task::Shipments(own) => own.run(),
        Task::History(own) => own.run(),
        Task::Diff(own) => own.run(),
        Task::Export { journal, to } => journals::export(&journal.find()?, to),
        Task::Salvage { journal, output, latest } => {
            journals::salvage(&journal.find()?, &output, latest)
        }
        Task::Prune { journal, keep_steps, before } => {
            journals::prune(&journal.find()?, keep_steps, before)
        }
        #[cfg(feature = "postgres")]
        Task::Copy(copying) => copying.run(),
        #[cfg(feature = "server")]
        Task::Serve(serve) => serve.run(),
        Task::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "restow", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
    }
}

/// sled and calamine panic on some damaged files. Those panics are caught and reported as damage.
fn hush_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if !["sled-", "calamine-"].iter().any(|name| file.contains(name)) {
            usual(panic);
        }
    }));
}
