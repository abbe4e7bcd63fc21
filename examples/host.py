"""A host's whole loop: it says what is open, releases a wave, and sends those trucks away."""

import restow

# The order system: an order's number, its pallets, and the hours at which it comes in and is due.
ORDERS = [("SO-1", 9, 8, 14), ("SO-2", 4, 9, 38), ("SO-3", 8, 20, 38), ("SO-4", 6, 30, 38)]
FLEET = [
    restow.BinType(name="rigid", capacity=14, cost=410),
    restow.BinType(name="artic", capacity=26, cost=640),
]

with restow.Pool(bin_types=FLEET, rules=[{"label": "order", "together": True}]) as pool:
    for now in (14, 38):
        # The list may be behind. What has shipped is passed over.
        pool.sync(
            {"id": f"{order}.{n}", "size": 1, "labels": {"order": order}, "due": due}
            for order, pallets, placed, due in ORDERS
            if placed <= now
            for n in range(1, pallets + 1)
        )
        pool.release(now)
        for truck in pool.dispatch(released=True).shipped:
            print(f"at {now}, truck {truck.bin} leaves with {len(truck.items)} pallets")
