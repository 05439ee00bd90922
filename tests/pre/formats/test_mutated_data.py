"""Mutations for the parsers whose input is not one of the sample problems' text files."""

import contextlib
import shutil
from pathlib import Path

import numpy as np
from scipy.io import savemat

from dctc import read
from dctc_bench.config import Source
from dctc_bench.shipped import find_config
from dctc_pre import InputError
from dctc_pre.formats import recover
from support.samples import mutations, sedumi_data

STORED = Path(__file__).parents[2] / "stored/format-1"
ODD_VALUES = [
    [],
    0,
    1,
    2,
    3,
    -1,
    0.5,
    1e12,
    np.nan,
    np.inf,
    1j,
    "text",
    [1, 2],
    np.eye(2),
    {"x": 1},
]


def count_refused(attempt, inputs):
    accepted = 0
    for item in inputs:
        with contextlib.suppress(InputError):
            attempt(item)
            accepted += 1
    return len(inputs) - accepted


def test_the_variables_of_sedumi(tmp_path):
    random = np.random.default_rng(0)
    fields = [*"flqrsz", "scomplex", "xcomplex", "ycomplex"]

    def attempt(_):
        data = sedumi_data()
        for table, names in [(data["K"], fields), (data, list(data))][: random.integers(1, 3)]:
            table[random.choice(names).item()] = ODD_VALUES[random.integers(len(ODD_VALUES))]
        savemat(tmp_path / "a.mat", data)
        read(tmp_path / "a.mat")

    assert 100 < count_refused(attempt, range(800)) < 800


def test_a_solution_of_csdp(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    problem, answer = read(tmp_path / "small.m"), tmp_path / "ctc.sol"

    def attempt(data):
        answer.write_bytes(data)
        recover(problem, tmp_path / "ctc.dat-s", answer)

    assert 50 < count_refused(attempt, mutations(answer.read_bytes())) < 400


def test_a_config(tmp_path):
    def attempt(data):
        (tmp_path / "a.yaml").write_bytes(data)
        Source(tmp_path / "a.yaml").config()

    assert 100 < count_refused(attempt, mutations(find_config("speed").read_bytes())) < 400
