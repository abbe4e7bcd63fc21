//! Drawn depots: they end near their bound, and at about the same cost however they are put.

use restow::{Arrival, BinType, Command, Pool, Rule, Settings, Size};

use crate::checker::Checker;
use crate::drawn::Depot;

/// The cost at the end of the stream, then after a rebalance, and its bound.
fn costs(depot: &Depot, rebalances: bool) -> [f64; 3] {
    let settings = depot.settings().build().unwrap();
    let (mut checker, pool) = (Checker::new(&settings), Pool::in_memory(settings).unwrap());
    let commands =
        [depot.commands(), vec![Command::rebalance((!rebalances).then_some(0))]].concat();
    let answers = pool.submit_batch(commands.clone()).wait().unwrap();
    let outcomes: Vec<_> = answers.into_iter().map(Result::unwrap).collect();
    for (command, outcome) in commands.iter().zip(&outcomes) {
        checker.step(command, outcome).unwrap_or_else(|fault| panic!("{}: {fault}", depot.name));
    }
    let [.., online, last] = &outcomes[..] else { panic!("no steps") };
    [(online.cost, online.bins), (last.cost, last.bins), (last.cost_bound, last.lower_bound)]
        .map(|(cost, bins)| cost.map_or(bins as f64, Size::to_f64))
}

#[test]
fn they_end_near_their_bound() {
    let (seeds, mut means) = (2_000_000..2_000_016, [0.0; 2]);
    for depot in seeds.clone().map(|seed| Depot::draw(seed, 250)) {
        let [online, rebalanced, bound] = costs(&depot, true);
        let gaps = [online, rebalanced].map(|cost| 100.0 * (cost / bound - 1.0));
        println!("{}: {gaps:.1?}", depot.name);
        means = [0, 1].map(|at| means[at] + gaps[at] / seeds.clone().count() as f64);
    }
    assert!(means[0] <= 7.0 && means[1] <= 1.8, "{means:?}");
}

/// A departure can leave a stop that no longer needs a bin of its own. Steps that do not look there first
/// end 9% above the bound.
#[test]
fn a_large_pool_with_scarce_stops_stays_near_its_bound_as_it_drains() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut parcel = |id: usize| {
        let arrival = Arrival::new(id.to_string(), [rng.u64(4..40)]);
        let arrival = arrival.label("stop", rng.u32(..300).to_string());
        if id.is_multiple_of(5) {
            arrival.label("hazard", rng.u32(..60).to_string())
        } else {
            arrival
        }
    };
    let mut commands = Vec::from_iter((0..6_000).map(|id| Command::from(parcel(id))));
    commands.extend((0..6_000).step_by(2).map(|id| Command::depart(id.to_string())));
    let settings = Settings::with_capacities([1_000]).rule(Rule::max_values("hazard", 1));
    let settings = settings.rule(Rule::max_values("stop", 3)).build().unwrap();
    let pool = Pool::in_memory(settings).unwrap();
    let last = pool.submit_batch(commands).wait().unwrap().pop().unwrap().unwrap();
    assert!(100 * last.bins <= 107 * last.lower_bound, "{} over {}", last.bins, last.lower_bound);
}

/// The bins and their bound, after so many parcels have arrived and the commands for them have followed.
fn parcels(count: usize, later: impl Fn(&[(String, [u64; 2])]) -> Vec<Command>) -> [u64; 2] {
    let mut rng = fastrand::Rng::with_seed(1);
    let parcel = |id: usize| (id.to_string(), [rng.u64(4..40), rng.u64(4..40)]);
    let mut parcels = Vec::from_iter((0..count).map(parcel));
    let arrivals = parcels.iter().map(|(id, sizes)| Command::arrive(id, *sizes)).collect();
    rng.shuffle(&mut parcels);
    let settings = Settings::with_capacities([1_000; 2]).build().unwrap();
    let (mut checker, pool) = (Checker::new(&settings), Pool::in_memory(settings).unwrap());
    for commands in [arrivals, later(&parcels)] {
        let answers = pool.submit_batch(commands.clone()).wait().unwrap();
        for (command, answer) in commands.iter().zip(answers) {
            checker.step(command, &answer.unwrap()).unwrap();
        }
    }
    let last = pool.statistics().wait().unwrap();
    [last.bins, last.lower_bound]
}

/// Each bin loses a little, so it takes the room of many to empty one. Steps that search only a few end 4%
/// above the bound.
#[test]
fn a_large_pool_of_parcels_stays_near_its_bound_as_it_drains() {
    let [bins, bound] =
        parcels(10_000, |all| all[..5_000].iter().map(|(id, _)| Command::depart(id)).collect());
    assert!(100 * bins <= 102 * bound, "{bins} over {bound}");
}

/// No bin can be emptied in one step. A pool that only tries that ends 75% above the bound.
#[test]
fn crowded_bins_are_emptied_as_their_items_shrink_in_transactions() {
    let shrink = |(id, [a, b]): &(String, [u64; 2])| Command::resize(id, [a / 2, b / 2]);
    let transaction = |some: &[_]| Command::transaction(some.iter().map(shrink));
    let [bins, bound] = parcels(3_000, |all| all.chunks(10).map(transaction).collect());
    assert!(100 * bins <= 106 * bound, "{bins} over {bound}");
}

/// The cost is a mean over the steps. With a tenth of their work, the transactions are 3% dearer.
#[test]
fn transactions_pack_about_as_well_as_single_commands() {
    let churning = (2_000_000..).map(|seed| Depot::draw(seed, 500));
    let churning = churning.filter(|depot| depot.name.ends_with("stops, churn")).take(6);
    let ratios = churning.map(|depot| {
        let cost = |commands: Vec<Command>| {
            let pool = Pool::in_memory(depot.settings().build().unwrap()).unwrap();
            let steps = commands.len() as f64;
            let outcomes =
                pool.submit_batch(commands).wait().unwrap().into_iter().map(Result::unwrap);
            outcomes.map(|own| own.cost.map_or(own.bins as f64, Size::to_f64) / steps).sum::<f64>()
        };
        let together = |some: &[Command]| Command::transaction(some.to_vec());
        cost(depot.commands().chunks(16).map(together).collect()) / cost(depot.commands())
    });
    let mean = ratios.sum::<f64>() / 6.0;
    assert!(mean <= 1.015, "{mean}");
}

type Spelling = (&'static str, fn(&mut Depot));

const SPELLINGS: [Spelling; 6] = [
    ("an unused rule", |depot| depot.rules.insert(0, Rule::max_values("unused", 2))),
    ("a named type", |depot| {
        depot
            .types
            .iter_mut()
            .filter(|own| own.name.is_empty())
            .for_each(|own| own.name = "only".into())
    }),
    ("an idle dimension", |depot| {
        depot
            .types
            .iter_mut()
            .for_each(|own| own.capacity = [&[5_000.into()], &own.capacity[..]].concat().into());
        depot.orders.iter_mut().for_each(|order| order.sizes.insert(0, 0));
    }),
    ("another unit", |depot| {
        let scaled = |own: &mut BinType| {
            own.capacity[0] = ((own.capacity[0].to_f64() as u64) * 1_024).into()
        };
        depot.types.iter_mut().for_each(scaled);
        depot.orders.iter_mut().for_each(|order| order.sizes[0] *= 1_024);
    }),
    ("the dimensions reversed", |depot| {
        depot.types.iter_mut().for_each(|own| own.capacity.reverse());
        depot.orders.iter_mut().for_each(|order| order.sizes.reverse());
    }),
    ("the types reversed", |depot| depot.types.reverse()),
];

/// The search draws at random, so one depot may differ by a bin or two. No spelling may be worse on
/// the whole.
#[test]
fn one_problem_costs_about_the_same_however_it_is_put() {
    let depots = (3_000_000..).map(|seed| Depot::draw(seed, 200));
    let is_plain =
        |depot: &Depot| depot.name.contains("1d") && depot.name.contains("one bin, no rule");
    let depots: Vec<Depot> =
        depots.clone().take(8).chain(depots.filter(is_plain).take(3)).collect();
    let usual: Vec<f64> = depots.iter().map(|depot| costs(depot, false)[0]).collect();
    for (how, spell) in SPELLINGS {
        // In dearest bins, so that one bin more in a tiny depot does not decide.
        let (mut total, mut usual_total) = (0.0, 0.0);
        for (mut depot, usual) in depots.iter().cloned().zip(&usual) {
            let dearest = depot.types.iter().filter_map(|own| own.cost).max().unwrap().to_f64();
            let most = dearest * if is_plain(&depot) { 1.0 } else { 2.0 };
            spell(&mut depot);
            let cost = costs(&depot, false)[0];
            assert!((cost - usual).abs() <= most, "{} with {how}: {cost}, not {usual}", depot.name);
            (total, usual_total) = (total + cost / dearest, usual_total + usual / dearest);
        }
        assert!((0.98..1.02).contains(&(total / usual_total)), "{how}: {total}, not {usual_total}");
    }
}
