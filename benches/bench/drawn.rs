//! A different depot for each seed. Its fleet, rules, sizes and order of events are all drawn, since
//! a fixed set of streams hides whatever it lacks.

use fastrand::Rng;
use restow::{Arrival, BinType, Command, Rule, Settings, SettingsBuilder};

/// What the largest bin holds in each dimension.
const FULL: u64 = 10_000;
/// The most machines or runs in a fleet. With the other types, that is within a pool's limit.
const MOST_TYPES: u64 = 4_000;

#[derive(Clone)]
pub struct Depot {
    pub name: String,
    /// A single one without a name is a pool without bin types.
    pub types: Vec<BinType>,
    pub rules: Vec<Rule>,
    pub orders: Vec<Order>,
    /// Each order's index, as it arrives and again if it departs.
    events: Vec<usize>,
}

#[derive(Clone, Default)]
pub struct Order {
    pub sizes: Vec<u64>,
    labels: Vec<(&'static str, u64)>,
    types: Vec<String>,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

impl Depot {
    /// It ends with about so many items.
    pub fn draw(seed: u64, items: usize) -> Depot {
        let rng = &mut Rng::with_seed(seed);
        let dimensions = [1, 1, 2, 2, 3, 5][rng.usize(..6)];
        let [goods, fleet, rules, flow] = [
            &["parcels", "pallets", "bulky", "long tail", "few sizes"][..],
            &[
                "one bin",
                "ladder",
                "own and hired",
                "flavours",
                "offcuts",
                "machines",
                "timetable",
                "cooled",
            ],
            &["no rule", "no rule", "hazards", "stops", "hazards and stops", "replicas"],
            &["steady", "steady", "rising", "shifting", "churn", "peak"],
        ]
        .map(|names| names[rng.usize(..names.len())]);
        let turnover = if ["churn", "peak"].contains(&flow) { 2 } else { 1 };
        let count = turnover * if goods == "bulky" { items / 2 } else { items };

        let name = format!("{seed}: {dimensions}d, {goods}, {fleet}, {rules}, {flow}");
        let orders = draw_sizes(rng, goods, dimensions, count)
            .map(|sizes| Order { sizes, ..Order::default() });
        let mut depot = Depot {
            name,
            types: Vec::new(),
            rules: Vec::new(),
            orders: orders.collect(),
            events: Vec::new(),
        };
        let volume = |at: usize| depot.orders.iter().map(|order| order.sizes[at]).sum::<u64>();
        let bins = (0..dimensions).map(volume).max().unwrap() / FULL / turnover as u64 + 1;
        depot.draw_fleet(rng, fleet, dimensions, bins);
        depot.draw_rules(rng, rules, bins);
        depot.draw_events(rng, flow);
        depot
    }

    /// One type always takes every order, and has no limit.
    fn draw_fleet(&mut self, rng: &mut Rng, fleet: &str, dimensions: usize, bins: u64) {
        let whole =
            |name: &str, cost: u64| BinType::new(name, vec![FULL; dimensions]).with_cost(cost);
        let shaped = |rng: &mut Rng, name: String, (low, high): (f64, f64), rate: f64| {
            let shares: Vec<f64> = (0..dimensions).map(|_| between(rng, low, high)).collect();
            let cost =
                rate * shares.iter().sum::<f64>() / dimensions as f64 * between(rng, 0.95, 1.15);
            BinType::new(name, shares.iter().map(|share| (share * FULL as f64) as u64))
                .with_cost(cost as u64)
        };
        let several =
            |rng: &mut Rng, count: u64, range, rate, stock: Option<u64>| -> Vec<BinType> {
                (0..count)
                    .map(|n| {
                        stock
                            .into_iter()
                            .fold(shaped(rng, format!("t{n}"), range, rate), BinType::with_stock)
                    })
                    .collect()
            };
        self.types = match fleet {
            "one bin" => vec![whole("", 1)],
            "ladder" => vec![
                whole("artic", 1_000),
                shaped(rng, "rigid".into(), (0.5, 0.7), 1_150.0),
                shaped(rng, "van".into(), (0.1, 0.2), 1_700.0),
            ],
            "own and hired" => {
                vec![whole("own", 400).with_stock(rng.u64(bins / 2..=bins)), whole("hired", 1_000)]
            }
            "flavours" => {
                [vec![whole("largest", 1_100)], several(rng, 40, (0.1, 1.0), 1_000.0, None)]
                    .concat()
            }
            "offcuts" => {
                [vec![whole("new", 1_000)], several(rng, 12, (0.1, 0.5), 300.0, Some(2))].concat()
            }
            "machines" => {
                let machines =
                    several(rng, (2 * bins).min(MOST_TYPES), (0.3, 1.0), 1_000.0, Some(1));
                [vec![whole("cloud", 2_000)], machines].concat()
            }
            "timetable" => (0..rng.u64(5..=5 + bins.min(MOST_TYPES)))
                .map(|run| whole(&format!("run {run}"), 1_000))
                .collect(),
            _ => vec![whole("cooled", 1_600), whole("dry", 1_000)],
        };
        for order in &mut self.orders {
            let first = rng.usize(..self.types.len());
            let allowed = match fleet {
                "timetable" => &self.types[first..self.types.len().min(first + rng.usize(2..6))],
                "cooled" if rng.u8(..4) == 0 => &self.types[..1],
                _ => &[],
            };
            order.types = allowed.iter().map(|own| own.name.clone()).collect();
        }
    }

    fn draw_rules(&mut self, rng: &mut Rng, rules: &str, bins: u64) {
        let (stops, items) = (rng.u32(2..6), self.orders.len() as u64);
        for (rule, label, values, share) in [
            (
                Rule::max_values("hazards", 1),
                "hazards",
                rng.u64(2..4 + bins / 5),
                [0.1, 0.4, 1.0][rng.usize(..3)],
            ),
            (
                Rule::max_values("stops", stops),
                "stops",
                2 + rng.u64(bins / 2..=bins * u64::from(stops)),
                1.0,
            ),
            (Rule::max_items("replicas", rng.u32(1..3)), "replicas", 8 + 3 * items / bins, 1.0),
        ] {
            if rules.contains(label) {
                self.rules.push(rule);
                for order in &mut self.orders {
                    // Some values are far commoner than others.
                    let value = rng.u64(..values).min(rng.u64(..2 * values));
                    order.labels.extend((rng.f64() < share).then_some((label, value)));
                }
            }
        }
    }

    fn draw_events(&mut self, rng: &mut Rng, flow: &str) {
        match flow {
            "rising" => self.orders.sort_by_key(|order| order.sizes.iter().sum::<u64>()),
            "shifting" => self.orders.sort_by_cached_key(|order| {
                100 * order.sizes[0] / order.sizes.iter().sum::<u64>() + rng.u64(..20)
            }),
            _ => {}
        }
        let (half, mut present) = (self.orders.len() / 2, Vec::new());
        for index in 0..self.orders.len() {
            self.events.push(index);
            present.push(index);
            while present.len() > half
                && (flow == "churn" || flow == "peak" && index + 1 == self.orders.len())
            {
                self.events.push(present.swap_remove(rng.usize(..present.len())));
            }
        }
    }

    pub fn settings(&self) -> SettingsBuilder {
        let builder = match &self.types[..] {
            [only] if only.name.is_empty() => Settings::with_capacities(only.capacity.clone()),
            types => Settings::with_bin_types(types.to_vec()),
        };
        self.rules.iter().cloned().fold(builder, SettingsBuilder::rule)
    }

    pub fn commands(&self) -> Vec<Command> {
        let mut has_come = vec![false; self.orders.len()];
        let command = |&index: &usize| {
            let Order { sizes, labels, types } = &self.orders[index];
            if std::mem::replace(&mut has_come[index], true) {
                return Command::depart(index.to_string());
            }
            let arrival = Arrival::new(index.to_string(), sizes.clone());
            let arrival = labels
                .iter()
                .fold(arrival, |arrival, (name, value)| arrival.label(*name, value.to_string()));
            if types.is_empty() { arrival } else { arrival.types(types.clone()) }.into()
        };
        self.events.iter().map(command).collect()
    }
}

fn draw_sizes(
    rng: &mut Rng,
    goods: &str,
    dimensions: usize,
    count: usize,
) -> impl Iterator<Item = Vec<u64>> + use<> {
    let likeness = [1.2, 2.0, 5.0][rng.usize(..3)];
    let mut draw = |_| -> Vec<u64> {
        let usual = match goods {
            "parcels" => between(rng, 0.003, 0.04),
            "bulky" => between(rng, 0.05, 0.6),
            "long tail" => 0.012 / between(rng, 0.015, 1.0),
            _ => between(rng, 0.03, 0.2),
        };
        let share =
            |_| (usual * between(rng, 1.0, likeness) / between(rng, 1.0, likeness)).min(0.8);
        (0..dimensions).map(share).map(|share| 1 + (share * FULL as f64) as u64).collect()
    };
    let mut sizes: Vec<Vec<u64>> = (0..count).map(&mut draw).collect();
    if goods == "few sizes" {
        sizes = (0..count).map(|_| sizes[rng.usize(..count.min(20))].clone()).collect();
    }
    sizes.into_iter()
}
