"""Write runs on BBOB in the format that COCO's logger writes and cocopp reads."""

import itertools
from collections.abc import Callable, Iterator

from ssrepro import __version__
from ssrepro.analysis.study import CellTally, History, Study
from ssrepro.model.cells import spell
from ssrepro.model.errors import InputError
from ssrepro.model.groups import grouped
from ssrepro.model.text import slug

SIGNATURE = "% Exported by ssrepro"
_COLUMNS = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt ({:.12e}) + sum g_i+ | "
    "measured fitness | best measured fitness or single-digit g-values | x1 | x2..."
)
# cocopp needs each run's first evaluation in .dat. If its cost was not stored, this one reaches no target.
# It is finite because cocopp hangs on infinity.
_UNKNOWN_FIRST = "1 0 +1e+100 +1e+100 +1e+100"

Files = dict[str, str]  # From a relative path to its text.


def folders(studies: list[Study], indexes_in: Callable[[str], list[str]]) -> dict[str, Files]:
    """The files of one folder for each combination of method, settings, budget and seed.

    `indexes_in` gives the texts of the .info files that a folder already has.
    """
    found: dict[str, Files] = {}
    for study in studies:
        tallies = _exportable(study)
        has_budgets = len({tally.entry.cell.iterations_per_dimension for tally in tallies}) > 1
        for name, own in grouped(tallies, _full_name).items():
            label = _label(own[0]) + (f" {own[0].entry.cell.iterations_per_dimension}" if has_budgets else "")
            stem = slug(label) or "solver"  # Different names can have one slug.
            numbered = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
            folder = next(
                each for each in numbered if _is_free(each, _label(own[0]), found, indexes_in(each))
            )
            found[folder] = dict(_files(folder, f"{name!a}, seed {study.seed}", own))
    if not found:
        raise InputError(
            "these results have no runs on a suite that cocopp reads. It needs `functions: [{suite: bbob}]`."
        )
    return found


def _exportable(study: Study) -> list[CellTally]:
    by_cell = {
        entry.cell.identity: tally for entry, tally in study.tallies.items()
    }  # cocopp sets its own targets.
    tallies = [tally for tally in by_cell.values() if tally.entry.cell.problem.suite == "bbob" and tally.runs]
    for tally in tallies:
        if not tally.has_history:
            raise InputError(f"{tally.entry.cell} kept no history. Run it with `history: true` and --update.")
    return tallies


def _label(tally: CellTally) -> str:
    series = tally.entry.series
    chosen = {key: value for key, value in series.reading.items() if key not in vars(series.scoring)}
    return f"{series.method.name} {spell(series.size | chosen)}".strip()


def _full_name(tally: CellTally) -> str:
    return f"{_label(tally)} at {tally.entry.cell.iterations_per_dimension}"


def _is_free(folder: str, label: str, taken: dict[str, Files], indexes: list[str]) -> bool:
    """Whether the folder is new, or has an earlier export of this method. Some file systems ignore case."""
    comment = f": {ascii(f'{label} at ')[:-1]}"
    return folder.casefold() not in map(str.casefold, taken) and all(comment in text for text in indexes)


def _files(algorithm: str, comment: str, tallies: list[CellTally]) -> Iterator[tuple[str, str]]:
    for number, of_function in grouped(tallies, lambda tally: tally.entry.cell.problem.number).items():
        info = []
        for dimension, own in grouped(of_function, lambda tally: tally.entry.cell.problem.dimension).items():
            stem = f"data_f{number}/bbobexp_f{number}_DIM{dimension}"
            summaries, data = _runs(own)
            info += [
                f"suite = 'bbob', funcId = {number}, DIM = {dimension}, Precision = 1.000e-08, "
                f"algId = '{algorithm}', logger = 'bbob', data_format = 'bbob-new2'",
                f"{SIGNATURE} {__version__}: {comment}",
                ", ".join([f"{stem}.dat", *summaries]),
            ]
            # COCO logs .dat at targets and .tdat at evaluation counts. The full history covers both.
            yield f"{stem}.dat", data
            yield f"{stem}.tdat", data.replace(f"\n{_UNKNOWN_FIRST}", "")
        yield f"bbobexp_f{number}.info", "\n".join(info) + "\n"


def _runs(tallies: list[CellTally]) -> tuple[list[str], str]:
    summaries = []
    lines = []
    for tally in tallies:
        problem = tally.entry.cell.problem
        optimum = problem.optimum or 0.0
        for history, spent in zip(tally.histories(), tally.total_evaluations(), strict=True):
            if not len(history.costs):
                raise InputError(
                    f"a run of {tally.entry.cell} found no finite cost, which COCO's format cannot express."
                )
            summaries.append(f"{problem.instance}:{int(spent)}|{history.costs[-1] - optimum:.1e}")
            lines.append(_COLUMNS.format(optimum))
            lines += [_UNKNOWN_FIRST] if history.evaluations[0] > 1 else []
            lines += [
                f"{at} 0 {f - optimum:+.16e} {f:+.16e} {f:+.16e}" for at, f in _steps(history, int(spent))
            ]
    return summaries, "\n".join(lines) + "\n"


def _steps(history: History, spent: int) -> list[tuple[int, float]]:
    """The improvements, and then the run's last evaluation, as COCO's logger writes them."""
    steps = {int(at): float(f) for at, f in zip(*history, strict=True)}
    steps.setdefault(spent, float(history.costs[-1]))
    return list(steps.items())
