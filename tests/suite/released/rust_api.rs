//! A program that uses every public item of release 0.1.0, with its types spelled out.

use std::borrow::Borrow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use restow::snapshot::{self, Fixture, Run};
use restow::{
    Action, Bin, Call, Certificate, Code, Command, Error, GapReason, Item, ItemId, Journal, Move,
    Op, Outcome, Policy, Pool, Price, Refusal, Settings, SettingsBuilder, SettingsError, Size,
    SizeError, State, Statistics, Step, Subscription, Verification, limits,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

type Answers = Vec<Result<Outcome, Refusal>>;

/// Compiles only if each of the types has all of the bounds.
macro_rules! implements {
    ($($name:ty),+ => $($bounds:tt)+) => {
        const _: fn() = || {
            fn has<T: $($bounds)+>() {}
            $(has::<$name>();)+
        };
    };
}
pub(super) use implements;

implements!(
    Action, Bin, Certificate, Code, Command, Fixture, GapReason, Item, ItemId, Move, Op, Outcome,
    Policy, Price, Refusal, Run, Settings, SettingsError, Size, SizeError, State, Statistics, Step,
    Verification => Clone + Debug + Eq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static
);
implements!(
    Bin, Certificate, Code, GapReason, Item, ItemId, Move, Op, Outcome, Policy, Price, Refusal,
    Settings, SettingsBuilder, Size, State, Statistics => Serialize + DeserializeOwned
);
implements!(Action, Command, Step, Verification => Serialize);
implements!(Code, GapReason, Op, Policy, Price, Size, SizeError => Copy);
implements!(Action, Code, GapReason, ItemId, Op, Policy, Size => Hash);
implements!(Code, Fixture, GapReason, ItemId, Op, Policy, Size => Display);
implements!(Error, Refusal, SettingsError, SizeError => std::error::Error + Clone + Send + Sync);
implements!(Policy, SettingsBuilder, Size => Default);
implements!(SettingsBuilder => Clone + Debug + PartialEq + Send + Sync + Unpin + UnwindSafe);
implements!(Size => Ord + From<u64> + TryFrom<f64, Error = SizeError> + FromStr<Err = SizeError>);
implements!(ItemId => Ord + Deref<Target = str> + Borrow<str> + From<String>);
implements!(ItemId => From<&'static str> + From<&'static String>);
implements!(Settings => TryFrom<SettingsBuilder, Error = SettingsError>);
implements!(Error => From<Refusal>);
implements!(Command => actix::Message<Result = Result<Outcome, Error>>);
implements!(Pool => Clone + Debug + Send + Sync + Unpin + 'static);
implements!(Journal => Debug + Send + Sync + Unpin + 'static);
implements!(Call<u8> => Future<Output = Result<u8, Error>> + Debug + Send + Unpin + 'static);
implements!(Subscription => Iterator<Item = Result<Step, Error>> + Debug + Send + Sync + Unpin);
#[cfg(feature = "server")]
implements!(
    Bin, Certificate, Code, GapReason, Item, Move, Op, Outcome, Policy, Price, Refusal,
    SettingsBuilder, State, Statistics => utoipa::ToSchema
);

/// A limit may rise.
const _: () = {
    let sizes: [(usize, usize); 8] = [
        (limits::ID_BYTES, 256),
        (limits::KEY_BYTES, 256),
        (limits::COMMAND_BYTES, 65_536),
        (limits::BATCH_COMMANDS, 10_000),
        (limits::QUEUED_CALLS, 256),
        (limits::REMEMBERED_KEYS, 1_000_000),
        (limits::REMEMBERED_STEPS, 65_536),
        (limits::LIVE_ITEMS, 10_000_000),
    ];
    let mut at = 0;
    while at < sizes.len() {
        assert!(sizes[at].0 >= sizes[at].1);
        at += 1;
    }
    let named: u64 = limits::NAMED_BIN;
    assert!(named >= 1_000_000_000_000_000);
};

#[test]
fn sizes_and_ids() {
    let zero: Size = Size::ZERO;
    let float: f64 = Size::to_f64("12.5".parse::<Size>().unwrap());
    assert_eq!((zero, float), (Size::from(0u64), 12.5));
    let errors: [SizeError; 3] = ["x", "-1", "1e40"].map(|text| text.parse::<Size>().unwrap_err());
    assert_eq!(errors, [SizeError::NotANumber, SizeError::Negative, SizeError::Huge]);
    let as_str: fn(&ItemId) -> &str = ItemId::as_str;
    assert_eq!(as_str(&"a".into()), "a");
}

#[test]
fn settings() {
    // A bare integer must go on being taken for a size.
    let builder: SettingsBuilder = Settings::builder(1).capacity(100).kerf(2);
    let budgeted: SettingsBuilder = builder.clone().policy(Policy::Budgeted).max_items(9u32);
    let built: Result<Settings, SettingsError> =
        budgeted.migration(0.5f64).max_moves(8u32).tolerance(0.25f64).build();
    let settings: Settings = built.unwrap();
    let bin: (Size, Size, Option<u32>, Policy) =
        (settings.capacity(), settings.kerf(), settings.max_items(), settings.policy());
    assert_eq!(bin, (100.into(), 2.into(), Some(9), Policy::Budgeted));
    let budget: (Option<f64>, Option<u32>, Option<f64>) =
        (settings.migration(), settings.max_moves(), settings.tolerance());
    assert_eq!(budget, (Some(0.5), Some(8), Some(0.25)));
    let again: SettingsBuilder = settings.to_builder();
    assert_eq!(again.build(), Ok(settings));

    let scheme: SettingsBuilder = builder.epsilon(0.5f64).groups(4u32).delta(0.5f64);
    let afptas: Settings =
        scheme.clone().always_improve(true).policy(Policy::Afptas).build().unwrap();
    assert_eq!((afptas.policy(), afptas.migration()), (Policy::Afptas, None));
    let SettingsError { setting, problem, .. } = scheme.build().unwrap_err();
    let (setting, problem): (&'static str, String) = (setting, problem);
    assert!(setting == "epsilon" && !problem.is_empty());
}

#[test]
fn commands() {
    let borrowed: &String = &"a".to_owned();
    let commands: [Command; 10] = [
        Command::arrive("a", 1),
        Command::arrive_in(String::from("a"), Size::from(1), 2u64),
        Command::depart(borrowed),
        Command::resize(ItemId::from("a"), 1u64),
        Command::pin("a"),
        Command::unpin("a"),
        Command::seal(2u64),
        Command::unseal(2u64),
        Command::dispatch(2u64),
        Command::rebalance(Some(2u32)),
    ];
    for command in commands {
        let action: &Action = command.action();
        let taken_apart: (Op, Option<&ItemId>, Option<Size>, Option<u64>) = match action {
            Action::Arrive { id, size, bin, .. } => (Op::Arrive, Some(id), Some(*size), *bin),
            Action::Depart { id, .. } => (Op::Depart, Some(id), None, None),
            Action::Resize { id, size, .. } => (Op::Resize, Some(id), Some(*size), None),
            Action::Pin { id, .. } => (Op::Pin, Some(id), None, None),
            Action::Unpin { id, .. } => (Op::Unpin, Some(id), None, None),
            Action::Seal { bin, .. } => (Op::Seal, None, None, Some(*bin)),
            Action::Unseal { bin, .. } => (Op::Unseal, None, None, Some(*bin)),
            Action::Dispatch { bin, .. } => (Op::Dispatch, None, None, Some(*bin)),
            Action::Rebalance { max_moves, .. } => {
                (Op::Rebalance, None, None, max_moves.map(|most: u32| most.into()))
            }
            other => panic!("{other:?}"),
        };
        let (op, id, size, number) = taken_apart;
        assert_eq!((op, id, size), (action.op(), action.id(), action.size()));
        assert!(number.is_none_or(|number| number == 2));

        let keyed: Command = command.with_key("k");
        let key: Option<&str> = keyed.key();
        assert_eq!(key, Some("k"));
        let read: Result<Command, Refusal> =
            Command::from_json(&serde_json::to_string(&keyed).unwrap());
        assert_eq!(read, Ok(keyed));
    }
}

#[test]
fn a_pool_and_its_answers() -> Result<(), Error> {
    let pool: Pool = Pool::in_memory(Settings::builder(10).build().unwrap())?;
    let settings: &Settings = pool.settings();
    let batch: Call<Answers> = pool.submit_batch([Command::arrive_in("a", 4, 1)]);
    let until: Call<Answers> = pool.submit_until_refused(vec![Command::arrive_in("b", 4, 1)]);
    assert!(batch.wait()?[0].is_ok() && until.wait()?[0].is_ok());
    let tried: Result<Call<Answers>, Error> = pool.try_submit_batch([Command::arrive("c", 6)]);
    assert!(tried?.wait()?[0].is_ok());

    let call: Call<Outcome> = pool.submit(Command::arrive("d", 6));
    let outcome: Outcome = call.wait()?;
    let Outcome { seq, op, id, bin, moves, bins, lower_bound, gap_reason, .. } = outcome.clone();
    let what: (u64, Op, Option<ItemId>) = (seq, op, id);
    let counts: (u64, u64, Option<GapReason>) = (bins, lower_bound, gap_reason);
    assert_eq!((what, counts), ((4, Op::Arrive, Some("d".into())), (2, 2, None)));
    let moves: Vec<Move> = moves;
    let Move { id, from, to, .. } = moves[0].clone();
    let (moved, ends): (ItemId, [Option<u64>; 3]) = (id, [from, to, bin]);
    assert_eq!(ends, [Some(1), Some(2), Some(1)]);

    let item: Call<Option<Item>> = pool.item(moved.clone());
    let Item { id, size, bin, pinned, .. } = item.wait()?.unwrap();
    let item: (ItemId, Size, u64, bool) = (id, size, bin, pinned);
    assert_eq!(item, (moved, 4.into(), 2, false));
    let bin: Call<Option<Bin>> = pool.bin(2u64);
    let Bin { bin, load, sealed, items, .. } = bin.wait()?.unwrap();
    let (bin, items): ((u64, Size, bool), Vec<Item>) = ((bin, load, sealed), items);
    assert_eq!((bin, items.len()), ((2, 10.into(), false), 2));

    let figures: Call<Statistics> = pool.statistics();
    let figures: Statistics = figures.wait()?;
    let counts: [u64; 4] = [figures.seq, figures.items, figures.bins, figures.lower_bound];
    let others: [u64; 3] = [figures.best_fit_bins, figures.moved_items, figures.rebalanced_items];
    let sizes: [Size; 3] = [figures.capacity, figures.volume, figures.turnover];
    let moved: [Size; 2] = [figures.moved_size, figures.rebalanced_size];
    assert_eq!((counts, others), ([4, 4, 2, 2], [3, 1, 0]));
    assert_eq!((sizes, moved), ([10, 20, 20].map(Size::from), [4, 0].map(Size::from)));
    assert_eq!(figures.gap_reason, None::<GapReason>);

    let state: Call<State> = pool.state();
    let State { statistics, settings: stated, certificate, packing, .. } = state.wait()?;
    let packing: Vec<Bin> = packing;
    assert_eq!((statistics, &stated), (figures, settings));
    assert_eq!((certificate, packing.len()), (Certificate::Volume, 2));

    fn sendable<F: Future + Send>(future: F) -> F {
        future
    }
    let mut steps: Subscription = pool.subscribe(4u64);
    let next: Option<Result<Step, Error>> = futures_lite::future::block_on(sendable(steps.recv()));
    let Step { command, outcome: followed, best_fit_bins, .. } = next.unwrap()?;
    assert_eq!((command, followed, best_fit_bins), (Command::arrive("d", 6), outcome, 3u64));

    let recipient: actix::Recipient<Command> = pool.recipient();
    let answer = futures_lite::future::block_on(recipient.send(Command::depart("z"))).unwrap();
    let Err(Error::Refused(Refusal { code, message, .. })) = answer else { panic!("{answer:?}") };
    let refusal: Refusal = Refusal::new(Code::UnknownId, message.as_str());
    assert_eq!((refusal.code, refusal.message), (code, message));

    let shutdown: Call<()> = pool.shutdown();
    shutdown.wait()?;
    assert!(matches!(pool.state().wait(), Err(Error::ShutDown)));
    Ok(())
}

#[test]
fn a_certificate_of_prices() {
    let json = r#"{"kind":"prices","limit":2,"prices":[{"size":4,"weight":1}]}"#;
    let Certificate::Prices { limit, prices, .. } = serde_json::from_str(json).unwrap() else {
        panic!("another kind");
    };
    let (limit, prices): (u64, Vec<Price>) = (limit, prices);
    let price: (Size, u64) = (prices[0].size, prices[0].weight);
    assert_eq!((limit, price), (2, (4.into(), 1)));
}

#[test]
fn a_journal() -> Result<(), Error> {
    let scratch = tempfile::tempdir().unwrap();
    let (path, copy): (PathBuf, PathBuf) = (scratch.path().join("a"), scratch.path().join("b"));
    let settings: Settings = Settings::builder(10).build().unwrap();
    let opened: Result<Pool, Error> = Pool::open(&path, settings.clone());
    opened?.submit(Command::arrive("a", 1)).wait()?;
    let resumed: Result<Pool, Error> = Pool::resume(path.as_path());
    resumed?.submit(Command::arrive("b", 1)).wait()?;

    let journal: Journal = Journal::open(path.to_str().unwrap())?;
    let recorded: &Settings = journal.settings();
    let steps: Vec<Result<Step, Error>> = journal.steps().collect();
    let states: [State; 2] = [journal.state_at(1u64)?, journal.state()?];
    assert_eq!((recorded, steps.len()), (&settings, 2));
    assert_eq!(states.map(|state| state.statistics.items), [1, 2]);
    let Verification { steps, redecided, hash, .. } = journal.verify()?;
    let (counts, hash): ([u64; 3], String) = ([steps, redecided, journal.salvage(copy)?], hash);
    assert_eq!((counts, hash.len()), ([2, 2, 2], 64));
    Ok(())
}

#[test]
fn errors() {
    fn place(error: &Error) -> Option<&Path> {
        match error {
            Error::NoJournal { path, .. }
            | Error::Foreign { path, .. }
            | Error::Exists { path, .. }
            | Error::InUse { path, .. } => return Some(PathBuf::as_path(path)),
            Error::Io { path, cause, .. } => {
                let _: (&PathBuf, &Arc<std::io::Error>) = (path, cause);
            }
            Error::Stopped { cause, .. } => _ = cause as &String,
            Error::Forgotten { oldest, .. } => _ = oldest as &u64,
            Error::NewerFormat { found, .. } => _ = found as &u32,
            Error::SettingsDiffer { setting, recorded, given, .. } => {
                let _: [&String; 3] = [setting, recorded, given];
            }
            Error::Damaged { sound_to: seq, cause, .. } | Error::Diverged { seq, cause, .. } => {
                let _: (&u64, &String) = (seq, cause);
            }
            _ => {}
        }
        None
    }
    let scratch = tempfile::tempdir().unwrap();
    assert_eq!(place(&Journal::open(scratch.path()).unwrap_err()), Some(scratch.path()));
    let plain: [Error; 3] = [Error::Busy, Error::ShutDown, Error::RkyvLayout];
    assert!(plain.iter().all(|error| place(error).is_none()));
}

#[test]
fn fixtures_and_their_renderings() -> Result<(), Error> {
    let settings: Settings = Settings::builder(10).build().unwrap();
    let commands = [Command::arrive_in("a b", 4, 3), Command::pin("a b"), Command::seal(3)];
    let fixture: Fixture = Fixture::new(settings.clone(), commands.clone());
    let text: String = fixture.to_string();
    let first: Option<Result<Settings, Refusal>> =
        Fixture::settings_in(text.lines().next().unwrap());
    let Fixture { settings: parsed, commands: listed, .. } = Fixture::parse(&text)?;
    assert_eq!((first, parsed), (Some(Ok(settings.clone())), settings));
    assert_eq!(listed, Vec::<Command>::from(commands));

    let Run { steps, state, .. } = fixture.run()?;
    let (steps, state): (Vec<Step>, State) = (steps, state);
    let rendered: [String; 2] = [snapshot::steps(&steps), snapshot::packing(&state)];
    assert_eq!(
        rendered.concat(),
        "1 arrive \"a b\" 4 -> bin 3 (bins 1, lower bound 1)\n\
         2 pin \"a b\" (bins 1, lower bound 1)\n\
         3 seal bin 3 (bins 1, lower bound 1)\n\
         capacity 10, items 1, bins 1, lower bound 1\n\
         bin 3, load 4, sealed: \"a b\" 4 pinned\n"
    );
    Ok(())
}
