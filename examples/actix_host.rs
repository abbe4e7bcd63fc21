//! An actix host: its own actor knows the pool only as a `Recipient`.

use actix::{Actor, Context, Handler, Message, Recipient, ResponseFuture, System};
use restow::{Command, Pool, Settings};

type Failure = Box<dyn std::error::Error + Send + Sync>;

struct OrderDesk {
    pool: Recipient<Command>,
}

/// Asks for the truck that an order goes on.
struct Book {
    id: &'static str,
    kilograms: u64,
}

impl Message for Book {
    type Result = Result<Option<u64>, Failure>;
}

impl Actor for OrderDesk {
    type Context = Context<Self>;
}

impl Handler<Book> for OrderDesk {
    type Result = ResponseFuture<Result<Option<u64>, Failure>>;

    fn handle(&mut self, order: Book, _: &mut Context<Self>) -> Self::Result {
        let outcome = self.pool.send(Command::arrive(order.id, order.kilograms));
        Box::pin(async move { Ok(outcome.await??.bin) })
    }
}

fn main() -> Result<(), Failure> {
    System::new().block_on(async {
        let pool = Pool::in_memory(Settings::builder(24_000).build()?)?;
        let desk = OrderDesk { pool: pool.recipient() }.start();
        for (id, kilograms) in [("SO-1", 15_000), ("SO-2", 12_000), ("SO-3", 9_000)] {
            println!("{id} goes on truck {:?}", desk.send(Book { id, kilograms }).await??);
        }
        assert_eq!(pool.statistics().await?.bins, 2);
        Ok(pool.shutdown().await?)
    })
}
