"""Lists, dicts, records, arrays and data frames, as rows."""

import struct
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeAlias

Row: TypeAlias = Mapping[Any, Any]


class Bare(dict[str, Any]):
    """The `id` and the `size` of an item that was given as nothing but a size."""


def rows_of(items: Any) -> list[Row]:
    """A row for each item."""
    if isinstance(items, bytes):
        raise TypeError("give the items themselves, or the path of their file")
    if hasattr(items, "columns"):  # pandas, Polars and Arrow
        names = list(getattr(items, "column_names", items.columns))
        columns = (_values(items[name]) for name in names)
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if hasattr(items, "index") and hasattr(items, "array"):  # a pandas series
        return [_row(id, item) for id, item in zip(items.index, items.array, strict=True)]
    if isinstance(items, Mapping):
        rows = ((id, _row(id, item)) for id, item in items.items())
        return [row if isinstance(row, Bare) else {"id": id, **row} for id, row in rows]
    if fields := getattr(getattr(items, "dtype", None), "names", None):  # NumPy's records
        return [dict(zip(fields, row, strict=True)) for row in items]
    return [_row(id, item) for id, item in enumerate(_values(items))]


def _values(column: Any) -> Iterable[Any]:
    """Polars and Arrow widen a 32-bit 0.1 to 0.10000000149, which would cost bins."""
    if hasattr(column, "array"):  # pandas
        return list(column.array)
    values = column.to_pylist() if hasattr(column, "to_pylist") else column
    is_narrow = str(getattr(column, "dtype", getattr(column, "type", ""))) in ("Float32", "float")
    return [own and _shortest(own) for own in values] if is_narrow else values


def _shortest(narrow: float) -> float:
    tried = (float(f"{narrow:.{digits}g}") for digits in range(6, 10))
    return next((own for own in tried if struct.pack("f", own) == struct.pack("f", narrow)), narrow)


def _row(id: object, item: Any) -> Row:
    if isinstance(item, int | float):
        return Bare(id=id, size=item)
    if isinstance(item, Mapping):
        return item
    if is_dataclass(item):
        return {own.name: getattr(item, own.name) for own in fields(item)}
    return dict(item._asdict()) if hasattr(item, "_asdict") else Bare(id=id, size=item)
