//! Weeks at a dock, drawn from seeds. Time is counted in waves.

use fastrand::Rng;
use restow::{Arrival, BinType, Command, Restock, Rule, Settings, SettingsBuilder};

const WAVES: i64 = 12;
const ARTIC: [u64; 2] = [26, 24_000];

pub struct Week {
    pub fleet: &'static str,
    pub settings: SettingsBuilder,
    /// For each wave, the commands before its release.
    pub waves: Vec<Vec<Command>>,
}

/// With trucks for hire, or else with only the scheduled runs.
pub fn settings(can_hire: bool) -> SettingsBuilder {
    let hired = [
        BinType::new("artic", ARTIC).with_cost(640),
        BinType::new("rigid", [14, 9_000]).with_cost(410),
    ];
    Settings::with_bin_types(hired.map(|own| if can_hire { own } else { own.with_stock(0) }))
        .rule(Rule::max_values("lane", 1))
        .rule(Rule::max_values("stop", 3).with_cost(35))
        .rule(Rule::on("goods").with_apart("food", "solvent"))
}

/// Some pallets for one stop, which are ready and due within so many waves from now.
pub fn order(rng: &mut Rng, name: &str, lanes: u64, (now, lead): (i64, i64)) -> Vec<Arrival> {
    let (lane, kilograms) = (rng.u64(..lanes), rng.u64(200..950));
    let (stop, goods) =
        (format!("{lane}.{}", rng.u8(..6)), rng.choice(["food", "solvent", "tools", "paper"]));
    let ready = now + rng.i64(0..3) / 2;
    let due = ready + rng.i64(0..=lead);
    let pallet = |n: u32| {
        let pallet = Arrival::new(format!("{name}.{n}"), [1, kilograms]).ready(ready).due(due);
        pallet
            .label("lane", lane.to_string())
            .label("stop", &stop)
            .label("goods", goods.unwrap_or_default())
    };
    (0..rng.u32(1..8)).map(pallet).collect()
}

pub fn week(seed: u64) -> Week {
    let mut rng = Rng::with_seed(seed);
    let (fleet, share) = [("hired", 0), ("own and hired", 1), ("own", 2)][seed as usize % 3];
    let (lanes, orders, lead) = (rng.u64(1..5), rng.u64(6..20), rng.i64(1..5));
    let run = |wave: i64| {
        let run = BinType::new(format!("run {wave}"), ARTIC).with_cost(380).leaving_at(wave);
        Command::from(Restock::from(run.with_stock((share * orders).div_ceil(11))))
    };
    let mut waves = vec![Vec::from_iter((0..WAVES).filter(|_| share > 0).map(run))];
    waves.resize(WAVES as usize, Vec::new());
    for (wave, number) in (0..WAVES - lead - 1).flat_map(|wave| (0..orders).map(move |n| (wave, n)))
    {
        let penalty = (fleet == "own").then(|| rng.choice([40, 40, 150])).flatten();
        let pallets = order(&mut rng, &format!("{wave}-{number}"), lanes, (wave, lead)).into_iter();
        let pallets =
            pallets.map(|pallet| penalty.into_iter().fold(pallet, Arrival::penalty).into());
        waves[wave as usize].push(Command::transaction(pallets));
    }
    Week { fleet, settings: settings(fleet != "own"), waves }
}
