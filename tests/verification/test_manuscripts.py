import pytest

import derive
from derive import Claim

MAIN = r"""\documentclass{article}
\newcommand{\half}{\frac{1}{2}}
\begin{document}
\begin{equation}\label{eq:prey}
  \dot{N} = rN\left(1 - \frac{N}{K}\right) - aNP.
\end{equation}
\input{stability}
\begin{equation}\label{eq:exists} K > \frac{d}{ca} \end{equation}
\begin{equation}\label{eq:spare} \half + \half = 1 \end{equation}
\end{document}
"""
STABILITY = r"""The first entry is
\begin{align}
  A_{11} &= r - \frac{2rN^*}{K} - aP^* \nonumber \\
         &= -\frac{rN^*}{K} \nonumber \\
         &= -\frac{rd}{cK} \nonumber \\
         &= -\frac{rd}{c} \label{eq:chain}
\end{align}
\begin{equation}\label{eq:predator}
  P^* = \frac{r}{a}\left(1 - \frac{N^*}{K}\right) = \frac{r}{a}\left(1 - \frac{d}{caK}\right)
\end{equation}
"""


@pytest.fixture
def check(tmp_path):
    (tmp_path / "paper.tex").write_text(MAIN)
    (tmp_path / "stability.tex").write_text(STABILITY)

    def verdicts(*claims, tex=tmp_path / "paper.tex"):
        model = derive.ODE(
            dynamics={"N": "r*N*(1 - N/K) - a*N*P", "P": "c*a*N*P - d*P"},
            parameters=["r", "K", "a", "c", "d"],
            assume=["N >= 0", "P >= 0"],
            steady_states={"both": "P > 0"},
            claims=claims,
        )
        return derive.verify(model, tex=tex)

    return verdicts


def test_an_equation_and_a_whole_chain_are_confirmed(check):
    rate, chain = check(Claim("1", label="eq:prey"), Claim("3", label="eq:predator", at="both"))
    assert (rate.verdict, chain.verdict) == ("confirmed", "confirmed")
    assert {name.name for name in chain.read_as.free_symbols} == set("radcK")


def test_the_first_broken_link_is_named_with_its_file_and_line(check):
    (verdict,) = check(Claim("2", label="eq:chain", of="jacobian(N, N)", at="both"))
    assert verdict.verdict == "refuted"
    assert verdict.note.startswith("Link 3 of 4 is broken at stability.tex:5. A divisor a is missing.")


def test_an_inequality_is_checked_as_it_stands_or_as_an_equivalence(check):
    claims = Claim("4", label="eq:exists"), Claim("4", label="eq:exists", at="both")
    always, there, equivalent = check(*claims, Claim("4", label="eq:exists", iff="c*a*K > d"))
    assert (always.verdict, there.verdict, equivalent.verdict) == ("refuted", "confirmed", "confirmed")
    assert "paper.tex:8" in always.note


def test_labels_that_no_claim_covers_are_listed_in_their_order(check):
    assert check(Claim("1", label="eq:prey")).uncovered == ("eq:chain", "eq:predator", "eq:exists", "eq:spare")


def test_without_the_manuscript_a_label_is_undecided(check):
    (verdict,) = check(Claim("1", label="eq:prey"), tex=None)
    assert verdict.verdict == "undecided" and "--tex" in verdict.note


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"label": "eq:pray"}, "eq:prey"),
        ({"label": "eq:chain", "at": "both"}, "Add `of`"),
        ({"label": "eq:exists", "of": "K"}, "Remove `of`"),
        ({"label": "eq:prey", "iff": "K > 1"}, "Remove `iff`"),
    ],
)
def test_a_claim_that_does_not_fit_its_equation_is_bad_input(check, keys, message):
    with pytest.raises(derive.ModelError, match=message):
        check(Claim("1", **keys))
