"""Compares two runs or packings."""

from dataclasses import asdict
from typing import TypeAlias

from . import _native
from ._answers import build, parse
from ._fixture import Fixture, Run
from ._journal import Journal
from ._types import Difference, State

Side: TypeAlias = Journal | Fixture | Run | State


def diff(first: Side, second: Side) -> Difference:
    """What differs between two. Bins that only have other numbers are no difference."""
    return build(Difference, parse(_trace(first).difference(_trace(second)), False))


def _trace(side: Side) -> _native.Trace:
    match side:
        case Journal():
            return side._journal.trace(None)
        case Fixture():
            return _trace(side.run())
        case Run():
            return side._run.trace()
    return _native.Trace(asdict(side))
