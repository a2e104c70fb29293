"""The three bundled papers: every claim is decided, and exactly the known errata are refuted."""

from functools import cache

import pytest
import sympy as sp

import derive

ERRATA = {
    "locust": {"Appendix B, stability", "Appendix B, real part", "Eq. 15"},
    "stability_notes": {"Logistic prey, A22", "Type II, trace", "Fourth order", "SIRS, second I*"},
    "coevolution": {
        *("Table 1, A", "Table 1, F", "Table 1, O4", "Section 3.2, s at F", "Eq. 33"),
        *("Appendix 2, p at E", "Appendix 1, expansion", "Section 4.2.2, basins", "Fig. 6"),
        *("Footnote 10", "Footnote 10, Fig. 7", "Section 5, quota"),
    },
}


@cache
def verdicts(paper):
    return derive.verify(derive.load(paper), budget=120)


def erratum(paper, ref):
    (found,) = (verdict for verdict in verdicts(paper) if verdict.ref == ref and verdict.verdict == "refuted")
    return found


def check_errata(paper):
    assert {verdict.ref for verdict in verdicts(paper) if verdict.verdict == "refuted"} == ERRATA[paper]
    assert [verdict.ref for verdict in verdicts(paper) if not verdict.as_expected] == []


# One test for each paper, so that none is verified twice when the tests are spread over several processes.


def test_locust():
    check_errata("locust")
    assert erratum("locust", "Eq. 15").derived == sp.Rational(-3, 8)
    assert erratum("locust", "Appendix B, stability").derived == "unstable spiral"
    assert str(erratum("locust", "Appendix B, real part").derived) == "rho/2"
    table = [verdict for verdict in verdicts("locust") if verdict.ref == "Table 2"]
    assert len(table) == 80
    (noted,) = (verdict for verdict in table if verdict.note)
    assert "placeholders" in noted.note and abs(noted.derived - 275_808_972.26) < 0.01


def test_stability_notes():
    check_errata("stability_notes")
    for ref, slip in [
        ("Logistic prey, A22", "A factor a is missing in c*N*."),
        ("Type II, trace", "The sign is flipped."),
        ("Fourth order", "necessary but not sufficient. The condition a_4 > 0 is missing."),
        ("SIRS, second I*", "A factor gamma is missing."),
    ]:
        assert slip in erratum("stability_notes", ref).note


def test_coevolution():
    check_errata("coevolution")
    for ref, slip in [
        ("Section 3.2, s at F", "A bracket is missing; with it, the formula is right."),
        ("Eq. 33", "r_a and r_A are swapped."),
        ("Appendix 2, p at E", "u and v are swapped."),
        ("Appendix 1, expansion", "The factor K does not belong"),
    ]:
        assert slip in erratum("coevolution", ref).note
    for ref, truth in [
        ("Table 1, A", "unstable"),
        ("Table 1, F", "decides"),
        ("Fig. 6", "B"),
        ("Section 4.2.2, basins", 0),
    ]:
        assert erratum("coevolution", ref).derived == truth
    assert float(erratum("coevolution", "Footnote 10").derived) == pytest.approx(1.2334, abs=1e-4)
    assert any(
        "truncated" in verdict.note for verdict in verdicts("coevolution") if str(verdict.claim.number) == "16.66"
    )
