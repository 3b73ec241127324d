"""The report: one self-contained HTML file."""

import base64
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from ssrepro import __version__
from ssrepro.analysis.claims import verdicts
from ssrepro.analysis.comparison import MethodComparison, compare_methods
from ssrepro.analysis.configurations import configurations
from ssrepro.analysis.main_claims import main_verdicts
from ssrepro.analysis.panels import Reading, panels, readings
from ssrepro.analysis.ranking import rank
from ssrepro.analysis.study import Study, caveats
from ssrepro.analysis.verdicts import own_verdicts
from ssrepro.methods.table import SA, SS
from ssrepro.model.groups import grouped
from ssrepro.model.private import without_folders
from ssrepro.model.settings import FIELDS, as_written
from ssrepro.model.text import counted, printable, slug
from ssrepro.render.explanation import ANSWER, COLLAPSE_PICTURE, DEPARTURES_PICTURE, explanation, three_claims
from ssrepro.render.headline import against_the_table, headline
from ssrepro.render.pictures import ranks
from ssrepro.render.pictures.frames import Drawing
from ssrepro.render.pictures.plots import TEXTS, plots
from ssrepro.render.pictures.style import encode, house_style
from ssrepro.render.private import shareable_command, without_comments
from ssrepro.render.tables.claims import main_table, verdict_table
from ssrepro.render.tables.comparison import error_tables, rank_table
from ssrepro.render.tables.errors import has_errors_table, published_table, summary_tables
from ssrepro.render.tables.runtimes import runtime_table
from ssrepro.render.tables.scores import panel_tables
from ssrepro.render.tables.speedups import speed_up_tables
from ssrepro.render.tables.summaries import ranking_table
from ssrepro.render.tables.table import simple
from ssrepro.store.read import Folder

# A sweep can have hundreds of readings, and nobody reads that many chapters.
MOST_READINGS = 8
MOST_TABLES = 12  # The limit for one chapter.
SORTS = {
    "swap": "the chains swap states",
    "greedy": "the chains copy only better states",
    "none": "the chains pass no states",
}
CONTROL_CHARACTER = re.compile(r"(?![\t\n]|\r\n)[\x00-\x1f\x7f-\x9f]")


def html(studies: list[Study]) -> str:
    found = readings(panels(studies))
    has_paper = any(reading.comparisons for reading in found)
    claims = verdicts(studies)
    own = own_verdicts(studies)
    templates = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=templates, autoescape=True, trim_blocks=True, lstrip_blocks=True, finalize=without_folders
    )
    folders = [folder for study in studies for folder in study.folders]
    page = environment.get_template("report.html").render(
        names=", ".join(dict.fromkeys(folder.name for folder in folders)),
        headline=list(map(against_the_table, own)) + (headline(found) if has_paper or not own else []),
        published=list(map(published_table, own)),
        has_paper=has_paper,
        answer=ANSWER,
        three_claims=three_claims() if has_paper else {},
        explanation=explanation() if has_paper else {},
        collapse=_data_uri(COLLAPSE_PICTURE.read_bytes(), "png") if has_paper else "",
        departures=_data_uri(DEPARTURES_PICTURE.read_bytes(), "png") if has_paper else "",
        caveats=caveats(studies) + [note for each in own for note in each.table.notes],
        chapters=list(map(_chapter, found[:MOST_READINGS])),
        left_out=len(found[MOST_READINGS:]),
        rankings=[
            ranking_table(method, ranked, 10) for method, ranked in rank(studies).items() if len(ranked) > 2
        ],
        verdicts=[main_table(main_verdicts(studies)), verdict_table(claims)] if claims else [],
        experiments=list(map(_provenance, folders)),
        version=__version__,
    )
    return CONTROL_CHARACTER.sub(lambda match: printable(match[0]), page)


def _chapter(reading: Reading) -> dict[str, Any]:
    left_out = len(reading.panels[MOST_TABLES:])
    reading = _shortened(reading)
    comparisons = _comparisons(reading)
    tables = speed_up_tables(reading)
    for panel in reading.panels:
        tables += panel_tables(panel, bool(reading.comparisons), False)
        tables += summary_tables([panel] if has_errors_table(panel) else [])
        if any(tally.count and (tally.has_history or panel.is_timed) for tally in panel.tallies()):
            tables.append(runtime_table(panel))
    tables += map(rank_table, comparisons)
    tables += [table for comparison in comparisons for table in error_tables(comparison)][:MOST_TABLES]
    texts = TEXTS | {"ranks": (ranks.TITLE, ranks.CAPTION)}
    pictures = {
        name: (
            *texts["sweep" if name.startswith("sweep") else name],
            _embedded(draw, False),
            _embedded(draw, True),
        )
        for name, draw in _drawings(reading, comparisons)
    }
    return {
        "heading": _heading(reading),
        "departures": reading.departures,
        "lead": pictures.pop("score", None),
        "tables": tables,
        "left_out": left_out,
        "pictures": list(pictures.values()),
    }


def _heading(reading: Reading) -> str:
    if not reading.comparisons:
        return reading.name
    if not reading.departures:
        return f"{reading.name}: the paper as written"
    series = (each for panel in reading.panels for each in panel.series if each.method in (SS, SA))
    changed = {key: value for each in series for key, value in each.reading.items()}
    if changed.keys() == {"sort"}:
        return f"{reading.name}: {SORTS[changed['sort']]}"
    return f"{reading.name}: {counted(len(changed), 'departure')} from the paper"


def _comparisons(reading: Reading) -> list[MethodComparison]:
    """The rank tests of a chapter, if it is a benchmark of several methods on several problems."""
    methods = {tally.entry.cell.method for tally in reading.tallies}
    is_the_papers_table = bool(reading.comparisons) and methods <= {SS, SA}
    if is_the_papers_table or any(tally.entry.cell.settings.clock == "rounds" for tally in reading.tallies):
        return []
    # The tallies are put in the experiment's order, in which the first method is the control.
    shown = {tally.entry for tally in reading.tallies}
    tallies = [tally for entry, tally in reading.panels[0].study.tallies.items() if entry in shown]
    return [each for each in compare_methods(configurations([tallies])) if len(each.blocks) > 1]


def _drawings(reading: Reading, comparisons: list[MethodComparison]) -> Iterator[tuple[str, Drawing]]:
    if comparisons:
        yield "ranks", partial(ranks.draw, comparisons[-MOST_TABLES:])
    yield from plots(reading)


def _shortened(reading: Reading) -> Reading:
    return replace(reading, panels=reading.panels[:MOST_TABLES])


def _embedded(draw: Drawing, narrow: bool) -> str:
    with house_style():
        return _data_uri(encode(draw(narrow), "svg"), "svg+xml")


def _data_uri(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def _provenance(folder: Folder) -> dict[str, Any]:
    used: dict[str, dict[str, None]] = {key: {} for key in FIELDS}
    for series in dict.fromkeys(entry.series for entry in folder.entries):
        for key, value in series.values.items():
            used.setdefault(key, {})[as_written(key, value)] = None
    return {
        "name": folder.name,
        "command": folder.manifest and shareable_command(folder.manifest.command),
        "text": folder.manifest and without_comments(folder.manifest.text),
        "settings": simple("", ["Setting", "Values"], [[key, ", ".join(v)] for key, v in used.items() if v]),
        "versions": list(_how_it_was_run(folder)),
    }


def _how_it_was_run(folder: Folder) -> Iterator[str]:
    """Yield a sentence for each CPU and set of libraries."""
    for (cpu, versions), parts in grouped(
        folder.all_parts(), lambda p: (p.provenance.cpu, p.versions)
    ).items():
        dates = sorted(part.provenance.date for part in parts)
        when = f"on {dates[0]}" if dates[0] == dates[-1] else f"from {dates[0]} to {dates[-1]}"
        loaded = sorted({each for part in parts for each in part.provenance.packages.split(", ") if each})
        packages = ", ".join(dict.fromkeys([*versions.split(", "), *loaded]))
        yield f"Run {when}, on {cpu}, with {packages}." if cpu else f"Run with {packages}."


def figure_files(studies: list[Study], form: str) -> Iterator[tuple[str, bytes]]:
    """The report's figures, each with a name for its file."""
    for number, reading in enumerate(readings(panels(studies))[:MOST_READINGS], 1):
        shown = _shortened(reading)
        for name, draw in _drawings(shown, _comparisons(shown)):
            with house_style():
                picture = encode(draw(False), form)
            yield f"{number}-{slug(reading.name)}-{name}.{form}", picture
