"""A real VPN, with its usual MTU, through the tunnel."""

import pytest

from tests.support.wireguard import run_apart


@pytest.mark.parametrize("flags", ["", "--overhead auto --deadline-ms 120"])
def test_tcp_crosses_a_link_that_loses_5_percent(flags):
    result = run_apart("loss(0.05) + delay(20)", flags, 3_000_000)
    assert result["received"] == result["sent"] and result["recovered"] > 50
