//! Random settings and commands, with the answers that an unbroken pool gives.

use fastrand::Rng;
use serde_json::json;

use super::dock::{self, Dock};
use super::orders;
use crate::checker::{Checker, is_misplaced};
use crate::model::{
    Action, Answer, Arrival, BinType, Code, Command, Meta, Op, Outcome, Placement, Policy, Restock,
    Rule, Settings, SettingsBuilder, Size, State,
};
use crate::pipeline::{Engine, Memory};
use crate::pool::Pool;

const TYPES: [&str; 4] = ["large", "medium", "small", "rest"];

#[derive(Clone, Copy, Default)]
pub struct Kind {
    pub is_freight: bool,
    pub is_dock: bool,
    /// Only at a dock.
    pub has_orders: bool,
}

impl Kind {
    /// Eight seeds in a row give every kind.
    pub fn of(seed: u64) -> Kind {
        Kind {
            is_freight: !seed.is_multiple_of(4),
            is_dock: seed % 4 < 3,
            has_orders: seed % 8 < 3,
        }
    }
}

/// Any mix of dimensions, types, stock and rules.
fn freight(rng: &mut Rng) -> SettingsBuilder {
    let dimensions = rng.usize(1..4);
    let bin_type = |(name, most): (&str, u64)| {
        let given = BinType::new(
            name,
            [most, most - 20, most - 50 + 10 * rng.u64(..2)].into_iter().take(dimensions),
        );
        let given = if rng.u8(..5) > 0 { given.with_cost(rng.u64(..4) * most / 20) } else { given };
        if rng.u8(..3) > 0 { given.with_stock(rng.u64(..12)) } else { given }
    };
    let types: Vec<BinType> = TYPES.into_iter().zip([120, 80, 50]).map(bin_type).collect();
    let builder = match rng.u8(..4) {
        0 => Settings::with_capacities([100; 3].into_iter().take(dimensions)),
        _ => Settings::with_bin_types(types),
    };
    let rules =
        [Rule::max_values("stop", rng.u32(1..4)), Rule::max_items("service", rng.u32(1..3))];
    rules.into_iter().filter(|_| rng.bool()).fold(builder, SettingsBuilder::rule)
}

fn settings(rng: &mut Rng, Kind { is_freight, is_dock, has_orders }: Kind) -> Settings {
    let builder = if is_freight { freight(rng) } else { Settings::builder(100) };
    let builder = builder.kerf([0, 0, 2][rng.usize(..3)]).trim([0, 0, 0, 3][rng.usize(..4)]);
    let builder = if is_dock { dock::settings(rng, builder) } else { builder };
    let builder = if has_orders { builder.rule(Rule::together("kit")) } else { builder };
    if !is_freight && !is_dock && rng.u8(..4) == 0 {
        return builder
            .policy(Policy::Afptas)
            .epsilon(0.5)
            .groups(2 * rng.u32(1..3))
            .delta(1.0)
            .always_improve(rng.bool())
            .build()
            .unwrap();
    }
    let placement = if rng.bool() { Placement::Learned } else { Placement::BestFit };
    let builder = with_budget(rng, builder).placement(placement);
    if rng.u8(..3) == 0 { builder.max_items(rng.u32(1..6)) } else { builder }.build().unwrap()
}

fn with_budget(rng: &mut Rng, builder: SettingsBuilder) -> SettingsBuilder {
    builder
        .migration([0.0, 0.25, 1.0, 8.0][rng.usize(..4)])
        .max_moves([1, 4, 32][rng.usize(..3)])
        .tolerance([0.0, 0.0, 0.1][rng.usize(..3)])
}

/// Mostly sensible, and now and then about an item or a bin that is not there.
fn command(rng: &mut Rng, checker: &Checker, settings: &Settings, sizes: (u32, u32)) -> Command {
    let new = format!("i{}", checker.seq);
    let id = checker.items.keys().nth(rng.usize(..=checker.items.len())).unwrap_or(&new).clone();
    let bin = checker
        .bins
        .keys()
        .nth(rng.usize(..=checker.bins.len()))
        .copied()
        .unwrap_or(rng.u64(1..60));
    let tenths = if rng.u8(..20) == 0 {
        [0, 1_000, 1_001][rng.usize(..3)]
    } else {
        rng.u32(sizes.0..sizes.1)
    };
    let size = Size::from(f64::from(tenths) / 10.0);
    match if settings.policy() == Policy::Afptas {
        *[54, 60, 60, 75, 75, 75, 96].get(rng.usize(..20)).unwrap_or(&0)
    } else {
        rng.u8(..100)
    } {
        0..50 => Command::arrive(new, size),
        50..54 => Command::arrive_in(new, size, bin),
        54..56 => Command::arrive(id, size),
        56..72 => Command::depart(id),
        72..82 => Command::resize(id, size),
        82..86 => Command::pin(id),
        86..90 => Command::unpin(id),
        90..93 => Command::seal(bin),
        93..96 => Command::unseal(bin),
        96..98 => Command::dispatch(bin),
        98 => Command::budget(&with_budget(rng, Settings::builder(1)).build().unwrap()),
        _ => Command::rebalance(rng.bool().then(|| rng.u32(..12))),
    }
}

/// Gives a command more dimensions, labels and types, or puts a change of stock in its place.
fn as_freight(rng: &mut Rng, command: Command, settings: &Settings, checker: &Checker) -> Command {
    let dimensions = settings.capacities().len() + usize::from(rng.u8(..100) == 0);
    let sizes = |first: Size, rng: &mut Rng| -> Vec<Size> {
        [first].into_iter().chain((1..dimensions).map(|_| (5 * rng.u64(..10)).into())).collect()
    };
    let known = &TYPES[..if checker.fleet.find("rest").is_some() { 4 } else { 3 }];
    let is_typed = !settings.bin_types().is_empty();
    match command.action {
        _ if rng.u8(..16) == 0 => match rng.usize(..4) {
            3 if rng.bool() => Command::from(Restock::from(
                BinType::new("rest", [45, 30, 20].into_iter().take(settings.capacities().len()))
                    .with_cost(0)
                    .with_stock(1),
            )),
            index => Command::stock(TYPES[index], rng.i64(-2..4)),
        },
        Action::Arrive(Arrival { id, size, bin, .. }) => {
            let mut arrival = Arrival::new(id, sizes(size[0], rng));
            for label in ["stop", "service"].into_iter().take(rng.usize(..6)) {
                arrival = arrival.label(label, rng.u8(..5).to_string());
            }
            if is_typed && rng.u8(..5) == 0 {
                arrival = arrival.types([TYPES[rng.usize(..4)], TYPES[rng.usize(..3)]]);
            }
            let named =
                bin.filter(|_| is_typed && rng.bool()).map(|_| known[rng.usize(..known.len())]);
            named
                .into_iter()
                .fold(bin.into_iter().fold(arrival, Arrival::bin), Arrival::bin_type)
                .into()
        }
        Action::Resize { id, size, .. } => Command::resize(id, sizes(size[0], rng)),
        _ => command,
    }
}

/// In a copy of the pool, and with no help from moves that a step makes of its own accord. The pool's
/// choice of a bin may differ too, and so may any refusal after one but that for lack of stock.
fn succeed_one_by_one(pool: &Pool, commands: &[Command], refused: Code) -> bool {
    let saved = pool.query(None, |books, _| books.save()).wait().unwrap();
    let mut copy = Engine::restore(pool.settings(), &saved, Memory::default());
    let is_unhelped = |at: usize, Outcome { op, moves, .. }: Outcome| {
        let has_chosen =
            matches!(op, Op::Arrive | Op::Resize | Op::Update | Op::Drain | Op::Sync | Op::Rules);
        let has_moved = !moves.is_empty() && !matches!(op, Op::Move | Op::Drain | Op::Rules);
        !has_moved && (!has_chosen || refused == Code::OutOfStock) || at + 1 == commands.len()
    };
    commands.iter().enumerate().all(|(at, command)| {
        copy.decide(command.clone()).is_ok_and(|record| is_unhelped(at, record.step.outcome))
    })
}

/// One command at a time, against the checker. Also returns the state at the end.
///
/// Each transaction is quoted first, and must come true. A pool that then runs the script has no
/// quotes, so it also shows that they change no outcome.
pub fn script(rng: &mut Rng, kind: Kind) -> (Settings, Vec<(Command, Answer)>, State) {
    let settings = settings(rng, kind);
    let sizes = [(10, 700), (200, 600), (1, 150), (300, 900)][rng.usize(..4)];
    let sizes = if kind.has_orders { (sizes.0 / 3 + 1, sizes.1 / 2) } else { sizes };
    let (reference, mut checker) =
        (Pool::in_memory(settings.clone()).unwrap(), Checker::new(&settings));
    let (mut script, mut dock) = (Vec::new(), Dock::default());
    for _ in 0..300 {
        let usual = |rng: &mut Rng| {
            let command = command(rng, &checker, &settings, sizes);
            if kind.is_freight { as_freight(rng, command, &settings, &checker) } else { command }
        };
        let ask = |command: Command| {
            let answers = reference.submit_batch([command.clone()]).wait();
            answers.unwrap_or_else(|error| panic!("{error}: {}", json!(command))).remove(0)
        };
        let (command, quoted) = loop {
            let mut any = |rng: &mut Rng| dock.command(rng, (&checker, &settings), &usual);
            let command = if kind.is_dock { any(rng) } else { usual(rng) };
            let command = if kind.has_orders {
                orders::vary(rng, &checker, command, &mut any)
            } else {
                command
            };
            let Action::Transaction { commands } = &command.action else { break (command, None) };
            let quoted = ask(Command::quote(commands.to_vec()))
                .map(|own| Outcome { op: Op::Transaction, ..own });
            // Some quotes are not taken up.
            if rng.u8(..4) > 0 {
                break (command.if_seq(checker.seq), Some(quoted));
            }
        };
        let meta = Meta::default().at(script.len() as i64).by("dock");
        let command = command.with_final_key(script.len().to_string());
        let command = if script.len() % 3 == 0 { command.with_meta(meta) } else { command };
        let answer = ask(command.clone());
        assert!(
            quoted.as_ref().is_none_or(|quoted| *quoted == answer),
            "{quoted:?}, but {answer:?}"
        );
        let (code, due) =
            (answer.as_ref().err().map(|refusal| refusal.code), checker.refusal(&command));
        let is_short =
            due.is_none() && code == Some(Code::OutOfStock) && checker.is_short_of_stock(&command);
        let is_in_turn = answer.as_ref().is_ok_and(|outcome| outcome.interim.is_some());
        assert!(
            code == due || is_short || is_in_turn,
            "{}: {}, not {due:?}",
            json!(command),
            json!(answer)
        );
        if let (Action::Transaction { commands }, Err(refusal)) = (&command.action, &answer) {
            let works = !is_misplaced(&command.action)
                && succeed_one_by_one(&reference, commands, refusal.code);
            assert!(!works, "{} is refused: {refusal}", json!(command));
        }
        if let Ok(outcome) = &answer {
            checker
                .step(&command, outcome)
                .unwrap_or_else(|why| panic!("{why}: {}, {}", json!(command), json!(outcome)));
        }
        if kind.has_orders {
            let compared = checker.compare(&reference.state().wait().unwrap());
            compared.unwrap_or_else(|why| panic!("{why}: {}, {}", json!(command), json!(answer)));
        }
        script.push((command, answer));
    }
    let state = reference.state().wait().unwrap();
    checker.compare(&state).unwrap();
    (settings, script, state)
}

/// The simulator's first half, which is quicker without a journal. `RESTOW_SEEDS=2000` draws more, from
/// `RESTOW_SEED` on.
#[test]
fn groups_syncs_and_rules_satisfy_the_checker() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("RESTOW_SEED").unwrap_or(0);
    let seeds = first..first + number("RESTOW_SEEDS").unwrap_or(4);
    let fails = |seed: &u64| {
        let kind = Kind { is_freight: !seed.is_multiple_of(4), is_dock: true, has_orders: true };
        std::panic::catch_unwind(|| script(&mut Rng::with_seed(*seed), kind))
            .inspect_err(|_| eprintln!("seed {seed}"))
            .is_err()
    };
    assert_eq!(Vec::from_iter(seeds.filter(fails)), [0; 0]);
}
