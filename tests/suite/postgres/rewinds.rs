//! A database that goes back to an older state.

use restow::{Command, Database, Error, Pool};

use super::{CAPACITY, arrival, new_database, serve, sql};
use crate::support::{eventually, settings};

fn save(url: &str) {
    sql(
        url,
        "CREATE TABLE public.pools AS TABLE restow.pools; CREATE TABLE public.entries AS TABLE restow.entries; CREATE TABLE public.volumes AS TABLE restow.volumes",
    );
}

fn go_back(url: &str) {
    sql(
        url,
        "DELETE FROM restow.pools; INSERT INTO restow.pools OVERRIDING SYSTEM VALUE TABLE public.pools;
         INSERT INTO restow.volumes TABLE public.volumes; INSERT INTO restow.entries TABLE public.entries",
    );
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_stream_ends_and_a_follower_of_lost_steps_is_told_to_start_afresh() {
    let url = new_database();
    let mut server = serve(&url, "");
    server.ok("PUT /pools/a", CAPACITY);
    let mut events = server.events("/pools/a/events", &[]);
    for seq in 1..=8 {
        server.ok("POST /pools/a/commands", &arrival(seq));
        assert_eq!(events.next().unwrap()["seq"], seq);
        if seq == 5 {
            save(&url);
        }
    }
    go_back(&url);
    for seq in 6..=10 {
        eventually(|| {
            server.ask("POST /pools/a/commands", &[], &arrival(format!("new {seq}"))).1["seq"]
                == seq
        });
    }
    assert!(events.all(|event| event["error"]["code"] == "rewound"));

    // Another server knows it too.
    server.signal("TERM");
    server.child.wait().unwrap();
    let server = serve(&url, "");
    for last in ["6", "8"] {
        let (status, answer) = server.ask("GET /pools/a/events", &[("last-event-id", last)], "");
        assert!(status == 409 && answer["error"]["code"] == "rewound", "{answer}");
    }
    for (last, next) in [("5", "new 6"), ("9", "new 10")] {
        assert_eq!(
            server.events("/pools/a/events", &[("last-event-id", last)]).next().unwrap()["id"],
            next
        );
    }
    assert_eq!(server.events("/pools/a/events?from=8", &[]).next().unwrap()["id"], "new 8");
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn no_subscription_joins_two_histories_even_if_another_replica_wrote_the_new_one() {
    let url = new_database();
    let [one, other] = [(); 2].map(|()| Database::connect(&url).unwrap());
    let feed = |pool: &Pool, name: &str, steps: u64| {
        let arrivals = (0..steps).map(|n| Command::arrive(format!("{name}{n}"), 10));
        pool.submit_batch(arrivals).wait().unwrap();
    };
    let old = one.open("a", settings()).unwrap();
    feed(&old, "kept", 5);
    save(&url);
    // More than it keeps in memory.
    feed(&old, "lost", 400);
    let (mut behind, mut ahead) = (old.subscribe(1), old.subscribe(406));
    go_back(&url);
    sql(&url, "UPDATE restow.pools SET owner = NULL");
    let new = other.resume("a").unwrap();
    feed(&new, "new", 500);

    assert!(matches!(behind.next(), Some(Err(Error::Rewound))));
    assert!(old.statistics().wait().is_err());
    assert!(matches!(ahead.next(), Some(Err(Error::Rewound))) && ahead.next().is_none());
    let is_refused = |last: u64| matches!(new.subscribe_after(last).wait(), Err(Error::Rewound));
    assert_eq!([5, 6, 405, 406, 505, 506].map(is_refused), [false, true, true, false, false, true]);
}
