import statistics

import pytest


@pytest.mark.timeout(900)
@pytest.mark.slow
def test_a_hundred_seeds_on_a_slow_channel_find_the_truth(fec):
    """The bad state holds 1/11 of the time, and then a block survives only with 3 errors or fewer:
    2325 in 2^24.
    """
    truth = (1 - 2325 / 2**24) / 11
    sweeps = (
        fec.simulate("golay-24-12", "gilbert_elliott(1e-6, 1e-5)", seed=seed) for seed in range(100)
    )
    estimates = [list(sweep)[-1].block_errors for sweep in sweeps]
    assert statistics.mean(each.rate for each in estimates) == pytest.approx(truth, rel=0.1)
    assert sum(each.low <= truth <= each.high for each in estimates) >= 90
    assert statistics.median(each.high - each.low for each in estimates) < 0.15
