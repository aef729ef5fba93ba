"""`qute listen`, and the judgement of who is heard."""

import contextlib
import socket
import threading

import pytest

from qute_ros.cli import main
from qute_ros.links import Link, Senders, silence_warning
from qute_ros.mission import load_mission

KEY = b"0123456789abcdef"
MISSION = """
    key_file: key
    drones: {alfa: , bravo: , charlie: , delta: , echo: , foxtrot: , golf: }
    defaults: {sensors: {s: {test: gaussian}}}
"""


@pytest.fixture
def path(mission_file, tmp_path):
    (tmp_path / "key").write_bytes(KEY)
    return mission_file(MISSION)


@pytest.fixture
def link_text():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"udp:lo:{probe.getsockname()[1]}"


def packet(path, name, flight="monday", key=KEY, **changes):
    mission = load_mission(path, changes)
    return mission.agent(name, mission.agreement(flight), key=key).tick().packet


@contextlib.contextmanager
def repeated(link_text, frames):
    over = threading.Event()

    def repeat(link):
        while not over.wait(0.02):
            for frame in frames:
                link.send(frame)

    with Link(link_text, drones=len(frames)) as link:
        thread = threading.Thread(target=repeat, args=[link])
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def listen(capsys, path, link_text, *names):
    words = ["listen", str(path), *names, "--flight=monday", "--link", link_text, "--seconds=1"]
    return main(words), " ".join(capsys.readouterr().out.split())


def test_it_says_who_is_heard_and_what_the_others_have(path, link_text, capsys):
    packets = [
        packet(path, "alfa"),
        packet(path, "bravo", flight="tuesday"),
        packet(path, "charlie", alpha=0.05),
        packet(path, "delta", key=b"another key, as long"),
        packet(path, "echo", key=b""),
        packet(path, "foxtrot", version=2),
    ]
    with repeated(link_text, [b"noise", *(one.to_bytes() for one in packets)]):
        status, said = listen(capsys, path, link_text)
        assert listen(capsys, path, link_text, "alfa")[0] == 0
    assert status == 1
    for words in (
        f"mission code {load_mission(path).code} and a key",
        "alfa heard,",
        "bravo HAS ANOTHER MISSION OR FLIGHT ID",
        "charlie HAS ANOTHER MISSION OR FLIGHT ID",
        "delta HAS ANOTHER KEY",
        "echo HAS NO KEY",
        "foxtrot HAS A MISSION OF ANOTHER VERSION",
        "golf NOT HEARD",
    ):
        assert words in said
    assert load_mission(path).code != load_mission(path, {"alpha": 0.05}).code


def test_silence_comes_with_its_likely_causes(path, link_text, tmp_path, capsys):
    status, said = listen(capsys, path, link_text)
    assert (status, said.count("NOT HEARD")) == (1, 7)
    assert "peer=HOST" in said
    assert main(["listen", str(path), "--flight=f", f"--link={link_text}", "--seconds=0"]) == 2


def test_a_few_damaged_packets_blame_no_one(path):
    senders = Senders(load_mission(path).agreement("monday"), KEY)
    sound, damaged = packet(path, "alfa"), packet(path, "alfa", key=b"as good as any damage")
    assert [senders.screen(one) for one in (sound, sound, damaged)] == ["", "", "bad_tag"]
    assert senders.faults(senders.tally()) == {}
    before = senders.tally()
    senders.screen(damaged)
    assert senders.faults(senders.tally() - before) == {"alfa": "has another key"}


@pytest.mark.parametrize(
    ("beacon", "ever_heard", "patience"), [(0.4, False, 10), (0.4, True, 60), (30, False, 90)]
)
def test_silence_warns_once_it_is_too_long(beacon, ever_heard, patience):
    assert not silence_warning(patience - 1, beacon, ever_heard=ever_heard)
    assert f"{patience} s" in silence_warning(patience, beacon, ever_heard=ever_heard)
