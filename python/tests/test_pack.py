import json
import multiprocessing
import random
import subprocess
from collections import namedtuple
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import restow

SIZES = [4, 4, 6, 6]
NAMED = dict(zip("abcd", SIZES, strict=True))
COLUMNS = {"id": list(NAMED), "size": SIZES}
FLEET = [
    {"name": "artic", "capacity": [26, 24000], "cost": 640},
    {"name": "rigid", "capacity": [14, 9000], "cost": 410},
]


@dataclass
class Order:
    id: str
    size: int


@pytest.mark.parametrize(
    ("items", "ids"),
    [
        (SIZES, range(4)),
        (iter(SIZES), range(4)),
        ([Fraction(size) for size in SIZES], range(4)),
        (np.array(SIZES), range(4)),
        (np.array(SIZES, dtype=np.float32), range(4)),
        (pa.array(SIZES), range(4)),
        (pl.Series(SIZES), range(4)),
        ([{"size": size} for size in SIZES], range(4)),
        (pd.DataFrame({"size": SIZES}, index=[7, 7, 7, 7]), range(4)),
        ({(1, n): size for n, size in enumerate(SIZES)}, [(1, n) for n in range(4)]),
        (NAMED, "abcd"),
        ({id: {"size": size} for id, size in NAMED.items()}, "abcd"),
        ([Order(*pair) for pair in NAMED.items()], "abcd"),
        ([namedtuple("Order", "id size")(*pair) for pair in NAMED.items()], "abcd"),
        (np.array(list(NAMED.items()), dtype=[("id", "U1"), ("size", "i4")]), "abcd"),
        (pd.Series(NAMED), "abcd"),
        (pd.DataFrame(COLUMNS), "abcd"),
        (pl.DataFrame(COLUMNS), "abcd"),
        (pa.table(COLUMNS), "abcd"),
    ],
)
def test_every_form_of_a_list_packs_and_keeps_its_ids(items, ids):
    result, sizes = restow.pack(items, capacity=10), dict(zip(ids, SIZES, strict=True))
    assert (result.bins, result.lower_bound, result.cost, result.optimal) == (2, 2, 2, True)
    assert [sorted(sizes.pop(id) for id in ids) for ids in result.packing] == [[4, 6], [4, 6]]


def test_nothing_takes_no_bins():
    for nothing in [[], {}, np.array([]), pd.DataFrame({"size": []})]:
        result = restow.pack(nothing, capacity=10)
        assert (result.bins, result.packing, result.records()) == (0, [], [])


def test_settings_are_keywords():
    assert restow.pack(SIZES, capacity=10, migration=0, rebalance=False).bins == 3
    assert restow.pack(SIZES, capacity=10, kerf=1).bins == 3
    assert restow.pack(SIZES, capacity=np.int8(10), max_items=np.int64(1)).bins == 4
    assert restow.pack(SIZES, capacity=10, policy="afptas", ratio=1.5).state.guarantee
    assert restow.pack(np.array([[6, 1], [1, 6], [6, 1]]), capacity=(7, 7)).bins == 2


def test_a_data_frame_comes_back_in_its_order_with_bins_and_types():
    orders = pd.DataFrame(
        {
            "order": [101, 102, 103, 104],
            "pallets": [12, 9, 14, 1],
            "kg": [7400.5, 2100, 11000, 80],
            "hazard": [3, 8, 3, None],
            "type": ["boxes"] * 4,
            "due": pd.to_datetime(["2026-03-12", "2026-03-13", None, "2026-03-13"]),
        }
    )
    rules = [{"label": "hazard", "max_values": 1, "values": ["3", "8"]}]
    result = restow.pack(orders, id="order", size=["pallets", "kg"], bin_types=FLEET, rules=rules)
    packed = pd.DataFrame(result.records())
    pd.testing.assert_frame_equal(packed[orders.columns], orders, check_dtype=False)
    assert list(packed.bin_type) == ["artic", "rigid", "artic", "rigid"]
    assert [own.order in result.packing[own.bin] for own in packed.itertuples()] == [True] * 4
    assert (result.cost, result.cost_bound) == (1050, 1050)


def test_an_item_with_a_penalty_may_be_left_behind():
    orders = [
        {"id": "urgent", "pallets": 14, "kg": 1, "due": date(2026, 3, 12)},
        {"id": "filler", "pallets": 14, "kg": 1, "penalty": 50},
    ]
    result = restow.pack(orders, dimensions=["pallets", "kg"], bin_types=FLEET)
    assert (result.packing, result.waiting, result.cost) == ([["urgent"]], ["filler"], 460)
    assert [(own["bin"], own["bin_type"]) for own in result.records()] == [
        (0, "rigid"),
        (None, None),
    ]


def test_decimals_stay_exact_and_floats_lose_their_noise():
    result = restow.pack([Decimal("0.1"), Decimal("2E-1")], capacity=Decimal("0.3"))
    assert [own.load for own in result.state.packing] == [Decimal("0.3")]
    over = Decimal("0.200000000000001")
    assert restow.pack([Decimal("0.1"), over], capacity=Decimal("0.3")).bins == 2
    assert restow.pack([0.1 + 0.2, 0.7], capacity=1).bins == 1
    assert restow.pack([0.1, 0.2], capacity=0.3).state.volume == 0.3
    tenths = np.full(10, 0.1, dtype=np.float32)
    frames = [kind({"size": tenths}) for kind in (pd.DataFrame, pl.DataFrame, pa.table)]
    for items in [tenths, pd.Series(tenths), pl.Series(tenths), pa.array(tenths), *frames]:
        assert restow.pack(items, capacity=1).bins == 1


def nested():
    sizes = []
    sizes.append(sizes)
    return [sizes]


@pytest.mark.parametrize(
    ("items", "keywords", "code", "index", "words"),
    [
        ([4, 11], {}, "too_large", 1, "size 11"),
        ([1] * 4500 + [-1], {"migration": 0}, "invalid_size", 4500, "negative"),
        ([float("nan")], {}, "invalid_size", 0, 'not "NaN"'),
        ([Decimal("Infinity")], {}, "invalid_size", 0, 'not "Inf'),
        ([10**50], {}, "invalid_size", 0, "huge"),
        (["4"], {}, "invalid_size", 0, 'not "4"'),
        ([True], {}, "invalid_size", 0, "not true"),
        ([[1, 2]], {}, "invalid_size", 0, "2"),
        ([4, None], {}, "invalid_command", 1, "size"),
        (pd.DataFrame({"size": pd.array([1, None])}), {}, "invalid_size", 1, "size"),
        (nested(), {}, "invalid_command", None, "nested"),
        ({1: 4, "1": 4}, {}, "duplicate_id", 1, '"1"'),
        ([{"size": 1, "qty": 3}, {"size": 11, "qty": 1}], {}, "too_large", 1, "size 11"),
        ([{"colour": "red"}], {}, "invalid_size", 0, '"red"'),
        (
            [{"size": 4}],
            {"rules": [{"label": "stop", "max_values": 1}]},
            "unreadable",
            None,
            "stop",
        ),
        ([4], {"rules": ["stop"]}, "invalid_settings", None, "stop"),
        ([4], {"migraton": 1}, "invalid_settings", None, "migraton"),
        ([4], {"kerf": -1}, "invalid_settings", None, "negative"),
    ],
)
def test_bad_input_is_refused_with_its_code_and_place(items, keywords, code, index, words):
    with pytest.raises(restow.Refusal) as refused:
        restow.pack(items, capacity=10, **keywords)
    assert (refused.value.code, refused.value.index) == (code, index)
    assert words in str(refused.value)


def test_what_is_no_list_of_sizes_is_a_type_error():
    for items in [b"4", [object()], [4j], 4]:
        with pytest.raises(TypeError):
            restow.pack(items, capacity=10)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces = set(), {}
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "span":
            self.pieces[dict(attrs)["title"]] = dict(attrs)["style"]


def test_it_draws_itself_to_scale_and_text_stays_text():
    hostile = '"><script>alert(1)</script>'
    result = restow.pack({hostile: [2, 10]}, bin_types=[{"name": hostile, "capacity": [8, 20]}])
    for page in [Page(result._repr_html_()), Page(result.state._repr_html_())]:
        assert "script" not in page.tags
        assert "width:25.000%" in page.pieces[f"{hostile}: 2"]
        assert "width:50.000%" in page.pieces[f"{hostile}: 10"]
    large = restow.pack([1] * 10_000, capacity=100, migration=0)._repr_html_()
    assert "and 60 more" in large and len(Page(large).pieces) <= 40 * 61


def test_the_wheel_has_the_command_and_both_pack_alike(command):
    sizes = random.Random(1).choices(range(20, 101), k=300)
    lines = "".join(f'{{"op":"arrive","id":"{n}","size":{own}}}\n' for n, own in enumerate(sizes))
    argv = [command, "pack", "-", "--capacity", "150", "--rebalance", "--format", "json"]
    state = json.loads(subprocess.check_output(argv, input=lines, text=True))
    packing = [[int(item["id"]) for item in own["items"]] for own in state["packing"]]
    assert restow.pack(sizes, capacity=150).packing == packing
    assert restow.__version__ in subprocess.check_output([command, "--version"], text=True)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_results_and_refusals_come_back_from_other_processes(method):
    # This leaves idle threads behind, which a forked process does not have.
    here = restow.pack(SIZES, capacity=10)
    with multiprocessing.get_context(method).Pool(1) as workers:
        assert workers.apply_async(restow.pack, [SIZES], {"capacity": 10}).get(60) == here
        with pytest.raises(restow.Refusal) as refused:
            workers.apply_async(restow.pack, [SIZES], {"capacity": 5}).get(60)
    assert (refused.value.code, refused.value.index) == ("too_large", 2)


@pytest.mark.parametrize(("size", "code"), [(11, "too_large"), ("x", "invalid_size")])
def test_a_refusal_far_down_a_list_has_its_place_and_comes_before_a_later_one(size, code):
    with pytest.raises(restow.Refusal) as refused:
        restow.pack([10] * 4_500 + [size] + [10] * 2_000 + ["y"], capacity=10, migration=0)
    assert (refused.value.code, refused.value.index) == (code, 4_500)


def test_a_large_order_is_cut_and_a_later_refusal_has_its_row():
    rows = [{"Order": "A", "size": 1, "Qty": 2_500}, {"Order": "B", "size": 7, "Qty": 1}]
    fleet = {"bin_types": [{"name": "truck", "capacity": 30}], "mapping": {"size_per": "item"}}
    [split] = restow.pack(rows, **fleet).state.split
    assert (split.group, len(split.bins)) == ("A", 84)
    with pytest.raises(restow.Refusal) as refused:
        restow.pack([*rows, {"Order": "C", "size": 31, "Qty": 1}], **fleet)
    assert refused.value.index == 2


def test_an_item_that_cannot_stay_in_its_bin_is_in_the_result(tmp_path):
    (tmp_path / "in.csv").write_text("id,size,bin\na,6,1\nb,7,1\n")
    result = restow.pack(tmp_path / "in.csv", capacity=10, mapping={"bin_column": "bin"})
    assert sorted(own["id"] for own in result.records()) == ["a", "b"] and result.bins == 2
