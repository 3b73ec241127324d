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
from ssrepro.analysis.panels import Reading, panels, readings
from ssrepro.analysis.ranking import rank
from ssrepro.analysis.study import Study, caveats
from ssrepro.methods.table import SA, SS
from ssrepro.model.settings import FIELDS, as_written
from ssrepro.model.text import printable, slug
from ssrepro.render.explanation import ANSWER, COLLAPSE_PICTURE, DEPARTURES_PICTURE, explanation, source
from ssrepro.render.headline import headline
from ssrepro.render.pictures import ranks
from ssrepro.render.pictures.frames import Drawing
from ssrepro.render.pictures.plots import TEXTS, plots
from ssrepro.render.pictures.style import encode, house_style
from ssrepro.render.tables.comparison import error_tables, rank_table
from ssrepro.render.tables.runtimes import runtime_table
from ssrepro.render.tables.scores import panel_tables
from ssrepro.render.tables.speedups import speed_up_tables
from ssrepro.render.tables.summaries import ranking_table, verdict_table
from ssrepro.render.tables.table import simple
from ssrepro.store.read import Folder

# A sweep can have hundreds of readings, and nobody reads that many chapters.
MOST_READINGS = 8
MOST_TABLES = 12  # The limit for one chapter.
CONTROL_CHARACTER = re.compile(r"(?![\t\n]|\r\n)[\x00-\x1f\x7f-\x9f]")


def html(studies: list[Study]) -> str:
    found = readings(panels(studies))
    has_paper = any(reading.comparisons for reading in found)
    claims = verdicts(studies)
    templates = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=templates, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    folders = [folder for study in studies for folder in study.folders]
    page = environment.get_template("report.html").render(
        names=", ".join(dict.fromkeys(folder.name for folder in folders)),
        headline=headline(found),
        has_paper=has_paper,
        answer=ANSWER,
        source=source() if has_paper else "",
        explanation=explanation() if has_paper else {},
        collapse=_data_uri(COLLAPSE_PICTURE.read_bytes(), "png") if has_paper else "",
        departures=_data_uri(DEPARTURES_PICTURE.read_bytes(), "png") if has_paper else "",
        caveats=caveats(studies),
        chapters=list(map(_chapter, found[:MOST_READINGS])),
        left_out=len(found[MOST_READINGS:]),
        rankings=[
            ranking_table(method, ranked, 10) for method, ranked in rank(studies).items() if len(ranked) > 2
        ],
        verdicts=verdict_table(claims) if claims else None,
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
        if any(tally.count and tally.has_history for tally in panel.tallies()):
            tables.append(runtime_table(panel))
    tables += map(rank_table, comparisons)
    tables += [table for comparison in comparisons for table in error_tables(comparison)][:MOST_TABLES]
    texts = TEXTS | {"ranks": (ranks.TITLE, ranks.CAPTION)}
    settings = f"with {reading.departures}" if reading.departures else "with the paper as written"
    return {
        "heading": f"{reading.name}, {settings}" if reading.comparisons else reading.name,
        "tables": tables,
        "left_out": left_out,
        "pictures": [
            (
                *texts["sweep" if name.startswith("sweep") else name],
                _embedded(draw, False),
                _embedded(draw, True),
            )
            for name, draw in _drawings(reading, comparisons)
        ],
    }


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
        "manifest": folder.manifest,
        "settings": simple("", ["Setting", "Values"], [[key, ", ".join(v)] for key, v in used.items() if v]),
        "versions": sorted({part.versions for part in folder.all_parts()}),
    }


def figure_files(studies: list[Study], form: str) -> Iterator[tuple[str, bytes]]:
    """The report's figures, each with a name for its file."""
    for number, reading in enumerate(readings(panels(studies))[:MOST_READINGS], 1):
        shown = _shortened(reading)
        for name, draw in _drawings(shown, _comparisons(shown)):
            with house_style():
                picture = encode(draw(False), form)
            yield f"{number}-{slug(reading.name)}-{name}.{form}", picture
