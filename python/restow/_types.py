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
class Shipment:
    """A bin as it was dispatched."""

    bin: int
    """Its number."""
    fill: Amount
    """The share of its fullest dimension that was used, to three decimals."""
    items: list[str]
    """Its items, in order of arrival."""
    at: Moment | None = field(default=None)
    """The time of the last release that listed it."""
    cost: Amount | None = field(default=None)
    """With bin types: what it cost, with the rules' fees."""
    type: str | None = field(default=None)
    """With bin types: its type."""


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
    penalties: Amount | None = field(default=None)
    """What those cost, if any has a penalty."""
    placed: list[Placed] = field(default_factory=list)
    """For a transaction, a sync or a group: the items that the commands are about, and where
    each goes. They come out before the `moves`, and go in after them."""
    released: list[int] = field(default_factory=list)
    """For a release: the bins that leave now. They are sealed, and yours to dispatch."""
    removed: list[str] = field(default_factory=list)
    """For a sync: those that have departed."""
    shipped: list[str | Shipment] = field(default_factory=list)
    """For a dispatch: the bins that leave. For a sync: the ids that it passed over, since they
    have left."""
    split: list[Split] = field(default_factory=list)
    """The groups that this step has placed or moved, and that are in several places."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One thing that happened to an item or, if it has no `id`, to a bin."""

    seq: int
    """Its step."""
    event: str
    """What happened."""
    cause: str
    """Why."""
    at: Moment | None = field(default=None)
    """The time of the release that lists the bin, or that leaves the item late."""
    bin: int | None = field(default=None)
    """The bin. An item that waits has none."""
    from_: int | None = field(default=None)
    """The bin that the item left in a move, unless it waited."""
    group: str | None = field(default=None)
    """If the item arrives or changes: its group from now on."""
    id: str | None = field(default=None)
    """The item."""
    meta: dict[str, Any] | None = field(default=None)
    """That of its command."""
    type: str | None = field(default=None)
    """The type of a bin that is opened or shipped."""


@dataclass(frozen=True, slots=True, kw_only=True)
class History:
    """The events of an item, a group or a bin, in order."""

    events: list[Event]
    """What happened."""
    bin: int | None = field(default=None)
    """Or else the bin."""
    first_seq: int | None = field(default=None)
    """If the journal has been pruned: the first step that it still has."""
    group: str | None = field(default=None)
    """Or else the group."""
    id: str | None = field(default=None)
    """The item that was asked about."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Dispatch:
    """A shipment, with its step. Its `at` is that of the release that listed it, or else that
    of its meta."""

    bin: int
    """Its number."""
    fill: Amount
    """The share of its fullest dimension that was used, to three decimals."""
    items: list[str]
    """Its items, in order of arrival."""
    seq: int
    """The step."""
    at: Moment | None = field(default=None)
    """The time of the last release that listed it."""
    cost: Amount | None = field(default=None)
    """With bin types: what it cost, with the rules' fees."""
    meta: dict[str, Any] | None = field(default=None)
    """That of its command."""
    type: str | None = field(default=None)
    """With bin types: its type."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Total:
    """The shipments of one day, or of one type."""

    bins: int
    """How many bins left."""
    items: int
    """How many items they held."""
    cost: Amount | None = field(default=None)
    """With bin types: what they cost."""
    name: str | None = field(default=None)
    """The day or the type. Shipments without a time have none."""
    penalties: Amount | None = field(default=None)
    """For a day, with bin types: what its releases charged for late items."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Shipments:
    """The bins that left in a period. With bin types, `cost` plus `penalties` is the bill."""

    shipments: list[Dispatch]
    """In the order in which they were dispatched."""
    days: list[Total]
    """The totals of each day. A time that is a number counts as a day of its own."""
    types: list[Total]
    """With bin types: the totals of each."""
    cost: Amount | None = field(default=None)
    """With bin types: what they cost."""
    first_seq: int | None = field(default=None)
    """If the journal has been pruned: the first step that it still has."""
    penalties: Amount | None = field(default=None)
    """With bin types: what the releases charged for late items."""
    pruned_until: Moment | None = field(default=None)
    """And the time of the last shipment or release before that. The answer is whole only for
    later times."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Moves:
    """How often an item went to another place, for one cause."""

    cause: str
    """Why."""
    items: int
    """How often."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Wave:
    """What left at one release, and what moved since the one before. What leaves without a
    release has a row for each day."""

    released: int
    """How many bins the release listed."""
    bins: int
    """How many bins have been dispatched."""
    types: dict[str, int]
    """With bin types: those by type."""
    items: int
    """How many items they held."""
    late_items: int
    """How many items were late."""
    late_orders: list[str]
    """Their groups, and the ids of those that have none."""
    moves: list[Moves]
    """The moves, by cause."""
    at: Moment | None = field(default=None)
    """The release's time."""
    cost: Amount | None = field(default=None)
    """With bin types: what they cost."""
    day: str | None = field(default=None)
    """Or else the day of the commands' meta."""
    fill: Amount | None = field(default=None)
    """Their mean fill."""
    penalties: Amount | None = field(default=None)
    """With bin types: what those cost."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """A run's waves and totals."""

    settings: dict[str, Any]
    """The settings in force at the end."""
    waves: list[Wave]
    """In order."""
    total: Wave
    """All of them together."""
    unshipped: int
    """How many items are still in the pool."""
    bins: int
    """The bins in use at the end."""
    lower_bound: int
    """No packing of those items has fewer."""
    mean_bins: Amount
    """The mean of the bins in use after each step."""
    most_bins: int
    """The most bins in use after any step."""
    most_moves: int
    """The most items that left their bins in one step."""
    migration: Amount
    """The size that moved within the budget, for each unit of turnover."""
    cost: Amount | None = field(default=None)
    """With bin types: what those bins cost."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Adaptation:
    """A command that was not carried out as it was recorded."""

    command: int
    """Its place in the export, from 1. In a what-if, it is its step in the journal."""
    op: str
    """Its kind."""
    dropped: bool
    """Whether it was left out."""
    text: str
    """What was different, for people."""
    items: list[str]
    """The items that this is about."""
    lost: bool
    """Whether those are missing from this run: they never entered it, or left it in no bin. No
    bill covers them."""


@dataclass(frozen=True, slots=True, kw_only=True)
class WhatIf:
    """What happened, and what would have. Compare two bills only with what each run left
    unshipped or lost."""

    recorded: Summary
    """The journal's run."""
    rerun: Summary
    """The same under the other settings."""
    lost: int
    """How many items that run lacks, because it had no bin for them."""
    adaptations: list[Adaptation]
    """What it had to do differently."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Figures:
    """How one of two runs or packings ends."""

    seq: int
    """Its last step."""
    shipped: int
    """How many bins have been dispatched."""
    unshipped: int
    """How many items are still in the pool."""
    bins: int
    """The bins that they use."""
    bill: Amount | None = field(default=None)
    """With bin types: what those cost, with the penalties."""
    cost: Amount | None = field(default=None)
    """With bin types: what those cost."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Difference:
    """What differs between two runs or packings."""

    same: bool
    """Whether nothing does."""
    first: Figures
    """How the first one ends."""
    second: Figures
    """How the second one ends."""
    regrouped: list[str]
    """The items that travel with others, of those that both have."""
    changed: list[str]
    """Those that travel with the same, but in another type of bin or at another time. So do
    those that have other sizes, attributes, pins or seals."""
    removed: list[str]
    """Those that only the first one has."""
    added: list[str]
    """Those that only the second one has."""
    step: int | None = field(default=None)
    """If both have steps from one start: the first after which they differ, or which only one
    has."""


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
    released: Moment | None = field(default=None)
    """The time of the release that has listed it, until it is unsealed."""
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
    saved: Amount | None = field(default=None)
    """What the pool saves against Best Fit alone: in cost, or without types in bins. It is
    never below 0."""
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
    notes: list[dict[str, Any]] = field(default_factory=list)
    """The notes on the pool, and then those on its items."""
    split: list[Split] = field(default_factory=list)
    """The groups that are in several places."""
    waiting: list[Item] = field(repr=False, default_factory=list)
    """The items that are in no bin, in order of arrival."""
