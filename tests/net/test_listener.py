"""What every listener shares."""

import asyncio
import urllib.error
from concurrent.futures import ThreadPoolExecutor

import pytest

from fecd.net import Tunnel
from tests.support.processes import fetch


def test_a_listener_is_unhealthy_while_its_loop_hangs(monkeypatch):
    async def ask_twice():
        async with Tunnel("in", peer="127.0.0.1:9", metrics="127.0.0.1:0") as tunnel:
            url = f"http://{tunnel.metrics}/healthz"
            monkeypatch.setattr("fecd.net.listener._HEALTH_SECONDS", 60)
            assert await asyncio.to_thread(fetch, url) == b"SERVING\n"

            monkeypatch.setattr("fecd.net.listener._HEALTH_SECONDS", 0.05)
            with ThreadPoolExecutor() as other, pytest.raises(urllib.error.HTTPError, match="503"):
                other.submit(fetch, url).result()  # this blocks the loop

    asyncio.run(ask_twice())
