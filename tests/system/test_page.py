"""The page, in real Chromium. With FECD_SCREENSHOTS set to a folder, it also saves what it saw."""

import contextlib
import os
import re
import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from fecd.client import Client
from fecd.coding import Codec
from fecd.hardware import export_code
from fecd.net import SerialGateway, Tunnel
from fecd.server import embedded
from tests.support.processes import fetch, free_port, frozen, serving, until
from tests.support.udp import host_and_port, udp_socket

ANY_PORT = "127.0.0.1:0"
SCREENSHOTS = os.environ.get("FECD_SCREENSHOTS")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or "chromium")


@pytest.fixture
def visit(browser):
    """Opens an address. At the end, no console error and no request to another host may have been seen."""
    problems = []
    with contextlib.ExitStack() as pages:

        def open_page(address, fragment="", expected_error=None, **options):
            page = browser.new_page(**{"viewport": {"width": 1280, "height": 900}, **options})
            pages.callback(page.close)

            def note_message(message):
                is_expected = expected_error and expected_error in message.text
                if message.type == "error" and not is_expected:
                    problems.append(message.text)

            page.on("console", note_message)
            page.on("pageerror", lambda error: problems.append(error))
            page.on("request", lambda each: address in each.url or problems.append(each.url))
            page.goto(f"http://{address}/{fragment}")
            return page

        yield open_page
    assert problems == []


@pytest.fixture(scope="module")
def server():
    with embedded(http=ANY_PORT) as address:
        yield address


@pytest.fixture(scope="module")
def guarded():
    with embedded(http=ANY_PORT, tokens="use:secret") as address:
        yield address


@pytest.fixture
def tunnel():
    with Tunnel("in", peer="127.0.0.1:9", metrics=ANY_PORT) as end:
        yield end


def save(page, name):
    if SCREENSHOTS:
        page.screenshot(path=f"{SCREENSHOTS}/{name}.png")


def test_live_shows_the_noisy_traffic_with_the_failing_link_first(server, visit):
    page = visit(server.http)
    expect(page.get_by_text("No traffic yet")).to_be_visible()
    page.get_by_role("button", name="Send noisy traffic").click()

    rows = page.locator("#section-links tbody tr")
    expect(rows).to_have_text(
        [re.compile(text) for text in ("failing.*Failing", "noisy.*OK", "quiet.*OK")]
    )
    expect(page.locator("#live-summary")).to_contain_text("Idle")  # as it is only practice
    expect(page.locator("#section-codes tbody tr")).to_have_text([re.compile("_practice")])
    expect(page.locator("#section-codes canvas")).to_have_count(2)

    page.get_by_role("button", name="demo-noisy").press("Enter")
    expect(page.get_by_role("heading", name="Links: _practice/demo-noisy")).to_be_visible()
    page.get_by_role("button", name="Stop the traffic").click()


def test_the_workbench_follows_each_flip_by_keyboard_and_can_be_shared(server, visit):
    page = visit(server.http, "#workbench")
    outcome = page.locator("#bench-outcome")
    expect(outcome).to_contain_text("Clean")

    page.locator("#bench-received button").first.focus()
    for key in ("ArrowRight", "ArrowRight", "Space"):
        page.keyboard.press(key)
    expect(outcome).to_contain_text("Corrected")
    third_column = "".join(row[2] for row in Codec("hamming-7-4").code.parity_check)
    expect(page.locator("#bench-syndrome")).to_have_text(third_column)
    expect(page.locator("tr.current")).to_contain_text("0010000")

    for key in ("ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(outcome).to_contain_text("Miscorrected")
    save(page, "workbench")

    shared = visit(server.http, "#" + page.url.partition("#")[2])
    expect(shared.locator("#bench-outcome")).to_contain_text("Miscorrected")
    shared.get_by_label("Code or spec").fill("hamming(3).extend()")
    shared.keyboard.press("Enter")
    expect(shared.locator("#bench-received button")).to_have_count(8)
    for place in (0, 1):
        shared.locator("#bench-received button").nth(place).click()
    expect(shared.locator("#bench-outcome")).to_contain_text("Uncorrectable")


def test_the_workbench_takes_symbols_and_text(server, visit):
    page = visit(server.http, "#workbench?code=reed_solomon(8,4)&message=fecd&flips=0.1.2.40")
    expect(page.locator("#bench-outcome")).to_contain_text("undid 4 flips")
    expect(page.locator("#bench-decoded")).to_have_text(f"{int.from_bytes(b'fecd'):032b}")


def test_the_workbench_gives_the_code_on_show_as_c(server, visit):
    page = visit(server.http, "#workbench?code=reed_solomon(8,4)")
    page.get_by_role("button", name="Write it as C").click()
    for name, text in export_code("reed_solomon(8,4)", "c", name="fec").files.items():
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        assert download.value.path().read_text() == text


def plotted(page, section, row, figure):
    """The total that the page's plots are drawn from. With no row, that of the whole section."""
    return page.evaluate(
        """async ([section, row, figure]) => {
            const { History } = await import("/static/history.js");
            const history = new History();
            history.add(await (await fetch("/counts")).json());
            return history.total(section, row, figure);
        }""",
        [section, row, figure],
    )


def test_a_gateways_view_counts_each_message_once_and_names_a_missing_device(visit, fecd_serial):
    device, host = fecd_serial().ports
    with (
        SerialGateway(device) as sensors,
        SerialGateway(host, link="roof", expect="9=1s", metrics=ANY_PORT) as gateway,
    ):
        page = visit(gateway.metrics)
        for address in (1, 2):
            sensors.send(b"21 C", address)
            expect(page.locator("#live")).to_contain_text(f"roof/{address}")
        assert plotted(page, "links", None, "frames") == 2
        expect(page.locator("#live-reasons")).to_contain_text("roof/9 has never been heard")
        rows = page.locator("#section-links tbody tr")
        expect(rows.first).to_contain_text(re.compile("roof/9.*Failing"))
        expect(rows.last).to_contain_text("s ago")
        save(page, "serial")


def test_the_focus_stays_on_a_row_that_moves_and_a_row_with_no_past_says_so(visit):
    frame = Codec("golay-24-12").encode(b"reading")
    with embedded(http=ANY_PORT) as address, Client(address) as fec:
        for number in range(70):
            fec.decode("golay-24-12", frame, link=f"link-{number:02}")
        until(lambda: b"_rest" in fetch(f"http://{address.http}/history"))
        page = visit(address.http)
        button = page.get_by_role("button", name="link-69")
        button.press("Enter")
        expect(page.locator("#section-links .hint")).to_contain_text("only 64 rows")
        fec.decode_many("golay-24-12", [b"noise"] * 50, link="link-69")
        expect(page.locator("#section-links tbody tr").first).to_contain_text("link-69")
        expect(button).to_be_focused()


@pytest.mark.parametrize(
    "query",
    [
        "codes=reed_solomon(255,223)&model=bsc(x)&values=1e-4,1e-3",
        "codes=golay-24-12&model=bsc(x)&values=1e-300,1e-150,0.4",
        "codes=golay-24-12&model=bsc(x)&values=0",
        "codes=golay-24-12&model=bsc(x)&values=0.1,0.1000000000000001",
        "codes=hamming-7-4&model=awgn(ebn0=x)&values=-40,14,25",
    ],
)
def test_curves_plot_extreme_values_with_no_freeze(server, visit, query):
    page = visit(server.http, f"#curves?{query}")
    page.evaluate(
        """() => {
            window.longest = 0;
            const note = (list) => list.getEntries().forEach((task) => (longest = Math.max(longest, task.duration)));
            new PerformanceObserver(note).observe({ type: "longtask" });
        }"""
    )
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#sweep-status")).to_contain_text("Done")
    for measure in ("blockErrors", "bitErrors", "frameErrors"):
        page.get_by_label("Show").select_option(measure)
        expect(page.locator("#sweep-plot canvas")).to_have_count(1)
    assert page.evaluate("() => longest") < 3000


def test_curves_keep_their_inputs_and_start_with_a_fair_measure(server, visit):
    page = visit(server.http, "#curves")
    expect(page.get_by_label("Show")).to_have_value("frameErrors")
    page.get_by_label("Codes, with commas").fill("bch-63-45")
    page.get_by_role("link", name="Live").click()
    page.reload()
    page.get_by_role("link", name="Curves").click()
    expect(page.get_by_label("Codes, with commas")).to_have_value("bch-63-45")


def test_a_spec_stays_text(server, visit):
    page = visit(server.http, f"#workbench?code={quote('<img src=x>')}", "status of 40")
    expect(page.locator("#bench-problem")).to_contain_text("<img")
    assert page.locator("main img").count() == 0


def test_curves_arrive_beside_the_theory(server, visit):
    page = visit(server.http, "#curves")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#sweep-status")).to_contain_text("Done")
    expect(page.locator("#sweep-table tbody tr")).to_have_count(18)
    save(page, "curves")

    page.get_by_label("Show").select_option("bit errors")
    _, _, _, rate, _, theory, _ = (
        page.locator("#sweep-table tbody tr").first.locator("td").all_inner_texts()
    )
    assert float(rate) == pytest.approx(float(theory), rel=0.2)

    page.get_by_label("Channel").fill("nothing(x)")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#sweep-problem")).to_contain_text("nothing")
    expect(page.locator("#sweep-plot canvas")).to_have_count(0)


def test_curves_take_what_the_command_takes_and_can_be_shared(server, visit):
    page = visit(server.http, "#curves?model=bsc(x)")
    page.get_by_label("Codes, with commas").fill("product(hamming-7-4, parity(4)), golay-24-12")
    page.get_by_label("Values of x").fill("log:0.1%:1e-2:3")
    page.get_by_role("button", name="Run").dblclick()
    expect(page.locator("#sweep-status")).to_contain_text("Done")
    expect(page.locator("#sweep-table tbody tr")).to_have_count(6)
    save(page, "curves-log")
    page.reload()
    expect(page.get_by_label("Values of x")).to_have_value("log:0.1%:1e-2:3")


def test_the_page_is_true_through_a_freeze_a_reload_and_a_restart(visit):
    address = f"127.0.0.1:{free_port()}"
    frames = [Codec("golay-24-12").encode(b"reading")] * 50

    def send(process):
        with Client(process.address) as fec:
            fec.decode_many("golay-24-12", frames, link="a-radio")
            fec.decode_many("golay-24-12", [*frames[1:], b"noise"] * 2, link="m-radio")
            fec.decode_many(
                "golay-24-12",
                [b"noise"] * 20,
                link="z-radio-on-the-north-mast-of-the-old-water-tower",
            )

    with serving("--store", ":memory:", "--http", address) as first:
        live, bench = (visit(address, view, "Failed to load") for view in ("#live", "#workbench"))
        for _ in range(20 if SCREENSHOTS else 1):
            send(first)
            live.wait_for_timeout(900)
        expect(live.locator("#live-reasons li").first).to_contain_text("link z-radio")
        expect(live.locator("#section-links tbody tr")).to_have_text(
            [
                re.compile(text)
                for text in ("^z.*Failing 100%", "^m.*Degraded 2%", "radio|work", "radio|work")
            ]
        )
        save(live, "live")
        live.set_viewport_size({"width": 360, "height": 900})
        failed = live.locator("#section-links tbody td").nth(2)
        until(lambda: sum(failed.bounding_box()[key] for key in ("x", "width")) <= 360)
        save(live, "phone-failing")

        with frozen(first):
            for page in (live, bench):
                expect(page.locator("#no-answer")).to_be_visible()
            expect(live.locator("#live-summary")).to_contain_text("No answer")
        expect(live.locator("#live-summary")).to_contain_text("Failing")
        live.reload()
        past = live.locator("#section-links .spark polyline").first.get_attribute("points")
        assert len(past.split()) >= 3

    bench.locator("#bench-received button").first.click()
    expect(bench.locator("#bench-problem")).not_to_be_empty()
    with serving("--store", ":memory:", "--http", address) as second:
        expect(bench.locator("#bench-outcome")).to_contain_text("Corrected")
        expect(live.locator("#live-summary")).to_contain_text("Idle")
        send(second)
        expect(live.locator("#live-summary")).to_contain_text("Failing")


def test_the_workbench_follows_a_name_to_its_new_code_and_calls_a_tie_a_tie(server, visit):
    with Client(server) as fec:
        fec.register_code("mine", spec="hamming(3)")
        page = visit(server.http, "#workbench?code=mine&mode=complete")
        expect(page.locator("#bench-received button")).to_have_count(7)
        fec.delete_code("mine")
        fec.register_code("mine", spec="repetition(2)")
    page.locator("#bench-message").fill("0")
    expect(page.locator("#bench-received button")).to_have_count(2)
    outcomes = set()
    for flips in "01":
        shared = visit(server.http, f"#workbench?code=mine&mode=complete&message=0&flips={flips}")
        outcomes.add(shared.locator("#bench-outcome strong").inner_text())
    assert outcomes == {"✓ Corrected", "✕ A tie"}


@pytest.mark.parametrize("view", ["live", "workbench", "curves"])
def test_each_view_fits_a_phone_in_dark_mode(server, visit, view):
    page = visit(
        server.http, f"#{view}", viewport={"width": 360, "height": 740}, color_scheme="dark"
    )
    expect(page.locator(f"#{view}")).to_be_visible()
    page.wait_for_timeout(1200)
    save(page, f"phone-{view}")
    assert page.evaluate("() => document.documentElement.scrollWidth") == 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 17, 22)")


def test_it_asks_for_a_token_until_one_is_right(guarded, visit):
    page = visit(guarded.http, "#workbench", "status of 401")
    for token in ("wrong", "secret"):
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
        if token == "wrong":
            expect(page.get_by_text("not accepted")).to_be_visible()
    expect(page.locator("#bench-outcome")).to_contain_text("Clean")


def test_a_tunnel_shows_its_own_counts_and_nothing_to_press(tunnel, visit):
    with udp_socket() as (sender, _):
        sender.sendto(b"one packet", host_and_port(tunnel.address))
    page = visit(tunnel.metrics, "#workbench")
    expect(page.locator("#section-packets tbody td").nth(4)).to_have_text("1")
    expect(page.locator("#live-gauges")).to_contain_text("Link loss not known")
    expect(page.get_by_role("navigation")).to_be_hidden()
    expect(page.get_by_role("button", name="Send noisy traffic")).to_be_hidden()


def test_a_tunnel_that_is_cut_shows_no_figure_for_the_links_loss(tunnel, visit):
    failed_share = 0

    def with_a_measured_loss(route):
        counts = route.fetch().json()
        counts["gauges"]["fecd_tunnel_link_loss_ratio"] = 0.02
        counts["status"]["packets"][0]["failed_share"] = failed_share
        route.fulfill(json=counts)

    with udp_socket() as (sender, _):
        sender.sendto(b"one packet", host_and_port(tunnel.address))
    page = visit(tunnel.metrics, "#live")
    expect(page.locator("#section-packets tbody td").nth(4)).to_have_text("1")
    page.route("**/counts", with_a_measured_loss)
    expect(page.locator("#live-gauges")).to_contain_text("Link loss 2.0%")
    failed_share = 1
    expect(page.locator("#live-gauges")).to_contain_text("Link loss not known")
    page.unroute_all(behavior="ignoreErrors")
