"""What a caller may give: the types of single values, and their way into JSON."""

from collections.abc import Iterable, Mapping, Set
from datetime import UTC, date, datetime, time
from decimal import Decimal
from enum import Enum
from numbers import Integral, Rational, Real
from typing import Any, SupportsFloat, TypeAlias, TypedDict

Number: TypeAlias = float | Decimal | SupportsFloat
Sizes: TypeAlias = Number | Iterable[Number]
"""One number, or one for each dimension."""
Time: TypeAlias = Number | str | date
"""A number in any unit, an RFC 3339 timestamp, a datetime or a date."""
Amount: TypeAlias = int | float | Decimal
"""A size or a cost in an answer. One with a fraction is a `Decimal` if the pool was given any."""
Moment: TypeAlias = Amount | str


class Meta(TypedDict, total=False):
    """When a command was given, by whom, and why. It never affects an outcome."""

    at: Time
    by: str
    note: str


class Conditions(TypedDict, total=False):
    """What any command takes: a retry key, the number that the last step must have, and meta."""

    key: str
    if_seq: int
    meta: Meta


def period(start: Time | None, end: Time | None) -> list[object]:
    """A date stands for its whole day."""
    return [own.isoformat() if type(own) is date else own for own in (start, end)]


def plain(value: Any) -> object:
    """Turns what the native module cannot write as JSON into something that it can."""
    match value:
        case Enum():
            return value.value
        case Integral():
            return int(value)
        case Rational():
            return float(value)
        case Real():
            # The text of a 32-bit 0.1 is "0.1", but its float is 0.10000000149.
            return float(str(value))
        case datetime():
            return (value if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()
        case date():
            return datetime.combine(value, time())
        case Mapping():
            return dict(value)
        case Set():
            # A set's own order differs from run to run.
            return sorted(value)
        case _ if type(value).__name__ == "NAType":  # An empty cell in pandas.
            return None
        case _ if getattr(value, "ndim", None) == 0:  # NumPy's other scalars.
            is_time = value.dtype.kind == "M"
            return (value.astype("datetime64[us]") if is_time else value).item()
        case Iterable() if not isinstance(value, bytes | bytearray):
            return list(value)
    raise TypeError(f"restow cannot use a value of type {type(value).__name__}: {value!r:.60}")
