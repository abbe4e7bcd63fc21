"""Lists, dicts, records, arrays and data frames, as rows and then as arrivals."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeAlias

from ._errors import Refusal
from ._types import Changes, Settings

Row: TypeAlias = Mapping[Any, Any]

# The columns that an arrival takes under their own names.
DETAILS = tuple(Changes.__annotations__)


def rows_of(items: Any) -> list[Row]:
    """A bare size becomes a row with an `id` and a `size`."""
    if isinstance(items, str | bytes):
        raise TypeError("pack takes the items themselves; to pack a file, run `restow pack FILE`")
    if hasattr(items, "to_dicts"):  # Polars
        return list(items.to_dicts())
    if hasattr(items, "to_pylist"):  # Arrow
        return rows_of(items.to_pylist())
    if hasattr(items, "columns"):  # pandas
        columns = (column.array for _, column in items.items())
        return [dict(zip(items.columns, row, strict=True)) for row in zip(*columns, strict=True)]
    if hasattr(items, "index") and hasattr(items, "array"):  # a pandas series
        return [_row(id, item) for id, item in zip(items.index, items.array, strict=True)]
    if isinstance(items, Mapping):
        return [{"id": id, **_row(id, item)} for id, item in items.items()]
    if names := getattr(getattr(items, "dtype", None), "names", None):  # NumPy's records
        return [dict(zip(names, row, strict=True)) for row in items]
    return [_row(id, item) for id, item in enumerate(items)]


def _row(id: object, item: Any) -> Row:
    if isinstance(item, int | float):
        return {"id": id, "size": item}
    if isinstance(item, Mapping):
        return item
    if is_dataclass(item):
        return {own.name: getattr(item, own.name) for own in fields(item)}
    return dict(item._asdict()) if hasattr(item, "_asdict") else {"id": id, "size": item}


@dataclass(frozen=True)
class Columns:
    """Where rows have their ids, sizes and labels."""

    id: object | None
    sizes: Sequence[object]
    labels: Sequence[str]
    details: Sequence[str]

    @staticmethod
    def find(
        rows: Sequence[Row], id: str | None, size: str | Sequence[str] | None, settings: Settings
    ) -> "Columns":
        names = dict.fromkeys(name for row in rows for name in row)
        if size is None:
            size = "size" if "size" in names else settings.get("dimensions") or "size"
        sizes = [size] if isinstance(size, str | int) else list(size)
        labels = [rule["label"] for rule in settings.get("rules") or ()]
        labels += [
            name for own in settings.get("bin_types") or () for name in own.get("labels", ())
        ]
        # A misspelt label would switch its rule off without a word.
        needed = [*sizes, *([] if id is None else [id]), *([] if "labels" in names else labels)]
        for name in needed:
            if rows and name not in names:
                hint = "; name the column of sizes with size=" if name in sizes else ""
                message = f"the items have no {name!r}, only {list(names)!r:.200}{hint}"
                raise Refusal(message, "invalid_command")
        return Columns(
            id="id" if id is None and "id" in names else id,
            sizes=sizes,
            labels=[name for name in dict.fromkeys(labels) if name in names],
            details=[name for name in DETAILS if name in names],
        )

    def ids(self, rows: Sequence[Row]) -> list[Any]:
        """Without a column for them, they are the rows' places."""
        return list(range(len(rows))) if self.id is None else [row.get(self.id) for row in rows]

    def arrivals(self, ids: Iterable[object], rows: Iterable[Row]) -> Iterator[dict[str, object]]:
        for id, row in zip(ids, rows, strict=True):
            sizes = [row.get(name) for name in self.sizes]
            arrival = {name: row[name] for name in self.details if not _is_blank(row.get(name))}
            given = (name for name in self.labels if not _is_blank(row.get(name)))
            if labels := {name: _text(row[name]) for name in given}:
                arrival["labels"] = {**arrival.get("labels", {}), **labels}
            arrival["size"] = sizes[0] if len(sizes) == 1 else sizes
            yield {"op": "arrive", "id": None if _is_blank(id) else str(id), **arrival}


def _is_blank(cell: object) -> bool:
    """Data frames have several ways to say that a cell is empty."""
    if cell is None or isinstance(cell, str):
        return not cell
    return not isinstance(cell, int | Iterable) and str(cell) in ("nan", "NaN", "NaT", "<NA>")


def _text(label: object) -> str:
    """A column of whole numbers with an empty cell is one of floats, but 3.0 still means "3"."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)
