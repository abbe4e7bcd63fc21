"""Reads a file or a data frame with the importer that the command has."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias, Unpack

from . import _native
from ._answers import parse
from ._rows import Row, rows_of
from ._types import Settings
from ._values import plain

File: TypeAlias = str | os.PathLike[str]
Mappings: TypeAlias = File | Mapping[str, object] | Sequence[Mapping[str, object]] | None
"""A mapping, its file, or several to merge."""

# The columns of records that are read under their own names, in any letter case.
FIELDS = ("types", "ready", "due", "penalty", "move_cost")


@dataclass(frozen=True)
class Reading:
    """A table's items, and how it was read."""

    commands: list[dict[str, Any]]
    """An arrival for each item, as `Pool.submit_batch` takes them."""
    settings: dict[str, Any]
    """Those of a pool for the items, with capacities in the items' units."""
    mapping: dict[str, Any]
    """It reads the next such table without a question."""
    notes: list[str]


def read(
    table: Any,
    *,
    id: str | None = None,
    size: str | Sequence[str] | None = None,
    mapping: Mappings = None,
    stock: File | None = None,
    **settings: Unpack[Settings],
) -> Reading:
    """Reads a path, records or a data frame as `restow pack` would, or raises `Questions`.

    >>> [own["id"] for own in read([{"Part": "rail", "Length": 900, "Qty": 2}]).commands]
    ['rail#1', 'rail#2']
    """
    rows = table if isinstance(table, str | os.PathLike) else rows_of(table)
    native, about = open_table(rows, (id, size), mapping, stock, settings)
    commands = parse(native.commands(), native.has_decimals)
    return Reading(commands, about["settings"], about["mapping"], about["notes"])


def open_table(
    table: File | list[Row],
    columns: tuple[str | None, str | Sequence[str] | None],
    mapping: Mappings,
    stock: File | None,
    settings: Settings,
    sync: _native.Pool | None = None,
) -> tuple[_native.Reading, dict[str, Any]]:
    """Also returns what the reading says beside its commands."""
    if isinstance(mapping, str | os.PathLike):
        mapping = json.loads(Path(mapping).read_bytes())
    given = [mapping] if isinstance(mapping, Mapping) else list(mapping or ())
    id, size = columns
    usual: dict[str, object] = {}
    if isinstance(table, list):
        names = {str(name).lower(): name for row in table for name in row}
        usual = {f"{own}_column": names[own] for own in ("id", *FIELDS) if own in names}
        sizes = (
            _cell(table[0].get(size or "size")) if isinstance(size, str | None) and table else None
        )
        if isinstance(sizes, list):
            size = [f"{size or 'size'}.{at}" for at in range(len(sizes))]
        elif sizes is not None and not isinstance(sizes, str):
            usual["size_column"] = "size"
        table = [{str(name): _cell(own) for name, own in row.items()} for row in table]
    mappings = [usual, *given, {"id_column": id, "size_column": size}]
    native = _native.Reading(table, stock, mappings, settings, sync)
    return native, parse(native.about, native.has_decimals)


def _cell(cell: Any) -> object:
    """Data frames have several ways to say that a cell is empty, and may hold anything."""
    if cell is None or isinstance(cell, str | int | dict):
        return cell
    if not isinstance(cell, Iterable) and str(cell) in ("nan", "NaN", "NaT", "<NA>"):
        return None
    try:
        return cell if isinstance(cell, float | Decimal) else plain(cell)
    except TypeError:
        return str(cell)


def read_list(
    items: Any,
    columns: tuple[str | None, str | Sequence[str] | None],
    mapping: Mappings,
    pool: _native.Pool,
) -> tuple[list[Row], list[int]]:
    """The items of a sync, and for each the place of its row, from 0."""
    rows = items if isinstance(items, str | os.PathLike) else rows_of(items)
    is_table = hasattr(items, "columns") or columns != (None, None) or mapping is not None
    needed, known = {"id", "size"}, {"id", "size", "labels", *FIELDS}
    if isinstance(rows, list) and all(not is_table and needed <= set(row) <= known for row in rows):
        return rows, list(range(len(rows)))
    native, about = open_table(rows, columns, mapping, None, {}, pool)
    [command] = parse(native.commands(), native.has_decimals)
    return command["items"], [line - 1 for line in about["lines"]]
