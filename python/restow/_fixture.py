"""Runs that can be made again, for regression tests."""

from functools import cached_property
from typing import Unpack

from . import _native
from ._answers import build, parse
from ._types import Adaptation, Settings, State, Step, Summary
from ._values import Number


class Run:
    """What a `Fixture` did. A check that fails raises `AssertionError`."""

    def __init__(self, run: _native.Run) -> None:
        self._run = run

    @cached_property
    def steps(self) -> list[Step]:
        """Every step."""
        return [build(Step, own) for own in parse(self._run.steps(), False)]

    @cached_property
    def state(self) -> State:
        """The state after the last."""
        return build(State, parse(self._run.state(), False))

    @cached_property
    def adaptations(self) -> list[Adaptation]:
        """The commands of an export that were not carried out as they were recorded."""
        return [build(Adaptation, own) for own in parse(self._run.adaptations(), False)]

    @cached_property
    def summary(self) -> Summary:
        """Its waves and totals."""
        return build(Summary, parse(self._run.trace().summary(), False))

    def show_waves(self) -> str:
        """A few lines for each wave: its bins by type, cost, late orders and moves."""
        return self._run.rendering("waves")

    def show_loads(self) -> str:
        """A line for each bin that left or is still there, without its number."""
        return self._run.rendering("loads")

    def show_steps(self) -> str:
        """A line for each step and each move."""
        return self._run.rendering("steps")

    def show_packing(self) -> str:
        """A line for each bin at the end, with its number."""
        return self._run.rendering("packing")

    def check_legal(self) -> None:
        """After every step, every bin keeps to its capacity, its type, the times and the rules."""
        self._run.check_legal()

    def check_all_shipped(self) -> None:
        """Every item has been dispatched, or cancelled by a command."""
        self._run.check_all_shipped()

    def check_cost_at_most(self, most: Number) -> None:
        """The bill and the cost of what is still in the pool come to no more than this."""
        self._run.check_cost_at_most(most)


class Fixture:
    """Settings and commands, in the JSON lines of `restow export`. `str` gives them back."""

    def __init__(self, text: str) -> None:
        self._fixture = _native.Fixture(text)

    def __str__(self) -> str:
        return self._fixture.text()

    def run(self, **settings: Unpack[Settings]) -> Run:
        """Runs it in a new pool, with these settings in the place of its own."""
        return Run(self._fixture.run(settings))
