"""Sets `restow.pack` beside PyPI's binpacking and OR-Tools' CP-SAT, and beside the command.

It needs `pip install ./python binpacking ortools`, and prints two Markdown tables.
"""

import random
import shutil
import subprocess
import sysconfig
import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory

import binpacking
from ortools.sat.python import cp_model

import restow

CAPACITY = 1_000
MIXES = {"13% to 67%": range(130, 671), "25% to 50%": range(250, 501)}
SOLVER_SECONDS = 10
# Beyond these, CP-SAT's model and binpacking's search are too large to wait for.
MOST_FOR_SOLVER = 300
MOST_FOR_GREEDY = 10_000

Packing = Sequence[Sequence[int]]


def by_restow(sizes: list[int]) -> Packing:
    return [[sizes[at] for at in own] for own in restow.pack(sizes, capacity=CAPACITY).packing]


def by_binpacking(sizes: list[int]) -> Packing:
    packing: Packing = binpacking.to_constant_volume(sizes, CAPACITY)
    return packing


def by_cp_sat(sizes: list[int]) -> Packing:
    """The assignment model, started from binpacking's answer, with the used bins first."""
    start = [list(own) for own in by_binpacking(sizes)]
    items = [(size, home) for home, own in enumerate(start) for size in own]
    model, bins = cp_model.CpModel(), range(len(start))
    used = [model.new_bool_var("") for _ in bins]
    holds = [[model.new_bool_var("") for _ in bins] for _ in items]
    for (_, home), places in zip(items, holds, strict=True):
        model.add_exactly_one(places)
        for at in bins:
            model.add_hint(places[at], at == home)
    for at in bins:
        load = sum(size * places[at] for (size, _), places in zip(items, holds, strict=True))
        model.add(load <= CAPACITY * used[at])
        model.add_implication(used[at], used[max(at - 1, 0)])
        model.add_hint(used[at], True)
    model.add(sum(used) >= -(-sum(sizes) // CAPACITY))
    model.minimize(sum(used))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SOLVER_SECONDS
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start
    chosen = list(zip(items, holds, strict=True))
    return [[size for (size, _), places in chosen if solver.value(places[at])] for at in bins]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(pack: Callable[[list[int]], Packing], sizes: list[int]) -> tuple[int, float]:
    start = time.perf_counter()
    packing = [own for own in pack(sizes) if own]
    taken = time.perf_counter() - start
    if sorted(size for own in packing for size in own) != sorted(sizes):
        raise SystemExit(f"{pack.__name__} lost an item")
    if max(map(sum, packing)) > CAPACITY:
        raise SystemExit(f"{pack.__name__} overfilled a bin")
    return len(packing), taken


def compare_with_peers() -> None:
    print("| Sizes | Items | Lower bound | restow | binpacking | CP-SAT |\n" + "|---" * 6 + "|")
    peers = {by_binpacking: MOST_FOR_GREEDY, by_cp_sat: MOST_FOR_SOLVER}
    for name, mix in MIXES.items():
        for count in (50, 300, 10_000):
            sizes = random.Random(count).choices(mix, k=count)
            bound = restow.pack(sizes, capacity=CAPACITY).lower_bound
            bins, taken = measure(by_restow, sizes)
            cells = [name, str(count), str(bound), f"{bins} in {taken:.3f} s"]
            for peer, most in peers.items():
                theirs = measure(peer, sizes) if count <= most else None
                cells.append(f"{theirs[0]} in {theirs[1] / taken:.2f}x" if theirs else "not run")
            print(f"| {' | '.join(cells)} |", flush=True)


def compare_with_command() -> None:
    print("| 100,000 items | Command, s | `restow.pack`, s | Ratio |\n" + "|---" * 4 + "|")
    command = shutil.which("restow", path=sysconfig.get_path("scripts")) or "restow"
    sizes = random.Random(0).choices(MIXES["13% to 67%"], k=100_000)
    with TemporaryDirectory() as scratch:
        with open(path := f"{scratch}/sizes.csv", "w") as file:
            print("size", *sizes, sep="\n", file=file)
        for name, flags in [("Rebalanced", ["--rebalance"]), ("Not rebalanced", [])]:
            argv = [command, "pack", path, "--capacity", str(CAPACITY), "--format", "csv", *flags]
            run = partial(subprocess.run, argv, check=True, capture_output=True)
            call = partial(restow.pack, sizes, capacity=CAPACITY, rebalance=bool(flags))
            rounds = [(seconds(run), seconds(call)) for _ in range(3)]
            theirs, own = (median(column) for column in zip(*rounds, strict=True))
            print(f"| {name} | {theirs:.2f} | {own:.2f} | {own / theirs:.2f} |", flush=True)


if __name__ == "__main__":
    compare_with_peers()
    print()
    compare_with_command()
