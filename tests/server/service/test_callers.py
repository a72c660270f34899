"""Named tokens: what they own, what is logged of them, and what is counted."""

import json
import logging
import urllib.request

import pytest

from fecd.client import AuthenticationError, Client, ConflictError, InvalidInputError
from fecd.server import StartupError, embedded
from fecd.v1 import frames_pb2 as pb
from tests.support.processes import ROOT, refusal, run_fecd, scrape

TOKENS = "use:t-ingest ingest,admin:t-radio Radio # a comment,admin:t-video video,admin:t-root"
BACKUP = (ROOT / "tests/golden/backup-1.jsonl").read_text()


@pytest.fixture
def server():
    with embedded(tokens=TOKENS, metrics="127.0.0.1:0", http="127.0.0.1:0") as address:
        yield address


@pytest.fixture
def as_(server, connect):
    return lambda name: connect(server, token=f"t-{name}")


def test_a_name_owns_its_codes_and_every_change_and_refusal_is_logged(as_, caplog):
    caplog.set_level(logging.INFO, "fecd.audit")
    first = as_("radio").register_code("mine", spec="golay()")
    assert first.owner == "radio"
    for name in ("video", "ingest", "nobody"):
        with pytest.raises(AuthenticationError):
            as_(name).delete_code("mine")
    with pytest.raises(AuthenticationError, match="belongs to radio"):
        as_("video").register_code("mine", spec="hamming(3)", replace=True)
    with pytest.raises(InvalidInputError):
        as_("radio").register_code("mine", spec="hamming(", replace=True)
    assert as_("ingest").get_code("mine") == first

    assert as_("root").register_code("mine", spec="hamming(3)", replace=True).owner == "radio"
    as_("radio").delete_code("mine", fingerprint=first.fingerprint)
    as_("root").register_code("open", spec="golay()")
    as_("video").delete_code("open")

    lines = [(each.caller, getattr(each, "reason", each.message)) for each in caplog.records]
    assert lines == [
        ("radio", "registered a code"),
        ("video", "NOT_THE_OWNER"),
        ("ingest", "ADMIN_REQUIRED"),
        ("", "TOKEN_REJECTED"),
        ("video", "NOT_THE_OWNER"),
        ("radio", "INVALID_INPUT"),
        ("", "announced a version"),
        ("", "replaced a code"),
        ("radio", "deleted a version"),
        ("", "registered a code"),
        ("video", "deleted a code"),
    ]
    assert caplog.records[2].code == "mine"
    assert not hasattr(caplog.records[3], "code")  # a stranger's request is not read
    assert all(
        "127.0.0.1" in each.peer and "t-" not in str(vars(each)["msg"]) for each in caplog.records
    )


def test_only_an_admin_makes_the_admins_calls(as_):
    fec = as_("ingest")
    calls = [
        fec.backup_codes,
        lambda: fec.restore_codes(BACKUP),
        lambda: fec.register_code("mine", spec="golay()"),
        lambda: fec.delete_code("mine"),
        lambda: fec.delete_code("mine", fingerprint="0"),
        lambda: fec.set_code_owner("mine", "ingest"),
    ]
    for call in calls:
        with pytest.raises(AuthenticationError, match="needs an admin token"):
            call()


def test_a_code_is_handed_over_by_its_owner_or_by_an_admin_with_no_name(server, as_, caplog):
    caplog.set_level(logging.INFO, "fecd.audit")
    as_("radio").register_code("mine", spec="golay()")
    backup = as_("radio").backup_codes()
    with pytest.raises(AuthenticationError, match="belongs to radio"):
        as_("video").set_code_owner("mine", "video")
    with pytest.raises(InvalidInputError, match="name of a token"):
        as_("radio").set_code_owner("mine", "two words")
    with pytest.raises(ConflictError, match="built in"):
        as_("root").set_code_owner("golay-24-12", "video")

    as_("radio").set_code_owner("mine", "Video")
    line = caplog.records[-1]
    assert (line.message, line.owner_before, line.owner) == (
        "changed a code's owner",
        "radio",
        "video",
    )
    with pytest.raises(AuthenticationError, match="belongs to video"):
        as_("radio").delete_code("mine")
    with pytest.raises(ConflictError, match="belongs to video, but in the backup to radio"):
        as_("root").restore_codes(backup)

    command = "codes", "set-owner", "mine", "--server", server, "--token", "t-root"
    assert "either OWNER or --none" in run_fecd(*command, status=2).err
    assert run_fecd(*command, "--none").out == "mine now belongs to every admin\n"
    assert as_("root").get_code("mine").owner == ""
    assert as_("root").restore_codes(backup) == ["mine"]


def test_calls_and_bytes_are_counted_for_each_name_at_both_doors(server):
    with Client(server, token="t-ingest") as ingest, Client(server, token="t-root") as root:
        frame = ingest.encode("golay-24-12", bytes(100))
        root.encode("golay-24-12", bytes(100))
    body = json.dumps({"code": "golay-24-12"}).encode()
    headers = {"Content-Type": "application/json", "Authorization": "Bearer t-video"}
    request = urllib.request.Request(
        f"http://{server.http}/fecd.v1.FecService/Encode", body, headers
    )
    answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read()

    counted = {
        (each.labels["caller"], each.labels.get("direction")): each.value
        for each in scrape(server.metrics).samples
        if each.name in ("fecd_caller_calls_total", "fecd_caller_bytes_total")
    }
    assert counted == {
        ("ingest", None): 1,
        ("ingest", "received"): pb.EncodeRequest(code="golay-24-12", payload=bytes(100)).ByteSize(),
        ("ingest", "sent"): pb.EncodeResponse(frame=frame).ByteSize(),
        ("video", None): 1,
        ("video", "received"): len(body),
        ("video", "sent"): len(answer),
    }


@pytest.mark.parametrize(
    "tokens",
    ["use:abc:name", "admin abc a0b1e77c2a94d6f35", "use abc two words", "use abc a,admin abc b"],
)
def test_a_name_that_may_be_part_of_a_secret_is_refused_unseen(tokens):
    with pytest.raises(StartupError) as caught, embedded(tokens=tokens):
        pass
    assert "abc" not in str(caught.value) and "a0b1" not in str(caught.value)


@pytest.mark.parametrize(
    ("backup", "error", "cause"),
    [
        (BACKUP[:-30], InvalidInputError, "line 3"),
        (BACKUP[: BACKUP.rindex('{"name')], InvalidInputError, "cut short"),
        (BACKUP.replace("111", "101"), InvalidInputError, "line 3"),
        (BACKUP.replace("hamming(3)", "hamming(4)"), InvalidInputError, "line 3"),
        (BACKUP.replace('"telemetry"', '"golay-24-12"'), ConflictError, "built-in"),
        (BACKUP.replace('"telemetry"', '"taken"'), ConflictError, "different code"),
        (BACKUP.replace('"radio"', '"video"'), AuthenticationError, "belongs to video"),
        ("[]", InvalidInputError, "not a backup"),
    ],
    ids=range(8),
)
def test_a_restore_that_is_refused_changes_nothing(server, backup, error, cause):
    with Client(server, token="t-radio") as fec:
        fec.register_code("taken", spec="golay()")
        before = fec.backup_codes()
        with pytest.raises(error, match=cause):
            fec.restore_codes(backup)
        assert fec.backup_codes() == before


def test_the_command_moves_a_registry_from_a_server_to_a_file(server, tmp_path):
    remote = "--server", server, "--token", "t-radio", "--header", "x-team=radio"
    local = "--store", tmp_path / "copy.sqlite3"
    assert "no registry" in refusal("codes", "backup", *local)
    first = json.loads(
        run_fecd("codes", "register", "mine", "--spec", "golay()", "--json", *remote).out
    )
    run_fecd("codes", "register", "mine", "--spec", "hamming(3)", "--replace", *remote)
    backup = run_fecd("codes", "backup", *remote).out

    (tmp_path / "backup").write_text(
        backup, encoding="utf-16", newline="\r\n"
    )  # as PowerShell saves it
    assert "restored 1 code" in run_fecd("codes", "restore", tmp_path / "backup", *local).out
    assert run_fecd("codes", "backup", *local).out == backup
    assert "registered by radio" in run_fecd("codes", "list", "mine", *local).out
    shown = run_fecd("codes", "show", "mine", *local).out
    assert first["fingerprint"] in shown and "hamming(3)" in shown and "Generator matrix" in shown
    run_fecd("codes", "delete", "mine", "--fingerprint", first["fingerprint"], *local)
    [listed] = json.loads(run_fecd("codes", "list", "mine", "--json", *local).out)
    assert (listed["n"], listed["earlier"]) == (7, [])
