import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fecd.coding import CodingError, read_matrix
from tests.support import brute

ROWS = ["11010", "01101", "10001"]
ALIST = "5 3\n2 3\n2 2 1 1 2\n3 3 2\n1 3\n1 2\n2\n1\n2 3\n1 2 4\n2 3 5\n1 5\n"
FORMS = {
    "digits": "11010\n01101\n10001",
    "grouped": "110 10\n011 01\n100 01\n",
    "commented": "# G\n\n1 1 0 1 0 % first\n0 1 1 0 1\n\n1 0 0 0 1 // last\n",
    "titled": "Generator matrix of the (5,3) code\n11010\n01101\n10001\n",
    "csv": "c1,c2,c3,c4,c5\n1,1,0,1,0\n,,,,\n0,1,1,0,1\n1,0,0,0,1\n",
    "quoted csv": 'sep=;\n"1";"1";"0";"1";"0";\n"0";"1";"1";"0";"1";\n"1";"0";"0";"0";"1";\n',
    "decimal commas": "1,0;1,0;0,0;1,0;0,0\n0,0;1,0;1,0;0,0;1,0\n1,0;0,0;0,0;0,0;1,0\n",
    "floats": "1.0\t1.0\t0.0\t1.0\t0.0\n0.0\t1.0\t1.0\t0.0\t1.0\n1.0\t0.0\t0.0\t0.0\t1.0\n",
    "json": "[[1,1,0,1,0],[0,1,1,0,1],[1,0,0,0,1]]",
    "json strings": '["11010", "01101", "10001"]',
    "json lines": '[\n "11010",\n "01101",\n "10001"\n]',
    "json object": '{\n "n": 5, "generator": [[1,1,0,1,0],[0,1,1,0,1],[1,0,0,0,1]]}',
    "numpy": "array([[1., 1., 0., 1.,\n        0.],\n  [0., 1., 1., 0., 1.],\n  [1., 0., 0., 0., 1.]], dtype=float32)",
    "markdown": "## G\n```text\n11010\n01101\n10001\n```\n",
    "galois": "GF([[1, 1, 0, 1, 0],\n    [0, 1, 1, 0, 1],\n    [1, 0, 0, 0, 1]], order=2)",
    "matlab": "g = 3×5\n\n  1  1  0  1  0\n  0  1  1  0  1\n  1  0  0  0  1\n",
    "matlab source": "G = [1 1 0 1 0; 0 1 1 0 1\n     1,0,0,0,1];",
    "matlab pages": "G =\n Columns 1 through 3\n 1 1 0\n 0 1 1\n 1 0 0\n Columns 4 through 5\n 1 0\n 0 1\n 0 1\n",
    "sage": "[1 1 0|1 0]\n[0 1 1|0 1]\n[1 0 0|0 1]\n",
    "gap": " 1 1 . 1 .\n . 1 1 . 1\n 1 . . . 1\n",
    "magma": "[5, 3, 2] Linear Code over GF(2)\nGenerator matrix:\n[1 1 0 1 0]\n[0 1 1 0 1]\n[1 0 0 0 1]\n",
    "0b": "0b11010\n0b01101\n0b10001\n",
    "0b as Python prints it": "G = [0b11010, 0b1101, 0b10001]",
    "hex": "rows of G\n0x1A,\n0x0d,\n0x11\n",
    "aligned with tabs": "\t1\t\t1\t\t0\t\t1\t\t0\n\t0\t\t1\t\t1\t\t0\t\t1\n\t1\t\t0\t\t0\t\t0\t\t1\n",
    "alist": ALIST,
    "padded alist": ALIST.replace("\n2\n1\n", "\n2 0\n1 0\n").replace("1 5\n", "1 5 0\n"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_each_form_reads_as_the_clean_file(form, encoding, newline):
    assert read_matrix(FORMS[form].replace("\n", newline).encode(encoding)) == ROWS


def test_what_numpy_writes_is_read_back():
    matrix, saved = np.random.default_rng(1).integers(0, 2, (10, 60)), io.BytesIO()
    np.savetxt(saved, matrix)
    for data in (
        saved.getvalue(),
        repr(matrix).encode(),
        str(matrix).encode(),
        repr(matrix == 1).encode(),
    ):
        assert read_matrix(data) == list(map(brute.text_of, matrix))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("110\n\n01\n", "line 3: this row has 2"),
        ("1 1 0\n0 2 1\n", "line 2: '2'"),
        ("#DIV/0!,1,0\n0,1,1\n", "line 1: '#div/0!'"),
        ("1,1,0\n#N/A,1,1\n", "line 2: '#n/a'"),
        ("1,1,#REF!\n0,1,#REF!\n", "line 1: '#ref!'"),
        ("1,1,0\n###,1,1\n", "line 2: '###'"),
        ("2 1 0\n0 1 1\n", "line 1: '2'"),
        ("1O1\n011\n", "line 1"),
        ("1 l 0\n0 1 1\n", "line 1"),
        ("1 0 10\n0 1 1 0\n", "line 1: '10'"),
        ("1,,0,1\n0,1,1\n", "line 1: a cell is empty"),
        ("[[1, 0, 1],\n [0, 1, 0.5]]", "line 2: '0.5'"),
        ("[[1, 0, 1],\n [0, 1, 1],\n", "cut short"),
        ("[1 0 1]\n0 1 1\n", "outside"),
        (repr(np.eye(50, dtype=int)), "line 1.*leaves entries out"),
        ("h = 4×3\n1 0 1\n0 1 1\n", "says 4×3"),
        (ALIST.replace("1 5\n", "1 4\n"), "line 12: the halves disagree"),
        (ALIST.replace("2 3\n1 2 4", "2 9\n1 2 4"), "line 9"),
        (ALIST[:-4], "ends before row 3"),
        ('{"g": [[1]], "h": [[1]]}', "exactly one matrix"),
        ("11111111 overall parity\n01010101\n00110011\n00001111\n", "line 1.*looks like a row"),
        ("first row: 1 1 0 (the only odd one)\n0 1 1\n", "line 1.*looks like a row"),
        ("1,n/a,n/a,n/a\n0,1,1,0\n", "line 1.*looks like a row"),
        ("1\t1\t\t1\t\t\n\t1\t1\t\t1\t\n1\t\t1\t\t\t1\n", "line 1: a cell is empty"),
        ("1,1,,\n,1,1,\n", "line 2: a cell is empty"),
        ("1\t0\t1\t\n\t1\t0\t1\n", "line 2: a cell is empty"),
        ("1 1   1\n  1 1 1\n", "line 2: a cell is empty"),
        (",a,b,c\n0,1,1,0\n1,0,1,1\n", "line 1.*number the rows"),
        ("1 0 1; 0 1 1\n", "line 1.*its own line"),
        ("110,011\n", "line 1.*its own line"),
        ("G = [[1, 1, 0], [0, 1, 1]]\nH = [[1, 1, 1]]\n", "outside"),
        ("G = [1 0; 1 1; 0 1]';", "transposes"),
        ("np.array([[1, 0], [1, 1], [0, 1]]).T", "transposes"),
        ("[7, 4, 3] Linear Code over GF(2)\n[1 0 0 0 1 1 0]\n", "header says"),
        ("0x12 0x34\n0x56 0x78\n", "line 1.*one row or several"),
        ("0x12\n1011\n", "line 2: '1011'"),
        ("0b0110\n0b101\n", "line 2: this row has 3"),
        ("# nothing\n", "no matrix"),
        ("\x89PNG\0\0", "not text"),
        ("[" * 1_000_000, "brackets"),
        ("1" * 2000, "2000.*1024"),
        ("1 0\n" * 3000, "rows.*2048"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_refused_with_their_line(text, message):
    with pytest.raises(CodingError, match=message):
        read_matrix(text.encode())


@given(
    st.sampled_from(list(FORMS.values())),
    st.integers(0, 90),
    st.integers(0, 9),
    st.text('012 \n,;[]{}".x-', max_size=5),
)
def test_any_edit_gives_a_matrix_or_a_clear_error(text, at, removed, inserted):
    with contextlib.suppress(CodingError):
        rows = read_matrix((text[:at] + inserted + text[at + removed :]).encode())
        assert len(set(map(len, rows))) == 1
        assert set("".join(rows)) <= {"0", "1"}


@given(st.binary(max_size=60))
def test_any_bytes_give_a_matrix_or_a_clear_error(data):
    with contextlib.suppress(CodingError):
        assert read_matrix(data)
