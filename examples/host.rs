//! A host's whole loop: it says what is open, releases a wave, and sends those trucks away.

use restow::{Arrival, BinType, Command, Pool, Rule, Settings};

/// The order system: an order's number, its pallets, and the hours at which it comes in and is due.
const ORDERS: [(&str, u32, i64, i64); 4] =
    [("SO-1", 9, 8, 14), ("SO-2", 4, 9, 38), ("SO-3", 8, 20, 38), ("SO-4", 6, 30, 38)];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let fleet =
        [BinType::new("rigid", [14]).with_cost(410), BinType::new("artic", [26]).with_cost(640)];
    let pool =
        Pool::in_memory(Settings::with_bin_types(fleet).rule(Rule::together("order")).build()?)?;
    for now in [14, 38] {
        // The list may be behind. What has shipped is passed over.
        let open =
            ORDERS.iter().filter(|order| order.2 <= now).flat_map(|&(order, pallets, _, due)| {
                (1..=pallets).map(move |n| {
                    Arrival::new(format!("{order}.{n}"), [1]).label("order", order).due(due)
                })
            });
        pool.submit(Command::sync(open)).wait()?;
        pool.submit(Command::release(now, None, None)).wait()?;
        for truck in pool.submit(Command::dispatch_released()).wait()?.shipments() {
            println!("at {now}, truck {} leaves with {} pallets", truck.bin, truck.items.len());
        }
    }
    Ok(())
}
