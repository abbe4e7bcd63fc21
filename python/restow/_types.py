"""Generated from the OpenAPI document by `python/generate.py`. Do not edit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired, TypedDict

from ._drawing import Drawn
from ._values import Amount, Moment, Number, Sizes, Time


class BinType(TypedDict):
    """A kind of bin, such as a van."""

    name: str
    """What commands and outcomes call it."""
    capacity: Sizes
    """What it holds in each dimension, which may be 0."""
    cost: NotRequired[Number]
    """What one costs, up to 10¹⁴ with nine decimals. The default is its first capacity."""
    labels: NotRequired[Mapping[str, str]]
    """It takes no item with another value for one of these labels, as an oak offcut takes no
    ash."""
    leaves: NotRequired[Time]
    """For a scheduled run: the one time at which its bins leave."""
    stock: NotRequired[int]
    """How many there are, in use or not. The default is any number."""


class Rule(TypedDict):
    """What may share a bin, by one of the items' labels. An item without it goes with anything.
    Names and values that differ only in case or outer spaces are the same, unless it is
    `exact`."""

    label: str
    """The label's name."""
    apart: NotRequired[Sequence[Sequence[str]]]
    """Pairs of values that never share a bin."""
    cost: NotRequired[Number]
    """With bin types: the fee for each different value in each bin."""
    exact: NotRequired[bool]
    """Whether case and outer spaces count, in the label's name and values. They do anyway if a
    pair in `apart` differs in nothing else."""
    max_items: NotRequired[int]
    """The most items with one value of it in a bin."""
    max_values: NotRequired[int]
    """The most different values of it in a bin."""
    required: NotRequired[bool]
    """Whether an item without the label is refused."""
    together: NotRequired[bool]
    """Whether the items with one value are a group, which stays in one bin."""
    values: NotRequired[Sequence[str]]
    """An item with a value that is not among these is refused."""


class Settings(TypedDict):
    """A pool's settings, before they are checked. What is not set takes its default."""

    always_improve: NotRequired[bool]
    bin_types: NotRequired[Sequence[BinType]]
    capacity: NotRequired[Sizes]
    delta: NotRequired[Number]
    dimensions: NotRequired[Sequence[str]]
    epsilon: NotRequired[Number]
    groups: NotRequired[int]
    kerf: NotRequired[Number]
    max_items: NotRequired[int]
    max_moves: NotRequired[int]
    migration: NotRequired[Number]
    placement: NotRequired[Literal["best_fit", "learned"]]
    policy: NotRequired[Literal["budgeted", "afptas"]]
    ratio: NotRequired[Number]
    rules: NotRequired[Sequence[Rule]]
    tolerance: NotRequired[Number]
    trim: NotRequired[Number]


class Changes(TypedDict):
    """The attributes that an update replaces. One that is null is cleared."""

    due: NotRequired[Time | None]
    labels: NotRequired[Mapping[str, str] | None]
    move_cost: NotRequired[Number | None]
    penalty: NotRequired[Number | None]
    ready: NotRequired[Time | None]
    types: NotRequired[Sequence[str] | None]


@dataclass(frozen=True, slots=True, kw_only=True)
class Move:
    """One item going from one bin to another.  Where items must swap, one waits on the dock: it
    has one move with no `to`, and later in the same step one with no `from`. An item with a
    penalty may stay there until a later step."""

    id: str
    """The item."""
    from_: int | None
    """The bin it leaves. There is none if it comes from the dock."""
    to: int | None
    """The bin it enters. There is none if it goes to the dock."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Opened:
    """A bin that a step puts into use. It keeps its type until it is empty again."""

    bin: int
    """Its number."""
    type: str
    """Its type."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Placed:
    """Where a transaction puts an item."""

    id: str
    """The item."""
    bin: int | None
    """Its bin. It has none if it waits."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Interim:
    """A move between two commands of a transaction. Of those after one command, all the items
    come out before any goes in."""

    after: int
    """The place of the command before it, from 0."""
    id: str
    """The item."""
    bin: int
    """The bin that it goes into, or 0 if it waits."""
    type: str | None = field(default=None)
    """With bin types: that bin's."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Split:
    """A group that is in several places."""

    group: str
    """Its value, as its earliest item has it."""
    bins: list[int]
    """The bins that its items are in, with 0 for those that wait."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """What one command did.  Carry it out in this order, and no bin overflows at any point: the
    departing or resized item comes out, the `moves` are made as listed, the arriving or resized
    item goes into `bin`."""

    seq: int
    """The step's number. Steps count from 1, and refused commands take none."""
    op: str
    """The command's kind."""
    moves: list[Move]
    """The other items to move, in order. For a `move`, it is that move."""
    bins: int
    """The bins in use after the step."""
    lower_bound: int
    """No packing of the live items has fewer bins than this."""
    added: list[str] = field(default_factory=list)
    """For a sync: the items that have arrived."""
    bin: int | None = field(default=None)
    """The bin that the item goes into, is in or left, or the bin that the command named. An
    item that waits has none."""
    changed: list[str] = field(default_factory=list)
    """For a sync: those that have other sizes or attributes."""
    conflicts: list[str] = field(default_factory=list)
    """For a sync: those in sealed bins that the list lacks, or describes otherwise."""
    cost: Amount | None = field(default=None)
    """With bin types: what the bins in use cost, with the rules' fees and the waiting items'
    penalties."""
    cost_bound: Amount | None = field(default=None)
    """With bin types: no packing of the live items costs less than this."""
    gap_reason: str | None = field(default=None)
    """Why `cost` is above `cost_bound`, or without types `bins` above `lower_bound`, if it
    is."""
    group: str | None = field(default=None)
    """The group that the command was about."""
    id: str | None = field(default=None)
    """The item that the command was about."""
    interim: list[Interim] | None = field(default=None)
    """For a transaction whose commands could only be carried out one by one: the moves between
    them."""
    late: list[str] = field(default_factory=list)
    """For a release: the due items that stay."""
    opened: list[Opened] = field(default_factory=list)
    """With bin types: the bins that this step puts into use."""
    placed: list[Placed] = field(default_factory=list)
    """For a transaction, a sync or a group: the items that the commands are about, and where
    each goes. They come out before the `moves`, and go in after them."""
    released: list[int] = field(default_factory=list)
    """For a release: the bins that leave now. They are sealed, and yours to dispatch."""
    removed: list[str] = field(default_factory=list)
    """For a sync: those that have departed."""
    shipped: list[str] = field(default_factory=list)
    """For a sync: those that it passed over, since they have been dispatched."""
    split: list[Split] = field(default_factory=list)
    """The groups that this step has placed or moved, and that are in several places."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Item:
    """A live item."""

    id: str
    """Its id."""
    size: Amount
    """Its size, down to the 15th digit of the capacity."""
    bin: int
    """The bin it is in, or 0 if it waits."""
    due: Moment | None = field(default=None)
    """The last time at which it may leave."""
    labels: dict[str, str] = field(default_factory=dict)
    """What the pool's rules go by: a value for each name."""
    move_cost: Amount | None = field(default=None)
    """What it costs to take it out of its bin. The pool needs bin types."""
    penalty: Amount | None = field(default=None)
    """What it costs to leave it without a bin. The pool needs bin types."""
    pinned: bool = field(default=False)
    """Whether it is pinned. JSON leaves out `false`."""
    ready: Moment | None = field(default=None)
    """The first time at which it may leave."""
    sizes: list[Amount] = field(default_factory=list)
    """With several dimensions: `size` in each."""
    types: list[str] = field(default_factory=list)
    """The bin types that it may go in, if not all."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Group:
    """The live items of a group."""

    group: str
    """Its value, as its earliest item has it."""
    bins: list[int]
    """The bins that its items are in, with 0 for those that wait."""
    items: list[Item]
    """In order of arrival."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Bin:
    """A bin in use."""

    bin: int
    """Its number."""
    load: Amount
    """The total size of its items, without kerf."""
    items: list[Item]
    """Its items, in order of arrival."""
    loads: list[Amount] = field(default_factory=list)
    """With several dimensions: `load` in each."""
    sealed: bool = field(default=False)
    """Whether it is sealed. JSON leaves out `false`."""
    type: str | None = field(default=None)
    """With bin types: its type."""
    window: dict[str, Any] | None = field(default=None)
    """When it can leave, if anything limits that."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Statistics:
    """The figures of a pool. They cost the same to ask for however large it is."""

    seq: int
    """The number of the latest step, or 0."""
    capacity: Amount
    """What a bin holds."""
    items: int
    """The live items."""
    bins: int
    """The bins in use."""
    lower_bound: int
    """No packing of the live items has fewer bins than this."""
    best_fit_bins: int
    """The bins that Best Fit alone, with no moves, would be using."""
    volume: Amount
    """The total size of the live items."""
    turnover: Amount
    """The total size that has arrived, departed or been resized to. It earns the budget."""
    moved_items: int
    """How often an item has moved, within the budget."""
    moved_size: Amount
    """The total size of those moves. It spends the budget."""
    rebalanced_items: int
    """How often an item has moved outside the budget: by a rebalance, a release, a drain or by
    hand."""
    rebalanced_size: Amount
    """The total size of those moves."""
    best_fit_cost: Amount | None = field(default=None)
    """With bin types: what Best Fit alone would cost."""
    capacities: list[Amount] = field(default_factory=list)
    """With several dimensions: `capacity` in each."""
    cost: Amount | None = field(default=None)
    """With bin types: what the bins in use cost, with the rules' fees and the waiting items'
    penalties."""
    cost_bound: Amount | None = field(default=None)
    """With bin types: no packing of the live items costs less than this."""
    gap_reason: str | None = field(default=None)
    """Why `cost` is above `cost_bound`, or without types `bins` above `lower_bound`, if it
    is."""
    move_cost: Amount | None = field(default=None)
    """The `move_cost` of all the moves so far, once there is any. It is no part of `cost`."""
    moved_sizes: list[Amount] = field(default_factory=list)
    """Likewise `moved_size`."""
    rebalanced_sizes: list[Amount] = field(default_factory=list)
    """Likewise `rebalanced_size`."""
    released_until: Moment | None = field(default=None)
    """The latest time that a release has covered."""
    stock: list[dict[str, Any]] = field(default_factory=list)
    """Each bin type, as it is now."""
    turnovers: list[Amount] = field(default_factory=list)
    """Likewise `turnover`."""
    volumes: list[Amount] = field(default_factory=list)
    """Likewise `volume`."""
    waiting_items: int = field(default=0)
    """How many of the live items are in no bin. JSON leaves out 0."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Step(Outcome):
    """A command and what it did, as a journal or a subscription gives them."""

    command: dict[str, Any]
    """What was asked."""
    best_fit_bins: int
    """The bins that Best Fit alone, with no moves, would be using after this step."""
    turnover: Amount
    """The pool's `turnover` after this step."""
    moved_size: Amount
    """Its `moved_size` after this step."""
    effects: list[dict[str, Any]]
    """How the state after the step differs from the one before. A copy of the pool applies
    these in order, and need not know any command."""


@dataclass(frozen=True, slots=True, kw_only=True)
class State(Statistics, Drawn):
    """The whole packing, with the proof of its lower bound."""

    settings: dict[str, Any]
    """What the pool was opened with, or what `budget` and `rules` commands have made of
    that."""
    certificate: dict[str, Any] = field(repr=False)
    """The proof of the lower bound."""
    packing: list[Bin] = field(repr=False)
    """The bins in use, by number."""
    cost_certificate: dict[str, Any] | None = field(repr=False, default=None)
    """With bin types: the proof of the bound on the cost."""
    fee_bound: Amount | None = field(default=None)
    """The part of the bound on the cost that is the rules' fees: one for each bin that each
    value needs, as in a `visits` certificate. `cost_certificate` proves the rest."""
    guarantee: dict[str, Any] | None = field(default=None)
    """Under `afptas`, unless it has lapsed, which a `gap_reason` of `no_better_found` shows."""
    split: list[Split] = field(default_factory=list)
    """The groups that are in several places."""
    waiting: list[Item] = field(repr=False, default_factory=list)
    """The items that are in no bin, in order of arrival."""
