import doctest
import importlib
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from fecd.channel.models import MODELS
from fecd.coding import Codec
from fecd.coding.codes import FAMILIES
from fecd.hosting.rpc import Reason
from fecd.server import Settings, load_settings
from tests.support import brute
from tests.support.docs import python_examples
from tests.support.processes import FECD, ROOT, run_fecd
from tests.support.surface import PUBLIC_PACKAGES, metric_names

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda p: p.name)
def test_the_python_in_a_page_runs(page, server, tmp_path):
    assert subprocess.run([sys.executable, "-c", python_examples(page, server)], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script):
    assert "frames" in subprocess.check_output([sys.executable, script], text=True)


def test_docstring_examples_hold():
    packages = map(importlib.import_module, PUBLIC_PACKAGES)
    names = [found.name for p in packages for found in pkgutil.walk_packages(p.__path__, f"{p.__name__}.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert (sum(result.failed for result in results), any(result.attempted for result in results)) == (0, True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("metrics", metric_names()),
        ("deployment", Settings.model_fields),
        ("channels", MODELS),
        ("codes", FAMILIES),
        ("grpc", [reason.name for reason in Reason]),
    ],
)
def test_a_reference_page_is_complete(page, names):
    text = (ROOT / f"docs/{page}.md").read_text()
    assert [name for name in names if f"`{name}" not in text] == []


def test_the_help_lists_every_model():
    text = run_fecd("channel", "--help").out
    assert [name for name in MODELS if f" {name}(" not in text] == []


@pytest.mark.parametrize("page", [page for page in PAGES if "```sh" in page.read_text()], ids=lambda p: p.name)
def test_the_commands_in_a_page_run_and_print_what_it_says(page, tmp_path):
    script = "\n".join(re.findall(r"^```sh\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE))
    script = re.sub(r"(?m)^make .*", "", script)  # CI runs those itself
    shutil.copy(ROOT / "README.md", tmp_path)
    command = ["bash", "-euo", "pipefail", "-c", f'fecd() {{ {shlex.join(FECD)} "$@"; }}\n{script}']
    printed = subprocess.check_output(command, cwd=tmp_path, env={**os.environ, "FECD_STORE": "codes"}, text=True)
    assert set(re.findall(r"# ([01]+)$", script, re.MULTILINE)) <= set(printed.split())


def test_the_known_answers_of_the_format_page_hold():
    rows = re.findall(r"^\| `(.+)` \| (\d+) \| \W(\w+)\W \| `(\w+)` \|$", (ROOT / "docs/formats.md").read_text(), re.M)
    assert len(rows) == 6
    for name, depth, text, frame in rows:
        codec, payload = Codec(name), bytes.fromhex(text.replace("empty", ""))
        assert codec.encode(payload, interleave=int(depth)).hex() == frame
        assert brute.checked_frame(codec.code, payload, int(depth)).hex() == frame


def test_the_config_file_of_the_deployment_page_is_accepted(tmp_path):
    [text] = re.findall(r"^```toml\n(.*?)^```$", (ROOT / "docs/deployment.md").read_text(), re.DOTALL | re.MULTILINE)
    (tmp_path / "fecd.toml").write_text(text)
    settings = load_settings({}, tmp_path / "fecd.toml")
    assert (settings.workers, settings.codes["legacy"].generator) == (4, tmp_path / "legacy.csv")
