"""Packs a whole list at once."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

from ._answers import parse
from ._drawing import draw, summary
from ._errors import Refusal
from ._pool import Pool
from ._read import File, Mappings, open_table
from ._rows import Bare, Row, rows_of
from ._types import Settings, State
from ._values import Amount


@dataclass(frozen=True, repr=False)
class Result:
    """A packed list. A bin's number is its place in `packing`, from 0."""

    packing: list[list[Any]]
    """The ids in each bin. Those of a plain list are the items' places in it."""
    waiting: list[Any]
    """The ids of the items that are cheaper to leave behind, at their `penalty`."""
    state: State
    """Everything that the pool knew at the end, with its own bin numbers and with ids as text."""
    _rows: Sequence[tuple[str, Row]] = field(compare=False)

    @property
    def bins(self) -> int:
        """How many bins it uses."""
        return self.state.bins

    @property
    def lower_bound(self) -> int:
        """No packing has fewer bins than this."""
        return self.state.lower_bound

    @property
    def cost(self) -> Amount:
        """With fees and penalties. Without bin types, a bin costs 1."""
        return self.bins if self.state.cost is None else self.state.cost

    @property
    def cost_bound(self) -> Amount:
        """No packing costs less than this."""
        return self.lower_bound if self.state.cost_bound is None else self.state.cost_bound

    @property
    def optimal(self) -> bool:
        """Whether the cost is proven to be the least. If not, it still may be."""
        return self.cost == self.cost_bound

    def records(self) -> list[dict[Any, Any]]:
        """The items in the order given, each with its `bin` and, with bin types, its `bin_type`."""
        bins = {item.id: at for at, own in enumerate(self.state.packing) for item in own.items}
        records = [{**row, "bin": bins.get(id)} for id, row in self._rows]
        for record in records if self.state.stock else ():
            number = record["bin"]
            record["bin_type"] = None if number is None else self.state.packing[number].type
        return records

    def __repr__(self) -> str:
        return f"<restow.Result: {summary(self.state)}>"

    def _repr_html_(self) -> str:
        return draw(self.state, range(self.bins))


def pack(
    items: Any,
    *,
    id: str | None = None,
    size: str | Sequence[str] | None = None,
    mapping: Mappings = None,
    stock: File | None = None,
    rebalance: bool | None = None,
    effort: int | None = None,
    **settings: Unpack[Settings],
) -> Result:
    """Packs items into as few bins, or as cheaply, as can be found.

    `items` is a list of sizes, a dict of id to size, a NumPy array, or a table that `read` takes.
    The items arrive in order, and the whole is then improved, as by the command's `--rebalance`,
    unless `rebalance` is false or the table says which bins they are in. With an `effort` from 1
    to 100, that search is that many times as long.

    >>> pack({"a": 4, "b": 4, "c": 6, "d": 6}, capacity=10)
    <restow.Result: 4 items in 2 bins, optimal>
    """
    rows = None if isinstance(items, str | os.PathLike) else rows_of(items)
    commands: Any
    if rows is not None and all(isinstance(row, Bare) for row in rows) and stock is None:
        ids, places = [str(row["id"]) for row in rows], list(range(len(rows)))
        commands = ({"op": "arrive", "id": str(row["id"]), "size": row["size"]} for row in rows)
        decimals, is_new_list = None, True
    else:
        commands, about = open_table(
            items if rows is None else rows, (id, size), mapping, stock, settings
        )
        ids, places = about["ids"], [line - 1 for line in about["lines"]]
        settings, decimals, is_new_list = (
            about["settings"],
            commands.has_decimals,
            about["is_new_list"],
        )
    with Pool(None, decimals=decimals, **settings) as pool:
        try:
            pool._pool.feed(commands)
        except Refusal as refusal:
            index = None if refusal.index is None else places[refusal.index]
            if rows is None and index is not None:
                raise Refusal(f"{items}, line {index + 1}: {refusal}", refusal.code) from None
            raise Refusal(refusal.message, refusal.code, index) from None
        # The other policy keeps its own guarantee, and takes no rebalance.
        rebalances = (is_new_list or effort is not None) if rebalance is None else rebalance
        if rebalances and settings.get("policy") != "afptas":
            pool._pool.feed([{"op": "rebalance", "effort": effort}])
        state = pool.state()
    if rows is None:
        given = {own: own for own in ids}
        records = [_record(own) for own in parse(commands.commands(), bool(decimals))]
    else:
        given = {own: rows[at].get(id or "id", at) for own, at in zip(ids, places, strict=True)}
        records = [rows[at] for at in places]
    return Result(
        packing=[[given[item.id] for item in own.items] for own in state.packing],
        waiting=[given[item.id] for item in state.waiting],
        state=state,
        _rows=list(zip(ids, records, strict=True)),
    )


def _record(command: Row) -> Row:
    arrival = command["commands"][0] if "commands" in command else command
    return {name: value for name, value in arrival.items() if name != "op"}
