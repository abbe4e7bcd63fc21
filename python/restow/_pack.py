"""Packs a whole list at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

from ._drawing import draw, summary
from ._pool import Pool
from ._rows import Columns, Row, rows_of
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
    _rows: Sequence[tuple[Any, Row]] = field(compare=False)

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
        bins = {str(id): number for number, ids in enumerate(self.packing) for id in ids}
        records = [{**row, "bin": bins.get(str(id))} for id, row in self._rows]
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
    rebalance: bool = True,
    **settings: Unpack[Settings],
) -> Result:
    """Packs items into as few bins, or as cheaply, as can be found.

    `items` is a list of sizes, a dict of id to size, a list of records, a NumPy array or a data
    frame. `id` and `size` name the columns of records, if those are not "id" and "size". The items
    arrive in order, and unless `rebalance` is false the whole is then improved, as by the command's
    `--rebalance`.

    >>> pack({"a": 4, "b": 4, "c": 6, "d": 6}, capacity=10)
    <restow.Result: 4 items in 2 bins, optimal>
    """
    with Pool(None, decimals=None, **settings) as pool:
        rows = rows_of(items)
        columns = Columns.find(rows, id, size, settings)
        ids = columns.ids(rows)
        pool._pool.feed(columns.arrivals(ids, rows))
        # The other policy keeps its own guarantee, and takes no rebalance.
        if rebalance and settings.get("policy") != "afptas":
            pool._pool.feed([{"op": "rebalance"}])
        state = pool.state()
    given = {str(own): own for own in ids}
    return Result(
        packing=[[given[item.id] for item in own.items] for own in state.packing],
        waiting=[given[item.id] for item in state.waiting],
        state=state,
        _rows=list(zip(ids, rows, strict=True)),
    )
