//! A pool in a host that is made of actix actors.

use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use actix::{Actor, ActorContext, Context, Handler, ResponseFuture, System};
use futures_lite::StreamExt;
use restow::actor::{Batch, GetBin, GetItem, GetState, GetStatistics, Subscribe};
use restow::{Code, Command, Error, Pool, Step, limits};

use crate::support::{orders, settings};

#[test]
fn commands_batches_and_queries_keep_their_order_and_wait_when_the_queue_is_full() {
    let pool = Pool::in_memory(settings()).unwrap();
    let (address, recipient, commands) = (pool.address(), pool.recipient(), orders(2_000));
    commands[..1_000].iter().for_each(|command| recipient.do_send(command.clone()));
    commands[1_000..].chunks(2).for_each(|pair| address.do_send(Batch(pair.to_vec())));
    System::new().block_on(async {
        assert_eq!(address.send(GetStatistics).await.unwrap().unwrap().seq, 2_000);
        let state = address.send(GetState).await.unwrap().unwrap();
        let bin = address.send(GetBin(state.packing[3].bin)).await.unwrap().unwrap().unwrap();
        let item = address.send(GetItem(bin.items[0].id.clone())).await.unwrap().unwrap();
        assert_eq!((&bin, item.as_ref()), (&state.packing[3], bin.items.first()));

        let refused = address.send(Batch(vec![Command::seal(1); limits::BATCH_COMMANDS + 1])).await;
        assert!(matches!(refused, Ok(Err(Error::Refused(own))) if own.code == Code::LimitExceeded));
        pool.shutdown().await.unwrap();
        assert!(matches!(address.send(GetState).await, Ok(Err(Error::ShutDown))));
    });
    let steps = Iterator::map(pool.subscribe(1), |step| step.unwrap().command);
    assert!(steps.eq(commands));
}

/// It takes a while over each step, and says when it begins and ends.
struct Slow {
    log: Sender<u64>,
    last: u64,
}

impl Actor for Slow {
    type Context = Context<Self>;
}

impl Handler<Step> for Slow {
    type Result = ResponseFuture<()>;

    fn handle(&mut self, step: Step, context: &mut Context<Self>) -> Self::Result {
        let (log, seq) = (self.log.clone(), step.outcome.seq);
        if seq == self.last {
            context.stop();
        }
        log.send(seq).unwrap();
        Box::pin(async move {
            actix::clock::sleep(Duration::from_millis(1)).await;
            log.send(seq).unwrap();
        })
    }
}

#[test]
fn a_subscriber_gets_each_step_after_the_one_before_until_it_or_the_pool_stops() {
    for (last, is_shut_down) in [(40, false), (u64::MAX, true)] {
        let (pool, (log, logged)) = (Pool::in_memory(settings()).unwrap(), channel());
        System::new().block_on(async {
            pool.submit_batch(orders(30)).await.unwrap();
            let recipient = Slow { log, last }.start().recipient();
            let following = pool.address().send(Subscribe { from: 11, recipient });
            pool.submit_batch(orders(50).split_off(30)).await.unwrap();
            if is_shut_down {
                pool.shutdown().await.unwrap();
            }
            following.await.unwrap().unwrap();
        });
        assert!(logged.try_iter().eq((11..=last.min(50)).flat_map(|seq| [seq; 2])));
    }
}

#[test]
fn a_subscription_is_a_stream_of_the_journal_and_then_of_what_comes() {
    let scratch = tempfile::tempdir().unwrap();
    let (pool, commands) = (Pool::open(scratch.path(), settings()).unwrap(), orders(1_500));
    pool.submit_batch(commands[..1_400].to_vec()).wait().unwrap();
    let steps = StreamExt::map(pool.subscribe(1), |step| step.unwrap().command).take(1_500);
    let both = futures_lite::future::zip(
        steps.collect::<Vec<_>>(),
        pool.submit_batch(commands[1_400..].to_vec()),
    );
    assert_eq!(futures_lite::future::block_on(both).0, commands);
}
