//! A week at a dock. The host passes whole orders on, and sends away what is released.

use restow::snapshot::Fixture;
use restow::{Arrival, Command, Error, Op, Pool, Time};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let week = Fixture::parse(include_str!("../fixtures/dock-week.jsonl"))?;
    let pool = Pool::in_memory(week.settings)?;
    for command in week.commands {
        let outcome = pool.submit(command).wait()?;
        if outcome.op == Op::Release {
            send_away(&pool, &outcome.released)?;
            outcome.late.iter().for_each(|id| println!("{id} is late"));
        }
    }

    // A customer asks what two pallets to York would cost, and then orders them.
    let due: Time = "2026-03-09T18:00:00Z".parse()?;
    let order = ["SO-5200.1", "SO-5200.2"].map(|id| {
        let pallet = Arrival::new(id, [1, 400]).label("lane", "north").label("stop", "York");
        Command::from(pallet.label("order", "SO-5200").due(due.clone()))
    });
    let before = pool.statistics().wait()?.cost.unwrap_or_default();
    let quote = pool.submit(Command::quote(order.clone())).wait()?;
    println!("the order would add {}", quote.cost.unwrap_or_default().to_f64() - before.to_f64());
    let outcome = pool.submit(Command::transaction(order).if_seq(quote.seq - 1)).wait()?;
    assert_eq!(outcome.cost, quote.cost);
    Ok(pool.shutdown().wait()?)
}

fn send_away(pool: &Pool, released: &[u64]) -> Result<(), Error> {
    for &number in released {
        if let Some(truck) = pool.bin(number).wait()? {
            let name = truck.bin_type.unwrap_or_default();
            println!("truck {number}, {name}, leaves with {} pallets", truck.load);
        }
        pool.submit(Command::dispatch(number)).wait()?;
    }
    Ok(())
}
