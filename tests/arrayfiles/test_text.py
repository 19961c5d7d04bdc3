"""Delimited text, as people and their programs save it."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from lutsmith.arrayfiles.reading import read_array
from lutsmith.arrayfiles.request import Request
from lutsmith.errors import InputError

A = [[0.5, -1.25, 3.0], [0.0015, 2.0, -0.75]]
CLEAN = "0.5,-1.25,3\n0.0015,2,-0.75\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "données 1.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_array(Request(path, **options)).tolist()

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n", "\u2028"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == A


def test_a_stray_byte_in_utf_8(read):
    assert read(b"# \xff\n" + CLEAN.replace("-", "−").encode()) == A


def test_a_windows_code_page(read):
    assert read(("Matrice mesurée\n" + CLEAN.replace("-", "–")).encode("cp1252")) == A


@pytest.mark.parametrize(
    "text",
    [
        "0.5\t-1.25\t3\n0.0015\t2\t-0.75",
        "  0.5   -1.25 3\n\n  1.5D-03 2 −0.75  \n\n",
        "0,5;-1,25;3\n1,5E-03;2;-0,75\n",
        "0,5\t-1,25\t3\n0,0015\t2\t-0,75\n",
        "0,5 -1,25 3\n0,0015 2 -0,75\n",
        '"0,5","-1,25",3\n"0,0015",2,"-0,75"\n',
        "sep=;\n0.5;-1.25;3;\n0.0015;2;-0.75;\n",
        "# a comment, with 1, 2\n% another\n.5, -1.25, +3. # the first\n0.0015, 2, -0.75\n",
        "Sensing matrix; made in 2024\n\na,b,c\n" + CLEAN,
        "2x3 matrix\n-----\n" + CLEAN,
        "Seed 42\n" + CLEAN.replace("\n", ",\n") + ",,,\n",
        ",,,\n,Title,,\n,0.5,-1.25,3\n,,,\n,0.0015,2,-0.75\n",
        ",0,1,2\n0,0.5,-1.25,3.0\n1,0.0015,2.0,-0.75\n",
        ",0,1,2\n7,0.5,-1.25,3.0\n4,0.0015,2.0,-0.75\n",
        ",a,b,c\n0.1,0.5,-1.25,3.0\n0.2,0.0015,2.0,-0.75\n",
        ",0,1,2\n2024-01-01,0.5,-1.25,3.0\n2024-01-02,0.0015,2.0,-0.75\n",
        "     0     1     2\n0  0.5 -1.25  3.00\n1  0.0015  2.00 -0.75\n",
        '"","V1","V2","V3"\n"1",0.5,-1.25,3\n"2",0.0015,2,-0.75\n',
        "id,a,b,c\n1,0.5,-1.25,3\n2,0.0015,2,-0.75\n",
        "first,0.5,-1.25,3\nsecond,0.0015,2,-0.75\n",
        "a,b,c,note\n0.5,-1.25,3,checked\n0.0015,2,-0.75,\n",
        "Title,,,\n,0.5,-1.25,3\n,0.0015,2,-0.75\n",
        CLEAN.replace("-1.25", "\x1b[31m-1.25\x1b[0m"),
        f"```csv\n{CLEAN}```\n",
        "A = [0.5,-1.25,3; 0.0015,2,-0.75];",
        "[0.5 -1.25 3\n 0.0015 2 -0.75]",
        "[[ 0.5 -1.25\n   3. ]\n [ 0.0015 2.\n  -0.75]]",
        "[[0.5, -1.25, 3], [0.0015, 2, -0.75]]",
    ],
)
def test_every_form_gives_the_clean_matrix(read, text):
    assert read(text) == A


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1+2i,(3-4j)\n-2.5j,1e-3 + 2i\n", [[1 + 2j, 3 - 4j], [-2.5j, 0.001 + 2j]]),
        ("1 + 2i   3 - 4i\n", [[1 + 2j, 3 - 4j]]),
        ("[[1. +2.j  3.5-4.j ]]", [[1 + 2j, 3.5 - 4j]]),
        ("1,5+2i;3\n", [[1.5 + 2j, 3]]),
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1,0\n0,1\n", [[1, 0], [0, 1]]),
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("[1,2;3,4]", [[1, 2], [3, 4]]),
        ("0,05\n-1,5\n2,5\n", [[0.05], [-1.5], [2.5]]),
        ('"1,234.5",2\n"2,000",3\n', [[1234.5, 2], [2000, 3]]),
        ("1.234,5;2\n0,5;3\n", [[1234.5, 2], [0.5, 3]]),
        (",0\n0,1.5\n1,2.5\n", [[1.5], [2.5]]),
        (",a,b\n0,1,2\n1,3,4\n", [[1, 2], [3, 4]]),
        ("7", [[7]]),
    ],
)
def test_other_arrays(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (
            "% saved today\n%%MatrixMarket matrix coordinate real general\n2 3 1\n1 1 5",
            "must start as",
        ),
        ("a,b\nc,d\n", "holds no row of numbers"),
        ("1,,3\n4,5,6\n", "line 1, column 2 is empty; write 0 there"),
        (",1,2\n3,4,5\n6,7,8\n", "line 1, column 1 is empty"),
        ("a,b,c\n1.5,2,\n3,4,\n", "line 2, column 3 is empty"),
        ("a,b,c\n,1.5,2\n,3,4\n", "line 2, column 1 is empty"),
        ("1a,1.5,2\n1b,3,4\n", "or set index=true for row labels"),
        (",10,20\n1,3.5,4\n", "or set header=true for a header"),
        ("1,2,3\n4,5\n", "line 2 has 2 values, but line 1 has 3"),
        ("O.5,1,2\n3,4,5\n", 'line 1, column 1 is "O.5"'),
        ("r1,1,x,3\nr2,4,5,6\n", 'line 1, column 3 is "x"'),
        ("1.5,2\nNaN,3\n", 'line 2, column 1 is "NaN", which is not a finite number'),
        ("1.5,2\n#NAME?,3\n", 'is "#NAME?"'),
        ("#N/A,2\n1.5,3\n", 'is "#N/A"'),
        ("1.5,2\n#####,3\n", 'is "#####"'),
        ("5 % 6 %\n7 % 8 %\n", 'is "%"'),
        ("1.5,(2)\n", 'is "(2)"'),
        ("1 234\t5\n2 345\t6\n", 'is "1 234"'),
        ("1.5,2\n3,4\nTotal,7\n", 'line 3 is called "Total", so it may be totals or data'),
        ("0,1,2\n" + CLEAN, "may be a header or data; set header=true to skip it, or false"),
        ("1,2,3\n1,-1,1\n-1,1,1\n", "may be a header or data"),
        ("name,1,2,3\nr1,0.5,1,2\n", "may be a header or data"),
        ("1,0.5,2\n2,0.25,3\n3,0.5,1\n", "may be an index or data; set index=true"),
        ("Sensing matrix\n1 5 6\n2 7 8\n", "may be an index or data"),
        ("1,25\n3,5\n", "may be one number with a decimal comma, or two integers"),
        ("1,234\t2,345\n", "the comma may mark decimals or thousands"),
        ("1.234;0,5\n", "the comma may mark decimals or thousands"),
        ("1 234,5\n2 345,5\n", "a blank may part cells or group thousands"),
        ("[[[1 2]\n[3 4]]\n[[5 6]\n[7 8]]]", "not a finite number"),
    ],
)
def test_what_is_unclear_is_never_guessed(read, text, message):
    with pytest.raises(InputError, match=f"données 1.csv: .*{re.escape(message)}"):
        read(text)


def test_header_and_index_settle_it(read):
    assert read("0,1,2\n" + CLEAN, header=True) == A
    assert read("0,1,2\n" + CLEAN, header=False) == [[0, 1, 2], *A]
    assert read("Title\n10,20,30\n" + CLEAN, header=True) == A
    assert read("a,b,c\n1,2,3\n4,5,6\n", header=True) == [[1, 2, 3], [4, 5, 6]]
    assert read("1,0.5\n2,0.25\n3,2\n", index=True) == [[0.5], [0.25], [2]]
    assert read("1,0.5\n2,0.25\n3,2\n", index=False) == [[1, 0.5], [2, 0.25], [3, 2]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_long_table_with_an_index(read, delimiter):
    values = np.random.default_rng(0).standard_normal((1000, 3)).tolist()
    rows = [["id", *"abc"], *([number, *row] for number, row in enumerate(values))]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    assert read(text) == values
    with pytest.raises(InputError, match='line 802, column 3 is "nan"'):
        read(text.replace(str(values[800][1]), "nan"))


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(-1e30, 1e30)),
    st.sampled_from([(",", "."), ("\t", "."), (" ", "."), (";", ","), (";", ".")]),
)
def test_any_matrix_comes_back_exactly(read, matrix, marks):
    delimiter, point = marks
    lines = (delimiter.join(f"{x:.17e}".replace(".", point) for x in row) for row in matrix)
    assert read("\n".join(lines)) == matrix.tolist()


@given(arrays(int, array_shapes(min_dims=2, max_dims=2), elements=st.integers(-2, 4)))
def test_integers_are_read_rightly_or_asked_about(read, matrix):
    try:
        outcome = read("\n".join(",".join(map(str, row)) for row in matrix))
    except InputError as error:
        outcome = str(error)
    assert outcome == matrix.tolist() or " may be " in outcome or "seems to list" in outcome


THOUSANDS = [[-892, 2711, 1500], [12070, 5, -3063]]


@pytest.mark.parametrize("delimiter", [";", ",", "\t", " "])
@pytest.mark.parametrize("copies", [1, 300])
def test_points_that_may_mark_thousands(read, delimiter, copies):
    lines = [delimiter.join(f"{n:,}".replace(",", ".") for n in row) for row in THOUSANDS]
    small = [delimiter.join("123")] * (copies - 1)  # a long file may start without any point
    text = f"Firmware{delimiter}1.2{delimiter}\n" + "\n".join(small + lines * copies)
    with pytest.raises(InputError, match='may mark decimals or thousands; set decimal=","'):
        read(text)
    assert read(text, decimal=",")[-2:] == THOUSANDS
    assert read(text, decimal=".")[-2:] == [[-892, 2.711, 1.5], [12.07, 5, -3.063]]
    assert read(f"{text}\n{delimiter.join(['0.125'] * 3)}")[-2][0] == 12.07


def test_what_settles_a_point_or_a_comma(read):
    assert read("1.234.567;2.711\n-892;5\n") == [[1234567, 2711], [-892, 5]]
    assert read("1.234,5;2.711\n-892;5\n") == [[1234.5, 2711], [-892, 5]]
    assert read("1.234,5\n987,25\n", decimal=",") == [[1234.5], [987.25]]
    assert read("1,234\t2,345\n", decimal=".") == [[1234, 2345]]
    assert read("1,25\n3,5\n", decimal=",") == [[1.25], [3.5]]
    assert read("1,25\n3,5\n", decimal=".") == [[1, 25], [3, 5]]
    assert read("2 711;-892\n1'234.5;5\n") == [[2711, -892], [1234.5, 5]]
    notes = []
    assert read("1.414,1\n-1,2.236\n", notes=notes) == [[1.414, 1], [-1, 2.236]]
    assert 'for thousands set decimal=","' in notes[0]
