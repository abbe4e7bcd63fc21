"""Online bin packing with bounded migration.

`pack` packs a list. A `Pool` keeps a packing while items come and go.

>>> import restow
>>> restow.pack([4, 4, 6, 6], capacity=10).bins
2
"""

from ._answers import Verification
from ._errors import Answer, Error, Question, Questions, Refusal
from ._journal import Journal
from ._native import VERSION
from ._pack import Result, pack
from ._pool import Pool
from ._read import Reading, read
from ._types import (
    Bin,
    BinType,
    Group,
    Interim,
    Item,
    Move,
    Opened,
    Outcome,
    Placed,
    Rule,
    Settings,
    Split,
    State,
    Statistics,
    Step,
)

__version__ = VERSION
__all__ = [
    "Answer",
    "Bin",
    "BinType",
    "Error",
    "Group",
    "Interim",
    "Item",
    "Journal",
    "Move",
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
    "Settings",
    "Split",
    "State",
    "Statistics",
    "Step",
    "Verification",
    "pack",
    "read",
]
