"""A day at the dock through the client that openapi-python-client generates. `run` makes it."""

import json
import os
import tarfile

import attrs
from restow_client import Client, models
from restow_client.api import default as routes
from restow_client.api.default import (
    backup,
    bin_,
    commands,
    create,
    delete,
    health,
    item,
    list_,
    plan,
    readiness,
    report,
    state,
    steps,
)
from restow_client.models import BinType, Outcome, Problem, Rule, Settings

CLIENT = Client(os.environ["RESTOW_URL"], raise_on_unexpected_status=True)
POOL = "python"


def plain(answer):
    return [plain(each) for each in answer] if isinstance(answer, list) else answer.to_dict()


def untyped(answer):
    """The fields that the server sent and the document does not have."""
    if isinstance(answer, list):
        return [name for each in answer for name in untyped(each)]
    if not attrs.has(type(answer)):
        return []
    fields = attrs.asdict(answer, recurse=False)
    further = fields.pop("additional_properties", {})
    # A class with no fields of its own is a map, such as the labels.
    return [*further, *untyped(list(fields.values()))] if fields else []


def call(route, *path, **parameters):
    response = route.sync_detailed(*path, client=CLIENT, **parameters)
    assert plain(response.parsed) == json.loads(response.content)
    assert untyped(response.parsed) == []
    return response.parsed


def command(op, **fields):
    kind = f"Command{op.title()}"
    return getattr(models, kind)(op=getattr(models, f"{kind}Op")(op), **fields)


def send(op, key=None, **fields):
    header = {"idempotency_key": key} if key else {}
    outcome = call(commands, POOL, body=command(op, **fields), **header)
    assert isinstance(outcome, Outcome), outcome
    return outcome


def order(id, pallets, goods, day):
    labels = models.CommandArriveLabels.from_dict({"goods": goods})
    due = f"2026-03-{day}T14:00:00Z"
    return command("arrive", id=id, size=[pallets, 500.5], labels=labels, due=due)


def test_a_day_at_the_dock():
    fleet = [
        BinType(name="artic", capacity=[26, 24000], cost=640),
        BinType(name="rigid", capacity=[14, 9000], cost=410, stock=3),
    ]
    rule = Rule("goods", values=["food", "solvent"], apart=[["food", "solvent"]])
    made = call(create, POOL, body=Settings(bin_types=fleet, rules=[rule]))
    assert isinstance(made.certificate, models.CertificateVolume)

    parts = [order("A1", 8, "food", 12), order("A/2", 4, "food", 12)]
    quote = send("quote", commands=parts)
    accepted, again = (
        send("transaction", "order-A", commands=parts, if_seq=quote.seq - 1) for _ in range(2)
    )
    assert ([own.bin_ for own in accepted.placed], accepted.cost) == ([1, 1], 410)
    assert (accepted.placed, again) == (quote.placed, accepted)

    later = [order("B", 2, "food", 13), order("C", 9, "solvnet", 13), order("C", 9, "solvent", 13)]
    answers = call(commands, POOL, body=later)
    told = [own.error.code if isinstance(own, Problem) else own.bin_ for own in answers]
    assert told == [1, "breaks_rule", 2]

    send("update", id="C", ready="2026-03-13T06:00:00Z", due=None)
    (move,) = send("move", id="C", bin_=3, type_="rigid", pin=True).moves
    assert (move.from_, move.to) == (2, 3)
    found = call(item, POOL, "A/2")
    assert (found.sizes, found.labels["goods"]) == ([4, 500.5], "food")

    assert send("release", at="2026-03-12T14:00:00Z").released == [1]
    truck = call(bin_, POOL, 1)
    assert (truck.sealed, truck.window.due) == (True, "2026-03-12T14:00:00Z")
    assert "A1" in plan.sync(POOL, client=CLIENT, bins="1")
    send("dispatch", bin_=1)
    assert call(bin_, POOL, 1).error.code == "unknown_bin"

    now = call(state, POOL)
    assert (now.cost, now.packing[0].items[0].pinned, now.stock[1].type_.stock) == (410, True, 2)
    page = call(steps, POOL)
    assert ([step.command.op for step in page.steps[5:]], page.next_) == (
        ["release", "dispatch"],
        None,
    )
    assert [own.seq for own in call(list_).pools if own.name == POOL] == [7]

    with tarfile.open(fileobj=backup.sync(POOL, client=CLIENT).payload) as archive:
        assert f"{POOL}/restow.journal" in archive.getnames()
    assert f'restow_pool_steps_total{{pool="{POOL}"}} 7' in report.sync(client=CLIENT)
    assert (call(health).status, call(readiness).status) == ("ok", "ready")
    assert delete.sync_detailed(POOL, client=CLIENT).status_code == 204


def test_every_operation_has_a_module():
    document = CLIENT.get_httpx_client().get("/openapi.json").json()
    named = {own["operationId"] for path in document["paths"].values() for own in path.values()}
    made = {name.removesuffix(".py").rstrip("_") for name in os.listdir(routes.__path__[0])}
    assert named - made == set()
