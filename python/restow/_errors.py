"""What can go wrong."""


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
