"""The online interface."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from types import TracebackType
from typing import Any, Self, TypeAlias, TypeVar, Unpack

from . import _native
from ._answers import Verification, build, parse
from ._errors import Error, Refusal
from ._journal import Journal
from ._read import Mappings, read_list
from ._types import (
    Bin,
    Changes,
    Group,
    History,
    Item,
    Outcome,
    Rule,
    Settings,
    Shipments,
    State,
    Statistics,
    Step,
)
from ._values import Conditions, Number, Sizes, Time, period

Command: TypeAlias = Mapping[str, object]
"""A command as in JSON, such as `{"op": "depart", "id": "a"}`."""

T = TypeVar("T")


class Details(Changes, Conditions):
    """What is said of an item beside its size. In an update, `None` clears one."""


class Pool:
    """One packing, kept up while items arrive, change and leave.

    With a `journal`, every step is on disk before it is answered. The directory is made or
    continued, and one that exists needs no settings. Threads may share a pool.

    Sizes and costs that have a fraction come back as floats, or as `Decimal` once the pool has been
    given one. `decimals` decides that for good.

    >>> with Pool(capacity=10) as pool:
    ...     pool.arrive("a", 4).bin
    1
    """

    def __init__(
        self,
        journal: str | os.PathLike[str] | None = None,
        *,
        decimals: bool | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        self._path = None if journal is None else os.path.abspath(journal)
        self._pool = _native.Pool(self._path, settings)
        self._decimals = decimals
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._is_closed = True
        # Ctrl-C must not wait for the call that it has interrupted.
        self._pool.close(waits=not isinstance(error, KeyboardInterrupt))

    def close(self) -> None:
        """Finishes the calls that are under way, and releases the journal."""
        self.__exit__(None, None, None)

    def submit(self, command: Command) -> Outcome:
        """Carries out one command, or raises a `Refusal`."""
        return self._read(Outcome, self._pool.submit(command))

    def submit_batch(
        self, commands: Iterable[Command], *, final_keys: bool = False
    ) -> list[Outcome | Refusal]:
        """Carries out up to 10,000 commands in order. A refusal is returned in its place.

        With `final_keys`, a command's key also remembers a refusal, so the batch can be sent twice.
        """
        answers = self._parse(self._pool.submit_batch(commands, final_keys))
        return [
            Refusal(**own["error"]) if "error" in own else build(Outcome, own) for own in answers
        ]

    def arrive(
        self,
        id: str,
        size: Sizes,
        *,
        bin: int | None = None,
        type: str | None = None,
        **details: Unpack[Details],
    ) -> Outcome:
        """A new item. The pool chooses its bin, unless `bin` names one, with a `type` if new."""
        return self._send("arrive", id=id, size=size, bin=bin, type=type, **details)

    def depart(
        self, id: str | None = None, *, group: str | None = None, **conditions: Unpack[Conditions]
    ) -> Outcome:
        """The item or the group leaves, even if it is pinned or its bin is sealed."""
        return self._send("depart", id=id, group=group, **conditions)

    def resize(self, id: str, size: Sizes, **conditions: Unpack[Conditions]) -> Outcome:
        """The item changes size. It stays if it fits, and is placed anew otherwise."""
        return self._send("resize", id=id, size=size, **conditions)

    def update(
        self, id: str | None = None, *, group: str | None = None, **details: Unpack[Details]
    ) -> Outcome:
        """Replaces the labels, types, times or prices of an item or a group. `None` clears one."""
        return self._send("update", id=id, group=group, **details)

    def move(
        self,
        id: str | None = None,
        bin: int | None = None,
        *,
        group: str | None = None,
        type: str | None = None,
        pin: bool | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """Moves an item or a group by hand, outside the budget. A new bin needs its `type`."""
        return self._send("move", id=id, group=group, bin=bin, type=type, pin=pin, **conditions)

    def pin(
        self, id: str | None = None, *, group: str | None = None, **conditions: Unpack[Conditions]
    ) -> Outcome:
        """The item or the group no longer moves."""
        return self._send("pin", id=id, group=group, **conditions)

    def unpin(
        self, id: str | None = None, *, group: str | None = None, **conditions: Unpack[Conditions]
    ) -> Outcome:
        """The item or the group may move again."""
        return self._send("unpin", id=id, group=group, **conditions)

    def seal(self, bin: int, **conditions: Unpack[Conditions]) -> Outcome:
        """Nothing is put into the bin or moved out of it."""
        return self._send("seal", bin=bin, **conditions)

    def unseal(self, bin: int, **conditions: Unpack[Conditions]) -> Outcome:
        """The bin takes part in the packing again."""
        return self._send("unseal", bin=bin, **conditions)

    def dispatch(
        self,
        bin: int | None = None,
        *,
        released: bool | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """The bin leaves with its items. With `released`, every released bin does."""
        return self._send("dispatch", bin=bin, released=released, **conditions)

    def drain(self, bin: int, **conditions: Unpack[Conditions]) -> Outcome:
        """The bin's items go into others, outside the budget, and it leaves the stock."""
        return self._send("drain", bin=bin, **conditions)

    def rebalance(
        self,
        max_moves: int | None = None,
        *,
        effort: int | None = None,
        even: bool | None = None,
        gather_waste: bool | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """As few bins or as low a cost as can be found, outside the budget.

        With an `effort` from 1 to 100, it searches that many times as long.
        """
        return self._send(
            "rebalance",
            max_moves=max_moves,
            effort=effort,
            even=even,
            gather_waste=gather_waste,
            **conditions,
        )

    def release(
        self,
        at: Time,
        until: Time | None = None,
        *,
        max_moves: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """Chooses the bins that leave at `at`, if the next chance comes after `until`."""
        return self._send("release", at=at, until=until, max_moves=max_moves, **conditions)

    def stock(
        self,
        type: str,
        add: int = 0,
        *,
        capacity: Sizes | None = None,
        cost: Number | None = None,
        leaves: Time | None = None,
        labels: Mapping[str, str] | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """Changes a type's stock or price. With a `capacity`, it makes a new type."""
        return self._send(
            "stock",
            type=type,
            add=add,
            capacity=capacity,
            cost=cost,
            leaves=leaves,
            labels=labels,
            **conditions,
        )

    def budget(
        self,
        migration: Number | None = None,
        *,
        max_moves: int | None = None,
        tolerance: Number | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """Changes any of these settings from this step on."""
        return self._send(
            "budget", migration=migration, max_moves=max_moves, tolerance=tolerance, **conditions
        )

    def sync(
        self,
        items: Any,
        *,
        id: str | None = None,
        size: str | Sequence[str] | None = None,
        mapping: Mappings = None,
        partial: bool = False,
        max_departures: int | None = None,
        **conditions: Unpack[Conditions],
    ) -> Outcome:
        """Makes the pool hold these items, but for those that are shipped or sealed.

        They are dicts as in JSON, or a data frame or another table that `read` takes.
        """
        listed, rows = read_list(items, (id, size), mapping, self._pool)
        options = {"partial": partial, "max_departures": max_departures, **conditions}
        try:
            return self._send("sync", items=listed, **options)
        except Refusal as own:
            row = None if own.index is None else rows[own.index]
            raise Refusal(own.message, own.code, row) from None

    def rules(self, rules: Iterable[Rule], **conditions: Unpack[Conditions]) -> Outcome:
        """Replaces the rules, and repairs the bins that break the new ones."""
        return self._send("rules", rules=rules, **conditions)

    def note(
        self, name: str, text: str, *, id: str | None = None, **conditions: Unpack[Conditions]
    ) -> Outcome:
        """Keeps a text with the pool, or with an item. An empty text removes the note."""
        return self._send("note", id=id, name=name, text=text, **conditions)

    def rewind(self, to: Time | None = None, **conditions: Unpack[Conditions]) -> Outcome:
        """Takes back the time of the releases after `to`, or of all."""
        return self._send("rewind", to=to, **conditions)

    def transaction(self, commands: Iterable[Command], **conditions: Unpack[Conditions]) -> Outcome:
        """All of the commands in one step, planned together, or none of them."""
        return self._send("transaction", commands=commands, **conditions)

    def quote(self, commands: Iterable[Command], **conditions: Unpack[Conditions]) -> Outcome:
        """The outcome that this transaction would have. It changes nothing."""
        return self._send("quote", commands=commands, **conditions)

    def state(self) -> State:
        """The whole packing."""
        return self._read(State, self._pool.state())

    def statistics(self) -> Statistics:
        """The figures alone, which are quick to get however large the pool is."""
        return self._read(Statistics, self._pool.statistics())

    def item(self, id: str) -> Item | None:
        """A live item, with its bin."""
        found = self._parse(self._pool.item(id))
        return None if found is None else build(Item, found)

    def group(self, group: str) -> Group | None:
        """The live items with this value under the `together` rule, with their bins."""
        found = self._parse(self._pool.group(group))
        return None if found is None else build(Group, found)

    def bin(self, bin: int) -> Bin | None:
        """A bin in use, with its items."""
        found = self._parse(self._pool.bin(bin))
        return None if found is None else build(Bin, found)

    def history(
        self, id: str | None = None, *, group: str | None = None, bin: int | None = None
    ) -> History:
        """All that happened to an item, a group or a bin."""
        return self._read(History, self._pool.history((id, group, bin)))

    def shipments(self, start: Time | None = None, end: Time | None = None) -> Shipments:
        """The bins that left from `start` to `end`, with both included, and the bill."""
        return self._read(Shipments, self._pool.shipments(period(start, end)))

    def journal(self) -> Journal:
        """Its journal, with every step that has been answered. The pool goes on."""
        if self._path is None:
            raise Error("the pool has no journal", "in_memory")
        return Journal(self._path, decimals=self._has_decimals())

    def replay(self, start: int | None = None) -> Iterator[Step]:
        """The steps so far, from number `start` or from the first that the pool still has."""
        if self._is_closed and self._path:
            return self.journal().replay(start or 1)
        first = self._pool.first_seq() if start is None else max(start, 1)
        return islice(self.subscribe(first), max(self.statistics().seq + 1 - first, 0))

    def subscribe(self, start: int = 1) -> Iterator[Step]:
        """Every step from number `start` on. It waits for each new one, until the pool closes."""
        return map(lambda step: self._read(Step, step), self._pool.subscribe(start))

    def verify(self) -> Verification:
        """As `Journal.verify`."""
        return self.journal().verify()

    def back_up(self, path: str | os.PathLike[str]) -> int:
        """Copies the journal into a new directory, and returns its last step."""
        return self._pool.back_up(path)

    def prune(self, before: int) -> int:
        """Removes the history before a step for good, and returns the first step that is left."""
        return self._pool.prune(before)

    def _send(self, op: str, **fields: object) -> Outcome:
        return self.submit({"op": op, **fields})

    def _has_decimals(self) -> bool:
        return self._pool.has_decimals if self._decimals is None else self._decimals

    def _parse(self, text: str) -> Any:
        return parse(text, self._has_decimals())

    def _read(self, kind: type[T], text: str) -> T:
        return build(kind, self._parse(text))
