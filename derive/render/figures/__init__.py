"""Vector figures of an analysis, in the model's own notation. Importing this package does not import matplotlib."""

from derive.render.figures.drawing import Drawing
from derive.render.figures.selection import draw, figures_for

__all__ = ["Drawing", "draw", "figures_for"]
