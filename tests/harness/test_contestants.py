"""Other people's code in a sweep: a function, a FLEUR, a BLAS."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import DATA, ROOT, TINY, require

import hsdla
from hsdla.kernels import blas_library
from hsdla.report.dataset import Dataset
from hsdla.report.tables import fleur, hardware
from hsdla.store.reader import PATTERN, read_results

RUN = DATA / "fleur-7.2" / "triclinic"
MINE = """
import os, sys
import numpy as np
import hsdla

def good(problem, threads):
    print("chatter")
    return hsdla.build(problem, "hsdla", threads)

def counted(problem, threads):
    return hsdla.build(problem, "hsdla", threads, lower=True)

counted.flops = lambda problem: 1e9

def itself(problem, threads, whole=False):
    return hsdla.build(problem, "hsdla", threads, whole=whole)

def off(problem, threads):
    H, S = good(problem, threads)
    H[1, 3] += 1e-4
    return H, S

def small(problem, threads):
    return np.eye(2), np.eye(2)

def raises(problem, threads):
    raise hsdla.InputError("no luck")

def exits(problem, threads):
    sys.exit(3)

def dies(problem, threads):
    os._exit(4)
"""
# Replays a stored run, and notes how it was called.
STAND_IN = """#!{python}
import json, os, shutil, sys, time
with open({log!r}, "a") as log:
    call = [sys.argv[1:], os.getcwd(), os.environ["OMP_NUM_THREADS"], open("inp.xml").read()]
    print(json.dumps(call), file=log)
{action}
for name in ("out.xml", "juDFT_times.json"):
    shutil.copy(os.path.join({run!r}, name), name)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda *names: ",".join(f"{tmp_path}/mine.py:{name}" for name in names)


@pytest.fixture
def run(cli, quick_probe, tmp_path):
    def measure(*flags):
        code, _, err = cli("run", "--repeats", 1, "--no-report", "--out", tmp_path / "out", *flags)
        assert code in (0, 1), err
        return code, hsdla.load_results(tmp_path / "out").set_index("variant")

    return measure


def test_functions_get_a_time_or_their_status(run, mine, tmp_path):
    names = ("good", "counted", "off", "small", "raises", "exits", "dies")
    code, frame = run(*TINY, "--variants", f"hsdla,{mine(*names)}", "--baseline", "mine.py:good")
    rows = frame.loc[[f"mine.py:{name}" for name in names]]
    assert (code, list(rows.status)) == (1, ["ok"] * 2 + ["wrong"] * 2 + ["crashed"] * 3)
    assert list(rows.flops.fillna(0)[:2]) == [0, 1e9]
    assert frame.baseline["hsdla"] == "mine.py:good"
    causes = ("residual", "shapes (2, 2)", "no luck (line", "exited with 3", "code 4")
    assert all(cause in reason for cause, reason in zip(causes, rows.reason[2:], strict=True))
    assert str(tmp_path) not in next((tmp_path / "out").glob(PATTERN)).read_text()


def test_a_function_and_the_whole_matrices_and_a_changed_source(run, refused, mine, tmp_path):
    flags = ("--system", DATA / "inp", "--whole", "--variants", mine("good", "itself"))
    code, frame = run(*flags)
    assert (code, ["interstitial" in phases for phases in frame.phases_s]) == (0, [True, False])
    (tmp_path / "mine.py").write_text(MINE + "# edited")
    assert "another state of mine.py:" in refused("run", *flags, "--out", tmp_path / "out")


def test_functions_that_cannot_be_entered(refused, mine, tmp_path):
    assert "no such file" in refused("run", *TINY, "--variants", "gone.py:build")
    assert "no function 'build'" in refused("run", *TINY, "--variants", mine("build"))
    assert "like mine.py:build" in refused("run", *TINY, "--variants", "mine.py")
    assert "one rank" in refused("run", *TINY, "--variants", mine("good"), "--ranks", 2)


@pytest.fixture
def stand_in(tmp_path):
    def make(action=""):
        text = STAND_IN.format(
            python=sys.executable, log=str(tmp_path / "log"), run=str(RUN), action=action
        )
        (tmp_path / "fleur").write_text(text)
        (tmp_path / "fleur").chmod(0o755)
        return tmp_path / "fleur"

    return make


def test_fleur_takes_turns_in_a_scratch_copy(run, stand_in, tmp_path):
    folder = shutil.copytree(RUN, tmp_path / "theirs")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    code, frame = run(
        "--system", folder, "--whole", "--fleur", stand_in(), "--variants", "split", "--repeats", 2
    )
    assert (code, frame.baseline["split"], list(frame.samples)) == (0, "fleur", [2, 2])
    assert "FLEUR" not in frame.warnings["split"]
    assert {file: file.read_bytes() for file in folder.iterdir()} == before

    calls = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert [(flags, threads, inp.count("<kPoint ")) for flags, _, threads, inp in calls] == [
        (["-no_send"], "1", count) for count in (2, 1, 1)
    ]
    assert re.search(r'\n *<kPoint weight="1.0">[^<]*</kPoint>\n', calls[-1][3])
    assert not any(Path(place).exists() for _, place, _, _ in calls)

    table = fleur.worth(Dataset.load([tmp_path / "out"]))
    (row,) = (dict(zip(table.header, row, strict=True)) for row in table.rows)
    total, setup = row["FLEUR's iteration (s)"].value, row["Set-up of H and S"].value
    assert total * setup == pytest.approx(4 * frame.time_s["fleur"])
    expected = total * (1 - setup + setup / frame.speedup["split"])
    assert row["Iteration with it (s), computed"].value == pytest.approx(expected)


def test_a_fleur_that_did_other_work_is_flagged(run, stand_in, tmp_path):
    _, frame = run(
        "--system", RUN / "inp.xml", "--kmax", 4.5, "--fleur", stand_in(), "--variants", "split"
    )
    assert all(
        doubt in frame.warnings["split"] for doubt in ("local orbitals", "basis functions, not")
    )
    assert 'Kmax="4.5' in json.loads((tmp_path / "log").read_text().splitlines()[0])[3]


@pytest.mark.parametrize(
    ("action", "status", "cause"),
    [
        ('sys.exit("MT spheres overlap")', "crashed", "exited with code 1"),
        ('print("MT spheres overlap"); sys.exit()', "crashed", "no usable timers"),
        ('print("MT spheres overlap", flush=True); time.sleep(600)', "timeout", "did not finish"),
    ],
)
def test_a_fleur_that_fails_or_hangs(run, stand_in, action, status, cause):
    flags = ("--fleur", stand_in(action), "--variants", "split", "--time-limit", 2)
    _, frame = run("--system", RUN, *flags)
    assert frame.status.to_dict() == {"fleur": status, "split": "ok"}
    assert cause in frame.reason["fleur"]
    assert frame.reason["fleur"].endswith("Its last words: MT spheres overlap")
    assert not psutil.Process().children(recursive=True)


def test_fleur_needs_its_program_and_its_input(refused, stand_in):
    assert "does not exist" in refused("run", "--system", RUN, "--fleur", "no-such-fleur")
    assert "needs a system given as a FLEUR folder" in refused("run", *TINY, "--fleur", stand_in())


def test_a_library_by_its_path_is_an_axis(cli, tmp_path):
    path = Path(blas_library.description()["filepath"])
    flags = ("--variants", "hsdla", "--repeats", 1, "--threads", "all", "--no-report")
    assert cli("run", *TINY, *flags, "--blas", f"default,{path}", "--out", tmp_path)[0] == 0
    points = read_results([tmp_path]).points
    assert [(p.last.blas, p.last.blas_threads) for p in points] == [
        (name, points[0].last.threads) for name in ("default", path.name)
    ]
    assert hardware.machines(Dataset.load([tmp_path])).header[-1].endswith(f" with {path.name}")
    assert str(path.parent) not in next(tmp_path.glob(PATTERN)).read_text()


@pytest.fixture
def compiled_library(tmp_path):
    require(shutil.which("cc"), "a C compiler")

    def compile_it(name, source):
        (tmp_path / "source.c").write_text(source)
        subprocess.run(
            ["cc", "-O2", "-shared", "-fPIC", "-o", name, "source.c"], cwd=tmp_path, check=True
        )
        return tmp_path / name

    return compile_it


def test_libraries_that_are_refused_by_name(cli, refused, compiled_library, tmp_path):
    stubs = "".join(f"void {name}_() {{}}" for name in blas_library.ROUTINES)
    copy = "void zcopy_(long *n, double *x, long *i, double *y) { if (*n > 0) *y = *x; }"
    for name, source, cause in (
        ("libwide.so", stubs + copy, "has 64-bit integers"),
        ("libsuffixed.so", "void zgemm_64_() {}", "has 64-bit integers"),
        ("libother.so", "void other() {}", "is no BLAS library"),
    ):
        with pytest.raises(hsdla.InputError, match=f"{name} {cause}"):
            blas_library.Library(compiled_library(name, source))
    code, _, err = cli("run", *TINY, "--blas", tmp_path / "libwide.so", "--out", tmp_path / "out")
    assert (code, "libwide.so has 64-bit integers" in err) == (2, True)
    assert "libgone.so does not exist" in refused("run", *TINY, "--blas", "libgone.so")
    assert "did you mean 'mkl'" in refused("run", *TINY, "--blas", "mlk")


def test_the_manuals_example_in_c(run, compiled_library, tmp_path):
    example = ROOT / "docs" / "example"
    compiled_library("libproduct.so", (example / "product.c").read_text())
    shutil.copy(example / "mine.py", tmp_path)
    assert run(*TINY, "--variants", f"{tmp_path}/mine.py:build")[0] == 0
