import shlex

import numpy as np
import pytest

from tests.support.file_damage import DAMAGE
from tests.support.processes import FECD, peak_mebibytes, run_fecd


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


@pytest.mark.slow
def test_a_gigabyte_of_soft_values_streams_in_little_memory(tmp_path):
    (tmp_path / "data").write_bytes(np.random.default_rng(1).bytes(16 << 20))
    fecd = shlex.join(map(str, FECD))
    pipeline = (
        f"{fecd} encode data --code golay-24-12 --output-format unpacked"
        f" | {fecd} channel 'awgn(esn0=6)' --input-format unpacked --output-format f32 --seed 1"
        f" | {fecd} decode --input-format f32 | cmp - data"
    )
    assert peak_mebibytes(["bash", "-o", "pipefail", "-c", pipeline], cwd=tmp_path) < 400
