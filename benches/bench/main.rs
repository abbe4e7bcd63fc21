//! The benchmarks behind `docs/performance.md`. `cargo bench` runs them all, and
//! `cargo bench -- step lp` only those named. Each prints a Markdown table.

mod afptas;
mod baselines;
mod budget;
#[cfg(feature = "cli")]
mod cores;
mod depots;
mod dispatches;
mod dock;
mod drawn;
mod freight;
mod journal;
mod lookups;
mod lp;
mod orders;
mod placement;
#[cfg(all(feature = "server", feature = "postgres"))]
mod postgres;
#[cfg(all(feature = "server", feature = "postgres"))]
mod proxy;
mod scale;
#[cfg(feature = "server")]
mod server;
mod step;
mod support;
#[cfg(feature = "tuning")]
mod tune;
mod weeks;

const BENCHMARKS: &[(&str, fn())] = &[
    ("lp", lp::run),
    ("step", step::run),
    ("journal", journal::run),
    ("dispatches", dispatches::run),
    ("lookups", lookups::run),
    ("budget", budget::run),
    ("freight", freight::run),
    ("depots", depots::run),
    ("placement", placement::run),
    ("dock", dock::run),
    ("orders", orders::run),
    ("scale", scale::run),
    #[cfg(feature = "cli")]
    ("cores", cores::run),
    #[cfg(feature = "tuning")]
    ("tune", tune::run),
    ("afptas", afptas::run),
    #[cfg(feature = "server")]
    ("server", server::run),
    #[cfg(all(feature = "server", feature = "postgres"))]
    ("postgres", postgres::run),
];

fn main() {
    let (flags, names): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word.starts_with('-'));
    #[cfg(feature = "tuning")]
    if let Some(seed) = flags.iter().find_map(|flag| flag.strip_prefix("--score=")?.parse().ok()) {
        return tune::score(seed);
    }
    // `cargo test --all-targets` runs this too, unoptimised and without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    for (name, run) in BENCHMARKS
        .iter()
        .filter(|(name, _)| names.is_empty() || names.iter().any(|wanted| wanted == name))
    {
        println!("\n## {name}\n");
        run();
    }
}
