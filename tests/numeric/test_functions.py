import math

import mpmath
import numpy as np
import pytest
import sympy as sp

import derive
from derive.numeric.functions import lambdify


@pytest.fixture
def awkward(written):
    return written("[values]\nlambda = 0.1\ngamma = 2\nnumpy = 3", I="lambda*I - gamma*I*E", E="numpy*exp(-E) + I")


def test_any_name_is_a_plain_symbol_and_the_benchmark_is_the_default(awkward):
    rates = lambdify(awkward, awkward.dynamics)
    I, E = awkward.states
    assert rates(2, 1) == {I: pytest.approx(-3.8), E: pytest.approx(3 / math.e + 2)}
    assert rates({I: 2, "E": 1, "lambda": 5}, gamma=0)[I] == 10


def test_matrices_broadcast_with_their_axes_last(awkward):
    matrix = sp.Matrix(list(awkward.dynamics.values())).jacobian(awkward.states)
    values = lambdify(awkward, matrix)(np.array([1.0, 2.0, 3.0]), 0)
    assert values.shape == (3, 2, 2)
    assert values[2] == pytest.approx(np.array([[0.1, -6], [1, -3]]))
    assert lambdify(awkward, matrix, "mpmath")(3, 0)[0, 1] == -6


def test_constants_and_benchmark_values_are_exact_at_any_precision(awkward):
    function = lambdify(awkward, "lambda*I + 1/3", "mpmath")
    with mpmath.workdps(60):
        assert abs(function(0.1) - mpmath.mpf(103) / 300) < 1e-58


def test_huge_integers_do_not_overflow(awkward):
    assert lambdify(awkward, "10^30*I^30 + log(10^30)")(np.array([10]))[0] == pytest.approx(1e60)


def test_the_slope_of_a_steep_sigmoid(written):
    model = written(x="1/(1 + exp(-100*x))")
    slope = "diff(rate(x), x)"
    assert mpmath.nstr(lambdify(model, slope, "mpmath")(-8), 4) == "3.668e-346"
    values = lambdify(model, slope)(np.array([-8, -4, 0, 8]))
    assert values.tolist() == pytest.approx([0, 100 * math.exp(-400), 25, 0], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [("log(1 + exp(x))", 800, 800), ("1 + x/sqrt(1 + x^2)", 1e200, 2), ("sqrt(x)", -4, 2j), ("1/x", 0, math.inf)],
)
def test_no_intermediate_result_spoils_the_value(written, formula, x, expected):
    assert lambdify(written(x="-x"), formula)(x) == expected


def test_missing_and_misspelt_names_are_named(awkward):
    function = lambdify(awkward, "lambda*I*E")
    with pytest.raises(derive.ModelError, match="no value for E"):
        function(1)
    with pytest.raises(derive.ModelError, match="Did you mean gamma"):
        function(1, 1, gama=1)


def test_an_unspecified_function_has_no_value(written):
    model = written('functions = ["F(x)"]', x="F(x)")
    with pytest.raises(derive.ModelError, match="F has no form"):
        lambdify(model, model.dynamics)
