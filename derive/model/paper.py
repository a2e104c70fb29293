"""A paper: a title, a citation and its models."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from derive.model.base import Model


@dataclass(frozen=True)
class Paper:
    title: str
    _: KW_ONLY
    models: Sequence[Model]
    citation: str = ""
    notes: Sequence[str] = ()
    name: str = ""  # of the files written for it; `load` takes it from the file's name
