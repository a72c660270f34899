"""Logs and tables as other people's machines write them: the right losses, or a refusal."""

import json

import pytest

from fecd.channel import Link, fit_losses
from fecd.values import CodingError
from tests.support import records
from tests.support.processes import refusal, run_fecd

LINK = [3, 4, None, 5, 3, None, None, 4]
LOST = [ms is None for ms in LINK]
# The code page, a heading, a reply, a loss, the summary's title, and its totals.
WINDOWS = {
    "French": ("cp850", "Envoi d'une requête 'Ping'  {} avec 32 octets de données\xa0:", "Réponse de {}\xa0: octets=32 temps={} ms TTL=63", "Délai d'attente de la demande dépassé.", "Statistiques Ping pour {}:", "Paquets\xa0: envoyés = 8, reçus = 5, perdus = 3 (perte 37%),"),
    "Russian": ("cp866", "Обмен пакетами с {} по с 32 байтами данных:", "Ответ от {}: число байт=32 время={}мс TTL=63", "Превышен интервал ожидания для запроса.", "Статистика Ping для {}:", "Пакетов: отправлено = 8, получено = 5, потеряно = 3\n(37% потерь)"),
    "Chinese": ("gbk", "正在 Ping {} 具有 32 字节的数据:", "来自 {} 的回复: 字节=32 时间={}ms TTL=63", "请求超时。", "{} 的 Ping 统计信息:", "数据包: 已发送 = 8，已接收 = 5，丢失 = 3 (37% 丢失)，"),
    "Japanese": ("cp932", "{} に ping を送信しています 32 バイトのデータ:", "{} からの応答: バイト数 =32 時間 ={}ms TTL=63", "要求がタイムアウトしました。", "{} の ping 統計:", "パケット数: 送信 = 8、受信 = 5、損失 = 3 (37% の損失)、"),
    "Korean": ("cp949", "Ping {} 32바이트 데이터 사용:", "{}의 응답: 바이트=32 시간={}ms TTL=63", "요청 시간이 만료되었습니다.", "{}에 대한 Ping 통계:", "패킷: 보냄 = 8, 받음 = 5, 손실 = 3 (37% 손실),"),
    "IPv6": ("ascii", "Pinging {} with 32 bytes of data:", "Reply from {}: time={}ms ", "General failure.", "Ping statistics for {}:", "Packets: Sent = 8, Received = 5, Lost = 3 (37% loss),"),
}  # fmt: skip


def linux_lines(numbers, clock=False):
    stamps = {n: f"[{1700000000 + n / 10:.6f}] " if clock else "" for n in numbers}
    return [
        f"{stamps[n]}64 bytes from 192.0.2.1: icmp_seq={n % 65536} ttl=57 time=9.1 ms"
        for n in numbers
    ]


def linux_log(lines, sent=None, received=None, host="far.example (192.0.2.1)"):
    summary = f"{sent} packets transmitted, {received or len(lines)} received, 1% packet loss"
    ending = ["", f"--- {host.split()[0]} ping statistics ---", summary] if sent else []
    return "\n".join([f"PING {host} 56(84) bytes of data.", *lines, *ending]) + "\n"


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "no heading or summary"])
@pytest.mark.parametrize("in_utf_8", [True, False])
@pytest.mark.parametrize("language", WINDOWS)
def test_windows_in_any_language_and_code_page(language, in_utf_8, whole, read):
    code_page, heading, reply, loss, title, totals = WINDOWS[language]
    address = "2001:db8::7" if language == "IPv6" else "192.0.2.1"
    lines = [loss if ms is None else reply.format(address, ms) for ms in LINK]
    if whole:
        lines = [heading.format(address), *lines, "", title.format(address), totals]
    record = read("\r\n".join(lines).encode("utf-8" if in_utf_8 else code_page))
    assert (record.lost.tolist(), record.lines_passed_over) == (LOST, 0)
    assert 1000 * record.delays[~record.lost] == pytest.approx([ms for ms in LINK if ms])


@pytest.mark.parametrize(
    ("reply", "totals"),
    [
        ("64 Bytes von 192.0.2.1: icmp_seq={} ttl=55 Zeit=14,2 ms", "4 Pakete übertragen, 2 empfangen, 50% Paketverlust, Zeit 3004ms"),
        ("64 bajtů od 192.0.2.1: pořadí={} TTL=55 čas=14,2 ms", "4 paketů odesláno, 2 přijato, 50% ztráta"),
        ("64 字节，来自 192.0.2.1: icmp_seq={} ttl=55 时间=14.2 毫秒", "已发送 4 个包， 已接收 2 个包, 50% packet loss"),
    ],
)  # fmt: skip
def test_linux_in_any_language(reply, totals, read):
    lines = [reply.format(1), reply.format(3), "--- far.example Ping-Statistik ---", totals]
    record = read(linux_log(lines))
    assert record.lost.tolist() == [False, True, False, True]
    assert record.delays[~record.lost] == pytest.approx([0.0142] * 2)


@pytest.mark.parametrize(
    "lines", [[], ["....."], linux_lines(range(190, 201))], ids=["-q", "-f", "tail"]
)
def test_a_summary_alone_gives_its_loss_and_cannot_be_replayed(lines, read, tmp_path):
    fit = fit_losses(read(linux_log(lines, sent=200, received=150)))
    assert (fit.model, fit.trials, fit.runs, list(fit.figures)) == ("loss(0.25)", 200, [], ["loss"])
    assert "runs of loss and delays are unknown" in fit.warnings[0]
    assert "cannot be replayed" in refusal("channel", "--trace", tmp_path / "record")


@pytest.mark.parametrize(
    "text",
    [
        "h : [0], 64 bytes, 7.5 ms (7.5 avg, 0% loss)\nh : [2], 64 bytes, 7.5 ms (7.5 avg, 33% loss)",
        "h : [0], 64 bytes, 7.5 ms (7.5 avg, 0% loss)\nh : [1], timed out (7.5 avg, 50% loss)\n"
        "h : [2], 64 bytes, 7.5 ms (7.5 avg, 33% loss)\n\nh : xmt/rcv/%loss = 3/2/33%",
        "h : 7.50 - 7.50",
        " h : [0] ,  64 bytes ,  7.5 ms (7.5 avg, 0% loss)\n\x1b[32mH : [2],  64 bytes, 7.5 ms (7.5 avg, 33% loss)",
    ],
)
def test_fping(text, read):
    record = read(text)
    assert (record.form, record.lost.tolist(), record.delays[2]) == ("fping", [0, 1, 0], 0.0075)


def test_each_host_is_a_link_of_its_own_even_if_their_lines_are_mixed(read, tmp_path):
    other = [line.replace("2.1:", "2.2:") for line in linux_lines([1, 3])]
    in_turn = linux_log(linux_lines([1, 2, 3]), 3) + linux_log(other, 3, host="b (192.0.2.2)")
    mixed = "\n".join([linux_lines([1])[0], other[0], *linux_lines([2, 3]), other[1]])
    for text in (mixed, in_turn):
        assert read(text, "192.0.2.1").lost.tolist() == [0, 0, 0]
        assert read(text, "192.0.2.2").lost.tolist() == [0, 1, 0]
        assert "--host" in refusal("fit", tmp_path / "record")
    assert (
        json.loads(run_fecd("fit", tmp_path / "record", "--host", "b", "--json").out)["lost"] == 1
    )
    replay = "channel", "--trace", tmp_path / "record", "--trace-host", "b", "--frame-size", 1
    done = run_fecd(*replay, stdin=b"abc")
    assert done.out == "ac" and "read as ping" in done.err and "too short" in done.err


@pytest.mark.parametrize(
    ("outage", "clock", "summary"),
    [(40_000, False, True), (40_000, False, False), (65_400, False, True), (140_000, True, False)],
)
def test_a_long_outage_is_all_counted(outage, clock, summary, read):
    total = outage + 1000
    lines = linux_lines([*range(1, 501), *range(501 + outage, total + 1)], clock)
    record = read(linux_log(lines, total if summary else None))
    assert record.lost.tolist() == [False] * 500 + [True] * outage + [False] * 500
    assert record.duplicates == record.reordered == 0


def test_a_mahimahi_trace_has_no_loss_and_replays_its_rate(read):
    record = read("\n".join(map(str, [0, 0, 0, 4, 10, 10, 20])))
    assert (record.lost.any(), fit_losses(record).model) == (False, "rate_limit(4200000)")
    arrivals = Link("bsc(0)", trace=record).send(
        [bytes(1500)] * 4 + [bytes(750)] * 2 + [bytes(9000)]
    )
    assert [round(1000 * each.fate.due) for each in arrivals] == [0, 0, 0, 4, 10, 10, 24]
    assert read("4\n8\n12\n", name="slow.down").form == "a Mahimahi trace"


@pytest.mark.parametrize(
    "text",
    [
        "seq,rtt_ms\n1,5\n2,-1\n3,6\n",
        "seq,rtt,lost\n1,5,0\n2,0,1\n3,6,0\n",
        "seq,status\n1,ok\n2,timeout\n3,ok\n",
        "seq,rtt\n3,6\n2,\n1,5\n",
        'seq,rtt\n999,6\n"1,001",5\n',
    ],
)
def test_a_table_may_mark_its_losses_in_other_ways(text, read):
    assert read(text).lost.tolist() == [False, True, False]


def test_lines_that_say_nothing_of_the_link_are_counted(read):
    assert read("$ ping far\n# roof\n" + records.linux_ping(LINK) + "^C").lines_passed_over == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (linux_log(linux_lines([1, 2, 3]), 3, 2), "line 7 says that 2 of 3"),
        (linux_log([], 16_000_000, 5) * 20, "over the limit"),
        ("PING h\n16000000 packets transmitted\n" * 20, "does not say how many"),
        ("\n".join(linux_lines([*range(1, 30), *range(1, 30)])), "go back from 29 to 1"),
        ("\n".join(linux_lines([1] * 30)), "go back from 1 to 1"),
        (records.german_windows_ping(LINK).replace("Anforderung.", "Anforderung"), "line 4"),
        (
            records.windows_ping(LINK).replace("Request timed out.", "Request timed out.\n" * 2),
            "says",
        ),
        ("h : [0], 64 bytes, 7.5 ms\nh : [1], 64 by", "line 2 does not say"),
        ("4\n8\n12\n", "may be those of packets"),
        ("seq\n" + "".join(f"{n % 200}\n" for n in range(400)), "go back from 199 to 0"),
        ("seq\n" + "".join(f"{n // 2}\n" for n in range(400)), "several runs or hosts"),
        ("".join(f"{1000 * n},5\n" for n in range(20)), "never go up by one"),
        ("No.,Time,Protocol\n1,0.1,RTP\n5,0.2,RTP\n", "Wireshark"),
    ],
    ids=lambda value: value[:24],
)
def test_what_it_cannot_be_sure_of_is_refused(text, cause, read):
    with pytest.raises(CodingError, match=cause):
        read(text)


@pytest.mark.slow
def test_a_day_of_ping_at_ten_a_second_is_read(read):
    record = read(linux_log(linux_lines([n for n in range(1, 864_001) if n % 100]), 864_000))
    assert (len(record.lost), record.lost.sum()) == (864_000, 8640)
