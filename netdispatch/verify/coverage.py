"""The verifier fails closed: it refuses a decision, a limit or a term for which it has no check."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from netdispatch.model.dispatch import Dispatch
from netdispatch.model.errors import InputError, bad_input
from netdispatch.model.scenario import Scenario
from netdispatch.model.verdict import TermValue
from netdispatch.verify.limits import Limit


class Stated(NamedTuple):
    """The names of all that a search was told to decide, keep and minimise. The verifier learns no more of it."""

    decisions: Collection[str]
    limits: Mapping[str, Collection[str]]  # for each kind, its elements
    terms: Collection[str]


def _refusal(scenario: Scenario, what: str) -> InputError:
    mend = "Nothing is called feasible unchecked. Leave it out, or add its check to netdispatch.verify."
    return bad_input(scenario.source or scenario.name, "verifier", f"there is no check for {what}", mend)


def refuse_unchecked_decisions(
    scenario: Scenario, dispatch: Dispatch, stated: Stated | None, checked: Mapping[str, Sequence[str]]
) -> None:
    """`checked` has the labels of each decision that the verifier knows."""
    for name in (*dispatch.others, *(stated.decisions if stated else ())):
        if name not in checked:
            raise _refusal(scenario, f"the decision '{name}'")
        if unknown := set(dispatch.labels.get(name, ())) - set(checked[name]):
            raise _refusal(scenario, f"the decision '{name}' of {min(unknown)}")


def refuse_unchecked_limits_and_terms(
    scenario: Scenario, stated: Stated, limits: Iterable[Limit], terms: Iterable[TermValue]
) -> None:
    checked: dict[str, set[str]] = defaultdict(set)
    for limit in limits:
        if limit.kind in stated.limits:
            checked[limit.kind].update(limit.elements)
    for kind, elements in stated.limits.items():
        if unchecked := set(elements) - checked[kind]:
            raise _refusal(scenario, f"the limit '{kind}' of {min(unchecked)}")
    if unmeasured := set(stated.terms) - {term.name for term in terms}:
        raise _refusal(scenario, f"the term '{min(unmeasured)}'")
