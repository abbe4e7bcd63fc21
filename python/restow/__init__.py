"""Online bin packing with bounded migration.

`pack` packs a list. A `Pool` keeps a packing while items come and go.

>>> import restow
>>> restow.pack([4, 4, 6, 6], capacity=10).bins
2
"""

from ._answers import Verification
from ._diff import diff
from ._errors import Answer, Error, Question, Questions, Refusal
from ._fixture import Fixture, Run
from ._journal import Journal
from ._native import VERSION
from ._pack import Result, pack
from ._pool import Pool
from ._read import Reading, read
from ._types import (
    Adaptation,
    Bin,
    BinType,
    Difference,
    Dispatch,
    Event,
    Figures,
    Group,
    History,
    Interim,
    Item,
    Move,
    Moves,
    Opened,
    Outcome,
    Placed,
    Rule,
    Settings,
    Shipment,
    Shipments,
    Split,
    State,
    Statistics,
    Step,
    Summary,
    Total,
    Wave,
    WhatIf,
)
from ._values import Meta

__version__ = VERSION
__all__ = [
    "Adaptation",
    "Answer",
    "Bin",
    "BinType",
    "Difference",
    "Dispatch",
    "Error",
    "Event",
    "Figures",
    "Fixture",
    "Group",
    "History",
    "Interim",
    "Item",
    "Journal",
    "Meta",
    "Move",
    "Moves",
    "Opened",
    "Outcome",
    "Placed",
    "Pool",
    "Question",
    "Questions",
    "Reading",
    "Refusal",
    "Result",
    "Rule",
    "Run",
    "Settings",
    "Shipment",
    "Shipments",
    "Split",
    "State",
    "Statistics",
    "Step",
    "Summary",
    "Total",
    "Verification",
    "Wave",
    "WhatIf",
    "diff",
    "pack",
    "read",
]
