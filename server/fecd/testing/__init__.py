"""Fixtures for pytest, which loads them by itself once fecd is installed."""

from fecd.testing.fixtures import (
    TunnelEnds,
    fecd_client,
    fecd_proxy,
    fecd_seed,
    fecd_serial,
    fecd_server,
    fecd_tunnel,
)
from fecd.testing.hooks import pytest_addoption, pytest_runtest_makereport

__all__ = [
    "TunnelEnds",
    "fecd_client",
    "fecd_proxy",
    "fecd_seed",
    "fecd_serial",
    "fecd_server",
    "fecd_tunnel",
]

# For pytest.
__all__ += ["pytest_addoption", "pytest_runtest_makereport"]
