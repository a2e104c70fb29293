from pathlib import Path

import pytest

import derive

CATALOGUE = Path(__file__).parents[1] / "catalogue"


@pytest.fixture(scope="session")
def coevolution():
    return derive.analyze(derive.load(Path(__file__).with_name("coevolution.toml")))


@pytest.fixture(scope="session")
def catalogue():
    return lambda name: derive.load(CATALOGUE / f"{name}.toml")


@pytest.fixture
def written(tmp_path):
    """A model from its rates, with any other lines of a model file before them."""

    def load(head="", tail="", **rates):
        path = tmp_path / "model.toml"
        lines = [head, "[dynamics]", *(f'{name} = "{rate}"' for name, rate in rates.items()), tail]
        path.write_text("\n".join(lines), encoding="utf-8")
        return derive.load(path)

    return load
