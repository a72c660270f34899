import json

import pytest
import trustme

from fecd.channel import read_schedule
from fecd.client import AuthenticationError, Client, FecError, InvalidInputError, UnavailableError
from fecd.coding import CodingError
from fecd.net import Proxy
from tests.support.processes import listening, refusal, run_fecd, until
from tests.support.tcp import ask, dial, echo, tcp_service


@pytest.fixture(scope="module")
def upstream():
    with tcp_service(echo) as address:
        yield address


def test_both_clients_change_the_model_and_read_the_counts(upstream, connect):
    with Proxy(upstream=upstream, control="127.0.0.1:0") as proxy, dial(proxy.address) as client:
        control = connect(proxy.control)
        models = control.set_model("bsc(1)", "upstream")
        assert (models.upstream_model, models.downstream_model, ask(client, b"\0")) == (
            "bsc(1)",
            "bsc(0)",
            b"\xff",
        )
        for bad, words in [
            (("loss(0.1)",), "no sense on TCP"),
            (("bsc(0)", "sideways"), "not one of"),
            (("",), "name"),
        ]:
            with pytest.raises(InvalidInputError, match=words):
                control.set_model(*bad)
        assert vars(control.proxy_counts()) == vars(proxy.counts) and proxy.counts.bits_flipped == 8
        with pytest.raises(FecError, match="does not have this call"):
            control.list_codes()


def test_the_control_takes_the_servers_tokens_and_tls(upstream, tmp_path):
    authority, ca, pem = trustme.CA(), tmp_path / "ca.pem", tmp_path / "proxy.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    guards = {"tokens": "use:look,admin:touch", "tls_cert": pem, "tls_key": pem}
    with Proxy(upstream=upstream, control="127.0.0.1:0", **guards) as proxy:
        with (
            Client(proxy.control, token="touch", retries=0) as plain,
            pytest.raises(UnavailableError),
        ):
            plain.proxy_counts()
        with (
            Client(proxy.control, tls_ca=ca) as nobody,
            pytest.raises(AuthenticationError, match="needs a token"),
        ):
            nobody.proxy_counts()
        with Client(proxy.control, tls_ca=ca, token="look") as user:
            assert user.proxy_counts().connections == 0
            with pytest.raises(AuthenticationError, match="admin"):
                user.set_model("down()")
        with Client(proxy.control, tls_ca=ca, token="touch") as admin:
            assert admin.set_model("down()").upstream_model == "down()"
    with pytest.raises(CodingError, match="need control"):
        Proxy(upstream=upstream, **guards)


def test_the_command_sets_a_model_and_shows_the_counts(upstream):
    with listening(
        "proxy", "--upstream", upstream, "--control", "127.0.0.1:0", env={"FECD_TOKENS": "admin:t"}
    ) as proxy:
        control = "--proxy", json.loads(proxy.log().splitlines()[0])["control"]
        assert "token" in refusal("set-model", "down()", *control, status=3)
        assert (
            "bsc(1)"
            in run_fecd(
                "set-model", "bsc(1)", "--direction", "upstream", *control, "--token", "t"
            ).out
        )
        with dial(proxy.address) as client:
            assert ask(client, b"\0") == b"\xff"
        assert (
            json.loads(run_fecd("set-model", *control, "--token", "t", "--json").out)[
                "bits_flipped"
            ]
            == 8
        )


@pytest.mark.parametrize("loop", [False, True])
def test_a_schedule_plays_in_order_once_or_in_a_loop(upstream, tmp_path, monkeypatch, loop):
    (tmp_path / "plan").write_text("10ms down()\n0.01 downstream bsc(1)\n")
    proxy, seen = Proxy("delay(1)", upstream=upstream, schedule=tmp_path / "plan", loop=loop), []
    begin = proxy._begin_step
    monkeypatch.setattr(
        proxy,
        "_begin_step",
        lambda: (begin(), seen.append([s.spec for s in proxy._route.settings.values()]))[0],
    )
    with proxy:
        until(lambda: len(seen) >= 3)
        assert seen[:3] == [
            ["down()"] * 2,
            ["delay(1)", "bsc(1)"],
            ["down()" if loop else "delay(1)"] * 2,
        ]
        proxy.set_model("bsc(0)")
        until(lambda: proxy._timeline.due == float("inf"))
        with dial(proxy.address) as client:
            assert ask(client, b"a") == b"a"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_schedule_reads_as_people_save_it(tmp_path, encoding):
    text = '# an outage\r\n\r\n 3 S\tDOWN()  # now\r\n1.5min, Upstream, "delay(20, 5)"\r\n500ms: stall()'
    (tmp_path / "plan").write_text(text, encoding)
    expected = [(3, None, "DOWN()"), (90, "upstream", "delay(20, 5)"), (0.5, None, "stall()")]
    assert [step[:3] for step in read_schedule(tmp_path / "plan", len)] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no step"),
        ("down()", "line 1: expected how long"),
        ("1 down()\n0 stall()", "line 2: how long"),
        ("1 loss(0.1)", "line 1: loss makes no"),
    ],
)
def test_a_bad_schedule_is_refused_before_it_starts(tmp_path, text, words):
    (tmp_path / "plan").write_text(text)
    with pytest.raises(CodingError, match=words):
        Proxy(upstream="127.0.0.1:1", schedule=tmp_path / "plan")
