"""What can go wrong."""

import json
from dataclasses import dataclass
from typing import Any


class Error(Exception):
    """A call failed. Its `code` is for programs, and its text for people."""

    __module__ = "restow"

    def __init__(self, message: str, code: str, index: int | None = None) -> None:
        super().__init__(message, code, index)
        self.message = message
        self.code = code
        self.index = index
        """The place of the refused command in a transaction, or of the item in `pack`, from 0."""

    def __str__(self) -> str:
        return self.message


class Refusal(Error, ValueError):
    """A command or a setting was refused. Nothing has changed, and the pool goes on."""

    __module__ = "restow"


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One reading. Give its `mapping` to choose it."""

    mapping: dict[str, Any]
    flags: str
    follows: str


@dataclass(frozen=True, kw_only=True)
class Question:
    """A choice between readings that are plausible, and would give different plans."""

    text: str
    is_about_stock: bool
    answers: list[Answer]
    line: int | None = None


class Questions(Refusal):
    """A table can be read in several ways."""

    __module__ = "restow"

    def __init__(self, message: str, questions: str) -> None:
        super().__init__(message, "questions")
        self.args = (message, questions)
        self.questions = [
            Question(**{**own, "answers": [Answer(**each) for each in own["answers"]]})
            for own in json.loads(questions)
        ]
