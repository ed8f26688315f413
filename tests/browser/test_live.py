"""The live page. Each test has it open at a desktop's width and a phone's."""

import os
import re
import signal
import time
from pathlib import Path

import pytest
from playwright.sync_api import Page, expect

from lab import Lab, Process

PACED = ('pace = "lockstep"', 'pace = "paced"')
ROOMY = ('"50 ms"', '"100 ms"')
USERS = [f"user --id {name} --send {name} --receive at-{name}" for name in "ab"]


def watch(lab: Lab, process: Process) -> list[Page]:
    return [lab.watch(process, width) for width in [1200, 390]]


def shows(pages: list[Page], element: str, pattern: str) -> None:
    for page in pages:
        expect(page.locator(element)).to_have_text(re.compile(pattern))


def test_a_killed_user_is_named_and_its_return_ends_the_alarm(lab: Lab) -> None:
    lab.fill(9_000_000)
    lab.configure(PACED, ROOMY)
    lab.node("air")
    relay = watch(lab, lab.node("relay --monitor"))
    shows(relay, "#status", "Starting Waiting to hear user A and user B")
    a, b = lab.node(f"{USERS[0]} --monitor"), lab.node(USERS[1])
    user = [lab.watch(a, 390)]
    shows(user, "#progress-note", r"of 9.00 MB; about \d+ minutes left")
    b.child.kill()
    shows(relay, "#status", r"In trouble User B has been silent for \d s")
    shows(user, "#status", "In trouble No data has got through")
    lab.node(USERS[1])
    shows(relay + user, "#status", "Running All is well")


def test_a_radios_mishaps_are_shown(lab: Lab) -> None:
    lab.fill(9_000_000)
    lab.configure(PACED, ROOMY)
    lab.node("air")
    relay = lab.node("relay --monitor")
    pages = watch(lab, relay)
    for user in USERS:
        lab.node(user)
    shows(pages, "#state", "Running")
    # A host that stalls answers late.
    relay.child.send_signal(signal.SIGSTOP)
    time.sleep(1)
    relay.child.send_signal(signal.SIGCONT)
    shows(pages[:1], "#status", "In trouble The radio has just")
    shows(pages, "#reception", r"Radio faults: .*\d+ late bursts")


def test_a_short_run_waits_to_be_opened_and_shows_its_final_figures(lab: Lab) -> None:
    lab.fill(3000)
    run = lab.start("exchange a b --monitor")
    run.says("for you to open")
    pages = [lab.watch(run, 1200)]
    assert run.wait() == 0
    time.sleep(2)
    shows(pages, "#status", "Complete Both files have arrived")
    shows(pages, "#goodput", run.says(r"goodput +(\S+ kbit/s)"))


def test_a_link_that_gives_up_ends_with_the_cause(lab: Lab) -> None:
    lab.fill(3000)
    shows([lab.watch(lab.start("exchange a b --snr -10 --monitor"), 390)], "#status", "Failed .*heard")


@pytest.mark.parametrize(("ending", "state"), [(signal.SIGINT, "Stopped"), (signal.SIGKILL, "No answer")])
def test_ctrl_c_and_a_kill_are_told_apart(lab: Lab, ending: int, state: str) -> None:
    lab.fill(30_000_000)
    run = lab.start("exchange a b --monitor")
    pages = watch(lab, run)
    shows(pages, "#progress-note", "of 60.00 MB; about")
    shows(pages, "#status", "Running All is well")
    shows(pages, "#uplink", "^0.0%")
    run.child.send_signal(ending)
    shows(pages, "#state", state)
    for page in pages:
        is_grey = page.evaluate("getComputedStyle(document.querySelector('main')).opacity") != "1"
        assert is_grey == (ending == signal.SIGKILL)


def test_a_destination_shows_its_own_view_to_the_end(lab: Lab) -> None:
    lab.fill(100_000)
    link = ('modulation = "qpsk"\nrate = "1/2"', 'scheme = "marc"\nrate = "auto"')
    lab.configure(link, ("[air]", '[destination]\ndevice = "air"\n\n[air]'))
    lab.node("air")
    destination = lab.node("destination --monitor")
    pages = watch(lab, destination)
    shows(pages, "#status", "Waiting to hear the relay")
    for node in ["relay", "user --id a --send a", "user --id b --send b"]:
        lab.node(node)
    shows(pages, "#state", "Complete")
    shows(pages, "#title", "the destination")
    shows(pages, "#goodput", destination.says(r"goodput +(\S+ kbit/s)"))


@pytest.mark.skipif(os.geteuid() != 0 or not Path("/dev/net/tun").exists(), reason="needs root and TUN")
def test_an_idle_tunnel_is_healthy_and_the_relay_claims_no_goodput(lab: Lab) -> None:
    lab.configure(PACED, ROOMY)
    lab.node("air")
    relay = watch(lab, lab.node("relay --monitor"))
    names = [f"pnc{os.getpid() % 10000}{name}" for name in "ab"]
    a = lab.node(f"user --id a --tun {names[0]} --monitor")
    lab.node(f"user --id b --tun {names[1]}")
    user = watch(lab, a)
    shows(relay + user, "#status", "Running All is well")
    shows(relay, "#goodput-title", "Forwarded")
    shows(relay, "#goodput-note", "only the users know the goodput")
    shows(user, "#files", f"the IP packets of {names[0]}")
    a.child.send_signal(signal.SIGINT)
    shows(user, "#state", "Stopped")
    shows(user, "#goodput", a.says(r"goodput +(\S+ kbit/s)"))
