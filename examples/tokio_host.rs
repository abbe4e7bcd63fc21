//! A tokio host: several tasks submit orders while another follows every step.

use restow::{Command, Error, Pool, Settings};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool = Pool::in_memory(Settings::builder(100).build()?)?;

    let mut steps = pool.subscribe(1);
    let follower = tokio::spawn(async move {
        let (mut seen, mut moves) = (0, 0);
        while let Some(step) = steps.recv().await {
            (seen, moves) = (seen + 1, moves + step?.outcome.moves.len());
        }
        Ok::<_, Error>((seen, moves))
    });

    let mut desks = tokio::task::JoinSet::new();
    for desk in 0..4 {
        let pool = pool.clone();
        desks.spawn(async move {
            for order in 0..50 {
                pool.submit(Command::arrive(format!("{desk}-{order}"), 15 + order * 17 % 50))
                    .await?;
            }
            Ok::<_, Error>(())
        });
    }
    desks.join_all().await.into_iter().collect::<Result<(), _>>()?;

    let figures = pool.statistics().await?;
    pool.shutdown().await?;
    let (seen, moves) = follower.await??;
    assert_eq!(seen, figures.seq);
    println!(
        "{seen} steps and {moves} moves: {} bins, at least {}",
        figures.bins, figures.lower_bound
    );
    Ok(())
}
