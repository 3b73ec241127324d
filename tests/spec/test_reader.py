"""Experiment files as people save and type them."""

from pathlib import Path

import pytest
from helpers import cli, own, write

from ssrepro import InputError
from ssrepro.model import bundled
from ssrepro.spec.experiment import read_experiment

CLEAN = """\
# Café trial
functions: [GoldPrice, Hartman6, Shekel5]
m: 10
N: 2
iterations_per_dimension: [1000, 10000, 100000]
start: centre
runs: 20
"""
MINIMAL = "functions: Branin\niterations_per_dimension: 100\n"


def meaning(source):
    experiment = read_experiment(source)
    return experiment.entries, experiment.runs, experiment.seed


def cells(text):
    return [str(cell) for cell, _ in read_experiment(write(MINIMAL + text)).cells()]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_however_it_was_saved(encoding, ending):
    Path("saved.yaml").write_bytes(CLEAN.replace("\n", ending).encode(encoding))
    assert meaning("saved.yaml") == meaning(write(CLEAN))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[1000, 10000, 100000]", '["1000", 10_000, 1e5]'),
        ("[1000, 10000, 100000]", "[100 000, 1.0E+4, 1000.0, 1000]"),
        ("[1000, 10000, 100000]", "[1000,10000,100000]"),
        ("m: 10", "M: 010\t# ten"),
        ("N: 2", "n: 2"),
        ("iterations_per_dimension", "Iterations per dimension"),
        ("GoldPrice, Hartman6, Shekel5", "Goldstein-Price, hartmann 6, Shekel-5"),
        ("centre", "CENTER"),
        ("centre", "\uff43entre"),
        ("# Café trial", "%YAML 1.1\n---"),
        ("runs: 20", "runs: 20\nmethods: [ss, sa]\nsort: copy\nseed: 2005"),
    ],
)
def test_however_it_was_typed(clean, typed):
    assert meaning(write(CLEAN.replace(clean, typed), "my déjà vu/é 1.yaml")) == meaning(write(CLEAN))


@pytest.mark.parametrize(
    ("line", "text", "words"),
    [
        (3, "m: [1,000]", ["m:", "1,000", "ambiguous"]),
        (3, "runs: 1,000", ["runs:", "ambiguous"]),
        (3, "runs: 1.000", ["runs:", "ambiguous"]),
        (3, "step: 0,5", ["step:", "0.5"]),
        (4, "m: 5\nm: 6", ["m:", "line 3"]),
        (4, "m: 5\nM: 6", ["m:", "line 3"]),
        (4, "methods:\n\t- SS", ["tab", "spaces"]),
        (3, "bondary: clip", ["bondary", "Did you mean boundary?"]),
        (3, "T_H: 1", ["T_H", "Did you mean t_high?"]),
        (3, "T_0: 1", ["T_0", "Did you mean t_high?"]),
        (3, "delta: [.01, .05]", ["delta:", "the setting step"]),
        (3, "δ: 5%", ["δ:", "the setting step"]),
        (4, "methods:\n  - SA: {α: 0.9}", ["α:", "cooling factor", "Set t_low"]),
        (4, "methods:\n  - parallel_tempering: {temperatures: [1, 2]}", ["temperatures:", "from t_high"]),
        (3, "cooling_rate: 0.9", ["cooling_rate:", "Set t_low"]),
        (3, "p: 0.5", ["p:", "p_high", "p_low"]),
        (3, "sort: alpha", ["sort:", "Choose from: copy"]),
        (3, "chains: 4", ["chains", "Did you mean m?"]),
        (3, "budget: 1000", ["budget:", "iterations_per_dimension"]),
        (5, "methods:\n  - SS:\n    sort: swap", ["sort:", "indent this further than SS"]),
        (3, "sort: swop", ["sort:", "Did you mean swap?"]),
        (3, "methods: SS, SA", ["methods:", "[SS, SA]"]),
        (3, "m: 1", ["m:", "at least 2", "SA"]),
        (3, "m: 2.5", ["m:", "whole"]),
        (3, "m: true", ["m:", "number"]),
        (3, "m:", ["m:", "nothing"]),
        (3, "m: []", ["m:", "empty"]),
        (3, "N: 0", ["N:", "at least 1"]),
        (3, "step: .nan", ["step:", "finite"]),
        (3, "seed: 2005-13-45", ["seed:"]),
        (3, "runs: -1", ["runs:", "range"]),
        (2, "m: 500", ["iterations_per_dimension:", "m = 500", "Raise the budget"]),
        (3, "t_low: 0", ["t_low:", "must be above 0"]),
        (4, "t_high: 1\nt_low: 2", ["t_low:", "Swap"]),
        (3, "iterations_per_temperature: 1000000", ["iterations_per_temperature:", "never cool"]),
        (4, "methods:\n  - SA: {sort: swap}", ["sort:", "SA has no such setting"]),
        (3, "m: [10, 100\nruns: 3", ["not valid YAML", "brackets"]),
        (3, "m: !!python/name:os.system", ["tag"]),
        (4, "---\nm: 3", ["second"]),
        (3, "m: " + "[" * 5000, ["limit of 20"]),
        (3, "m: &a [*a]", ["*a"]),
    ],
)
def test_one_clear_message(line, text, words):
    result = cli("run", write(MINIMAL + text), status=2)
    assert result.stderr.startswith(f"Error: study.yaml, line {line}: ")
    assert result.stderr.count("\n") == 1
    assert [word for word in words if word not in result.stderr] == []
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "key: value"),
        ("functions: all", "iterations_per_dimension: missing"),
        ("functions: all\nbudget: [1000, 2000]", "Give the number as iterations_per_dimension"),
        (MINIMAL.replace("Branin", "Brannin"), "Did you mean Branin?"),
        (MINIMAL + "#" * 300_000, "256 KiB"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(40)),
            "aliases",
        ),
        (
            MINIMAL + "".join(f"{key}: {list(range(2, 80))}\n" for key in ("m", "N", "t_high")),
            "100,000 cells",
        ),
    ],
    ids=range(7),
)
def test_refusals_of_a_whole_file(text, words):
    assert words in cli("run", write(text), status=2).stderr


@pytest.mark.usefixtures("without_worker_processes")
def test_a_guessed_code_page_is_announced_if_a_name_depends_on_it():
    Path("study.yaml").write_bytes(Path(own("f = sum", name="Café")).read_text("utf-8").encode("cp1252"))
    result = cli("run", "study.yaml", "--quiet")
    assert "Windows-1252" in result.stderr
    assert "Café" in result.stdout


def test_no_such_file():
    assert "Did you mean table1?" in cli("run", "tabel1", status=2).stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bounds": "[[0, 1], [2, 1]]"}, r"x\[1\].*reversed"),
        ({"bounds": "[[0, .inf]]"}, r"x\[0\].*finite"),
        ({"bounds": "[0, 1]"}, r"x\[0\] needs \[low, high\]"),
        ({"name": "branin"}, "taken"),
    ],
)
def test_a_wrong_function_of_ones_own(change, words):
    with pytest.raises(InputError, match=rf"study\.yaml, line 1: .*{words}"):
        read_experiment(own(**{"code": "f = sum"} | change))


def test_a_sweep_has_only_the_combinations_that_make_a_difference():
    assert cells("sort: [copy, none]\nN: [1, 2]\nscore: [best, final]") == [
        "Branin SS m=10 N=1 at 100",
        "Branin SS m=10 N=2 at 100",
        "Branin SS m=10 sort=none at 100",
        "Branin SA at 100",
    ]


@pytest.mark.parametrize("entry", ["SA: {step: 0.5}", "{name: SA, step: 0.5}"])
def test_a_methods_own_settings_win(entry):
    assert cells(f"step: 0.1\nmethods:\n- SS\n- {entry}") == [
        "Branin SS m=10 N=1 step=0.1 at 100",
        "Branin SA step=0.5 at 100",
    ]


@pytest.mark.slow
def test_bundled_experiments_are_sound():
    sizes = {name: len(read_experiment(name).cells()) for name in bundled.experiments()}
    assert sizes.items() >= {"table1": 54, "table2": 54}.items()


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("methods: adaptive\nstep: 0.1", "step"),
        ("methods: SA\nm: [10, 20]", "m"),
        ("t_high: 5\np_high: 0.5", "p_high"),
        ("methods: [SS, SS: {sort: none, N: 3}]", "N"),
    ],
)
def test_a_setting_that_would_change_nothing_is_refused(text, key):
    with pytest.raises(InputError, match=rf"line \d: {key}: no method here uses this"):
        cells(text)


def test_a_shared_setting_needs_only_one_user_and_the_usual_sizes_need_none():
    assert len(cells("methods: [SA, adaptive]\nstep: [0.1, 0.2]\nm: 10\nN: 1")) == 3


@pytest.mark.parametrize("typed", ["iterations", "max_iter", "n_iterations", "iters", "Iteration"])
def test_a_key_remembered_by_one_word(typed):
    message = cli("run", write(f"functions: Branin\n{typed}: 100"), status=2).stderr
    assert "Did you mean iterations_per_dimension?" in message


def test_a_far_fetched_key_gets_the_list_and_no_guess():
    assert "Choose from" in cli("run", write(MINIMAL + "\nevaluations: 100"), status=2).stderr


@pytest.mark.parametrize("line", ["tolerance: 5", "tolerance: [0.05, 1]", "methods: [SA: {step: 1}]"])
def test_a_share_that_looks_like_a_percentage_is_questioned(line):
    [warning] = read_experiment(write(f"{MINIMAL}\n{line}")).warnings
    assert "is a share" in warning
    assert not read_experiment(write(f"{MINIMAL}\ntolerance: 0.5\nzero_tolerance: 5")).warnings


@pytest.mark.parametrize("line", ["tolerance: 5%", "step: 5", "p_high: 75"])
def test_a_percentage_that_cannot_be_a_share(line):
    assert "for 5%, write 0.05" in cli("run", write(f"{MINIMAL}\n{line}"), status=2).stderr


def test_of_merged_anchors_the_earlier_wins_and_the_mappings_own_key_wins_over_all():
    methods = "- SS: &a {sort: swap, N: 2}\n- SS: &b {sort: none, m: 4}\n- SS: {N: 3, <<: [*a, *b]}"
    settings = read_experiment(write(f"{MINIMAL}\nmethods:\n{methods}")).entries[-1].cell.settings
    assert (settings.sort, settings.m, settings.N) == ("swap", 4, 3)
    assert "<< takes" in cli("run", write(f"{MINIMAL}\n<<: [1]"), status=2).stderr


def test_a_run_that_cannot_fit_in_memory():
    text = "functions: Branin\niterations_per_dimension: 1e6\nm: 100000\nN: 100000"
    message = cli("run", write(text), status=2).stderr
    assert "line 4" in message
    assert "limit of 2 GB" in message
