import numpy as np
import pytest
from numba.core.errors import NumbaError

from codesign import jit


def sum_of_a_new_array(count):
    return np.ones(count).sum()


@pytest.fixture(autouse=True)
def no_disk_cache(monkeypatch):
    monkeypatch.setattr(jit, "_cache_folder", lambda: None)


def test_numba_still_lets_kernels_skip_reference_counting():
    """If this fails, trips still run but are several times slower. Find what replaced Numba's ``_nrt`` option."""
    assert jit.can_skip_reference_counting()
    with pytest.raises(NumbaError):  # without reference counting nothing can be allocated
        jit.kernel(sum_of_a_new_array)(3)


def test_kernels_still_run_if_that_option_goes_away(monkeypatch):
    with monkeypatch.context() as future_numba:
        future_numba.setattr("numba.core.cpu.CPUTargetOptions", object)
        counted = jit.kernel(sum_of_a_new_array)
    assert "_nrt" not in counted.targetoptions and counted(3) == 3
