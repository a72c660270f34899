"""Token files that are half written, or written wrongly."""

import contextlib

import pytest

from fecd.hosting import RefusalError, Secrets, StartupError, Tokens

USE, RADIO, NEW = "9f2c4e1ab7d35086", "5d80b3a6c19e742f", "0b1e77c2a94d6f35"
WHOLE = f"use {USE} ingest\nadmin {RADIO} radio\n"


@pytest.fixture
def load(tmp_path):
    """Starts from the first text, and reloads each of the others."""

    def load(first, *others):
        (tmp_path / "tokens").write_text(first)
        tokens = Tokens(Secrets.open(None, token_file=tmp_path / "tokens"))
        for text in others:
            (tmp_path / "tokens").write_text(text)
            tokens.reload(None)
        return tokens

    return load


def whose(tokens, token):
    with contextlib.suppress(RefusalError):
        return tuple(tokens.identify(f"Bearer {token}"))
    return None


def test_no_cut_of_a_file_gives_a_token_another_meaning(load):
    for length in range(len(WHOLE)):
        tokens = load(WHOLE, WHOLE[:length])
        assert whose(tokens, USE) == ("ingest", False), length
        assert whose(tokens, RADIO) in (("radio", True), None), length
        stubs = [token[:end] for token in (USE, RADIO) for end in range(1, 16)]
        assert not any(whose(tokens, stub) for stub in stubs), length


def test_no_cut_of_a_new_line_makes_an_admin_with_no_name(load):
    for end in range(1, 17):
        assert whose(load(WHOLE, f"{WHOLE}admin {NEW[:end]}"), NEW[:end]) is None


def test_a_stub_among_long_tokens_is_refused_in_a_file_with_no_names_too(load):
    assert whose(load(f"admin {RADIO}\n", f"admin {RADIO}\nadmin 0b1"), "0b1") is None


@pytest.mark.parametrize(
    "line", [f"admin {RADIO}", f"admin {RADIO} #radio", f"admin {USE}", "admin 5"]
)
def test_a_reload_that_plainly_lost_something_is_refused(load, caplog, line):
    tokens = load(WHOLE, line + "\n")
    assert (whose(tokens, USE), whose(tokens, RADIO)) == (("ingest", False), ("radio", True))
    assert "line 1 looks cut short" in caplog.records[-1].cause


@pytest.mark.parametrize(
    ("texts", "warning"),
    [
        ([f"admin {NEW} #teamB\n"], "the word after # is a comment"),
        ([f"{WHOLE}admin {NEW}"], "line 3: this admin has no name"),
        ([WHOLE, f"{WHOLE}admin {NEW}\n"], "line 3: this admin has no name"),
        ([WHOLE, f"{WHOLE}admin {NEW} tea"], "is it whole?"),
        (["admin x\n"], "easy to guess"),
        ([WHOLE, f"{WHOLE}admin x\n"], "easy to guess"),
        ([WHOLE, WHOLE.replace("use", "admin")], "is now an admin's"),
        ([WHOLE, WHOLE.replace("radio", "video")], "changed its name"),
    ],
    ids=range(8),
)
def test_what_may_be_meant_is_taken_with_a_warning(load, caplog, texts, warning):
    load(*texts)
    assert warning in caplog.text and "keeping" not in caplog.text
    assert not any(token in caplog.text for token in (USE, RADIO, NEW))


def test_a_rotation_gives_no_warning(load, caplog):
    caplog.set_level("WARNING", "fecd")  # an earlier test may have run a command in this process
    first = f"{WHOLE}admin 7a1c90e3f2b8d465\n"
    tokens = load(first, f"{first}admin {NEW} radio\n", first.replace(RADIO, NEW))
    assert (whose(tokens, NEW), whose(tokens, RADIO), caplog.text) == (("radio", True), None, "")


@pytest.mark.parametrize(
    "line", ["admin x", "ADMIN = 'x'", "admin:x #teamB", "use x\nadmin x # a b"]
)
def test_a_file_with_no_names_keeps_its_meaning(load, line):
    assert whose(load(line), "x") == whose(load("use old", line), "x") == ("", True)


@pytest.mark.parametrize(
    "secret",
    [
        RADIO,
        "kX9fQ2mZpL7wR4vT",
        "correct-horse-battery",
        "s3cr3tpw",
        "qwhzkdmvbxnrtplf",
        "Zm9v+YmFy/w==",
    ],
)
def test_swapped_columns_are_refused_unseen(load, secret):
    with pytest.raises(StartupError, match="columns swapped") as caught:
        load(f"admin radio {secret}\n")
    assert secret.lower() not in str(caught.value).lower()
    assert whose(load(f"admin {secret} radio\n"), secret) == ("radio", True)


@pytest.mark.parametrize("name", ["k8s-prod-eu-west-1", "TeamB", "telemetry.ingest.pipeline", "s3"])
def test_usual_names_are_taken_in_lower_case(load, name):
    for token in (RADIO, "qwhzkdmvbxnrtplf"):
        assert whose(load(f"use {token} {name}\n"), token) == (name.lower(), False)


def test_names_that_differ_only_in_case_are_refused(load):
    with pytest.raises(StartupError, match=r"line 2: its name differs only in case .* line 1"):
        load(f"admin {RADIO} teamA\nadmin {NEW} TEAMA\n")
