from pathlib import Path

import pytest

import derive

CATALOGUE = Path(__file__).parents[1] / "catalogue"


@pytest.fixture
def catalogued():
    """A catalogue model with these claims."""
    return lambda name, *claims: derive.load(CATALOGUE / f"{name}.toml").with_claims(*claims)
