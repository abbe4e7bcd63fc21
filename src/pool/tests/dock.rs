//! Turns random settings and commands into those of a dock.

use fastrand::Rng;

use crate::checker::Checker;
use crate::model::{
    Action, Arrival, BinType, Changes, Command, Op, Restock, Rule, Settings, SettingsBuilder, Size,
    Time, Transfer,
};

const GOODS: [&str; 4] = ["food", "poison", "acid", "fod"];
/// How many commands [`Dock::about`] knows.
const KINDS: usize = 18;

/// Now and then in capitals, or with a space.
fn spelt(rng: &mut Rng, word: &str) -> String {
    match rng.u8(..8) {
        0 => word.to_uppercase(),
        1 => format!("{word} "),
        _ => word.into(),
    }
}

/// A plain pool stays plain half the time, since times need no types or rules.
pub fn settings(rng: &mut Rng, builder: SettingsBuilder) -> SettingsBuilder {
    let is_typed = !builder.clone().build().unwrap().bin_types().is_empty();
    let goods = Rule::on("goods").with_apart("food", "poison").with_apart("acid", "food");
    let goods = goods.with_values(GOODS[..3].iter().copied()).with_exact(rng.u8(..8) == 0);
    let rules = [Some(goods), is_typed.then(|| Rule::on("order").with_cost(rng.u64(..4)))];
    rules.into_iter().flatten().filter(|_| rng.bool()).fold(builder, SettingsBuilder::rule)
}

/// Its clock follows the releases.
#[derive(Default)]
pub struct Dock {
    now: i64,
    made: u64,
}

impl Dock {
    /// `usual` draws a command that knows nothing of docks.
    pub fn command(
        &mut self,
        rng: &mut Rng,
        (checker, settings): (&Checker, &Settings),
        usual: &dyn Fn(&mut Rng) -> Command,
    ) -> Command {
        let one = |dock: &mut Dock, rng: &mut Rng| {
            let command = usual(rng);
            dock.vary(rng, checker, settings, command)
        };
        match rng.u8(..20) {
            0 => {
                self.now += rng.i64(-1..4).max(rng.i64(-1..2));
                let until = (rng.u8(..3) == 0).then(|| (self.now + rng.i64(0..3)).into());
                let release =
                    Command::release(self.now, until, (rng.u8(..4) == 0).then(|| rng.u32(..6)));
                if rng.bool() { release } else { Command::transaction([release]) }
            }
            1..7 => {
                let mut parts: Vec<Command> =
                    (0..rng.usize(1..6)).map(|_| one(self, rng)).collect();
                parts.retain(|part| part.action.op() != Op::Rebalance);
                let is_last_due = parts.is_empty() || rng.u8(..20) == 0;
                parts.extend(
                    is_last_due.then(|| Command::rebalance(rng.bool().then(|| rng.u32(..6)))),
                );
                Command::transaction(parts)
            }
            7..10 => {
                let held = checker.items.iter().nth(rng.usize(..=checker.items.len()));
                let next = checker.bins.keys().next_back().map_or(1, |last| last + 1);
                let new = format!("new {}", checker.seq);
                let (id, bin) = held.map_or((&new, next), |(id, (_, bin))| (id, *bin));
                let bin = if rng.u8(..4) == 0 { next } else { bin };
                let mut any = || self.about(rng, (checker, settings), [id, &new], bin);
                Command::transaction([any(), any()])
            }
            _ => one(self, rng),
        }
    }

    /// Any kind of command, about one item and one bin. Two of these make every pair.
    fn about(
        &self,
        rng: &mut Rng,
        (checker, settings): (&Checker, &Settings),
        [id, new]: [&str; 2],
        bin: u64,
    ) -> Command {
        let sizes = vec![rng.u64(1..60); settings.capacities().len()];
        let bin_type = &checker.fleet.types[rng.usize(..checker.fleet.types.len())].name;
        let typed = (!settings.bin_types().is_empty()).then_some(bin_type);
        let all: [Command; KINDS] = [
            Arrival::new(new, sizes.clone()).into(),
            Arrival::new(id, sizes.clone()).bin(bin.max(1)).into(),
            Arrival::new(new, sizes.clone()).bin(bin.max(1)).into(),
            Command::depart(id),
            Command::resize(id, sizes),
            Command::update(id, Changes::default().labels([("goods", GOODS[rng.usize(..3)])])),
            Transfer::new(id, bin).into(),
            Transfer::new(id, bin + 1).pin(rng.bool()).into(),
            Command::pin(id),
            Command::unpin(id),
            Command::seal(bin),
            Command::unseal(bin),
            Command::dispatch(bin),
            Command::drain(bin),
            typed.map_or(Command::pin(new), |name| Command::stock(name, rng.i64(-1..2))),
            Command::budget(&Settings::builder(1).max_moves(rng.u32(..3)).build().unwrap()),
            Command::rebalance(None),
            Command::release(self.now, None, None),
        ];
        all[rng.usize(..KINDS)].clone()
    }

    fn time(&self, rng: &mut Rng, ahead: std::ops::Range<i64>) -> Option<Time> {
        (rng.u8(..4) > 0).then(|| (self.now + rng.i64(ahead)).into())
    }

    fn vary(
        &mut self,
        rng: &mut Rng,
        checker: &Checker,
        settings: &Settings,
        mut command: Command,
    ) -> Command {
        let is_typed = !settings.bin_types().is_empty();
        let price = |rng: &mut Rng, one_in: u8| {
            (rng.u8(..if is_typed { one_in } else { 200 }) == 0).then(|| Size::from(rng.u64(..12)))
        };
        self.made += 1;
        // Few items and bins are drawn from, so that a transaction's commands meet.
        let recent = (self.made - rng.u64(..3).min(self.made - 1)).to_string();
        let id =
            checker.items.keys().nth(rng.usize(..6)).filter(|_| rng.u8(..4) > 0).unwrap_or(&recent);
        let bin = checker.bins.keys().nth(rng.usize(..6)).copied().unwrap_or(rng.u64(..90));
        let bin_type = &checker.fleet.types[rng.usize(..checker.fleet.types.len())].name;
        match (rng.u8(..40), &mut command.action) {
            (0..3, _) => {
                let transfer = Transfer::new(&**id, if rng.u8(..8) == 0 { 0 } else { bin });
                let transfer = if is_typed && rng.u8(..4) == 0 {
                    transfer.bin_type(bin_type)
                } else {
                    transfer
                };
                if rng.u8(..3) == 0 { transfer.pin(rng.bool()) } else { transfer }.into()
            }
            (3..7, _) => Command::update(
                &**id,
                match rng.u8(..5) {
                    0 => {
                        Changes::default().labels([("goods", GOODS[rng.usize(..4)]), ("stop", "1")])
                    }
                    1 => Changes::default().ready(self.time(rng, -1..3)),
                    2 => Changes::default().due(self.time(rng, -1..6)),
                    3 => Changes::default().penalty(price(rng, 2)),
                    _ => Changes::default().move_cost(price(rng, 2)).types(None),
                },
            ),
            (7, _) => Command::drain(bin),
            (8, _) if is_typed => Command::from(Restock::new(bin_type, 0).cost(rng.u64(..20))),
            (9..11, _) if is_typed => {
                let run = BinType::new(
                    format!("run {}", self.made),
                    settings.capacities().iter().copied(),
                );
                Command::from(Restock::from(
                    run.with_cost(2).with_stock(rng.u64(1..3)).leaving_at(self.now + rng.i64(0..5)),
                ))
            }
            (11, _) => Command::dispatch(bin),
            (12, _) => Command::dispatch_released(),
            (_, Action::Rebalance(own)) if rng.bool() => {
                let is_even = rng.bool();
                own.even(is_even).gather_waste(!is_even).into()
            }
            (_, Action::Arrive(Arrival { id, attributes: own, .. })) => {
                (own.ready, own.due) = (self.time(rng, -2..3), self.time(rng, 1..7));
                (own.penalty, own.move_cost) = (price(rng, 2), price(rng, 6));
                own.labels.insert("order".into(), (self.made / 3).to_string());
                let goods = GOODS[rng.usize(..3)];
                own.labels.extend(rng.bool().then(|| (spelt(rng, "goods"), spelt(rng, goods))));
                *id = self.made.to_string().into();
                command
            }
            _ => command,
        }
    }
}
