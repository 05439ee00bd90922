import numpy as np
import pytest

from dctc import problems
from dctc_adapters import solve
from dctc_pre import InputError, load_result, save_result
from support.planted import ZOO


@pytest.mark.parametrize("problem", [ZOO["blocks"].dense.problem(), problems.opf("case9target")])
def test_a_saved_result_comes_back_whole(problem, tmp_path):
    result = solve(problem)
    save_result(result, tmp_path / "result.npz")
    loaded = load_result(tmp_path / "result.npz")
    np.testing.assert_equal(vars(loaded), vars(result))
    assert [U.dtype for U in loaded.factors] == [U.dtype for U in result.factors]
    with np.load(tmp_path / "result.npz", allow_pickle=False) as arrays:
        assert all(array.dtype != object for array in arrays.values())


def test_a_newer_or_damaged_file_is_refused(tmp_path):
    np.savez(path := tmp_path / "result.npz", format_version=4)
    with pytest.raises(InputError, match="has format 4"):
        load_result(path)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(InputError, match="damaged"):
        load_result(path)
