//! A depot: whole orders by weight and volume, three types of truck, and three stops a truck.

use restow::snapshot::{self, Fixture};
use restow::{Arrival, BinType, Pool, Rule, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let fleet = [
        BinType::new("artic", [24_000, 82]).with_cost(520).with_stock(4),
        BinType::new("rigid", [10_000, 45]).with_cost(310).with_stock(4),
        BinType::new("van", [1_200, 14]).with_cost(140),
    ];
    let settings =
        Settings::with_bin_types(fleet).dimensions(["kg", "m3"]).rule(Rule::max_values("stop", 3));
    let pool = Pool::in_memory(settings.rule(Rule::together("order")).build()?)?;

    let day = Fixture::parse(include_str!("../fixtures/depot-day.jsonl"))?;
    for answer in pool.submit_batch(day.commands).wait()? {
        answer?;
    }

    // No artic can turn in this customer's yard.
    let late = Arrival::new("SO-7200.1", [900, 6])
        .label("order", "SO-7200")
        .label("stop", "Ely")
        .types(["rigid", "van"]);
    let outcome = pool.submit(late.into()).wait()?;
    for opened in &outcome.opened {
        println!("call a {} as truck {}", opened.bin_type, opened.bin);
    }

    print!("{}", snapshot::packing(&pool.state().wait()?));
    Ok(pool.shutdown().wait()?)
}
