import doctest
import importlib
import re

import pytest

from fecd.channel.models import MODELS
from fecd.coding import Codec
from fecd.coding.notation.code_specs import SPEC_FAMILIES
from fecd.hosting import Reason
from fecd.server import Settings, load_settings
from tests.support import brute
from tests.support.docs import PAGES, not_printed, python_examples, shown_output
from tests.support.processes import ROOT, run_fecd, run_python
from tests.support.surface import metric_names


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda p: p.name
)
def test_the_python_in_a_page_runs_and_prints_what_it_says(page, server, tmp_path):
    program = python_examples(page, server)
    printed = run_python(program, cwd=tmp_path)
    if "```sh" not in page.read_text():
        assert not_printed(shown_output(page), printed) == []


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(script):
    assert "frames" in run_python(script.read_text())


def modules_with_examples():
    for top in ("client", "server"):
        for path in sorted((ROOT / top).glob("fecd/**/*.py")):
            if ">>> " in path.read_text():
                name = ".".join(path.relative_to(ROOT / top).with_suffix("").parts)
                yield pytest.param(
                    name.removesuffix(".__init__"), path.read_text().count(">>> "), id=name
                )


@pytest.mark.parametrize(("name", "examples"), list(modules_with_examples()))
def test_every_docstring_example_runs_and_holds(name, examples):
    result = doctest.testmod(importlib.import_module(name))
    assert (result.attempted, result.failed) == (examples, 0)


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
        ("codes", SPEC_FAMILIES),
        ("grpc", [reason.name for reason in Reason]),
    ],
)
def test_a_reference_page_is_complete(page, names):
    text = (ROOT / f"docs/{page}.md").read_text()
    assert [name for name in names if f"`{name}" not in text] == []


def test_only_the_main_help_shows_the_flags_for_tls():
    assert "--tls-ca" in run_fecd("--help").out
    assert "--tls-ca" not in run_fecd("encode", "--help").out


def test_the_help_lists_every_model():
    text = run_fecd("channel", "--help").out
    assert [name for name in MODELS if f" {name}(" not in text] == []


def test_the_known_answers_of_the_format_page_hold():
    rows = re.findall(
        r"^\| `(.+)` \| (\d+) \| \W(\w+)\W \| `(\w+)` \|$",
        (ROOT / "docs/formats.md").read_text(),
        re.M,
    )
    assert len(rows) == 6
    for name, depth, text, frame in rows:
        codec, payload = Codec(name), bytes.fromhex(text.replace("empty", ""))
        assert codec.encode(payload, interleave=int(depth)).hex() == frame
        assert brute.checked_frame(codec.code, payload, int(depth)).hex() == frame


def test_the_config_file_of_the_deployment_page_is_accepted(tmp_path):
    [text] = re.findall(
        r"^```toml\n(.*?)^```$", (ROOT / "docs/deployment.md").read_text(), re.DOTALL | re.MULTILINE
    )
    (tmp_path / "fecd.toml").write_text(text)
    settings = load_settings({}, tmp_path / "fecd.toml")
    assert (settings.workers, settings.codes["legacy"].generator) == (4, tmp_path / "legacy.csv")


def test_the_format_pages_words_follow_from_its_own_polynomials():
    text = " ".join((ROOT / "docs/formats.md").read_text().split())
    golay, reed_solomon = re.findall(r"the message `(\w+)` gives `(\w+)`", text)

    remainder = int(golay[0], 16) << 11
    for shift in reversed(range(12)):
        if (remainder >> (shift + 11)) & 1:
            remainder ^= int(re.search(r"has the generator (\w+)", text)[1], 16) << shift
    word = (int(golay[0], 16) << 11) | remainder
    assert f"{(word << 1) | (word.bit_count() % 2):x}" == golay[1]

    def times(left, right):
        product = 0
        for bit in f"{right:08b}":
            product = (product << 1) ^ (0x11D if product & 0x80 else 0) ^ (left * int(bit))
        return product

    word = bytes.fromhex(reed_solomon[1])
    for root in (1, 2, 4, 8, 16, 32):
        value = 0
        for symbol in word:
            value = times(value, root) ^ symbol
        assert value == 0
    assert Codec("reed_solomon(11, 5)").encode(bytes.fromhex(reed_solomon[0]), raw=True) == word
