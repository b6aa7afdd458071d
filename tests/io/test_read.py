"""The `.eo`, CBF and SDPA readers, and what all readers share."""

import bz2
import codecs
import gzip
import lzma
import math
import random
import subprocess
import sys
from decimal import Decimal, localcontext

import numpy as np
import pytest

import dds
from dds.io._text.scanner import Scanner
from tests.support import fuzzing
from tests.support.file_samples import (
    CBF,
    EO,
    MPS,
    SAMPLES,
    SDPA,
    assert_same,
    bounds_of,
    changed,
    kinds_of,
    read_content,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROOT_TWO = math.sqrt(2)


def test_eo(tmp_path):
    expected = dds.gp([2, 1], [[1, 0], [0, -1], [-1, 1]], np.log([2, 3, 0.5]))
    assert_same(read_content(tmp_path, ".eo", EO), expected)
    shuffled = "1 2 3  2 .5 3  0 1 0  2 1 -1  1 1 1  0 0 1  1 0 -1\n"
    assert_same(read_content(tmp_path, ".eo", shuffled), expected)


def test_eo_adds_repeated_exponents(tmp_path):
    with pytest.warns(UserWarning, match="line 14: repeated exponents"):
        assert read_content(tmp_path, ".eo", EO + "2 1 0.5\n").A[2, 1] == 1.5


def test_sdpa(tmp_path):
    rows = [[1, 0], [0, 0], [0, 1], [3, 0], [0, 4]]
    domain = [dds.sets.Semidefinite(2), dds.sets.Nonnegative(2)]
    expected = dds.Problem([1.5, 2], rows, domain, [0, ROOT_TWO, 0, 0, -0.5])
    assert_same(read_content(tmp_path, ".dat-s", SDPA), expected)
    assert_same(read_content(tmp_path, ".dat-s", changed(SDPA, "0 1 1 2", "0 1 2 1")), expected)


@pytest.mark.parametrize(
    "header",
    [
        "2 3 constraints\n2 -1\n2 -2 5 sizes\n1.5 2 costs\n",
        "2 -- variables\n\n* note\n2 .\n{2, -2} + 1\n1.5 2\n",
        '2mDIM\n2;\n2,-2"sizes\n1.5 2 = c\n',
        "2 2 (2, -2) 1.5 2\n",
        "2 7\n2\n2\n-2\n1.5\n2\n",
    ],
)
def test_sdpa_text_after_a_count_is_a_comment(tmp_path, header):
    problem = read_content(tmp_path, ".dat-s", header + SDPA.split("2.0}\n")[1])
    assert_same(problem, read_content(tmp_path, ".dat-s", SDPA))


CBF_START = "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\n"


@pytest.mark.parametrize(
    ("suffix", "text", "rows"),
    [
        (".dat-s", "2\n1\n-1\n1 0\n1 1 1 1 3\n", [[3, 0]]),
        (".dat-s", "1\n1\n-1\n0\n", [[0]]),
        (".dat-s", "1\n1\n-1\n1\n0 1 1 1 1.000000e+00\n1 1 1 1 2", [[2]]),
        (".eo", "0 1 3  1 1 1  0 0 0  0 0 2\n", [[2, -1], [0, -1], [0, -1]]),
        (".eo", "0 1 1  5  0\n", [[0, -1]]),
        (".cbf", CBF_START, []),
        (".cbf", CBF_START + "CON\n1 1\nL+ 1\nBCOORD\n1\n0 1\n", [[0]]),
        (".cbf", CBF_START + "PSDCON\n1\n1\nDCOORD\n1\n0 0 0 1\n", [[0]]),
    ],
)
def test_a_valid_file_that_looks_truncated_warns(tmp_path, suffix, text, rows):
    with pytest.warns(UserWarning, match=r"line \d+: .*may be truncated"):
        assert read_content(tmp_path, suffix, text).A.toarray().tolist() == rows


def test_cbf(tmp_path):
    problem = read_content(tmp_path, ".cbf", CBF)
    x, X = np.array([2.0, 3.0, 5.0]), np.array([[7.0, 11.0], [11.0, 13.0]])
    point = np.concatenate([x, dds.sets.svec(X)])
    expected = [
        [2 * X[1, 1] - 1],
        [6 * x[1], 1, 5 * x[0]],
        [7 * x[2], 0, 8 * x[0]],
        dds.sets.svec([[4, 3 * x[1]], [3 * x[1], 0]]),
        [x[2]],
        dds.sets.svec(X),
    ]
    np.testing.assert_allclose(problem.A @ point + problem.b, np.concatenate(expected))
    assert problem.c @ point == pytest.approx(2 * 1.5 * X[1, 0] - x[2])
    assert (problem.maximize, problem.constant) == (True, 0.5)
    names = ["Interval", "ExpCone", "PowerCone", "Semidefinite", "Interval", "Semidefinite"]
    assert [name for name, _ in kinds_of(problem)] == names
    assert bounds_of(problem) == [(0, 0), (0, math.inf)]
    assert problem.domain[2].alphas.tolist() == [0.25]


def variables_in(folder, cones, size):
    weights = "1 2\n2\n1\n3\n"
    header = f"VER\n4\nPOWCONES\n{weights}POW*CONES\n{weights}OBJSENSE\nMIN\n"
    variables = f"VAR\n{size} {len(cones)}\n{' '.join(cones)}\n"
    return read_content(folder, ".cbf", f"{header}{variables}OBJACOORD\n0\n")


def test_cbf_neighbours_share_a_set(tmp_path):
    cones = ["Q 3", "F 2", "Q 2", "QR 3", "L- 1", "L= 2", "EXP 3", "EXP* 3", "SVECPSD 6"]
    assert kinds_of(variables_in(tmp_path, cones, 25)) == [
        ("SecondOrder", 5),
        ("RotatedSecondOrder", 3),
        ("Interval", 3),
        ("ExpCone", 6),
        ("Semidefinite", 6),
    ]


def test_cbf_dual_cones_keep_their_boundaries(tmp_path):
    x, y, z = variables_in(tmp_path, ["EXP* 3"], 3).A @ [2 * math.exp(0.7 / -2 - 1), 0.7, -2]
    assert y > 0 and y * math.exp(x / y) == pytest.approx(z)
    edge = [2, 5, (2 / 0.25) ** 0.25 * (5 / 0.75) ** 0.75]
    x, y, z = variables_in(tmp_path, ["@0:POW* 3"], 3).A @ edge
    assert x**0.25 * y**0.75 == pytest.approx(z)


@pytest.mark.parametrize(
    ("suffix", "marked"),
    [(".cbf", changed(CBF, "PSDCON", "INT\n1\n0\nPSDCON")), (".dat-s", SDPA + "*INTEGER\n*1\n")],
)
def test_integers_need_relax(tmp_path, suffix, marked):
    with pytest.raises(ValueError, match=r"line \d+: .*integer.*relax=True"):
        read_content(tmp_path, suffix, marked)
    relaxed = read_content(tmp_path, suffix, marked, relax=True)
    assert_same(relaxed, read_content(tmp_path, suffix, SAMPLES[suffix]))


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".eo", "3.0", "-3.0", "line 5: a coefficient must be positive"),
        (".eo", "3.0", "three", "line 5: expected a coefficient .*'three'"),
        (".eo", "0\n0\n1", "1\n1\n1", "line 9: no term belongs to the objective"),
        (".eo", "1 1 -1.0", "1 2 -1.0", "line 11: expected a variable's index .*0 to 1"),
        (".eo", "1 1 -1.0", "1.5 1 -1.0", "line 11: expected a term's index"),
        (".eo", "2 1 1.0", "2 1", "line 13: the file ends before an exponent"),
        (".eo", "3\n", "2000000000\n", "line 3: the file is too short"),
        (".eo", "2\n", "1e12\n", "line 2: expected the number of variables"),
        (".cbf", "VER\n3", "VER\n9", "line 3: expected the format's version"),
        (".cbf", "VER\n3\n", "", "line 3: a CBF file starts with VER"),
        (".cbf", "EXP 3", "ONENORM 3", "line 30: the cone 'ONENORM' is not supported"),
        (".cbf", "EXP 3", "EXP 4", "line 30: the cone EXP cannot have size 4"),
        (".cbf", "@0:POW 3", "@1:POW 3", "line 31: @1:POW is not declared"),
        (".cbf", "@0:POW 3", "@0:POW 1", "line 31: a power cone of size 1 cannot have 2 weights"),
        (".cbf", "7 3", "8 3", "line 31: the cones cover 7 constraints"),
        (".cbf", "3 2\n", "1000000000000 2\n", "line 19: .*the limit is"),
        (".cbf", "PSDCON\n1\n2", "PSDCON\n1\n2000000", "line 25: .*the limit is"),
        (".cbf", "6 0 8.0", "7 0 8.0", "line 66: expected a constraint's index"),
        (".cbf", "6 0 8.0", "1 0 8.0", "line 66: .*given before"),
        (".cbf", "1 0 5.0", "1 0", "line 63: the line ends before a value"),
        (".cbf", "1 0 5.0", "1 0 5.0 1", "line 63: unexpected '1'"),
        (".cbf", "ACOORD\n4", "ACOORD\n3", "line 66: expected a CBF keyword"),
        (".cbf", "8.0\n", "8.0\nCHANGE\n", "line 67: CHANGE is not supported"),
        (".cbf", "8.0\n", "8.0\nBCOORD\n0\n", "line 67: BCOORD appears twice"),
        (".dat-s", "(2, -2)", "(2, 0)", "line 4: a block's size cannot be 0"),
        (".dat-s", "(2, -2)", "(2000000000, -2)", "line 4: .*the limit is"),
        (".dat-s", "(2, -2)", "(1, -2)", "line 6: the entry lies outside"),
        (".dat-s", "0 2 2 2", "0 2 1 2", "line 7: .*off the diagonal"),
        (".dat-s", "0 2 2 2", "0 1 2 1", "line 7: .*given before"),
        (".dat-s", "0 2 2 2", "3 2 2 2", "line 7: expected a matrix's number"),
        (".dat-s", "2 = mDIM", "2.5 = mDIM", "line 2: expected the number of variables"),
        (".dat-s", "4.0\n", "4.0\n*RANK1\n*1\n", "line 12: rank constraints"),
    ],
)
def test_errors_name_the_line(tmp_path, suffix, old, new, message):
    with pytest.raises(ValueError, match=f"sample{suffix}: {message}"):
        read_content(tmp_path, suffix, changed(SAMPLES[suffix], old, new))


def test_cbf_cut_at_any_line_is_noticed(tmp_path):
    lines = changed(CBF, "FCOORD\n1\n0 0 1 1 2.0\n", "").splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises((ValueError, UserWarning), match="truncated|empty"):
            read_content(tmp_path, ".cbf", "".join(lines[:count]))


@pytest.mark.parametrize("suffix", [".eo", ".cbf", ".dat-s"])
def test_open_last_line_warns(tmp_path, suffix):
    with pytest.warns(UserWarning, match="may be truncated"):
        problem = read_content(tmp_path, suffix, SAMPLES[suffix].rstrip())
    assert_same(problem, read_content(tmp_path, suffix, SAMPLES[suffix]))


SAVED_AS = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "DOS end mark": lambda text: text.encode() + b"\x1a",
    "tabs and blank lines": lambda text: text.replace(" ", "\t").replace("\n", " \n\n").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "lower case": lambda text: text.lower().encode(),
    "D exponents": lambda text: text.replace("1.0", "0.1D+1").encode(),
    "UTF-8 mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("way", SAVED_AS)
def test_ways_of_saving_agree(tmp_path, suffix, way):
    problem = read_content(tmp_path, suffix.upper(), SAVED_AS[way](SAMPLES[suffix]))
    assert_same(problem, read_content(tmp_path, suffix, SAMPLES[suffix]))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
@pytest.mark.parametrize("name", ["Größe", "Öl à1"])
def test_names_in_any_encoding(tmp_path, encoding, name):
    content = MPS.replace("LIMIT", name).encode(encoding)
    assert read_content(tmp_path, ".mps", content).row_names[0] == name


@pytest.mark.parametrize("way", ["gzip", "bzip2", "xz", "UTF-16"])
def test_truncated_container(tmp_path, way):
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_content(tmp_path, ".mps.gz", SAVED_AS[way](MPS)[:-3])


@pytest.mark.parametrize("suffix", [".mps", ".lp", ".cbf"])
def test_format_by_content(tmp_path, suffix):
    expected = read_content(tmp_path, suffix, SAMPLES[suffix])
    assert_same(read_content(tmp_path, ".txt", SAMPLES[suffix]), expected)


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        (".txt", EO, "unknown format"),
        (".mps", " \n", "empty"),
        (".mps", b"NAME\n\0\0\0", "line 2: .*binary"),
        (".mps", b"PK\x03\x04", "zip archive"),
    ],
)
def test_not_a_problem_file(tmp_path, suffix, content, message):
    with pytest.raises(ValueError, match=message):
        read_content(tmp_path, suffix, content)


def test_bad_arguments(tmp_path):
    with pytest.raises(FileNotFoundError):
        dds.read(tmp_path / "absent.mps")
    with pytest.raises(TypeError, match="path"):
        dds.read(0)
    with pytest.raises(TypeError, match="relax"):
        read_content(tmp_path, ".mps", MPS, relax="no")


def test_numbers_round_as_in_python():
    rng = random.Random(1)
    words = ["0", "-0.0", "5.", ".5", "1e-400", "4.9e-324", "0e999999999999999999999", "1e23"]
    words += ["9007199254740993", "1.7976931348623157e308", "0." + "0" * 900 + "1e900"]
    for _ in range(3000):
        digits = str(rng.randrange(10 ** rng.randint(1, 24)))
        point = rng.randint(0, len(digits))
        exponent = rng.choice([0, rng.randint(-25, 25), rng.randint(-330, 280)])
        words.append(f"{digits[:point]}.{digits[point:]}e{exponent}")
    with localcontext(prec=1200):
        for _ in range(100):
            low = rng.random() * 10.0 ** rng.randint(-320, 300)
            tie = f"{(Decimal(low) + Decimal(math.nextafter(low, math.inf))) / 2:f}"
            words += [tie, f"{tie}{'' if '.' in tie else '.'}{'0' * 800}1"]
        for _ in range(3000):
            low = rng.random() * 10.0 ** rng.randint(-9, 40)
            words.append(f"{(Decimal(low) + Decimal(math.nextafter(low, math.inf))) / 2:.18e}")
    values, _ = Scanner(" ".join(words).encode()).table(None, [("a number", None)])
    assert [value.hex() for value in values.tolist()] == [float(word).hex() for word in words]


@pytest.mark.parametrize("word", ["1e", "e1", "1.2.3", "+", ".", "1e+", "0x10", "1_0", "1e999"])
def test_malformed_numbers(word):
    with pytest.raises(ValueError, match="expected a number"):
        Scanner(word.encode()).real("a number")


CAPPED = """
import resource, sys, dds
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 200_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        dds.read(path)
    except MemoryError as error:
        print(error)
"""


@pytest.mark.memory
def test_sizes_beyond_a_memory_cap(tmp_path):
    contents = {
        "a.eo": changed(EO, "2\n", "50000000\n").encode(),
        "a.cbf": changed(CBF, "3 2\nF 2", "50000001 2\nF 50000000").encode(),
        "a.dat-s": changed(SDPA, "(2,", "(10000,").encode(),
        "a.mps": gzip.compress(b"\n" * 10_000_000) * 100,
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", CAPPED, *(tmp_path / name for name in contents)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == len(contents)
    assert all("GB are available" in line for line in lines)


@pytest.mark.parametrize("suffix", SAMPLES)
def test_fuzzing(tmp_path, suffix):
    outcomes = [fuzzing.try_case(tmp_path, suffix, seed) for seed in range(500)]
    assert True in outcomes and False in outcomes
