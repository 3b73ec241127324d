"""The checkpoints of every release resume. `anneal_samples.py` wrote the samples."""

import shutil
from pathlib import Path

import anneal_samples as samples
import numpy as np
import pytest
from helpers import ROOT

import ssrepro

FOLDER = ROOT / "tests" / "data" / "anneal"
SAMPLES = sorted(each.relative_to(FOLDER).as_posix() for each in FOLDER.glob("*/*.log"))
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*(swapped in only|from one start)")


def resumed(sample, **more):
    kind, options = samples.CHECKPOINTS[Path(sample).stem]
    # Compiled moves store what the same moves in Python do, but 2.5 million of those would be slow.
    kind = kind if options["maxfev"] == 2_500_000 else kind.replace("compiled", "array")
    return samples.search(kind, checkpoint="run.log", **options | more)


@pytest.mark.parametrize("sample", SAMPLES)
def test_it_goes_on_from_the_best_state_with_its_rows_and_its_count(sample):
    shutil.copy(FOLDER / sample, "run.log")
    stored = ssrepro.load("run.log")
    first = resumed(sample, callback=lambda x: True)
    result = resumed(sample)
    assert result.fun == pytest.approx(samples.cost(result.x), abs=1e-12)
    assert result.fun <= first.fun <= stored.fun.min() + 1e-12
    assert stored.index[-1] + 1 < first.nfev <= result.nfev and result.success
    assert result.nfev <= (samples.CHECKPOINTS[Path(sample).stem][1]["maxfev"] or np.inf)
    kept = ssrepro.load("run.log").loc[stored.index]
    assert kept.fun.equals(stored.fun) and list(map(repr, kept.x)) == list(map(repr, stored.x))
    assert resumed(sample).stages.tobytes() == result.stages.tobytes()


@pytest.mark.parametrize("sample", [each for each in SAMPLES if "object" in each and "format-4" not in each])
def test_the_best_object_is_found_again_without_evaluating_anything(sample):
    shutil.copy(FOLDER / sample, "run.log")
    lowest, costs = ssrepro.load("run.log").fun.min(), []
    result = resumed(sample, target=lowest, cost=lambda x: costs.append(x) or samples.cost(x))
    assert (type(result.x), samples.cost(result.x), len(costs)) == (samples.Row, lowest, 1)


def test_a_damaged_line_does_not_keep_the_best_object_from_being_found():
    lines = (FOLDER / "format-3" / "plain-object.log").read_text().splitlines(keepends=True)
    Path("run.log").write_text("".join(lines[:2] + lines[3:]))
    lowest = ssrepro.load("run.log").fun.min()
    assert samples.cost(resumed("plain-object.log", target=lowest).x) == lowest


def test_a_file_whose_states_cannot_be_found_is_left_as_it_is():
    shutil.copy(FOLDER / "format-3" / "plain-object.log", "run.log")
    with pytest.raises(ssrepro.InputError, match="resume it with the release ffcf6b5"):
        resumed("plain-object.log", move=lambda x, rng: x.append(0))
    assert Path("run.log").read_bytes() == (FOLDER / "format-3" / "plain-object.log").read_bytes()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"t_low": 0.1}, "differs in t_low"),
        ({"start": [1] * samples.SIZE}, "differs in start"),
        ({"maxfev": 200}, "not lowered"),
        ({"cost": sum}, "had the cost"),
    ],
)
def test_an_earlier_file_of_another_problem_is_refused(change, words):
    shutil.copy(FOLDER / "format-2" / "plain.log", "run.log")
    with pytest.raises(ssrepro.InputError, match=words):
        resumed("plain.log", **change)
