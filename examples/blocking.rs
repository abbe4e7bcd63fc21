//! A plain program: loads today's trucks as they stand, asks for improvements, and takes an order.

use restow::{Command, Error, Pool, Settings, snapshot};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = tempfile::tempdir()?;
    let pool = Pool::open(directory.path(), Settings::builder(24_000).build()?)?;

    let standing =
        [("SO-1", 9_000, 1), ("SO-2", 8_000, 1), ("SO-3", 15_000, 2), ("SO-4", 14_000, 3)];
    for answer in pool
        .submit_batch(standing.map(|(id, kg, truck)| Command::arrive_in(id, kg, truck)))
        .wait()?
    {
        answer?;
    }
    for step in pool.submit(Command::rebalance(Some(5))).wait()?.moves {
        println!("move {} from {:?} to {:?}", step.id, step.from, step.to);
    }

    // With a key, a retry after a timeout or a crash is answered and not carried out again.
    let order = Command::arrive("SO-5", 2_000).with_key("request-17");
    assert_eq!(pool.submit(order.clone()).wait()?, pool.submit(order).wait()?);

    match pool.submit(Command::arrive("SO-6", 30_000)).wait() {
        Err(Error::Refused(refusal)) => println!("refused ({}): {refusal}", refusal.code),
        other => return Err(format!("expected a refusal, got {other:?}").into()),
    }

    print!("{}", snapshot::packing(&pool.state().wait()?));
    Ok(pool.shutdown().wait()?)
}
