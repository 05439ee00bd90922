"""Planted problems in every kind of cone get no false status, however they are disguised.

`python tests/adapters/statuses/test_disguises.py 2500` counts the verdicts on so many seeds.
"""

import sys
from collections import Counter
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2]))

from dctc import solve
from support import disguises


def verdicts(disguise, seeds):
    programs = (disguises.disguised(seed, disguise) for seed in seeds)
    return Counter(disguises.verdict(p.answer, solve(p.problem(), threads=1)) for p in programs)


@pytest.mark.parametrize("disguise", disguises.DISGUISES)
def test_no_status_is_false_and_nearly_all_are_settled(disguise):
    """36 seeds take each answer through each kind of cone, as a variable and as a constraint."""
    found = verdicts(disguise, range(36))
    assert found["false"] == 0
    assert found["right"] >= 33


if __name__ == "__main__":
    for disguise in disguises.DISGUISES:
        print(disguise.__name__, dict(verdicts(disguise, range(int(sys.argv[1])))), flush=True)
