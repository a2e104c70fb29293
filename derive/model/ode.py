"""A system of autonomous ordinary differential equations."""

from derive.model.base import Model


class ODE(Model):
    """The system ẋ = f(x): `dynamics` maps each state to its rate."""
