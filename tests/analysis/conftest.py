import pytest

import derive


def _pairs(text):
    return dict(map(str.strip, part.split("=")) for part in text.split(";") if part.strip())


@pytest.fixture
def analysed():
    """The analysis of a model written in one line: "x = rate; y = rate", "a = 1; b = 2", "x >= 0 and y >= 0"."""

    def build(dynamics, values="", assume="", **more):
        kind = derive.ControlProblem if "controls" in more else derive.ODE
        return derive.analyze(kind(_pairs(dynamics), values=_pairs(values), assume=[assume] * bool(assume), **more))

    return build
