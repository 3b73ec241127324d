"""The three formats, and the table of best known values."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from ssrepro import InputError
from ssrepro.instances.files import InstanceFile, read_best_known

GRAPH = "4 4\n1 2 3\n2 3 -1\n3 4 0.5\n4 1 2\n"
WEIGHTS = [[0, 3, 0, 2], [3, 0, -1, 0], [0, -1, 0, 0.5], [2, 0, 0.5, 0]]
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def read(form, text, encoding="utf-8"):
    return InstanceFile(Path("small.txt"), form, text.encode(encoding)).read()


def cities(kind, *points):
    lines = [f"{number} {point}" for number, point in enumerate(points, 1)]
    return "\n".join(
        [f"DIMENSION: {len(points)}", f"EDGE_WEIGHT_TYPE : {kind}", "NODE_COORD_SECTION", *lines]
    )


def explicit(form, numbers, size=4):
    head = f"TYPE: TSP\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"


@pytest.mark.parametrize(
    "text",
    [
        GRAPH,
        f"# a ring\n% of four\nc nodes\n\n{GRAPH}".replace("\n", "\r\n"),
        "4,4,\n1,2,3\n2,3,-1\n3,4,0.5\n4,1,2\n,,\n",
        "4;4;\n1;2;3\n2;3;−1\n3;4;0,5\n4;1;2",
        "4\t4\n1\t2\t3.0\n2\t3\t-1e0\n3\t4\t.5\n4\t1\t+2  # the last",
        "4 5\n2 2 7" + GRAPH[3:],
    ],
)
def test_a_graph_is_the_same_however_it_was_saved(text):
    for encoding in "utf-8-sig", "utf-16":
        assert read("maxcut", text, encoding).weights.toarray().tolist() == WEIGHTS


def test_a_cut_and_its_ising_model_agree():
    graph = read("maxcut", GRAPH)
    assert graph.cost(np.array([0, 1, 1, 0])) == -3.5
    for sides in map(np.array, itertools.product((0, 1), repeat=4)):
        assert graph.as_bqm().energy(dict(enumerate(2 * sides - 1))) == 4.5 + 2 * graph.cost(sides)
    assert read("maxcut", "3 2\n1 2 0.1\n2 3 0.2").cost(np.array([0, 1, 0])) == -0.3
    assert read("maxcut", "3 2\n1 2\n2 3").cost(np.array([0, 1, 0])) == -2


@pytest.mark.parametrize(
    ("kind", "far", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),  # A half is rounded up, and not to the even number.
        ("EUC_3D", "2 3 6.4", 7),
        ("CEIL_2D", "3 4.1", 6),
        ("CEIL_2D", "3 4", 5),
        ("MAN_2D", "1.3 -1.3", 3),
        ("MAN_3D", "1 -2 3.4", 6),
        ("MAX_2D", "1.4 -2.5", 3),
        ("MAX_3D", "1 2 -7.4", 7),
        ("ATT", "10 0", 4),
        ("ATT", "30 10", 10),
        ("GEO", "0 1.30", 167),  # A degree and a half of the equator is 166.99 km.
        ("GEO", "-0.54 0", 101),
    ],
)
def test_distances_are_rounded_as_tsplib_says(kind, far, distance):
    tour = read("tsplib", cities(kind, " ".join("0" * len(far.split())), far))
    assert tour.distances.tolist() == [[0, distance], [distance, 0]]
    assert tour.cost(np.arange(2)) == 2 * distance


@pytest.mark.parametrize(
    ("forms", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW LOWER_COL", "1 2 3\n4 5\n6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "99 1 99 2 4 99 3 5 6 99"),
    ],
)
def test_every_explicit_form(forms, numbers):
    for form in forms.split():
        assert read("tsplib", explicit(form, numbers)).distances.tolist() == MATRIX


def test_an_assignment_has_its_flows_first():
    for head in "2\n\n", "2 60\n", "2 ":
        problem = read("qaplib", f"{head}1 2 3 4\n\n5 6\n7 8\n")
        assert [problem.cost(np.array(sites)) for sites in ([0, 1], [1, 0])] == [70, 60]


@pytest.mark.parametrize(
    ("form", "text", "message"),
    [
        ("maxcut", GRAPH[:-6], "line 4: the file has 3 edges"),
        ("maxcut", GRAPH[:-3], "line 5: an edge needs three"),
        ("maxcut", GRAPH + "1 3 1", "line 6: the file has 5 edges"),
        ("maxcut", GRAPH[4:], "line 1: the first line"),
        ("maxcut", GRAPH.replace("4 1 2", "0 1 2"), "line 5: a node must be a whole number from 1 to 4"),
        ("maxcut", GRAPH.replace("4 1 2", "2 1 3"), "line 5: the edge 1 2 is given twice"),
        ("maxcut", GRAPH.replace("0.5", "nan"), "line 4: each number must be finite"),
        ("maxcut", GRAPH.replace("0.5", "1,500"), "line 4: .* could be"),
        ("maxcut", "1000000000000 0", "line 1: .* GB of memory"),
        ("tsplib", GRAPH, "line 1: expected a keyword"),
        ("tsplib", cities("XRAY1", "0 0", "1 1"), "line 2: EDGE_WEIGHT_TYPE XRAY1 is not supported"),
        ("tsplib", "TYPE: ATSP\n" + cities("ATT", "0 0", "1 1"), "line 1: TYPE ATSP"),
        ("tsplib", cities("ATT", "0 0", "1 1")[:-6], "line 4: this ends after 1 of the 2 cities"),
        ("tsplib", cities("ATT", "0 0", "1 1 1"), "line 5: a city of ATT needs"),
        ("tsplib", cities("ATT", "0 0", "1 1") + "\nFIXED_EDGES_SECTION\n1 2\n-1", "line 6: FIXED_EDGES"),
        ("tsplib", explicit("UPPER_ROW", "1 2 3 4 5"), "line 6: this ends after 5 of the 6"),
        ("tsplib", explicit("UPPER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"), "line 5: the diagonal"),
        ("tsplib", explicit("FULL_MATRIX", "0 1 2 0", 2), "line 5: the matrix is not symmetric"),
        ("tsplib", explicit("UPPER_ROW", "1", 10**7), "line 2: .* GB of memory"),
        ("qaplib", "2\n1 2 3 4\n5 6 7", "line 3: this ends after 7 of the 8"),
        ("qaplib", "2\n1 2 3 4\n5 6 7 8\n9", "line 4: there are more than the 8"),
        ("qaplib", "10000000\n1", "line 1: .* GB of memory"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(form, text, message):
    with pytest.raises(InputError, match=f"small.txt, {message}"):
        read(form, text)


@pytest.mark.parametrize("wrong", [None, [0, 1, 2], [1, 2, 3, 4], [0, 1, 1, 2], [0, 0.5, 1, 1], "0123"])
def test_what_is_no_solution_is_refused(wrong):
    for instance in read("maxcut", GRAPH), read("tsplib", explicit("UPPER_ROW", "1 2 3 4 5 6")):
        with pytest.raises(ValueError, match=r"^it "):
            instance.checked(wrong)


def best_known(tmp_path, text, graph="2 1\n1 2 5"):
    (tmp_path / "best.csv").write_text(text)
    return list(read_best_known(tmp_path / "best.csv", {Path("a/G1.txt"): read("maxcut", graph)}).values())


@pytest.mark.parametrize("row", ["G1;11620", "g1.txt;11,620", "G1;11.620", "G1;11 620", "G1;11620,0"])
def test_a_best_known_value_as_people_type_it(tmp_path, row):
    assert best_known(tmp_path, f"Records\nInstance;Value\nG2;7\n{row}\n") == [11620]


def test_a_best_known_value_has_decimals_only_if_the_weights_do(tmp_path):
    assert best_known(tmp_path, "instance,value\nG1,11.620", GRAPH) == [11.62]
    for rows in "G1,11.62", "G1,-5", "G1,5\nG1,6", "G1,5.000", "G1,many":
        with pytest.raises(InputError, match=r"best\.csv, line [23]: the value of G1"):
            best_known(tmp_path, f"instance,value\n{rows}")
