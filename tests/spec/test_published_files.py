"""A published table gives the same figures however it was saved, or a message that names the cause."""

from pathlib import Path

import pytest
from helpers import write

from ssrepro import InputError
from ssrepro.spec.experiment import read_experiment

STUDY = "functions: [Branin, Shekel5]\nmethods: [SA]\niterations_per_dimension: 1000\n"
HEADER = "function,method,runs,mean,std\n"
CLEAN = HEADER + "Branin,SA,25,1.25E-02,3.5E-03\nShekel5,SA,25,1234.5,0.75\n"


def read(text, study=STUDY, encoding="utf-8"):
    Path("paper.csv").write_bytes(text.encode(encoding))
    return read_experiment(write(f"{study}published: paper.csv")).published


def figures(*arguments):
    return {str(entry.cell): each for entry, each in read(*arguments).cells.items()}


SAVED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "quoted decimal commas": CLEAN.replace("1234.5,0.75", '"1.234,5","0,75"'),
    "typeset powers": CLEAN.replace("E-02", "E−02").replace("E-03", " × 10⁻³"),
    "spaces": CLEAN.replace(",", " , ").replace("E-02", "E - 02").replace("1234", "1\u202f234"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "case": CLEAN.upper().replace("SHEKEL5", "shekel-5").replace("STD", "Std. Dev."),
    "title": "Table 2: mean, std, and runs by function\n\n" + CLEAN,
    "empty rows and columns": CLEAN.replace("\n", ",,\r\n,,,,,,\r\n\r\n"),
    "a header on each page": CLEAN.replace("Shekel5", HEADER + "Shekel5"),
    "plus or minus": CLEAN.replace(",std", " ± std").replace(",3.5", " ± 3.5").replace(",0.75", "+/-0.75"),
    "an index": "," + CLEAN.replace("\nB", "\n0,B").replace("\nS", "\n1,S").replace(",25,", ",25.0,"),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_each_way_of_saving_gives_the_clean_figures(text):
    clean = read(CLEAN)
    assert [each.mean_and_std[0] for each in clean.cells.values()] == [(0.0125, 5e-5), (1234.5, 0.05)]
    assert read(text) == read(text, encoding="utf-16") == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "branin,SA,25,1,1", "line 4: line 2 is already for Branin"),
        (CLEAN.replace("1234.5", "1234,5"), "line 3: 6 fields, under 5 columns"),
        (HEADER + 'Branin,SA,25,"1,234",2', "line 2: mean: 1,234 could be 1234 or 1.234"),
        (HEADER + "Branin,SA,1.000,1,2", "runs: 1.000 is ambiguous"),
        (CLEAN.replace("0.75", "n/a"), "line 3: std: 'n/a' is not a number"),
        (CLEAN.replace("0.75", "0.75²"), "is not a number"),
        (CLEAN.replace("0.75", "75%"), "is not a number"),
        (CLEAN.replace(",0.75", ""), "line 3: std: it is empty"),
        (CLEAN.replace("0.75", "−0.75"), "is negative"),
        (CLEAN.replace("0.75", "1e999"), "too large"),
        (CLEAN.replace("Shekel5", ""), "line 3: fill in the function"),
        (CLEAN.replace("Shekel5,SA", "Shekel5,"), "line 3: fill in the method"),
        (CLEAN.replace(",25,", ",0,"), "runs: 0 is not a whole number from 1"),
        (CLEAN.replace("std", "mean"), "the column mean twice"),
        (CLEAN.replace(",", " "), "Put commas, semicolons or tabs"),
        (CLEAN.replace("SA", "SB"), "no row of paper.csv names one of our cells"),
        ("function,method,runs,error\nBranin,SA,25,1", "or error alone"),
        ("function,method,runs,rate\nBranin,SA,20,95", "A percentage needs its sign"),
        ("function,method,runs,rate\nBranin,SA,10,0.35", "no number of successes in 10 runs gives 0.35"),
        ("function,method,runs,successes\nBranin,SA,10,11", "from 0 to 10"),
        ("method,runs,successes\nSA,10,1", "needs a header with the columns function"),
        ("function,method,runs,rate\nBranin,SA,9,1\n" + CLEAN, "line 3: a second table starts here"),
        (CLEAN.replace("std", "std,note").replace("E-03", 'E-03,"see'), "Check the quotes"),
        ("", "needs a header"),
        ("Function;Mean;SD\nBranin;1;1", "It has Function, Mean, SD, and lacks runs.$"),
        ("Name,method,error\nBranin,SA,1", "and lacks function.$"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("column", "runs", "text", "successes"),
    [
        ("successes", 30, "20", (20, 20)),
        ("rate", 30, "0.67", (20, 20)),
        ("rate", 30, "0.66", (20, 20)),
        ("rate", 30, "1", (30, 30)),
        ("rate", 200, "95%", (189, 191)),
        ("Success rate (%)", 200, "0,5", (1, 1)),
    ],
)
def test_counts(column, runs, text, successes):
    [paper] = figures(f"function;method;runs;{column}\nBranin;SA;{runs};{text}").values()
    assert (paper.runs, paper.successes) == (runs, successes)


def test_a_rate_has_the_decimals_of_its_table():
    found = figures("function,runs,rate\nBranin,100,0.5\nShekel5,100,0.25")
    assert [each.successes for each in found.values()] == [(50, 50), (25, 25)]


def test_raw_errors_are_gathered_by_cell():
    found = figures("function,error\nBranin,0.5\nShekel5,2\nBranin,0.123456\nBranin,0.5")
    assert found["Branin SA at 1,000"].errors == ((0.123456, 5e-7), (0.5, 5e-7), (0.5, 5e-7))
    assert found["Shekel5 SA at 1,000"].runs == 1


def test_rows_and_columns_that_are_not_used_are_named():
    columns, rows = read(CLEAN.replace("std", "std,Best") + "Brannin,SA,25,1,1\nTotal,,50,1,1").notes
    assert columns.endswith("not used: Best.")
    assert rows == "No cell matches 2 rows of paper.csv:\n  line 4: Brannin SA\n  line 5: Total"


@pytest.mark.parametrize(
    ("row", "is_misspelt"),
    [
        ("Shekal5,SA,1000", True),
        ("Shekel5,SAA,1000", True),
        ("Shekal5,SA,50", False),
        ("Shekal5,DE,1000", False),
        ("Shekel7,SA,1000", False),
        ("Shekel5,SA2,1000", False),
        ("Brannin,SA,1000", False),  # Branin has its row.
    ],
)
def test_only_a_near_miss_of_an_unchecked_cell_is_misspelt(row, is_misspelt):
    table = read(f"function,method,iterations_per_dimension,error\nBranin,SA,1000,1\n{row},1")
    assert [each.endswith("Did you mean Shekel5 SA?") for each in table.misspelt] == [True] * is_misspelt


def test_a_row_names_a_budget_a_setting_or_an_option_where_there_are_several():
    write("def search(): pass", "mine.py")
    methods = "[SA: {step: [0.1, 1]}, Mine: {solver: mine.py:search, options: {sigma: [1, 10]}}]"
    study = f"functions: Branin\niterations_per_dimension: [10, 1000]\nmethods: {methods}\n"
    header = "function;method;iterations_per_dimension;Step;error\n"
    found = figures(header + "Branin;SA;1.000;0,1;1\nBranin;mine sigma=1.0;10;;2", study)
    assert list(found) == ["Branin SA step=0.1 at 1,000", "Branin Mine sigma=1 at 10"]
    for row, key in ("SA;;1", "iterations_per_dimension"), ("SA;10;", "step"), ("Mine;10;", "sigma"):
        with pytest.raises(InputError, match=f"line 2 fits both .* Give its {key},"):
            read(f"{header}Branin;{row};1", study)


def test_a_suites_functions_may_go_by_their_numbers():
    study = "functions: [{suite: cec2017, numbers: [1, 10], dimensions: [10, 30]}]\nmethods: SA\n"
    study += "iterations_per_dimension: 9\n"
    found = figures("function,dim,error\nF1,30,0\n10,10,0\nCEC2017_F10_D30,,0", study)
    assert {name[8:15] for name in found} == {"f01_d30", "f10_d10", "f10_d30"}
    with pytest.raises(InputError, match="Give its dimension"):
        read("function,error\nF1,0", study)


def test_the_bundled_jso_has_a_row_for_every_cell():
    plan = read_experiment("jso")
    assert list(plan.published.cells) == plan.entries and len(plan.entries) == 29 and not plan.warnings
