import platform
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import RobustTARMARegressor, instruction_set
from sklearn_tarma._kernel import cpu
from sklearn_tarma._kernel.dispatch import builds
from sklearn_tarma.datasets import make_tarma


@pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() != "x86_64", reason="reads x86 flags in /proc"
)
def test_the_widest_instruction_set_is_used(monkeypatch):
    monkeypatch.delenv("SKLEARN_TARMA_ISA", raising=False)
    flags = Path("/proc/cpuinfo").read_text().split()
    widest = "avx512" if "avx512f" in flags else "avx2" if "avx2" in flags else "baseline"
    assert instruction_set() == widest
    lanes = {"avx512": 8, "avx2": 4, "baseline": 2}
    assert {name: build.lanes for name, build in builds().items()} == {
        name: lanes[name] for name in cpu.supported()
    }


def test_loading_the_kernel_does_not_flush_tiny_numbers_to_zero():
    assert "baseline" in builds()
    assert sys.float_info.min / 4 * 4 == sys.float_info.min


@pytest.mark.parametrize("name", builds())
def test_every_instruction_set_gives_the_same_fit(name, monkeypatch):
    y = make_tarma(300, case=4, random_state=0)
    default = RobustTARMARegressor().fit(y)
    monkeypatch.setenv("SKLEARN_TARMA_ISA", name)
    forced = RobustTARMARegressor().fit(y)
    assert instruction_set() == name
    assert forced.threshold_ == default.threshold_
    assert_allclose(forced.params_, default.params_, atol=1e-6)


def test_an_unknown_instruction_set_is_an_error(monkeypatch):
    monkeypatch.setenv("SKLEARN_TARMA_ISA", "mmx")
    with pytest.raises(ValueError, match=r"SKLEARN_TARMA_ISA is 'mmx'.*baseline"):
        RobustTARMARegressor().fit(make_tarma(random_state=0))
