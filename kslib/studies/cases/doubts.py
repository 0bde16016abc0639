"""A case in which all points fail, or none, casts doubt on the sign of g. Other cases can dispel it."""

from collections.abc import Sequence
from dataclasses import replace

from kslib.questions.bounds import least_beta
from kslib.questions.diagnosis import IMPLAUSIBLE_PF, NEARLY_ALL_FAIL, UTILISATION
from kslib.questions.result import Result
from kslib.spec.models import Spec


def without_dispelled_doubts(cases: Sequence[tuple[Spec, Result]]) -> list[Result]:
    """The same g is mostly safe in some case, or fails in some case. A result that keeps all is the same object."""
    checks = [_pfs(spec, result) for spec, result in cases]
    mostly_safe = {g for pfs in checks for g, pf in pfs if pf < 1 / 2}
    can_fail = {g for pfs in checks for g, pf in pfs if pf > 0}
    results = []
    for (_, result), pfs in zip(cases, checks, strict=True):
        dispelled = {
            NEARLY_ALL_FAIL: all(g in mostly_safe for g, pf in pfs if pf > IMPLAUSIBLE_PF),
            UTILISATION: bool(pfs) and all(g in can_fail for g, _ in pfs),
        }
        kept = tuple(
            text for text in result.warnings if not any(dispelled[words] for words in dispelled if words in text)
        )
        results.append(result if kept == result.warnings else replace(result, warnings=kept))
    return results


def _pfs(spec: Spec, result: Result) -> list[tuple[str, float]]:
    """Of each check, with what makes its g. The pf within a bound is not verified, and counts as 0."""
    answers = result.checks or {name: vars(result) for name in spec.by_check()}
    return [
        (repr((check.limit_state, check.model)), 0.0 if least_beta(answers[name]) else answers[name]["pf"])
        for name, check in spec.by_check().items()
        if answers[name]["pf"] is not None
    ]
