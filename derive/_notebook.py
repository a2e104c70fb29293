"""Lets models and results typeset themselves in Jupyter, without their layers importing `render`."""

from importlib import import_module


class Typeset:
    """A mixin for whatever `derive.render.notebook` can display."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return import_module("derive.render.notebook").typeset(self, "html")

    def _repr_latex_(self) -> str:
        return import_module("derive.render.notebook").typeset(self, "latex")
