"""The monitor page, in a real browser, and its server."""
import http.client
import json
import socket

import pytest

from support.browser import MARKUP, browser, picture_of, text_of
from support.harness import write_score
from support.jack import Jack, free_port, wait_until
from support.takes import in_a_row, write_midi

SCORE = f"""@dsp_def dsp::tone := dsp::osc()
@dsp_def dsp::out := dsp::output(0)
$pitch := 220
whenever ($pitch) {{ pitch $pitch }}
patch {{ $$tone := dsp::tone($pitch)\n := dsp::out($$tone) }}
@bar 1 in 4/4
NOTE C4 1 first
    say "{MARKUP}"
NOTE D4 1
NOTE E4 1 "{MARKUP}"
NOTE F4 1 far
NOTE G4 1
"""


@pytest.fixture
def port():
    return free_port(socket.SOCK_STREAM)


@pytest.fixture
def jack(tmp_path):
    write_score(tmp_path, SCORE)
    with Jack(tmp_path) as server:
        yield server


def request(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request("GET" if body is None else "POST", path, body, headers)
    response = connection.getresponse()
    return response.status, response.read()


def wires_through_boxes(page):
    """In a chain of four nodes, with wires that skip ahead and one that leads back."""
    ports = [each for node, reads in [("a", ""), ("b", "ad"), ("c", "ab"), ("d", "abc")]
             for each in [node, f"$${node}", 1, *(value for name in reads for value in (node, f"$${name}", 0))]]
    return page.execute_script("""
        const holder = document.createElement("div");
        drawGraph(document.body.appendChild(holder), arguments[0]);
        const boxes = [...holder.querySelectorAll("rect")].map(rect => rect.getBBox());
        const inside = ({x, y}) => boxes.some(box => (
            x > box.x + 1 && x < box.x + box.width - 1 && y > box.y && y < box.y + box.height));
        const wires = [...holder.querySelectorAll("path")];
        const count = wires.filter(wire => Array.from(
            {length: wire.getTotalLength()}, (_, at) => wire.getPointAtLength(at)).some(inside)).length;
        holder.remove();
        return wires.length === 7 ? count : null""", ports)


def test_the_page_follows_the_run_and_its_buttons_act(jack, port):
    with browser() as page:
        live = jack.colla("perform", "score.asco", "--monitor", port)
        page.get(f"http://127.0.0.1:{port}/")

        def click(button, selector, shows):
            page.find_element("id", button).click()
            wait_until(lambda: shows in text_of(page, selector), shows)

        wait_until(lambda: text_of(page, "#next-cue") == "first" and "tone" in text_of(page, "#graph"), "the score")
        roll = picture_of(page, "#roll")
        click("next", "#next-cue", MARKUP)
        wait_until(lambda: page.execute_script("return page.shownBeat") > 0.9, "the cursor to move")
        assert picture_of(page, "#roll") != roll
        assert MARKUP in text_of(page, "#log") and MARKUP in text_of(page, "#labels")
        assert not page.find_elements("id", "planted")

        page.execute_script("document.getElementById('labels').value = 'far'")
        click("go", "#next-cue", "far")
        click("next", "#position", "event 4 of 5")
        slider = page.find_element("css selector", "#controls input[type=range]")
        slider.send_keys("\ue010")  # the End key
        assert live.wait_for("message", to="pitch")["args"] == [440]
        assert wires_through_boxes(page) == 0
        page.find_element("id", "mute").click()
        wait_until(lambda: text_of(page, "#output") == "-100 dB", "silence")
        click("stop", "#state", "stopped")
        click("start", "#state", "waiting")
        page.find_element("id", "place").send_keys("bar 1 beat 3\n")
        wait_until(lambda: "bar 1 beat 3" in text_of(page, "#position"), "the new place")
        assert all(entry["name"].startswith(f"http://127.0.0.1:{port}/")
                   for entry in page.execute_script("return performance.getEntriesByType('resource')"))
        live.finish(interrupt=True)
        wait_until(lambda: text_of(page, "#state") == "no connection", "the page to notice the end")


def test_commands_from_elsewhere_are_refused(jack, port):
    live = jack.colla("perform", "score.asco", "--monitor", port)
    for headers in [{"Origin": "http://elsewhere.test"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"},
                    {"Host": f"elsewhere.test:{port}"}, {"Host": f"127.0.0.1:{port}.elsewhere.test"}]:
        assert request(port, "/command", '["nextevent"]', **headers)[0] == 403
        assert request(port, "/state", **headers)[0] == 403
    assert request(port, "/command")[0] == 405 and request(port, "/../x")[0] == 404
    for body in ["", "nextevent", "[]", "[1]", '["nextevent", {}]', '["' + "x" * 5000 + '"]']:
        assert request(port, "/command", body)[0] == 400
    assert request(port, "/command", '["setvar", "pitch", 1]', Origin=f"http://127.0.0.1:{port}")[0] == 202
    live.wait_for("message", to="pitch")
    assert not live.records("event")
    live.finish(interrupt=True)


def test_a_stalled_browser_touches_nothing(tmp_path, jack, port):
    take = write_midi(tmp_path / "take.mid", in_a_row([60, 62, 64, 65, 67], 1, 0.5))
    live = jack.colla("rehearse", "score.asco", take, "--play", "--monitor", port, "--duration", 600)
    with socket.create_connection(("127.0.0.1", port)) as deaf, socket.create_connection(("127.0.0.1", port)) as mute:
        deaf.sendall(f"GET /monitor.js HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode() * 900)
        mute.sendall(b"GET /state HTTP/1.1\r\n")
        wait_until(lambda: json.loads(request(port, "/state")[1])["index"] == 5, "another browser to be served")
        live.finish(interrupt=True)
    assert [event["time"] for event in live.records("event")] == [1, 1.5, 2, 2.5, 3]
