"""Turns a pool's JSON into the classes of `_types.py`."""

import json
from dataclasses import dataclass, fields, is_dataclass
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar, cast, get_args

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Verification:
    """What `verify` found to be sound. Equal histories have equal hashes."""

    steps: int
    redecided: int
    hash: str


def parse(text: str, decimals: bool) -> Any:
    return json.loads(text, parse_float=Decimal if decimals else None)


def build(kind: type[T], given: dict[str, Any]) -> T:
    """An answer of this class, from its JSON."""
    for name, inner in _nested(cast(type, kind)):
        if isinstance(own := given.get(name), list):
            given[name] = [build(inner, each) if isinstance(each, dict) else each for each in own]
        elif own:
            given[name] = build(inner, own)
    if "from" in given:
        given["from_"] = given.pop("from")
    return kind(**given)


@cache
def _nested(kind: type) -> list[tuple[str, type]]:
    """The fields that hold other answers, each with their class."""
    return [(own.name, inner) for own in fields(kind) for inner in _classes(own.type)]


def _classes(annotation: Any) -> list[type]:
    own = [annotation] if isinstance(annotation, type) and is_dataclass(annotation) else []
    return [*own, *(inner for part in get_args(annotation) for inner in _classes(part))]
