"""Reads a journal."""

from collections.abc import Iterator
from os import PathLike
from typing import TypeVar, Unpack

from . import _native
from ._answers import Verification, build, parse
from ._fixture import Fixture
from ._types import History, Settings, Shipments, State, Step, Summary, WhatIf
from ._values import Time, period

T = TypeVar("T")


class Journal:
    """A journal as it is now, opened for reading. A pool may have it open, and go on.

    With `decimals`, sizes and costs that have a fraction come as `Decimal`.
    """

    def __init__(self, path: str | PathLike[str], *, decimals: bool = False) -> None:
        self._journal = _native.Journal(path)
        self._decimals = decimals

    def replay(self, start: int = 1) -> Iterator[Step]:
        """The steps that it has from number `start` on."""
        return (self._read(Step, step) for step in self._journal.steps(start))

    def state(self, seq: int | None = None) -> State:
        """The state after that step, or after the last."""
        return self._read(State, self._journal.state(seq))

    def verify(self) -> Verification:
        """Checks the hash chain, the contract and the bound at each step, and decides it again."""
        return self._read(Verification, self._journal.verify())

    def history(
        self, id: str | None = None, *, group: str | None = None, bin: int | None = None
    ) -> History:
        """All that happened to an item, a group or a bin."""
        return self._read(History, self._journal.history((id, group, bin)))

    def shipments(self, start: Time | None = None, end: Time | None = None) -> Shipments:
        """The bins that left from `start` to `end`, with both included, and the bill."""
        return self._read(Shipments, self._journal.shipments(period(start, end)))

    def summary(self, to: int | None = None) -> Summary:
        """Its waves and totals, up to that step or to the last."""
        return self._read(Summary, self._journal.trace(to).summary())

    def export(self, to: int | None = None) -> Fixture:
        """Its settings and commands, up to that step or to the last."""
        return Fixture(self._journal.export(to).text())

    def what_if(self, **settings: Unpack[Settings]) -> WhatIf:
        """Its run beside the same with these settings in the place of its own."""
        return self._read(WhatIf, self._journal.what_if(settings))

    def _read(self, kind: type[T], text: str) -> T:
        return build(kind, parse(text, self._decimals))
