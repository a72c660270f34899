"""`fit` recovers a known link from each form of record, and a trace replays it."""

import io
import itertools
import json
import math
import random

import numpy as np
import pytest

from fecd.channel import Link, LinkRecord, fit_bit_errors, fit_losses
from fecd.channel.fitting.two_states import TwoStates
from fecd.channel.models import GilbertElliott
from fecd.net import Proxy
from fecd.values import CodingError
from tests.support import records
from tests.support.processes import refusal, run_fecd
from tests.support.udp import host_and_port, udp_echo, udp_socket

LINK = records.known_link(6000)
LOST = [ms is None for ms in LINK]
WITH_DELAYS = [
    records.linux_ping,
    records.macos_ping,
    records.busybox_ping,
    records.windows_ping,
    records.german_windows_ping,
    records.csv_of_delays,
    records.csv_from_a_spreadsheet,
]


def holds(figure, truth):
    return figure.low <= truth <= figure.high


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "write", [*WITH_DELAYS, records.csv_of_arrivals, records.row], ids=lambda f: f.__name__
)
@pytest.mark.sampled(12)
def test_each_form_of_text_gives_the_very_losses_also_as_windows_saves_it(write, encoding, read):
    record = read(
        write(LINK).replace("\n", "\n" if encoding == "utf-8" else "\r\n").encode(encoding)
    )
    assert record.lost.tolist() == LOST
    if write in WITH_DELAYS:
        assert 1000 * record.delays[~record.lost] == pytest.approx([ms for ms in LINK if ms])


@pytest.mark.parametrize("container", [records.pcap, records.pcapng])
def test_a_capture_gives_its_losses_and_a_cut_one_what_it_has(container, read):
    assert read(container(records.own_frames(LINK))).lost.tolist() == LOST
    whole = container(records.rtp_frames(LINK))
    record = read(whole)
    assert (record.lost.tolist(), record.notes) == (LOST, ())
    assert holds(fit_losses(record).figures["jitter_ms"], 4)

    for size in range(10_000, 10_100, 7):
        part = read(whole[: size | 1])
        assert part.lost.tolist() == LOST[: len(part.lost)] and len(part.lost) > 80
        assert "cut off" in part.notes[0] or read(whole[: (size | 1) + 1]).notes


def test_a_damaged_capture_never_raises_anything_else(read):
    rng = random.Random(1)
    outcomes = set()
    for container in [records.pcap, records.pcapng] * 100:
        damaged = bytearray(container(records.rtp_frames(LINK[:6])))
        for _ in range(4):
            damaged[rng.randrange(4, len(damaged))] = rng.choice([0, 255, rng.randrange(256)])
        try:
            outcomes.add(type(read(bytes(damaged))))
        except CodingError:
            outcomes.add(CodingError)
    assert outcomes == {LinkRecord, CodingError}


@pytest.mark.parametrize("write", WITH_DELAYS[:4], ids=lambda f: f.__name__)
def test_pings_lost_at_either_end_count_and_runs_are_joined(write, read):
    assert read(2 * (write([None, 5, 5, None, None]) + "\n")).lost.tolist() == [1, 0, 0, 1, 1] * 2


def test_numbers_wrap_and_replies_come_late_or_twice(read):
    lines = [f"64 bytes from ::1: icmp_seq={n} ttl=64 time=1.5 ms" for n in (65534, 0, 65535, 0, 3)]
    record = read("\n".join([*lines, "From 192.0.2.9 icmp_seq=4 Destination Host Unreachable"]))
    assert (record.lost.tolist(), record.duplicates, record.reordered) == (
        [0, 0, 0, 1, 1, 0, 1],
        1,
        1,
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Dear reader,\nhello", "expected the output of ping"),
        ("seq,time\n1,2\n2,soon", "line 3: 'soon'"),
        ("1,5\n99999999999,5", "over the limit"),
        (records.pcap([]), "no stream"),
    ],
)
def test_what_is_no_record_is_refused_with_the_cause(content, cause, read):
    with pytest.raises(CodingError, match=cause):
        read(content)


@pytest.mark.parametrize("burst", [3, 1 / 0.95], ids=["bursty", "independent"])
def test_the_intervals_hold_the_truth_about_19_times_in_20(burst):
    links = (records.known_link(4000, burst=burst, seed=seed) for seed in range(100))
    fits = [fit_losses(LinkRecord(np.array([ms is None for ms in link]))) for link in links]
    assert 88 <= sum(holds(fit.figures["loss"], 0.05) for fit in fits) <= 99
    assert sum(holds(fit.figures["burst"], burst) for fit in fits) >= 88
    assert sum(("burst" in fit.model) != (burst == 3) for fit in fits) <= 3
    assert sum(bool(fit.warnings) for fit in fits) <= 3


@pytest.mark.parametrize(
    ("lost", "warning"),
    [
        (LOST[:300], "too short"),
        ([False] * 100, "too short"),
        ([True] * 100, "too short"),
        (([True] * 4 + [False] * 50) * 100, "fits badly"),
        (LOST + [True] * 300, "fits badly"),
        (LOST + [False] * 5000 + LOST, "fits badly"),
    ],
)
def test_it_says_when_the_model_may_mislead(lost, warning):
    assert warning in fit_losses(LinkRecord(np.array(lost))).warnings[0]


def test_the_likelihood_is_the_sum_over_all_paths_of_states():
    model, marks = GilbertElliott(0.1, 0.3, 0.05, 0.6), [0, 0, 1, 1, 0, 1]
    moves, errors, total = [[0.9, 0.1], [0.3, 0.7]], [0.05, 0.6], 0
    for states in itertools.product((0, 1), repeat=7):
        steps = zip(itertools.pairwise(states), marks, strict=True)
        total += [0.75, 0.25][states[0]] * math.prod(
            moves[a][b] * (errors[b] if mark else 1 - errors[b]) for (a, b), mark in steps
        )
    assert TwoStates(model).log_likelihood(np.array([2, 0, 1])) == pytest.approx(math.log(total))


@pytest.mark.parametrize(
    ("spec", "truth"),
    [
        ("bsc(1e-3)", {"bit_error_rate": 1e-3}),
        ("gilbert_elliott(1e-4, 0.05, 0, 0.4)", {"p_bad": 1e-4, "p_good": 0.05, "error_bad": 0.4}),
        (
            "gilbert_elliott(1e-4, 0.02, 2e-4, 0.2)",
            {"p_bad": 1e-4, "p_good": 0.02, "error_good": 2e-4},
        ),
    ],
)
@pytest.mark.sampled(1)
def test_bit_errors_give_their_model(spec, truth):
    sent = random.Random(1).randbytes(400_000)
    [arrival] = Link(spec, seed=1).send([sent])
    fit = fit_bit_errors(io.BytesIO(sent), io.BytesIO(arrival.data))
    assert (fit.model[:3], fit.events, fit.warnings) == (spec[:3], arrival.bits_flipped, [])
    assert {name: fit.figures[name].value for name in truth} == pytest.approx(truth, rel=0.2)
    assert sum(not holds(fit.figures[name], value) for name, value in truth.items()) <= 1


def test_a_lost_byte_is_not_taken_for_noise():
    sent = random.Random(1).randbytes(2000)
    warnings = fit_bit_errors(io.BytesIO(sent), io.BytesIO(sent[:1000] + sent[1001:])).warnings
    assert "differ in length" in warnings[0] and "bytes lost" in warnings[1]


def test_the_command_gives_a_spec_and_advice_that_both_run(tmp_path):
    (tmp_path / "ping.txt").write_text(records.linux_ping(LINK))
    fit = json.loads(run_fecd("fit", tmp_path / "ping.txt", "--json").out)
    assert fit["loss"] == sum(LOST) / 6000 and fit["burst"] == pytest.approx(3, rel=0.2)
    delay = Link(fit["model"]).channel.frame_models[1]
    assert (round(delay.ms), round(delay.jitter_ms), delay.distribution) == (40, 4, "normal")
    assert "sliding windows" in run_fecd(*fit["recommend"].split()[1:]).out


def test_a_trace_loses_the_same_frames_in_a_pipe_and_in_a_proxy(tmp_path):
    (tmp_path / "trace").write_text("0 1 1 0 0")
    assert (
        run_fecd("channel", "--trace", tmp_path / "trace", "--frame-size", 1, stdin=b"abcdefgh").out
        == "adef"
    )

    (tmp_path / "trace").write_text("seq,delay_ms\n1,300\n3,0\n")
    with (
        udp_echo() as service,
        Proxy(upstream=service, udp=True, trace=tmp_path / "trace") as proxy,
        udp_socket() as (client, _),
    ):
        for datagram in (b"slow", b"lost", b"quick"):
            client.sendto(datagram, host_and_port(proxy.address))
        assert [client.recv(10), client.recv(10)] == [b"quick", b"slow"]
        assert (proxy.counts.frames_lost, proxy.counts.frames_reordered) == (1, 1)
    with pytest.raises(CodingError, match="give --udp"):
        Proxy(upstream="127.0.0.1:9", trace=tmp_path / "trace")


def test_a_simulation_replays_a_trace_once(connect, server):
    reports = connect(server).simulate_groups(["4+2", "25%/32"], "", trace=LOST)
    groups, window = (point for point in reports if point.done)
    blocks = [LOST[start : start + 6] for start in range(0, 6000, 6)]
    assert (groups.packet_loss.trials, groups.packet_loss.theory, groups.cut_short) == (
        4000,
        None,
        False,
    )
    assert groups.packet_loss.errors == sum(sum(block[:4]) for block in blocks if sum(block) > 2)
    assert 0.95 * 4800 < window.packet_loss.trials <= 4800


def test_a_packet_that_came_is_never_counted_as_lost_for_want_of_its_time_of_sending(read):
    with pytest.raises(CodingError, match="line 3: the packet has a time of arrival, but none"):
        read("seq,sent,received\n1,0.0,0.5\n2,,1.5\n3,2.0,2.5\n")


@pytest.mark.parametrize(
    "above", ["Link report\nPacket log, roof\n\n", "```csv\n", "sep=;\nRoof\n"]
)
def test_lines_above_the_headings_of_a_table_are_passed_over(above, read):
    record = read(above + "seq;rtt\n1;20,5\n3;21,5\n")
    assert record.lost.tolist() == [False, True, False]
    assert record.delays[~record.lost] == pytest.approx([0.0205, 0.0215])


def noisy_bits(count=80_000):
    rng = np.random.default_rng(1)
    sent = rng.integers(2, size=count, dtype=np.uint8)
    flips = np.zeros(count, np.uint8)
    flips[rng.choice(np.arange(2000, count - 2000), count // 100, replace=False)] = 1
    return sent, sent ^ flips


def test_one_bit_in_each_byte_is_refused_until_the_format_is_named(tmp_path):
    sent, received = noisy_bits()
    files = ["--sent", tmp_path / "sent", "--received", tmp_path / "received", "--json"]
    for zero in (ord("0"), 0):
        (sent + zero).tofile(tmp_path / "sent")
        (received + zero).tofile(tmp_path / "received")
        assert "--input-format unpacked" in refusal("fit", *files[:4])
    for name, rate in (("unpacked", 0.01), ("packed", 0.00125)):
        fit = json.loads(run_fecd("fit", *files, "--input-format", name).out)
        assert (fit["bit_error_rate"], fit["offset"]) == (rate, 0)
    with pytest.raises(CodingError, match="only the bytes 0 and 1, but this one has 2"):
        fit_bit_errors(io.BytesIO(b"\0\1"), io.BytesIO(b"\0\2"), input_format="unpacked")


@pytest.mark.parametrize("input_format", ["packed", "unpacked"])
@pytest.mark.parametrize("offset", [49, -49, 8, -1, 1999])
def test_a_copy_that_starts_early_or_late_is_lined_up(offset, input_format):
    sent, received = noisy_bits()
    received = np.concatenate([np.ones(max(offset, 0), np.uint8), received[max(-offset, 0) :]])
    as_bytes = np.packbits if input_format == "packed" else np.asarray
    files = [io.BytesIO(as_bytes(bits).tobytes()) for bits in (sent, received)]
    fit = fit_bit_errors(*files, input_format=input_format)
    assert (fit.offset, fit.events) == (offset, 800)
    assert f" {abs(offset)} " in fit.warnings[0]


def some_text():
    words = random.Random(1).choices(["the", "link", "loses", "a", "packet", "now", "and"], k=8000)
    return np.unpackbits(np.frombuffer(" ".join(words).encode(), np.uint8))


def fit_unpacked(sent, received):
    files = [io.BytesIO(bits.tobytes()) for bits in (sent, received)]
    return fit_bit_errors(*files, input_format="unpacked")


@pytest.mark.parametrize("sent", [some_text(), noisy_bits(300_000)[0]], ids=["text", "random"])
def test_files_that_cannot_be_lined_up_are_refused(sent):
    for late in (70_000, 70_001):
        with pytest.raises(CodingError, match="cannot line these files up"):
            fit_unpacked(sent, np.concatenate([np.ones(late, np.uint8), sent]))
    for missed in (0, 49):
        with pytest.raises(CodingError, match=r"inverted copy.*flip its bits"):
            fit_unpacked(sent, 1 - sent[missed:])
    files = io.BytesIO(sent.tobytes()), io.BytesIO(np.float32(sent - 0.5).tobytes())
    with pytest.raises(CodingError, match="--invert"):
        fit_bit_errors(*files, input_format="f32", sent_format="unpacked")

    very_noisy = sent ^ (np.random.default_rng(2).random(len(sent)) < 0.3)
    assert fit_unpacked(sent[:9000], very_noisy[:9000]).offset == 0
    assert fit_unpacked(sent[:30_000], very_noisy[49:30_000]).offset == -49


@pytest.mark.parametrize(
    "sent", [bytes(3000), b"pattern" * 500, random.Random(1).randbytes(3000)], ids=len
)
def test_a_burst_or_a_later_slip_is_no_offset(sent):
    burst = random.Random(2).randbytes(200)
    for received in (
        burst + sent[200:],
        sent[:300] + sent[301:],
        sent[:1400] + burst + sent[1600:],
    ):
        assert fit_bit_errors(io.BytesIO(sent), io.BytesIO(received)).offset == 0


@pytest.mark.parametrize("counter", ["id", "FCnt"])
@pytest.mark.parametrize("clock", ["12:{:02}:00", "2024-05-01 12:{:02}:00"])
def test_a_column_names_the_counter_of_a_gateways_log(tmp_path, counter, clock):
    came = [number for number in range(50) if number not in (3, 20, 21, 22, 40)]
    rows = [f"{clock.format(number)},,{number},-{90 + number % 7},-101" for number in came]
    log = tmp_path / "gateway.csv"
    log.write_text("\n".join([f"Time,GPS Time,{counter},ED RSSI,GW RSSI", *rows]))
    fit = json.loads(run_fecd("fit", log, "--column", counter.lower(), "--json").out)
    assert (fit["packets"], fit["lost"]) == (50, 5)
    assert any("'Time' was left out" in each for each in fit["warnings"]) == clock.startswith("12")
    assert "no column is named 'seq'" in refusal("fit", log, "--column", "seq")
    if counter != "id" or clock.startswith("12"):
        assert "--column" in refusal("fit", log)
