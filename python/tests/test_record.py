"""What happened, and what would have."""

import json
import subprocess
from datetime import date, datetime
from decimal import Decimal

import pytest

import restow

FLEET = [{"name": "van", "capacity": 10, "cost": Decimal("100.10")}]
RULES = [{"label": "order", "together": True}]


def two_days(pool):
    for day, order in [(9, "A"), (10, "B")]:
        due = datetime(2026, 3, day, 14)
        for n in (1, 2):
            pool.arrive(f"{order}{n}", 4, labels={"order": order}, due=due, meta={"by": "edi"})
        pool.release(due)
        left = pool.dispatch(released=True, meta={"at": due, "note": "gate 2"})
    return left


def test_a_pool_its_journal_and_the_command_give_the_same_answers(tmp_path, command):
    with restow.Pool(tmp_path, bin_types=FLEET, rules=RULES) as pool:
        [left] = two_days(pool).shipped
        assert (left.items, left.cost, left.type) == (["B1", "B2"], Decimal("100.10"), "van")
        journal = pool.journal()
        assert journal.history(group="a") == pool.history(group="a")
        assert journal.shipments() == pool.shipments()
        argv = [command, "shipments", tmp_path, "--format", "json"]
        assert json.loads(subprocess.check_output(argv))["cost"] == 200.2

        events = pool.history("A2").events
        assert [(own.event, own.bin) for own in events] == [("arrived", 1), ("shipped", 1)]
        assert (events[0].meta, events[1].meta["note"]) == ({"by": "edi"}, "gate 2")
        assert [
            own.bin for own in pool.shipments(date(2026, 3, 10), date(2026, 3, 10)).shipments
        ] == [2]
        assert pool.shipments(end=datetime(2026, 3, 9, 13)).shipments == []
        assert pool.sync([{"id": "A1", "size": 4}]).shipped == ["A1"]
        for ask, code in [
            (lambda: pool.history("C1"), "unknown_id"),
            (lambda: pool.history("A1", bin=1), "invalid_command"),
            (lambda: pool.shipments("monday"), "invalid_command"),
            (lambda: pool.pin("A1", meta={"note": "x" * 1025}), "limit_exceeded"),
        ]:
            with pytest.raises(restow.Refusal) as refused:
                ask()
            assert refused.value.code == code


def test_a_run_is_made_again_compared_and_checked(tmp_path):
    with restow.Pool(tmp_path / "j", bin_types=FLEET, rules=RULES) as pool:
        two_days(pool)
    journal = restow.Journal(tmp_path / "j")
    fixture = restow.Fixture(str(journal.export()))
    smaller = [{"name": "van", "capacity": 5, "cost": 60}]
    same, other = fixture.run(), fixture.run(bin_types=smaller)

    assert restow.diff(journal, fixture).same and restow.diff(journal.state(), same.state).same
    assert not restow.diff(journal.state(2), journal.state(3)).same
    difference = restow.diff(same, other)
    assert (difference.step, difference.second.bill) == (2, 240)
    assert difference.regrouped == ["A1", "A2", "B1", "B2"]
    both = journal.what_if(bin_types=smaller)
    assert (both.recorded, both.rerun) == (journal.summary(), other.summary)

    assert "van, cost 100.1: A \N{MULTIPLICATION SIGN}2" in same.show_loads()
    assert "in all: 4 bins, 4 items, fill 80%, cost 240" in other.show_waves()
    other.check_legal(), other.check_all_shipped(), other.check_cost_at_most(240)
    with pytest.raises(AssertionError, match="costs 240"):
        other.check_cost_at_most(Decimal("239.99"))
    with pytest.raises(AssertionError, match="2 items did not ship"):
        journal.export(2).run().check_all_shipped()


def test_pack_does_not_take_an_export_by_its_bins_numbers(tmp_path):
    with restow.Pool(tmp_path / "j", capacity=10) as pool:
        pool.dispatch(pool.arrive("a", 4).bin)
        (tmp_path / "run.jsonl").write_text(str(pool.journal().export()))
    with pytest.raises(restow.Refusal, match="Fixture"):
        restow.pack(tmp_path / "run.jsonl", capacity=8)
