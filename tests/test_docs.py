"""The manual's examples run, and what it says the tool prints is what the tool prints."""

import doctest
import re
import shlex
import shutil

import pytest
from helpers import ROOT, cli, write

import ssrepro
from benchmarks.__main__ import PAGES as BLOCKS
from ssrepro.annealing import anneal
from ssrepro.box import minimize, optimizer
from ssrepro.ising import sampler
from ssrepro.model.settings import FIELDS
from ssrepro.store.rows import SCHEMA

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
PAGES["benchmarks"] = ROOT / "benchmarks" / "README.md"


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(language):
    pattern = rf"^```{language}\n(.*?)^```"
    found = [(page, code) for page in PAGES for code in re.findall(pattern, text(page), re.M | re.S)]
    assert found
    return pytest.mark.parametrize("code", [pytest.param(code, id=page) for page, code in found])


def generated(page, name):
    return text(page).split(f"<!-- {name} -->\n")[1].split("<!-- end -->")[0]


@pytest.mark.slow
@blocks("python")
def test_python_examples_print_what_their_comments_say(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", code, re.M)


@pytest.mark.slow
@blocks("sh")
def test_commands_run_and_print_the_readmes_table(code):
    shutil.copytree(ROOT / "experiments", "experiments")
    for line in code.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "ssrepro"
        result = cli(*arguments)
        assert result.output
        if "experiments/table1.yaml" in arguments:
            assert generated("README.md", "table1") == f"```text\n{result.stdout}```\n"


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_commands_within_sentences(page, limit_runs_to):
    """In the page's order, from nothing but `quick`. Those with a PLACEHOLDER cannot be run."""
    limit_runs_to(300)
    cli("run", "quick", "--runs", 3)
    prose = re.sub(r"^```.*?^```", "", text(page), flags=re.M | re.S)
    for line in re.findall(r"`ssrepro (\w[^`]*)`", prose):
        if not re.search(r"\b[A-Z]{3,}\b", line):
            arguments = shlex.split(line)
            assert cli(*arguments, *(["--runs", 2] if arguments[0] in ("run", "replicate") else [])).output


@pytest.mark.slow
@blocks("yaml")
@pytest.mark.usefixtures("without_worker_processes")
def test_experiment_files(code):
    for name in "camel.py", "tours.py":
        shutil.copy(ROOT / "experiments" / name, ".")
    for page in PAGES:  # A block of Python may start with the name of its file.
        for source, name in re.findall(r"^```python\n(# (\w+\.py)\n.*?)^```", text(page), re.M | re.S):
            write(source, name)
    if "gset/" in code:  # Timed runs take their time, and tests/runs has its own.
        write("2 1\n1 2 1", "gset/G1.txt")
        write("instance,value\nG1,1", "gset/best.csv")
        assert "10 cells" in cli("run", write(code), "--dry-run").stdout
    else:
        assert "success rate" in cli("run", write(code), "--runs", 2).stdout


@pytest.mark.parametrize("module", [minimize, anneal, optimizer, sampler])
def test_the_docstrings_of_the_front_ends(module):
    failed, attempted = doctest.testmod(module)
    assert not failed
    assert attempted


def test_the_readme_has_the_command_that_prints_its_table():
    assert "```sh\nssrepro run experiments/table1.yaml" in text("README.md")


@pytest.mark.parametrize("what", ["methods", "settings"])
def test_listings_are_what_ssrepro_list_prints(what):
    """The manual leaves out the list of each method's settings."""

    def rows(table):
        return re.sub(r" +", " ", re.sub(r" Settings: [^|]*", " ", table)).splitlines()[2:]

    printed = cli("list", what, "--format", "markdown").stdout.split("\n\n")[1]
    assert rows(generated("experiments.md", what)) == rows(printed) != []


def test_each_benchmark_has_its_block_on_its_page():
    assert [
        name for name, page in BLOCKS.items() if f"<!-- {name} -->" not in (ROOT / page).read_text("utf-8")
    ] == []


def test_every_column_and_public_name_is_described():
    assert [
        name for name in SCHEMA.names if name not in FIELDS and f"`{name}`" not in text("results.md")
    ] == []
    assert [name for name in [*ssrepro.__all__, "IsingSampler"] if f"{name}`" not in text("layout.md")] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)(.*?)\)", text(page)):
        path, _, anchor = link.partition("#")
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                link
            )


def test_the_worked_example_is_the_bundled_experiment():
    """Its block is not run with the others, because it takes minutes."""
    [study, table] = re.findall(r"^```(?:yml|text)\n(.*?)^```", text("published.md"), re.M | re.S)
    assert re.sub(" +#.*", "", study) == (ROOT / "experiments/jso.yaml").read_text("utf-8").partition("\n")[2]
    assert set(table.splitlines()) < set((ROOT / "experiments/jso-10d.csv").read_text().splitlines())
