"""What a pool answers. The fields are those of its JSON, which `docs/commands.md` describes."""

import json
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

from ._drawing import draw

Amount: TypeAlias = int | float | Decimal
"""A size or a cost. One with a fraction is a `Decimal` if the pool has been given any."""
Moment: TypeAlias = Amount | str

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Move:
    """One item going from one bin to another. `None` stands for the dock."""

    id: str
    from_: int | None
    to: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Opened:
    """A bin that a step puts into use."""

    bin: int
    type: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Placed:
    """Where a transaction puts an item. One that waits has no bin."""

    id: str
    bin: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Interim:
    """A move after the command at place `after`, in a transaction that is carried out in turn."""

    after: int
    id: str
    bin: int
    type: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """What one command did. Make the `moves` in order, and then put the item into `bin`."""

    seq: int
    op: str
    id: str | None = None
    bin: int | None = None
    opened: list[Opened] = field(default_factory=list)
    interim: list[Interim] | None = None
    moves: list[Move]
    placed: list[Placed] = field(default_factory=list)
    released: list[int] = field(default_factory=list)
    late: list[str] = field(default_factory=list)
    bins: int
    lower_bound: int
    cost: Amount | None = None
    cost_bound: Amount | None = None
    gap_reason: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Step(Outcome):
    """An outcome with its command, which `Pool.submit` takes as it is."""

    command: dict[str, Any]
    best_fit_bins: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Item:
    """A live item. Its `bin` is 0 while it waits."""

    id: str
    size: Amount
    sizes: list[Amount] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    types: list[str] = field(default_factory=list)
    ready: Moment | None = None
    due: Moment | None = None
    penalty: Amount | None = None
    move_cost: Amount | None = None
    bin: int
    pinned: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Bin:
    """A bin in use."""

    bin: int
    load: Amount
    loads: list[Amount] = field(default_factory=list)
    type: str | None = None
    sealed: bool = False
    window: dict[str, Moment] | None = None
    items: list[Item]


@dataclass(frozen=True, slots=True, kw_only=True)
class Statistics:
    """A pool's figures. The plurals are filled where it has several dimensions."""

    seq: int
    capacity: Amount
    items: int
    bins: int
    lower_bound: int
    gap_reason: str | None = None
    best_fit_bins: int
    volume: Amount
    turnover: Amount
    moved_items: int
    moved_size: Amount
    rebalanced_items: int
    rebalanced_size: Amount
    capacities: list[Amount] = field(default_factory=list)
    volumes: list[Amount] = field(default_factory=list)
    turnovers: list[Amount] = field(default_factory=list)
    moved_sizes: list[Amount] = field(default_factory=list)
    rebalanced_sizes: list[Amount] = field(default_factory=list)
    cost: Amount | None = None
    cost_bound: Amount | None = None
    best_fit_cost: Amount | None = None
    waiting_items: int = 0
    move_cost: Amount | None = None
    released_until: Moment | None = None
    stock: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class State(Statistics):
    """The whole packing, with its settings and the proof of its bound."""

    settings: dict[str, Any]
    guarantee: dict[str, Any] | None = None
    certificate: dict[str, Any] = field(repr=False)
    cost_certificate: dict[str, Any] | None = field(default=None, repr=False)
    fee_bound: Amount | None = None
    packing: list[Bin] = field(repr=False)
    waiting: list[Item] = field(default_factory=list, repr=False)

    def _repr_html_(self) -> str:
        return draw(self, [own.bin for own in self.packing])


@dataclass(frozen=True, slots=True, kw_only=True)
class Verification:
    """What `verify` found to be sound. Equal histories have equal hashes."""

    steps: int
    redecided: int
    hash: str


OUTCOME_PARTS = {"opened": Opened, "interim": Interim, "moves": Move, "placed": Placed}
NESTED: dict[type, dict[str, type]] = {
    Outcome: OUTCOME_PARTS,
    Step: OUTCOME_PARTS,
    Bin: {"items": Item},
    State: {"packing": Bin, "waiting": Item},
}
"""The fields that are lists of the classes above."""


def parse(text: str, decimals: bool) -> Any:
    return json.loads(text, parse_float=Decimal if decimals else None)


def build(kind: type[T], fields: dict[str, Any]) -> T:
    """One of the classes above, from its JSON."""
    for name, inner in NESTED.get(kind, {}).items():
        if name in fields:
            fields[name] = [build(inner, each) for each in fields[name]]
    if "from" in fields:
        fields["from_"] = fields.pop("from")
    return kind(**fields)
