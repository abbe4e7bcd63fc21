"""A packing as HTML, for a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from ._types import Bin, Item, State
    from ._values import Amount

# A notebook keeps what it shows, so a large packing is cut short.
MOST_BINS = 40
MOST_ITEMS = 60
COLOURS = ("#4477aa", "#228833", "#aa3377", "#997700")

BAR = "display:flex;width:32em;height:1.4em;margin:1px 0;background:#8883;overflow:hidden"
PIECE = (
    "flex:none;box-sizing:border-box;overflow:hidden;white-space:nowrap;text-align:center;"
    "color:#fff;font-size:.85em;line-height:1.65em;box-shadow:inset -1px 0 #fff"
)


class Drawn:
    """Lets a notebook show a state."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        state = cast("State", self)
        return draw(state, [own.bin for own in state.packing])


def draw(state: State, numbers: Sequence[int]) -> str:
    """Each bin under its number, with a bar for each dimension."""
    capacities = {own["type"]["name"]: own["type"]["capacity"] for own in state.stock}
    rows = []
    for number, own in zip(numbers, state.packing[:MOST_BINS], strict=False):
        held = capacities.get(own.type, state.capacities or state.capacity)
        rows.append(_row(number, own, held if isinstance(held, list) else [held]))
    if (more := len(state.packing) - MOST_BINS) > 0:
        rows.append(f'<tr><td colspan="4" style="text-align:left">and {more} more</td></tr>')
    return f"<div><p>{summary(state)}</p><table>{''.join(rows)}</table></div>"


def summary(state: State) -> str:
    parts = [f"{_count(state.items - state.waiting_items, 'item')} in {_count(state.bins, 'bin')}"]
    if state.waiting_items:
        parts.append(f"{state.waiting_items} waiting")
    if state.cost is not None:
        parts.append(f"cost {state.cost}")
    bound = state.lower_bound if state.cost is None else state.cost_bound
    parts.append("optimal" if state.gap_reason is None else f"lower bound {bound}")
    return ", ".join(parts)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _row(number: int, own: Bin, capacities: Sequence[Amount]) -> str:
    bars = "".join(_bar(own.items, at, float(held)) for at, held in enumerate(capacities))
    loads = zip(own.loads or [own.load], capacities, strict=True)
    figures = "<br>".join(f"{load} of {held}" for load, held in loads)
    cells = (number, escape(own.type or ""), bars, figures)
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _bar(items: Sequence[Item], dimension: int, capacity: float) -> str:
    sizes = [(item.id, item.sizes[dimension] if item.sizes else item.size) for item in items]
    if rest := sizes[MOST_ITEMS:]:
        sizes[MOST_ITEMS:] = [(f"{len(rest)} more", round(sum(float(own) for _, own in rest), 9))]
    pieces = (
        f'<span title="{escape(name)}: {size}" style="{PIECE};'
        f'width:{float(size) / (capacity or 1):.3%};background:{COLOURS[at % len(COLOURS)]}">'
        f"{escape(name)}</span>"
        for at, (name, size) in enumerate(sizes)
    )
    return f'<div style="{BAR}">{"".join(pieces)}</div>'
