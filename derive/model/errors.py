"""The error for bad input: its place, its cause and its remedy."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    file: str | None = None
    line: int | None = None
    key: str | None = None  # "dynamics.N", "claim 'Eq. 11'"
    text: str | None = None  # the formula, shown with a caret under `column`
    column: int | None = None


class ModelError(ValueError):
    """Something the user wrote cannot be used."""

    def __init__(self, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(cause, remedy, place)
        self.cause, self.remedy, self.place = cause, remedy, place or Place()

    def __str__(self) -> str:
        place = self.place
        source = ":".join(str(part) for part in (place.file, place.line) if part is not None)
        lines = [": ".join(part for part in (source, place.key, self.cause) if part)]
        if place.text is not None:
            lines.append(f"    {place.text}")
            if place.column is not None:
                lines.append(f"    {' ' * place.column}^")
        return "\n".join([*lines, self.remedy] if self.remedy else lines)


def suggestion(name: str, known: Iterable[str]) -> str:
    """'Did you mean beta? ', or nothing when no known name is close."""
    from difflib import get_close_matches

    names = sorted(known)
    close = [other for other in names if other.lower() == name.lower()] or get_close_matches(name, names, n=1)
    return f"Did you mean {close[0]}? " if close else ""
