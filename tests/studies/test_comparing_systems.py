"""Labels, several systems, and the tests over them."""

import shlex
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from scipy import stats

import netdispatch as nd
from netdispatch.results.figures.ranking_figures import alike_groups
from netdispatch.running import statistics
from netdispatch.studies import on_one_system


def sampling(problem, rng, count=5):
    problem.evaluate(problem.sample(rng, count))


@pytest.fixture(scope="module")
def ranked():
    methods = {"Guess": sampling, "DE": "de[population=10]", "More guesses": partial(sampling, count=30)}
    return nd.compare(["ed6", "ed13", "ed15"], methods, runs=7, evaluations=300, against="DE", jobs=1)


def test_the_ranks_and_tests_agree_with_scipy_and_scikit_posthocs(ranked):
    medians = ranked.tables["summary"].reset_index().pivot(index="system", columns="method", values="median")
    ranks = ranked.tables["ranks"]
    assert ranks["mean_rank"].to_dict() == pytest.approx(medians.rank(axis=1).mean().to_dict())
    assert ranked.friedman["p_value"] == pytest.approx(stats.friedmanchisquare(*medians.to_numpy().T).pvalue)
    theirs = scikit_posthocs.posthoc_siegel_friedman(medians)["DE"].drop("DE")
    assert ranks["p_value"].drop("DE").to_dict() == pytest.approx(theirs.to_dict())


@pytest.mark.parametrize("seed", range(3))
def test_the_critical_difference_parts_the_pairs_as_nemenyis_test_does(seed):
    table = np.random.default_rng(seed).normal(np.arange(5), 1.5, (12, 5))
    ranks = np.array(statistics.mean_ranks(table))
    differ = np.abs(ranks[:, None] - ranks) > statistics.critical_difference(5, 12)
    assert differ.any()
    assert (differ == (scikit_posthocs.posthoc_nemenyi_friedman(table).to_numpy() < 0.05)).all()


def test_a_bar_joins_each_longest_run_of_alike_methods():
    assert alike_groups([1.0, 1.5, 2.4, 2.6, 5.0], 1.5) == [(0, 2), (1, 3)]


def test_wins_are_the_systems_own_tests(ranked):
    ranks, pairwise = ranked.tables["ranks"], ranked.tables["pairwise"]
    assert ranks["wins"].to_dict() == {method: (pairwise["better"] == method).sum() for method in ranks.index}
    assert ranks["wins"].sum() == ranks["losses"].sum() > 0
    assert (ranks[["wins", "ties", "losses"]].sum(axis=1) == 6).all()
    assert ranks["losses_against"].sum() == ranks["wins"]["DE"]


def test_each_system_is_its_own_comparison_and_all_is_stored(ranked):
    alone = nd.compare("ed13", {"DE": "de[population=10]"}, runs=7, evaluations=300, jobs=1)
    assert alone.summary[0]["mean"] == ranked.systems[1].summary[1]["mean"]
    assert (ranked.runs, ranked.lower_bound, alone.systems) == (None, None, None)
    row = ranked.systems[1].summary[1]
    assert row["worst_gap"] == pytest.approx(1 - ranked.systems[1].lower_bound / row["worst"])
    stored = nd.load_result(nd.write_report(ranked, "out").parent)
    pd.testing.assert_frame_equal(stored.tables["summary"], ranked.tables["summary"])
    assert {"critical_difference", "gaps", "bands_3", "bands_in_time_1"} <= set(stored.figure_names)


def test_partials_and_lambdas_are_methods_of_their_own():
    lambdas = [lambda problem, rng, count=count: sampling(problem, rng, count) for count in (2, 3)]
    methods = [partial(sampling, count=4), partial(sampling, count=6), *lambdas]
    with pytest.warns(UserWarning, match="at least 8 runs"):
        found = nd.compare("ed3", methods, runs=1, evaluations=50, jobs=1)
    assert [run.evaluations for run in found.runs] == [4, 6, 2, 3]
    assert found.runs[0].method == "sampling[count=4]" and found.runs[3].method == found.runs[2].method + " 2"
    with pytest.raises(nd.InputError, match="listed twice"):
        nd.compare("ed3", [sampling, sampling])


@pytest.mark.parametrize(("methods", "runs", "systems"), [(2, 6, 4), (3, 7, 3), (4, 8, 3), (5, 9, 2), (10, 11, 2)])
def test_the_least_runs_and_systems_are_those_at_which_a_clean_sweep_is_significant(methods, runs, systems):
    def has_a_winner(count):
        table = np.outer(np.arange(1, count + 1), np.arange(methods))
        return any(test["better"] for test in statistics.pairwise(list("ABCDEFGHIJ"[:methods]), table))

    def differs(count):
        return statistics.against_one(list(range(1, methods + 1)), 0, count)[-1][1] < 0.05

    assert statistics.least_runs_for_significance(methods) == runs
    assert statistics.least_systems_for_significance(methods) == systems
    assert has_a_winner(runs) and not has_a_winner(runs - 1)
    assert differs(systems) and not differs(systems - 1)


def test_the_command_warns_first_and_is_repeated_by_its_record(cli):
    flags = ["--methods", "A=de[population=5,crossover=0.5],B=pso", "--runs", 2, "--evaluations", 60, "--jobs", 1]
    run = cli("compare", "ed3", "ed6", *flags, "--json", "--no-report")
    assert run.err.index("at least 6 runs") < run.err.index("runs finished")
    again = cli(*shlex.split(run.json["command"])[1:], "--jobs", 1, "--json", "--no-report")
    assert again.json["ranks"] == run.json["ranks"]
    assert cli("compare", "ed3", "ed6", *flags, "--against", "C").status == 2


def test_a_large_comparison_is_measured_from_the_proved_optimum(monkeypatch):
    quick = nd.compare("ed3-valve", "de", runs=1, evaluations=100, jobs=1)
    monkeypatch.setattr(on_one_system, "EVALUATIONS_WORTH_A_PROOF", 100)
    proved = nd.compare("ed3-valve", "de", runs=1, evaluations=100, jobs=1)
    assert quick.lower_bound < proved.lower_bound == pytest.approx(8234.07, abs=0.01)


def test_an_infeasible_system_is_named_and_hides_no_other(cli):
    flags = ["--methods", "de,pso", "--runs", 1, "--evaluations", 60, "--jobs", 1, "--no-report"]
    run = cli("compare", "ed3", "ed6", "--set", "demand.mw=400", *flags)
    assert run.status == 3 and "ed6 is proved infeasible" in run.out and "ed3: Summary" in run.out
    assert "listed twice" in cli("compare", "ed3", "ed3", *flags).err


def test_no_command_is_recorded_that_could_not_be_typed(ranked):
    assert ranked.command is None
    assert nd.compare("ed3", {"DE, tuned": "de"}, runs=1, evaluations=60, jobs=1).command is None
