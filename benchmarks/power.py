"""How often `check` catches an engine that is slightly wrong, and how often it fails a correct one."""

from dataclasses import replace

from benchmarks.support import ROOT, figures
from ssrepro.analysis import regression
from ssrepro.analysis.baseline import Baseline, read_baseline
from ssrepro.analysis.study import Study
from ssrepro.model import bundled
from ssrepro.model.cells import Entry
from ssrepro.render.tables.table import Table
from ssrepro.runs.runner import run_experiment
from ssrepro.spec.experiment import read_experiment
from ssrepro.store.read import Folder, open_results

RESULTS = ROOT / "results" / "power"  # Kept, so that a new test can be tried on the same runs.
FIRST_SEED = 101
SEEDS = 20
CORRECT_SEEDS = 200
TABLES = ["table1", "table2"]
LARGEST, SHORTER = 100_000, 10_000

# What the engine really does: a share of the budget, and settings.
FAULTS: dict[str, tuple[str, float, dict[str, object]]] = {
    "budget": ("80% of the budget", 0.8, {}),
    "N": ("N = 2", 1, {"N": 2}),
    "p_high": ("p_high = 0.5", 1, {"p_high": 0.5}),
    "boundary": ("Clipping at the bounds", 1, {"boundary": "clip"}),
    "step": ("A step 10% larger", 1, {"step": 0.011}),
    "none": ("None", 1, {}),
}


def measure() -> list[Table]:
    baseline = read_baseline(bundled.BASELINE)
    counts_only = _without_histograms(baseline)
    rows = []
    for fault, (label, _, _) in FAULTS.items():
        alarms = []
        for seed in range(FIRST_SEED, FIRST_SEED + SEEDS):
            tables, guard = _folders(fault, seed, LARGEST)
            trials = ([tables, guard], baseline), ([tables], baseline), ([tables], counts_only)
            alarms.append([_fails(folders, fault, against, LARGEST) for folders, against in trials])
        rows.append([label, *(f"{sum(column)} of {SEEDS}" for column in zip(*alarms, strict=True))])
    seeds = range(FIRST_SEED, FIRST_SEED + CORRECT_SEEDS)
    false_alarms = sum(_fails(_folders("none", seed, SHORTER), "none", baseline, SHORTER) for seed in seeds)
    rows.append([f"None, with budgets up to {SHORTER:,}", f"{false_alarms} of {CORRECT_SEEDS}", "", ""])
    header = ["Fault", "Both tables and guard, as in CI", "Both tables", "Both tables, no histograms"]
    return [figures("Seeds for which check fails", header, rows)]


def _without_histograms(baseline: Baseline) -> Baseline:
    return {
        name: {
            place: reference._replace(histograms="", by_rank={}, mean_and_std=[])
            for place, reference in references.items()
        }
        for name, references in baseline.items()
    }


def _faulty(entry: Entry, fault: str) -> Entry:
    _, share, changes = FAULTS[fault]
    cell = entry.cell
    settings = cell.method.tidied(replace(cell.settings, **changes))
    budget = round(share * cell.iterations_per_dimension)
    return entry._replace(cell=replace(cell, allowance=budget, settings=settings))


def _usual_entries(names: list[str], largest: int) -> list[Entry]:
    entries = dict.fromkeys(entry for name in names for entry in read_experiment(name).entries)
    return [entry for entry in entries if entry.cell.iterations_per_dimension <= largest]


def _folders(fault: str, seed: int, largest: int) -> list[Folder]:
    tables = RESULTS / (f"{fault}-{seed}" if largest == LARGEST else f"{fault}-{seed}-shorter")
    guard = RESULTS / f"{fault}-{seed}-guard"
    for names, folder in (TABLES, tables), (["guard"], guard):
        entries = [_faulty(entry, fault) for entry in _usual_entries(names, largest)]
        run_experiment(replace(read_experiment(names[0], seed=seed), name=fault, entries=entries), folder)
    return [open_results(tables), open_results(guard)]


def _fails(folders: list[Folder], fault: str, baseline: Baseline, largest: int) -> bool:
    """Check the faulty runs under the labels of correct ones."""
    tallies = Study(folders).tallies
    relabelled = Study(folders)
    relabelled.tallies = {
        entry: replace(tallies[_faulty(entry, fault)], entry=entry)
        for entry in _usual_entries(TABLES, largest)
    }
    return bool(regression.check([relabelled], baseline).failures)
