"""Finding the formulas in a sentence, so that "a factor gamma is missing" can be set with its γ.

Only the model's one-letter names, numbers and arithmetic signs are recognised. All else stays text.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from derive.model.names import Names
from derive.model.spelling import is_letter, latex_name, spelling

_TOKEN = re.compile(r"\d+(?:[.,]\d+)*(?:e-?\d+)?|[A-Za-z]\w*|\*\*|[<>]=|\.\.\.|.")
_SIGNS = {"<=": r"\leq", ">=": r"\geq", "...": r"\cdots", **{sign: sign for sign in "+-/=<>(),*^"}, "**": "^"}
_REFERENCE = re.compile(r"(Table|Appendix|Section|Figure|Fig\.|Eq\.|Panel|Part|Case)$")
_WORDS = ("a", "A")  # on their own, these are English


def is_numbered_state(name: str) -> bool:
    """E1 is set as a letter with a subscript, as in the figures."""
    return bool(re.fullmatch(r"[A-Z][0-9]+", name))


def split_formulas(text: str, names: Names) -> Iterator[tuple[str, bool]]:
    """The text in parts, each with whether it is a formula. A formula comes as LaTeX."""
    letters = {name for name in (*names.symbols, *names.functions) if is_letter(spelling(name).stem)}
    letters |= set(re.findall(r"\bE[0-9]+\b", text))  # the names that steady states get by default

    def is_mathematical(word: str) -> bool:
        tokens = _TOKEN.findall(word.rstrip(".,;:") if word.strip(".,") else word)
        return bool(tokens) and all(t in letters or t in _SIGNS or re.fullmatch(r"[0-9][0-9.,e-]*", t) for t in tokens)

    previous = ""
    for mathematical, words in groupby(text.split(), is_mathematical):
        for run in _clauses(words) if mathematical else [" ".join(words)]:
            body = run if run.endswith(" ...") else re.sub(r"[.,;:]$", "", run)
            if mathematical and not _REFERENCE.search(previous) and (latex := _latex(body, letters, names)):
                yield latex, True
                yield f"{run[len(body) :]} ", False
            else:
                yield f"{run} ", False
            previous = run


def _clauses(words: Iterable[str]) -> Iterator[str]:
    """The words, cut after each mark of punctuation outside brackets."""
    run = ""
    for word in words:
        run = f"{run} {word}".strip()
        if word[-1] in ".,;:" and run.count("(") <= run.count(")"):
            yield run
            run = ""
    if run:
        yield run


def _latex(text: str, letters: set[str], names: Names) -> str | None:
    tokens = [token for token in _TOKEN.findall(text) if token != " "]
    is_formula = (not letters.isdisjoint(tokens) and text not in _WORDS) or re.search(r"(^|[ (])-\d", text)
    if not is_formula or text.count("(") != text.count(")") or re.search(r"[a-zA-Z0-9]-[a-zA-Z]|^[-+/=<>,*^] ", text):
        return None
    parts = []
    for i, token in enumerate(tokens):
        if token == "*":
            parts.append("" if tokens[i + 1 : i + 2] and re.match(r"[\w(]", tokens[i + 1]) else "^ {*}")
            parts[-1] = r"\cdot" if not parts[-1] and tokens[i + 1][0].isdigit() else parts[-1]
        elif token in letters:
            parts.append(f"{{{latex_name(token, names.notation)}}}")
        else:
            number = re.sub(r"e(-?\d+)", r" \\times 10^{\1}", token.replace(",", "{,}"))
            parts.append(_SIGNS.get(token) or f"{{{number}}}")
    latex = " ".join(filter(None, parts))
    # An exponent must be one name or number, and stand alone: TeX stops at anything else.
    if re.search(r"\^ (?!\{)|^\^|\^ \{[^^]*\} \^ ", latex + " "):
        return None
    return re.sub(r"(?<![\^_a-z])(?<!\^ )\{(\\?[A-Za-z]+|[\d.]+)\}(?= |$)", r"\1", latex)
