//! The way back from a release at the wrong time.

use restow::{Code, Error, Pool, Time};

use super::command;

#[test]
fn a_mistyped_release_is_taken_back_and_the_days_part_again() {
    for settings in [r#"{"capacity":10}"#, r#"{"bin_types":[{"name":"truck","capacity":10}]}"#] {
        let pool = Pool::in_memory(serde_json::from_str(settings).unwrap()).unwrap();
        let send = |fields: &str| match pool.submit(command(fields)).wait() {
            Err(Error::Refused(refusal)) => Err(refusal.code),
            answer => Ok(answer.unwrap()),
        };
        assert_eq!(send("'op':'rewind'"), Err(Code::InvalidCommand));
        send("'op':'arrive','id':'a','size':3,'due':2").unwrap();
        send("'op':'arrive','id':'b','size':3,'ready':3,'due':4").unwrap();
        let [bin] = send("'op':'release','at':2062").unwrap().released[..] else { panic!() };
        assert_eq!(pool.bin(bin).wait().unwrap().unwrap().released, Some(Time::from(2062)));
        assert_eq!(send("'op':'release','at':2"), Err(Code::InvalidCommand));
        assert_eq!(send("'op':'rewind','to':2062"), Err(Code::InvalidCommand));
        assert_eq!(send("'op':'rewind','to':1"), Err(Code::Sealed));

        send(&format!("'op':'unseal','bin':{bin}")).unwrap();
        assert_eq!(send("'op':'rewind','to':1").unwrap().bins, 2);
        assert_eq!(pool.statistics().wait().unwrap().released_until, Some(Time::from(1)));
        let outcome = send("'op':'release','at':2").unwrap();
        assert_eq!(
            (outcome.released, outcome.late),
            (vec![pool.item("a").wait().unwrap().unwrap().bin], vec![])
        );
    }
}
