//! A small backend of two actors. The desk books orders, and the floor hears of every step.

use actix::{Actor, Addr, Context, Handler, Message, ResponseFuture, System};
use restow::actor::{GetBin, GetStatistics, PoolActor, Subscribe};
use restow::{Command, Pool, Settings, Step};

type Failure = Box<dyn std::error::Error + Send + Sync>;

struct Desk {
    pool: Addr<PoolActor>,
}

/// Books an order. The answer is for the customer.
struct Book {
    id: &'static str,
    kilograms: u64,
}

impl Message for Book {
    type Result = Result<String, Failure>;
}

impl Actor for Desk {
    type Context = Context<Self>;
}

impl Handler<Book> for Desk {
    type Result = ResponseFuture<Result<String, Failure>>;

    fn handle(&mut self, Book { id, kilograms }: Book, _: &mut Context<Self>) -> Self::Result {
        let pool = self.pool.clone();
        Box::pin(async move {
            let outcome = pool.send(Command::arrive(id, kilograms).with_key(id)).await??;
            let number = outcome.bin.ok_or("the order has to wait")?;
            let truck = pool.send(GetBin(number)).await??.ok_or("the truck has left")?;
            Ok(format!("{id} goes on truck {number}, which now has {} kg", truck.load))
        })
    }
}

/// Tells the forklift drivers what to do.
struct Floor;

impl Actor for Floor {
    type Context = Context<Self>;
}

impl Handler<Step> for Floor {
    type Result = ();

    fn handle(&mut self, Step { outcome, .. }: Step, _: &mut Context<Self>) {
        let place = |bin: Option<u64>| bin.map_or("the dock".into(), |bin| format!("truck {bin}"));
        for step in outcome.moves {
            println!("floor: take {} from {} to {}", step.id, place(step.from), place(step.to));
        }
        if let Some(id) = outcome.id {
            println!("floor: load {id} on {}", place(outcome.bin));
        }
    }
}

fn main() -> Result<(), Failure> {
    System::new().block_on(async {
        let pool = Pool::in_memory(Settings::builder(24_000).build()?)?;
        let address = pool.address();
        let following = address.send(Subscribe { from: 1, recipient: Floor.start().recipient() });
        let desk = Desk { pool: address.clone() }.start();

        for (id, kilograms) in
            [("SO-1", 9_000), ("SO-2", 9_000), ("SO-3", 15_000), ("SO-4", 15_000)]
        {
            println!("desk: {}", desk.send(Book { id, kilograms }).await??);
        }
        assert_eq!(address.send(GetStatistics).await??.bins, 2);

        // The subscription ends once the floor has had every step.
        pool.shutdown().await?;
        Ok(following.await??)
    })
}
