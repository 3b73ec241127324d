import numpy as np
import pytest
from helpers import cli, write

import ssrepro
from ssrepro.analysis import claims, main_claims, ring
from ssrepro.analysis.bundled_readings import baseline_comparisons
from ssrepro.analysis.claims import HIGHER, LOWER, SAME, judge
from ssrepro.analysis.stats import Count, Estimate
from ssrepro.analysis.study import gather
from ssrepro.model import bundled
from ssrepro.problems.catalogue import PROBLEMS
from ssrepro.spec.experiment import read_experiment


def test_exact_values_on_the_ring():
    assert ring.cold_sampler_in_lowest_state("copy") == pytest.approx(0.724075, abs=5e-7)
    assert ring.cold_sampler_in_lowest_state("swap") == pytest.approx(0.775803, abs=5e-7)


@pytest.mark.parametrize(
    ("sort", "keeps"), [("swap", True), ("none", True), ("copy", False), ("greedy", False)]
)
def test_which_sorts_keep_the_whole_joint_distribution(sort, keeps):
    costs, temperatures = (0, 2, 1, 3, 0.5), (0.4, 1, 3)
    product = np.einsum("i,j,k", *(ring.boltzmann(each, costs) for each in temperatures))
    assert np.allclose(ring.stationary(sort, costs, temperatures), product, atol=1e-10) == keeps


@pytest.mark.slow
def test_in_the_compiled_kernels_swap_keeps_boltzmann_and_copy_does_not(limit_runs_to):
    """The margin of 5% is five standard errors beyond the interval: a false alarm is under 1 in a million."""
    limit_runs_to(2500)  # The samplers forget their starts within 100 of these 250 steps.
    ssrepro.run("boltzmann")
    found = {
        (each.statement.split(",")[1], each.reading): each.verdict for each in claims.verdicts(gather([]))
    }
    assert found == {
        (" sampled", "swapped (swap)"): "holds",
        (" sampled", "likely (swap)"): "holds",
        (" sampled", "literal (copy)"): "fails",
    }


@pytest.mark.parametrize(
    ("low", "high", "claimed", "verdict"),
    [
        (0.01, 0.2, HIGHER, "holds"),
        (0.01, 0.2, LOWER, "fails"),
        (-0.2, -0.1, LOWER, "holds"),
        (-0.01, 0.2, HIGHER, "undecided"),
        (-0.01, 0.01, HIGHER, "fails"),
        (-0.04, 0.04, SAME, "holds"),
        (-0.2, 0.2, SAME, "undecided"),  # A large p is no evidence of sameness.
        (0.01, 0.2, SAME, "undecided"),
        (-0.2, -0.06, SAME, "fails"),
    ],
)
def test_judge(low, high, claimed, verdict):
    assert judge(Estimate((low + high) / 2, low, high), claimed, 0.05) == verdict


def test_the_bundled_experiment_has_every_cell_that_the_claims_need():
    planned = set(read_experiment(bundled.experiments()["claims"]).entries)
    for reading in claims.readings().values():
        for contrast in claims.contrasts(*reading):
            for *both, budget in contrast.pairs:
                assert {
                    each.entry(problem, budget) for each in both for problem in PROBLEMS.values()
                } <= planned


def test_verdicts_come_from_the_rows():
    frame = ssrepro.run(write("functions: all\nm: [10, 100]\nmethods: SS\niterations_per_dimension: 1000"))
    limit = frame.optimum + np.where(frame.optimum == 0, 0.05, 0.05 * abs(frame.optimum))
    rates = (frame.best_f <= limit).groupby(frame.m).mean()
    [verdict] = claims.verdicts(gather([]))
    assert (verdict.claim, verdict.reading) == (2, "literal")
    assert verdict.effect.value == pytest.approx(rates[100] - rates[10])
    printed = " ".join(cli("claims").stdout.split())
    assert printed.startswith("The paper's three claims") and "1. Comparable to SA not run" in printed
    assert f"{verdict.effect.low:.3f} to" in printed
    assert (
        "statement 1, statement 2, statement 3, statement 4, statement 7. To add the runs: ssrepro run claims"
        in printed
    )
    assert "statement 5. To add the runs: ssrepro run boltzmann" in printed


@pytest.mark.slow
def test_every_claim_gets_a_verdict_under_every_reading(limit_runs_to):
    limit_runs_to(300)
    ssrepro.run("claims", runs=2)
    verdicts = claims.verdicts(gather([]))
    assert claims.left_out(verdicts) == {"boltzmann": [5], "parallel": [6]}
    found = {(each.claim, each.reading) for each in verdicts}
    assert found == {
        (claim, reading) for claim in (1, 2, 3, 4, 7) for reading in ("literal", "swapped", "likely")
    }


def test_no_verdict_from_a_part_of_the_functions(quick):
    assert "bear on no claim" in cli("claims", quick, status=2).stderr


def test_an_experiments_name_in_place_of_its_folder_gets_a_hint():
    cli("run", "quick", "--runs", 2)
    assert f"Did you mean {bundled.RESULTS / 'quick'}?" in cli("claims", "quick", status=2).stderr
    assert "Make some" in cli("claims", "swapped", status=2).stderr


def test_comparable_is_a_test_of_equivalence_with_the_papers_own_margin():
    def verdict(compared):
        return next(main_claims.comparable("", compared)).verdict

    literal = baseline_comparisons("literal")
    assert verdict(literal) == "fails"
    assert verdict(baseline_comparisons("likely")) == "holds"
    assert verdict([each._replace(ours=each.paper) for each in literal]) == "holds"
    far_ahead = [each._replace(ours=Count(100 * (each.cell.samplers > 1), 100)) for each in literal]
    assert verdict(far_ahead) == "fails"
    assert not list(main_claims.comparable("", [each for each in literal if each.cell.samplers < 100]))


@pytest.mark.parametrize(("m", "lead", "reach", "without"), [(10, 0.08, 0.29, -0.07), (100, 0.15, 0.25, 0.0)])
def test_the_published_lead_is_not_significant(m, lead, reach, without):
    found = main_claims.published_lead(m)
    assert (found.value, found.high - found.value) == pytest.approx((lead, reach), abs=0.006)
    assert main_claims.published_lead(m, main_claims.UNEXPLAINED).value == pytest.approx(without, abs=0.006)
