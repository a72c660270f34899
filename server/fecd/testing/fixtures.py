"""Each fixture stops what it started. They import fecd only when used, so pytest starts no slower."""

import contextlib
import itertools
import secrets
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import pytest

from fecd.testing.hooks import SEED_NOTES

if TYPE_CHECKING:
    from fecd.client import Client
    from fecd.net import Proxy, Tunnel


class TunnelEnds(NamedTuple):
    """A whole tunnel. Applications send to `address`, and `link` is the proxy between its ends."""

    address: str
    near: "Tunnel"
    link: "Proxy"
    far: "Tunnel"


@pytest.fixture
def fecd_seed(request: pytest.FixtureRequest) -> int:
    """A fresh seed, or that of --fecd-seed. If the test fails, its report shows it."""
    seed = request.config.getoption("--fecd-seed")
    if seed is None:
        seed = secrets.randbits(48)
    _note(request, f"To get the same damage again, run pytest with --fecd-seed={seed}")
    return int(seed)


@pytest.fixture
def fecd_server() -> Iterator[str]:
    """The address of a server with an empty registry. Its `metrics` is the address of its counts."""
    from fecd.server import embedded

    with embedded(metrics="127.0.0.1:0") as address:
        yield address


@pytest.fixture
def fecd_client(fecd_server: str) -> Iterator["Client"]:
    """A client of `fecd_server`."""
    from fecd.client import Client

    with Client(fecd_server) as client:
        yield client


@pytest.fixture
def fecd_proxy(request: pytest.FixtureRequest, fecd_seed: int) -> Iterator[Callable[..., "Proxy"]]:
    """A function that starts a `Proxy`, and takes its arguments."""
    from fecd.net import Proxy

    seeds = itertools.count(fecd_seed)
    with contextlib.ExitStack() as running:

        def start(model: str = "bsc(0)", **options: Any) -> Proxy:
            proxy = running.enter_context(Proxy(model, **{"seed": next(seeds), **options}))
            _note(request, f"The proxy with {model} had the seed {proxy.seed}")
            return proxy

        yield start


@pytest.fixture
def fecd_serial(
    fecd_proxy: Callable[..., "Proxy"], tmp_path_factory: pytest.TempPathFactory
) -> Callable[..., "Proxy"]:
    """A function that starts a noisy serial line, and takes a `Proxy`'s arguments.

    Its `ports` are the paths of the two ends.
    """

    def start(model: str = "bsc(0)", **options: Any) -> "Proxy":
        folder = tmp_path_factory.mktemp("serial")
        return fecd_proxy(model, serial=(folder / "a", folder / "b"), **options)

    return start


@pytest.fixture
def fecd_tunnel(fecd_proxy: Callable[..., "Proxy"]) -> Iterator[Callable[..., TunnelEnds]]:
    """A function that starts a tunnel to `upstream`, across a link with a `model`.

    Its other keywords, such as `overhead`, go to both ends.
    """
    from fecd.net import Tunnel

    with contextlib.ExitStack() as running:

        def start(model: str = "bsc(0)", *, upstream: str, **options: Any) -> TunnelEnds:
            far = running.enter_context(Tunnel("out", upstream=upstream, **options))
            link = fecd_proxy(model, upstream=far.address, udp=True)
            near = running.enter_context(Tunnel("in", peer=link.address, **options))
            return TunnelEnds(near.address, near, link, far)

        yield start


def _note(request: pytest.FixtureRequest, text: str) -> None:
    request.node.stash.setdefault(SEED_NOTES, []).append(text)
