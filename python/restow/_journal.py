"""Reads a journal that no pool has open."""

from collections.abc import Iterator
from os import PathLike

from . import _native
from ._answers import Verification, build, parse
from ._types import State, Step


class Journal:
    """A journal, opened for reading. Nothing at its path is altered.

    With `decimals`, sizes and costs that have a fraction come as `Decimal`.
    """

    def __init__(self, path: str | PathLike[str], *, decimals: bool = False) -> None:
        self._journal = _native.Journal(path)
        self._decimals = decimals

    def replay(self, start: int = 1) -> Iterator[Step]:
        """The steps that it has from number `start` on."""
        return (build(Step, parse(step, self._decimals)) for step in self._journal.steps(start))

    def state(self, seq: int | None = None) -> State:
        """The state after that step, or after the last."""
        return build(State, parse(self._journal.state(seq), self._decimals))

    def verify(self) -> Verification:
        """Checks the hash chain, the contract and the bound at each step, and decides it again."""
        return build(Verification, parse(self._journal.verify(), self._decimals))
