import numpy as np
import pytest

from tests.support.file_damage import DAMAGE
from tests.support.processes import run_fecd


@pytest.fixture(scope="module")
def protected():
    data = np.random.default_rng(1).bytes(10**8)
    return data, run_fecd("encode", "--overhead", "12%", stdin=data).stdout


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.sampled(2)
def test_100_megabytes_at_12_percent_come_back_whole_through_a_pipe(protected, damage):
    data, stream = protected
    assert len(stream) <= 1.12 * len(data)
    assert (run_fecd("decode", stdin=DAMAGE[damage](stream)).stdout == data) is True
