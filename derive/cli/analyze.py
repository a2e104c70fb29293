"""`derive analyze`: the conditions, system, nullclines, steady states and stability of each model."""

from argparse import ArgumentParser, Namespace

from derive.analysis.analysis import Analysis, analyze
from derive.cli.options import add_model_options, chosen_paper
from derive.cli.streams import ExitCode, print_json
from derive.render.records import analysis_record


def configure(parser: ArgumentParser) -> None:
    add_model_options(parser)


def run(arguments: Namespace) -> ExitCode:
    analyses = [analyze(model, budget=arguments.budget) for model in chosen_paper(arguments).models]
    print_json({"models": [analysis_record(analysis) for analysis in analyses]})
    return ExitCode.UNDECIDED if any(map(_leaves_something_open, analyses)) else ExitCode.DONE


def _leaves_something_open(analysis: Analysis) -> bool:
    """Without a benchmark, stability that depends on the parameters is an answer and not a gap."""
    model = analysis.model
    if analysis.missing or model.names.functions or not all(name in model.values for name in model.parameters):
        return bool(analysis.missing)
    states = [state for state in analysis.steady_states if state.feasible is not False]
    return not analysis.complete or any(state.feasible is None or state.stability == "undecided" for state in states)
