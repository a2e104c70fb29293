"""The arguments that the commands share, and the models that they name."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace

from derive.algebra.budget import DEFAULT_SECONDS
from derive.cli.streams import tell
from derive.model.base import Model
from derive.model.errors import ModelError, Place, suggestion
from derive.model.loading import load_paper
from derive.model.paper import Paper


def add_model_options(parser: ArgumentParser) -> None:
    """MODEL, --json, --set, --budget and --model. Call it first, so that MODEL is the first argument."""
    parser.add_argument("source", metavar="MODEL", help="a .toml or .py file, or a name that `derive list` shows")
    add_json_option(parser)
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a benchmark value; may be repeated"
    )
    parser.add_argument(
        "--budget",
        type=_seconds,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help="the time allowed for each symbolic step (default: %(default)g)",
    )
    parser.add_argument("--model", metavar="TITLE", help="one model of a paper, by its title or its number")


def add_json_option(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def add_force_option(parser: ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite files that derive did not generate")


def chosen_paper(arguments: Namespace) -> Paper:
    """The paper named by MODEL, narrowed by --model, with the values of --set."""
    paper = load_paper(arguments.source)
    if arguments.model is not None:
        paper = replace(paper, models=[_picked(paper, arguments.model)])
    return _with_values(paper, dict(assignment(text, "--set", "beta=0.3") for text in arguments.set))


def chosen_model(arguments: Namespace, suits: Callable[[Model], bool] = lambda model: True) -> Model:
    """For a command that takes one model: the one of --model, or else the first that suits the command."""
    models = chosen_paper(arguments).models
    model = next(filter(suits, models), models[0])
    if len(models) > 1:
        tell(f"Using model {models.index(model) + 1} of {len(models)}, {model.title!r}. Choose another with --model.")
    return model


def assignment(text: str, option: str, example: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise ModelError(f"{text!r} lacks a name or a value", f"Write, say, {example}.", Place(key=option))
    return name, value


def _with_values(paper: Paper, values: dict[str, str]) -> Paper:
    """Each value goes to every model that has the parameter."""
    if not values:
        return paper
    parameters = [{parameter.name for parameter in model.parameters} for model in paper.models]
    known = sorted(set().union(*parameters))
    for name in values:
        if name not in known:
            remedy = suggestion(name, known) + (f"The parameters are {', '.join(known)}." if known else "It has none.")
            raise ModelError(f"the model has no parameter {name}", remedy, Place(key="--set"))
    changes = [{name: value for name, value in values.items() if name in own} for own in parameters]
    return replace(
        paper, models=[m.with_values(own) if own else m for m, own in zip(paper.models, changes, strict=True)]
    )


def _picked(paper: Paper, choice: str) -> Model:
    numbered = {str(number): model for number, model in enumerate(paper.models, 1)}
    titled = [model for model in paper.models if choice.casefold() == model.title.casefold()] or [
        model for model in paper.models if choice.casefold() in model.title.casefold()
    ]
    if choice in numbered or len(titled) == 1:
        return numbered.get(choice) or titled[0]
    listing = "".join(f"\n  {number}  {model.title}" for number, model in numbered.items())
    cause = f"{choice!r} picks {'several models' if titled else 'no model'}"
    raise ModelError(cause, f"Give one of these numbers or titles:{listing}", Place(key="--model"))


def _seconds(text: str) -> float:
    try:
        if 0 < (seconds := float(text)) < float("inf"):
            return seconds
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a positive number of seconds")
