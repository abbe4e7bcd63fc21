"""Writes `restow/_types.py` from `docs/openapi.json`. `--check` only says if that is due."""

import json
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Schema = dict[str, Any]

HERE = Path(__file__).parent
SCHEMAS: Schema = json.loads((HERE / "../docs/openapi.json").read_bytes())["components"]["schemas"]

# What a pool answers, each with its bases. Any other object in an answer stays a dict.
ANSWERS = {
    **{
        name: [] for name in ("Move", "Opened", "Placed", "Interim", "Split", "Shipment", "Outcome")
    },
    **{
        name: [] for name in ("Event", "History", "Dispatch", "Total", "Shipments", "Moves", "Wave")
    },
    **{name: [] for name in ("Summary", "Adaptation", "WhatIf", "Figures", "Difference")},
    **{name: [] for name in ("Item", "Group", "Bin")},
    **{"Statistics": [], "Step": ["Outcome"], "State": ["Statistics", "Drawn"]},
}
ANSWERED = {"Size": "Amount", "Time": "Moment", "number": "Amount", "array": "list", "map": "dict"}
# These are too long to show.
UNSHOWN = {"certificate", "cost_certificate", "packing", "waiting"}
# What a caller gives, as typed dicts.
ARGUMENTS = ("BinType", "Rule", "Settings", "Changes")
GIVEN = {"Size": "Number", "Time": "Time", "Sizes": "Sizes", "number": "Number"}
GIVEN |= {"array": "Sequence", "map": "Mapping"}
SCALARS = {"string": "str", "integer": "int", "boolean": "bool", "null": "None"}

HEAD = """\
\"""Generated from the OpenAPI document by `python/generate.py`. Do not edit.\"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired, TypedDict

from ._drawing import Drawn
from ._values import Amount, Moment, Number, Sizes, Time
"""


def annotation(schema: Schema, words: dict[str, str]) -> str:
    kind = schema.get("type")
    if name := schema.get("$ref", "").rpartition("/")[2]:
        classes = ARGUMENTS if words is GIVEN else ANSWERS
        return words.get(name) or (name if name in classes else annotation(SCHEMAS[name], words))
    if isinstance(kind, list) or "oneOf" in schema:
        members = schema.get("oneOf") or [{**schema, "type": own} for own in schema["type"]]
        names = dict.fromkeys(annotation(own, words) for own in members)
        return " | ".join(sorted(names, key=lambda name: name == "None"))
    if "enum" in schema and words is GIVEN:
        return f"Literal{json.dumps(schema['enum'])}"
    if kind == "array":
        return f"{words['array']}[{annotation(schema['items'], words)}]"
    if kind == "object":
        values = schema.get("additionalProperties")
        return f"{words['map']}[str, {annotation(values, words) if values else 'Any'}]"
    return (SCALARS | words)[schema["type"]]


def fields(name: str) -> Iterator[tuple[str, Schema, bool]]:
    """Each with whether it is required. Those come first, in their own order."""
    properties, required = SCHEMAS[name]["properties"], SCHEMAS[name].get("required", [])
    for field in dict.fromkeys([*required, *properties]):
        yield field, properties[field], field in required


def docstring(schema: Schema) -> Iterator[str]:
    if text := schema.get("description"):
        yield textwrap.fill(f'"""{text}"""', 96, initial_indent="    ", subsequent_indent="    ")


def answer(name: str, bases: list[str]) -> Iterator[str]:
    yield f"@dataclass(frozen=True, slots=True, kw_only=True)\nclass {name}({', '.join(bases)}):"
    yield from docstring(SCHEMAS[name])
    inherited = SCHEMAS[bases[0]]["properties"] if bases else {}
    for field, schema, is_required in fields(name):
        if field in inherited:
            continue
        kind, options = annotation(schema, ANSWERED), ["repr=False"] * (field in UNSHOWN)
        if not is_required:
            # JSON leaves out a list that is empty, but an empty `interim` says something.
            if field != "interim" and (kind.startswith("list") or field == "labels"):
                options.append(f"default_factory={kind[:4]}")
            elif kind == "bool" or field == "waiting_items":
                options.append(f"default={False if kind == 'bool' else 0}")
            else:
                kind, options = f"{kind} | None", [*options, "default=None"]
        value = f" = field({', '.join(options)})" if options else ""
        yield f"    {'from_' if field == 'from' else field}: {kind}{value}"
        yield from docstring(schema)


def argument(name: str) -> Iterator[str]:
    yield f"class {name}(TypedDict):"
    yield from docstring(SCHEMAS[name])
    for field, schema, is_required in fields(name):
        kind = annotation(schema, GIVEN)
        yield f"    {field}: {kind if is_required else f'NotRequired[{kind}]'}"
        yield from docstring(schema)


def main() -> int:
    lines = [HEAD, *(line for name in ARGUMENTS for line in argument(name))]
    lines += [line for name, bases in ANSWERS.items() for line in answer(name, bases)]
    target, formatter = HERE / "restow/_types.py", ["ruff", "format", "-"]
    text = subprocess.check_output(formatter, input="\n".join(lines), encoding="utf-8", cwd=HERE)
    if "--check" not in sys.argv:
        target.write_text(text, encoding="utf-8")
    elif target.read_text(encoding="utf-8") != text:
        print(f"{target} is out of date: run python/generate.py", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
