import os
import random
import signal
from collections import defaultdict

import pytest
from hypothesis import settings

from fecd.client import Client
from fecd.server import embedded

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=400
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")
# A shell's background job ignores Ctrl-C, and so would every command that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)  # before `-m` chooses
def pytest_collection_modifyitems(items):
    """Of a test marked `sampled(N)`, all cases but a seeded N are slow."""
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("sampled"):
            cases[item.path, item.originalname].append(item)
    for (_, name), of_one_test in cases.items():
        [count] = of_one_test[0].get_closest_marker("sampled").args
        random.Random(name).shuffle(of_one_test)
        for item in of_one_test[count:]:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_settings(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("FECD_")]:
            patch.delenv(name)
        patch.setenv("FECD_STORE", str(tmp_path_factory.mktemp("registry") / "codes.sqlite3"))
        yield


@pytest.fixture(scope="module")
def server():
    with embedded(metrics="127.0.0.1:0") as address:
        yield address


@pytest.fixture(scope="module")
def fec(server):
    with Client(server) as client:
        yield client


@pytest.fixture(params=["sync", "async"])
def connect(request):
    from tests.support.clients import Blocking  # once asserts are set to be rewritten

    kind = Client if request.param == "sync" else Blocking
    clients = []
    yield lambda *arguments, **options: clients.append(kind(*arguments, **options)) or clients[-1]
    for client in clients:
        client.close()


@pytest.fixture
def caplog(caplog):
    """Only warnings, unless the test asks for more, whatever level an earlier test left."""
    caplog.set_level("WARNING")
    return caplog
