//! The size of a journal's volumes, as a pool dispatches a million bins.

use std::path::Path;

use restow::{Command, Pool, Settings};

use crate::support::header;

const ROUND: u64 = 200_000;

pub fn run() {
    header("Bins that empty instead | Dispatches | Median volume, MB | Over the first");
    for emptied in [0.0, 0.3] {
        let (directory, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
        let pool =
            Pool::open(directory.path(), Settings::builder(100).migration(0.0).build().unwrap())
                .unwrap();
        let (mut bin, mut first) = (0, None);
        for round in 1..=5 {
            let mut commands = Vec::new();
            for _ in 0..ROUND {
                while rng.f64() < emptied {
                    bin += 1;
                    commands.extend([Command::arrive("x", 60), Command::depart("x")]);
                }
                bin += 1;
                commands.extend([Command::arrive("x", 60), Command::dispatch(bin)]);
            }
            for batch in commands.chunks(5_000) {
                assert!(
                    pool.submit_batch(batch.to_vec()).wait().unwrap().iter().all(Result::is_ok)
                );
            }
            let size = median_volume(directory.path());
            println!(
                "| {:.0}% | {} | {size:.2} | {:.2} |",
                100.0 * emptied,
                round * ROUND,
                size / *first.get_or_insert(size)
            );
            pool.prune(u64::MAX).wait().unwrap();
        }
    }
}

fn median_volume(journal: &Path) -> f64 {
    let entries = journal.read_dir().unwrap().map(Result::unwrap);
    let volumes =
        entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("volume-"));
    let mut sizes = Vec::from_iter(volumes.map(|volume| bytes(&volume.path()) as f64 / 1e6));
    crate::support::percentile(&mut sizes, 0.5)
}

fn bytes(path: &Path) -> u64 {
    match path.read_dir() {
        Ok(entries) => entries.flatten().map(|entry| bytes(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}
