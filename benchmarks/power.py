"""How often `check` catches an engine that is slightly wrong, and how often it blames a sound one."""

from dataclasses import replace
from pathlib import Path

from benchmarks.support import ROOT, figures
from ssrepro.analysis import regression
from ssrepro.analysis.baseline import Baseline, read_baseline
from ssrepro.analysis.study import Study, gather
from ssrepro.model import bundled
from ssrepro.model.cells import Entry
from ssrepro.render.tables.table import Table
from ssrepro.runs.runner import run_experiment
from ssrepro.spec.experiment import read_experiment

RESULTS = ROOT / "results" / "power"  # Kept, so that a new test can be tried on the same runs.
FIRST_SEED, SEEDS, SOUND_SEEDS = 101, 20, 200

# What the engine really does: a share of the budget, and settings.
FAULTS: dict[str, tuple[str, float, dict[str, object]]] = {
    "budget": ("80% of the budget", 0.8, {}),
    "N": ("N = 2", 1, {"N": 2}),
    "p_high": ("p_high = 0.5", 1, {"p_high": 0.5}),
    "boundary": ("Clipping at the walls", 1, {"boundary": "clip"}),
    "step": ("A step 10% larger", 1, {"step": 0.011}),
    "none": ("None: false alarms", 1, {}),
}


def measure() -> list[Table]:
    baseline = read_baseline(bundled.BASELINE)
    counts_only = _without_histograms(baseline)
    rows = []
    for fault, (label, _, _) in FAULTS.items():
        seeds = range(FIRST_SEED, FIRST_SEED + (SOUND_SEEDS if fault == "none" else SEEDS))
        alarms = []
        for seed in seeds:
            tables = _run(["table1", "table2"], fault, seed, RESULTS / f"{fault}-{seed}")
            guard = _run(["guard"], fault, seed, RESULTS / f"{fault}-{seed}-guard")
            trials = ([tables, guard], baseline), ([tables], baseline), ([tables], counts_only)
            alarms.append([_fails(folders, fault, against) for folders, against in trials])
        rows.append([label, *(f"{sum(column)} of {len(seeds)}" for column in zip(*alarms, strict=True))])
    header = ["Fault", "Both tables and guard, as in CI", "Both tables", "Both tables, no histograms"]
    return [figures("Seeds for which check fails", header, rows)]


def _without_histograms(baseline: Baseline) -> Baseline:
    return {
        name: {place: reference._replace(histograms="") for place, reference in references.items()}
        for name, references in baseline.items()
    }


def _faulty(entry: Entry, fault: str) -> Entry:
    _, share, changes = FAULTS[fault]
    cell = entry.cell
    settings = cell.method.tidied(replace(cell.settings, **changes))
    budget = round(share * cell.iterations_per_dimension)
    return entry._replace(cell=replace(cell, iterations_per_dimension=budget, settings=settings))


def _usual_entries(names: list[str]) -> list[Entry]:
    return list(dict.fromkeys(entry for name in names for entry in read_experiment(name).entries))


def _run(names: list[str], fault: str, seed: int, folder: Path) -> Path:
    entries = [_faulty(entry, fault) for entry in _usual_entries(names)]
    run_experiment(replace(read_experiment(names[0], seed=seed), name=fault, entries=entries), folder)
    return folder


def _fails(folders: list[Path], fault: str, baseline: Baseline) -> bool:
    """Check the faulty runs under the labels of sound ones."""
    [study] = gather(folders)
    relabelled = Study(study.folders)
    relabelled.tallies = {
        entry: replace(study.tallies[_faulty(entry, fault)], entry=entry)
        for entry in _usual_entries(["table1", "table2"])
    }
    return bool(regression.check([relabelled], baseline).failures)
