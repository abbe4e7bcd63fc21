import dataclasses
import json
import multiprocessing
import shutil
import subprocess
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import pytest

import restow
from restow import Journal, Move, Pool

FLEET = [{"name": "artic", "capacity": 26, "cost": 640}, {"name": "van", "capacity": 6, "cost": 90}]


def arrival(id, size, **fields):
    return {"op": "arrive", "id": id, "size": size, **fields}


def code_of(call, *arguments, **keywords):
    with pytest.raises(restow.Error) as failed:
        call(*arguments, **keywords)
    return failed.value.code


@pytest.fixture(scope="module")
def schemas(command, tmp_path_factory):
    argv = [command, "serve", "--data", tmp_path_factory.mktemp("pools"), "--listen", "127.0.0.1:0"]
    with subprocess.Popen(argv, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = server.stderr.readline().split()[-1] + "/openapi.json"
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
                return json.load(answer)["components"]["schemas"]
        finally:
            server.terminate()


def properties(schemas, schema):
    if "$ref" in schema:
        return properties(schemas, schemas[schema["$ref"].split("/")[-1]])
    parts = (properties(schemas, part) for part in schema.get("allOf", ()))
    return set(schema.get("properties", ())).union(*parts)


def test_the_classes_have_the_fields_of_the_json(schemas):
    # These two are other things on the server.
    shared = set(restow.__all__) & set(schemas) - {"Answer", "Reading"}
    assert len(shared) == 30
    for name in shared:
        own = getattr(restow, name)
        is_answer = dataclasses.is_dataclass(own)
        fields = own.__dataclass_fields__ if is_answer else own.__annotations__
        assert {field.rstrip("_") for field in fields} == properties(schemas, schemas[name]), name


def test_every_command_has_a_method_that_sends_it(schemas):
    noon = datetime(2026, 3, 12, 12, tzinfo=timezone(timedelta(hours=1)))
    with Pool(bin_types=FLEET) as pool:
        assert (
            pool.arrive("a", 4, bin=1, type="van", labels={"stop": "Ely"}).opened[0].type == "van"
        )
        assert pool.resize("a", 5).bin == 1
        pool.update("a", due=noon, labels=None)
        assert (pool.item("a").due, pool.item("a").labels) == (noon.isoformat(), {})
        assert pool.move("a", 2, type="artic", pin=True).moves == [Move(id="a", from_=1, to=2)]
        assert pool.seal(2) and pool.bin(2).sealed
        assert pool.unseal(2) and not pool.bin(2).sealed
        assert pool.pin("a") and pool.item("a").pinned
        assert pool.unpin("a") and not pool.item("a").pinned
        assert pool.rebalance(max_moves=1).cost == 90
        assert pool.stock("van", cost=80).cost == 80
        assert pool.budget(0.5, max_moves=3) and pool.state().settings["max_moves"] == 3
        drained = pool.drain(pool.item("a").bin)
        quote = pool.quote(arrival(id, 0.5) for id in "bc")
        taken = pool.transaction([arrival("b", 0.5), arrival("c", 0.5)], if_seq=drained.seq)
        assert taken.placed == quote.placed and len(taken.placed) == 2
        assert pool.depart("c") and pool.item("c") is None
        (truck,) = pool.release(noon).released
        assert pool.dispatch(truck).bins == 0 and pool.bin(truck) is None
        assert pool.sync([]) and pool.rules([])
        assert pool.rewind() and pool.state().released_until is None
        assert pool.note("shift", "late") and pool.state().notes == [
            {"name": "shift", "text": "late"}
        ]
        sent = {step.op for step in pool.replay()} | {quote.op}
    assert sent == set(schemas["Op"]["enum"])


def test_a_refusal_has_its_code_and_the_pool_goes_on():
    with Pool(capacity=10) as pool:
        first = pool.arrive("a", 4, key="request-1")
        assert pool.arrive("a", 4, key="request-1") == first
        assert code_of(pool.arrive, "a", 4) == "duplicate_id"
        assert code_of(pool.depart, "a", if_seq=0) == "stale"
        assert code_of(pool.arrive, "b", 4, colour="red") == "invalid_command"
        assert code_of(pool.verify) == "in_memory"
        with pytest.raises(ValueError, match="command 1") as refused:
            pool.transaction([arrival("b", 4), arrival("c", 11)])
        assert (refused.value.code, refused.value.index) == ("too_large", 1)
        assert pool.statistics().seq == 1
    assert code_of(pool.depart, "a") == "shut_down"
    assert code_of(Pool) == "invalid_settings"


def test_a_batch_answers_each_command_and_final_keys_make_it_safe_to_repeat():
    batch = [{"op": "depart", "id": "a", "key": "0"}, {"op": "fly"}, arrival("a", 4, key="2")]
    with Pool(capacity=10) as pool:
        for _ in range(2):
            gone, unread, done = pool.submit_batch(batch, final_keys=True)
            assert (gone.code, unread.code, done.seq) == ("unknown_id", "invalid_command", 1)
        assert code_of(pool.submit_batch, [arrival("b", 1)] * 10_001) == "limit_exceeded"


def test_a_pool_answers_in_decimals_once_it_is_given_one(tmp_path):
    with Pool(tmp_path, capacity=1) as pool:
        pool.arrive("a", 0.1)
        assert pool.item("a").size == 0.1
        pool.arrive("b", Decimal("0.123456789012345"))
        assert pool.bin(1).load == Decimal("0.22345678901234")
    assert Journal(tmp_path, decimals=True).state(1).volume == Decimal("0.1")
    with Pool(tmp_path, decimals=True) as pool:
        assert pool.item("a").size == Decimal("0.1")


def test_its_journals_are_the_commands(command, tmp_path):
    with Pool(tmp_path, capacity=10) as pool:
        outcomes = [pool.arrive(id, size) for id, size in zip("abc", [4, 4, 6], strict=True)]
        assert (pool.verify().steps, code_of(Pool, tmp_path)) == (3, "in_use")
    argv = [command, "pack", "-", "--journal", tmp_path, "--format", "jsonl"]
    last = json.loads(subprocess.check_output(argv, input=json.dumps(arrival("d", 6)), text=True))
    assert (last["seq"], last["bins"]) == (4, 2)

    assert code_of(Pool, tmp_path, capacity=11) == "settings_differ"
    with Pool(tmp_path) as pool:
        steps, state = list(pool.replay()), pool.state()
    assert [step.bin for step in steps] == [*(own.bin for own in outcomes), last["bin"]]
    assert (list(pool.replay(4)), Journal(tmp_path).state()) == (steps[3:], state)
    assert pool.verify().hash in subprocess.check_output([command, "verify", tmp_path], text=True)
    with Pool(capacity=10) as again:
        assert [again.submit(step.command).moves for step in steps] == [own.moves for own in steps]


def test_released_journals_open(repository, tmp_path):
    journals = sorted((repository / "fixtures/released").glob("**/restow.journal"))
    assert journals
    for number, marker in enumerate(journals):
        copy = shutil.copytree(marker.parent, tmp_path / str(number))
        recorded = Journal(copy).state()
        with Pool(copy) as pool:
            assert pool.state().packing == recorded.packing


def test_a_missing_or_damaged_journal_says_so(tmp_path):
    assert code_of(Pool, tmp_path / "none") == code_of(Journal, tmp_path / "none") == "no_journal"
    with Pool(tmp_path, capacity=10) as pool:
        pool.arrive("a", 4)
    (tmp_path / "restow.head").write_bytes(bytes(80))
    assert code_of(lambda: Journal(tmp_path).verify()) == "damaged"


def test_a_replay_starts_with_what_pruning_has_left(tmp_path):
    with Pool(tmp_path, capacity=10, migration=0) as pool:
        pool.submit_batch(arrival(str(n), 1) for n in range(600))
    with Pool(tmp_path) as pool:
        pool.depart("0")
        first = pool.prune(601)
        assert [step.seq for step in pool.replay()] == [first] == [601]
        assert code_of(list, pool.replay(1)) == "pruned"


def test_threads_share_a_pool_and_a_subscriber_sees_each_step():
    with ThreadPoolExecutor(5) as threads:
        with Pool(capacity=10) as pool:
            follower = threads.submit(list, pool.subscribe())
            outcomes = list(threads.map(pool.arrive, map(str, range(200)), [3] * 200))
        followed = [(step.seq, step.id) for step in follower.result(60)]
    assert followed == sorted((own.seq, own.id) for own in outcomes)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_is_told_what_it_cannot_use_and_harms_nothing(tmp_path):
    def try_each():
        calls = [pool.state, lambda: Pool(tmp_path / "b", capacity=10), lambda: Journal(tmp_path)]
        for call in calls:
            with pytest.raises(restow.Error) as raised:
                call()
            assert raised.value.code == "forked"

    with Pool(tmp_path / "a", capacity=10) as pool:
        pool.arrive("a", 4)
        child = multiprocessing.get_context("fork").Process(target=try_each, daemon=True)
        child.start()
        child.join(60)
        assert child.exitcode == 0
        assert pool.arrive("b", 4).seq == 2
    assert not (tmp_path / "b").exists()


def test_a_transaction_that_is_carried_out_in_turn_lists_its_interim_moves():
    with restow.Pool(bin_types=[{"name": "truck", "capacity": 10, "stock": 1}]) as pool:
        pool.arrive("a", 4)
        commands = [{"op": "arrive", "id": "b", "size": 4}, {"op": "seal", "bin": 1}]
        expected = [restow.Interim(after=0, id="b", bin=1, type="truck")]
        assert pool.transaction(commands).interim == expected


WHOLE = [{"label": "order", "together": True}]


def test_a_data_frame_is_synced_whatever_the_order_of_its_rows():
    import pandas

    frame = pandas.DataFrame(
        {"Order": ["A", "B", "A"], "Weight each": [2, 6, 1], "Qty": [2, 1, 1], "due": [3, 4, 3]}
    )
    with restow.Pool(capacity=10, rules=WHOLE) as pool:
        assert pool.sync(frame).added == ["A#2", "A#3", "B", "A#1"]
        again = pool.sync(frame[::-1])
        assert (again.added, again.changed, again.removed, again.moves) == ([], [], [], [])
        assert [(own.size, own.due) for own in pool.group("a").items] == [(2, 3), (2, 3), (1, 3)]
        pool.dispatch(pool.item("B").bin)
        assert pool.sync(frame).shipped == ["B"]
        with pytest.raises(restow.Refusal, match="B#1") as refused:
            pool.sync(frame.assign(**{"Weight each": [2, 11, 1], "Qty": 3}).replace("B", "CB"))
        assert (refused.value.code, refused.value.index) == ("too_large", 1)
        assert len(pool.sync(frame[:0]).removed) == 3


def test_groups_rules_and_labelled_types():
    with restow.Pool(bin_types=[{"name": "van", "capacity": 10}], migration=0) as pool:
        pool.sync({"id": str(n), "size": 3, "labels": {"order": "AB"[n % 2]}} for n in range(4))
        assert len(pool.rules(WHOLE).moves) == 1
        pool.stock("artic", 1, capacity=26, labels={"order": "A"})
        assert len(pool.move(group="A", bin=9, type="artic").moves) == 2
        assert [(own.group, own.bins) for own in pool.move("0", 8, type="van").split] == [
            ("A", [8, 9])
        ]
        assert pool.depart(group="A").bins == 1 and pool.group("A") is None
