"""The saved page, at a desktop's width and a phone's."""

import itertools
import math
from collections.abc import Iterator
from datetime import datetime, timezone

from playwright.sync_api import Page

from lab import Lab

ALIGNED = "--preset cables --reference shared --precoding on --scheme modular --modulation 64qam --snr 32"


def both_widths(lab: Lab, address: str) -> Iterator[Page]:
    """Each page is checked for legible charts, whatever else the test asks of it."""
    for width in [1200, 390]:
        page = lab.open(address, width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert "NaN" not in page.inner_html("main")
        for chart in page.locator("svg").all():
            boxes = chart.evaluate(
                "svg => [svg, ...svg.querySelectorAll('text')].map(it => it.getBoundingClientRect().toJSON())"
            )
            frame, *texts = boxes
            assert texts or chart.locator("circle").count(), "an empty panel must say why"
            for box in texts:
                assert box["height"] >= 11
                assert frame["left"] - 1 <= box["left"] and box["right"] <= frame["right"] + 1
            for one, other in itertools.combinations(texts, 2):
                across = min(one["right"], other["right"]) - max(one["left"], other["left"])
                down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
                assert across <= 0 or down <= 2, f"labels overlap in {chart.get_attribute('id')}"
        yield page


def axis(page: Page, chart: str) -> list[float]:
    return [float(text) for text in page.locator(f"#{chart} text[text-anchor=end]").all_text_contents()]


def test_losses_and_goodput_are_the_terminals_and_the_settings_are_there(lab: Lab) -> None:
    lab.fill(100_000)
    run, address = lab.report("exchange a b --drop 0.2 --seed 77")
    for page in both_widths(lab, address):
        assert page.inner_text("#state") == "Complete"
        assert page.inner_text("#uplink") == run.says(r"loss +(\S+) up") != "0.0%"
        assert page.inner_text("#downlink") == run.says(r"(\S+) down")
        assert page.inner_text("#goodput") == run.says(r"goodput +(\S+ kbit/s)")
        assert page.inner_text("#progress") == "200.00 kB"
        settings = page.inner_text("#settings")
        year = str(datetime.now(timezone.utc).year)
        assert all(text in settings for text in [year, "200000 bytes", "77", "drop 0.2"])


def test_run_has_one_goodput_and_shows_its_baselines(lab: Lab) -> None:
    lab.fill(30_000)
    lab.configure()
    run, address = lab.report("run a b --compare")
    for page in both_widths(lab, address):
        assert page.inner_text("#goodput") == run.says(r"goodput +(\S+ kbit/s)")
        assert page.locator("#comparison tr").last.inner_text().split() == run.says(r"\n(routing .*)").split()


def test_the_goodput_curve_of_a_busy_room_has_no_spikes(lab: Lab) -> None:
    lab.fill(1_000_000)
    run, address = lab.report("exchange a b --rate auto --preset busy-room")
    overall = float(run.says(r"goodput +(\S+)"))
    for page in both_widths(lab, address):
        assert overall < max(axis(page, "goodput-curve")) <= 2.5 * overall
        assert len((page.get_attribute("#goodput-curve polyline", "points") or "").split()) > 10


def test_an_aligned_run_shows_its_lattice_with_neighbours_in_distinct_colours(lab: Lab) -> None:
    lab.fill(200_000)
    _, address = lab.report(f"exchange a b {ALIGNED}")
    for page in both_widths(lab, address):
        assert page.inner_text("#constellation-title") == "Lattice of aligned users"
        assert page.locator("#timeline .collision").count() > 0
        assert max(axis(page, "responses")) - min(axis(page, "responses")) >= 10, "flat data must look flat"
    # The sum of two 64-QAM points lies on a grid with a spacing of 2 / sqrt(2 * 42).
    spacing, colours = 2 / math.sqrt(84), {}
    for x, y, _, colour in lab.pages[0].evaluate("shown.received"):
        place = complex(round(x / spacing), round(y / spacing))
        if abs(complex(x, y) / spacing - place) < 0.2:
            colours[place] = colour
    assert len(colours) > 100
    assert all(colours.get(place + step) != colours[place] for place in colours for step in [1, 1j, 1 + 1j])


def test_an_unaligned_collision_is_drawn_as_received_unless_it_is_stamped(lab: Lab) -> None:
    lab.fill(30_000)
    _, address = lab.report("exchange a b")
    for page in both_widths(lab, address):
        assert "as received" in page.inner_text("#caption")
        received = page.inner_html("#constellation")
        page.check("#redraw")
        assert "Not as received" in page.inner_text("#caption")
        assert "Redrawn, not measured" in page.inner_html("#constellation")
        assert page.inner_html("#constellation")[:999] != received[:999]


def test_near_tones_keep_their_labels_apart_and_file_names_stay_text(lab: Lab) -> None:
    lab.fill(40_000)
    hostile = "<img+src=x+onerror=alert(1)>&amp;"
    (lab.folder / "a").rename(lab.folder / hostile)
    _, address = lab.report(f"exchange {hostile} b --tone 0@96k --tone 0@106k --tone 0@116k --tone 0@490k")
    for page in both_widths(lab, address):
        assert {"+96 kHz", "+106 kHz", "+116 kHz"} <= set(page.locator("#spectrum text").all_text_contents())
        assert hostile in page.inner_text("#files") and page.locator("img").count() == 0


def test_a_failed_run_says_why_and_its_empty_panels_say_so(lab: Lab) -> None:
    lab.fill(1000)
    _, address = lab.report("exchange a b --snr -15")
    for page in both_widths(lab, address):
        assert page.inner_text("#state") == "Failed"
        assert "never heard" in page.inner_text("#reason")
        assert page.text_content("#constellation") == "No payload has been received."


def test_a_station_keeps_its_colour_when_there_is_a_destination(lab: Lab) -> None:
    lab.fill(20_000)
    (_, exchange), (run, collect) = lab.report("exchange a b"), lab.report("collect a b --snr 3")

    def colour(page: Page, name: str) -> str | None:
        return page.locator("#responses text", has_text=name).get_attribute("style")

    for one, other in zip(both_widths(lab, exchange), both_widths(lab, collect), strict=True):
        assert colour(one, "user A") == colour(other, "user A") != colour(other, "the relay")
        assert other.inner_text("#downlink") == run.says(r"(\S+) at the destination;")
        names = one.locator("#stations td:first-child").all_text_contents()
        assert len(set(names)) == len(names) == 5


def test_packets_under_way_do_not_show_as_lost(lab: Lab) -> None:
    lab.fill(400_000)
    _, address = lab.report("exchange a b --preset cables --reference shared --rate auto --snr 26")
    page = lab.open(address, 1200)
    assert page.inner_text("#uplink") == page.inner_text("#downlink") == "0.0%"
    assert page.evaluate("shown.history.every(it => it.uplink.lost + it.downlink.lost === 0)")
    assert "✕" not in (page.text_content("#timeline") or "")
