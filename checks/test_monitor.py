"""`mbrtu monitor` with Debian's mosquitto, Prometheus and Chromium, and on a full disk."""

import json
import os
import re
import resource
import socket
import subprocess
import time
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

import pytest
from jinja2 import Environment
from playwright.sync_api import expect, sync_playwright
from programs import ROOT, built, installed, run
from ptys import PATIENCE

METER = """name,table,address,type,scale,unit,factory
voltage,input,0,u16,0.1,V,230.5
"it's ""on"" }}",coils,0,bool,,,1
"""
ODD_NAME = 'a/+#"<b>'


def until(look, what):
    deadline = time.monotonic() + 3 * PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def get(url):
    return build_opener(ProxyHandler({})).open(url, timeout=PATIENCE).read().decode()


class Site:
    """Two emulated breakers and a meter, and their site file."""

    def __init__(self, mbrtu, start, folder):
        self.mbrtu, self.start, self.journal = mbrtu, start, folder / "events.jsonl"
        (folder / "meter.csv").write_text(METER)
        units = ("1=pr112", "2=pr223ds", f"7={folder / 'meter.csv'}")
        self.emulator = subprocess.Popen(
            [mbrtu.path, "emulate", *units, "--tcp=127.0.0.1:0", "--script=-"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        address = self.emulator.stdout.readline().split()[2]
        self.tell("1 set i1=400A")
        self.file = folder / "site.toml"
        self.file.write_text(
            f"format = 1\n[[bus]]\nname = 'hall'\ntcp = '{address}'\n"
            "every = '100ms'\ntimeout = '9s'\n"
            "[[bus.unit]]\nname = 'Q1'\nunit = 1\n"
            f"[[bus.unit]]\nname = '{ODD_NAME}'\nunit = 2\n"
            "[[bus.unit]]\nname = 'M1'\nunit = 7\nmap = 'meter.csv'\n"
        )

    def tell(self, *steps):
        for step in steps:
            print(step, file=self.emulator.stdin, flush=True)
            assert "cannot" not in self.emulator.stdout.readline()

    def trip(self, unit):
        self.tell(f"{unit} trip overload", f"{unit} reset", f"{unit} close")

    def command(self, *options):
        return (
            self.mbrtu.path,
            "monitor",
            "--site",
            self.file,
            "--journal",
            self.journal,
            *options,
        )

    def monitor(self, *options, env=None):
        return self.start(*self.command(*options), ready="monitoring", env=env)

    def events(self, sort):
        lines = self.journal.read_text().split("\n")[:-1] if self.journal.exists() else []
        return [event for event in map(json.loads, lines) if event["event"] == sort]

    def await_events(self, sort, count):
        until(lambda: len(self.events(sort)) >= count, f"{count} of {sort}")


@pytest.fixture
def site(mbrtu, start, tmp_path):
    site = Site(mbrtu, start, tmp_path)
    with site.emulator:
        yield site
        site.emulator.kill()


class Broker:
    """A mosquitto that keeps its clients' sessions over a restart."""

    def __init__(self, start, folder, settings="allow_anonymous true", client=()):
        self.start, self.port, self.client = start, free_port(), client
        self.config = folder / "mosquitto.conf"
        self.config.write_text(
            f"listener {self.port} 127.0.0.1\n{settings}\nuser root\n"
            f"persistence true\npersistence_location {folder}/\n"
        )
        self.run()

    def run(self):
        os.environ["PATH"] += ":/usr/sbin"
        self.server = self.start(installed("mosquitto"), "-c", self.config, ready="running")

    def stop(self):
        self.server.process.terminate()
        self.server.process.wait()

    def take(self, topic, *options):
        """The topic and payload of each message that a subscriber gets."""
        where = ("-h", "127.0.0.1", "-p", self.port, *self.client)
        done = run(
            installed("mosquitto_sub"), *where, "-t", topic, "-F", "%j", *options, status=None
        )
        return [(it["topic"], it["payload"]) for it in map(json.loads, done.stdout.splitlines())]

    def retained(self, topic):
        found = self.take(topic, "-C", 1, "-W", 1)
        return found[0][1] if found else "{}"


def test_mosquitto_gets_values_and_a_will_and_home_assistant_finds_them(site, start, tmp_path):
    broker = Broker(start, tmp_path)
    monitor = site.monitor("--mqtt", f"mqtt://127.0.0.1:{broker.port}")
    topics = [f"mbrtu/{name}/state" for name in ("Q1", "M1", 'a%2F%2B%23"<b>')]
    for topic in topics:
        until(lambda topic=topic: json.loads(broker.retained(topic)).get("online"), topic)
    states = {topic: json.loads(broker.retained(topic)) for topic in topics}
    assert (states[topics[0]]["i1"], states[topics[0]]["position"]) == (400, "closed")
    assert states[topics[2]]["name"] == ODD_NAME
    assert broker.retained("mbrtu/hall/status") == "online"

    shown = {}
    for topic, payload in broker.take("homeassistant/#", "-W", 1):
        assert re.fullmatch(r"homeassistant/(binary_)?sensor/[\w-]+/[\w-]+/config", topic, re.ASCII)
        config = json.loads(payload)
        template = Environment().from_string(config["value_template"])
        value = template.render(value_json=states[config["state_topic"]])
        shown[config["device"]["name"], config["name"]] = (value, config.get("device_class"))
    assert shown["Q1", "Current L1"] == ("400.0", "current")
    assert shown["Q1", "Tripped"] == ("OFF", "problem")
    assert shown[ODD_NAME, "Position"] == ("closed", None)
    assert shown["M1", "voltage"] == ("230.5", "voltage")
    assert shown["M1", 'it\'s "on" }}'] == ("ON", None)

    site.emulator.kill()
    until(lambda: json.loads(broker.retained(topics[0]))["i1"] is None, "the value go")
    monitor.stop()
    until(lambda: broker.retained("mbrtu/hall/status") == "offline", "the will")


def test_events_wait_for_the_broker_also_over_a_kill(site, start, tmp_path):
    broker = Broker(start, tmp_path)
    session = ("mbrtu/+/event", "-c", "-i", "scada", "-q", 1)
    broker.take(*session, "-E")
    option = f"--mqtt=mqtt://127.0.0.1:{broker.port}"
    monitor = site.monitor(option)
    site.await_events("online", 3)
    broker.stop()
    monitor.wait_for("is away")
    site.trip(1)
    site.await_events("trip", 1)
    monitor.stop()
    site.trip(2)
    site.monitor(option)
    site.await_events("trip", 2)
    broker.run()

    got = {}

    def has_all():
        got.update((json.loads(it)["id"], it) for _, it in broker.take(*session, "-W", 1))
        return list(got.values()) == site.journal.read_text().splitlines()

    until(has_all, "the journal's events at the broker")


def test_a_broker_with_tls_and_a_password(site, start, tmp_path):
    def certificate(name, *options):
        key = (
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-nodes",
            "-subj",
            f"/CN={name}",
        )
        files = ("-keyout", tmp_path / f"{name}.key", "-out", tmp_path / f"{name}.pem")
        run(installed("openssl"), "req", "-x509", *key, *files, *options)
        return tmp_path / f"{name}.pem"

    ca, stranger = certificate("ca"), certificate("stranger")
    leaf = ("-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE")
    own = certificate("broker", "-CA", ca, "-CAkey", ca.with_suffix(".key"), *leaf)
    run(installed("mosquitto_passwd"), "-b", "-c", tmp_path / "users", "hall", "s3cret")
    settings = f"certfile {own}\nkeyfile {own.with_suffix('.key')}\npassword_file {tmp_path}/users"
    broker = Broker(start, tmp_path, settings, ("--cafile", ca, "-u", "hall", "-P", "s3cret"))

    for authority, password, outcome in (
        (stranger, "s3cret", "UnknownIssuer"),
        (ca, "wr0ng", "NotAuthorized"),
        (ca, "s3cret", "Q1: online"),
    ):
        assert broker.retained("mbrtu/hall/status") == "{}"
        site.journal = tmp_path / f"{authority.stem}-{password}"
        options = (f"--mqtt=mqtts://hall@127.0.0.1:{broker.port}", "--mqtt-ca", authority)
        monitor = site.monitor(*options, env={"MBRTU_MQTT_PASSWORD": password})
        monitor.wait_for(outcome)
        assert password not in monitor.output()
    until(lambda: json.loads(broker.retained("mbrtu/Q1/state")).get("i1") == 400, "a value")


def test_prometheus_finds_values_and_loses_those_that_are_gone(site, start, tmp_path):
    target = site.monitor("--http=127.0.0.1:0").wait_for(r"http://(\S+)/")[1]
    job = {
        "job_name": "site",
        "scrape_interval": "200ms",
        "static_configs": [{"targets": [target]}],
    }
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    address = f"127.0.0.1:{free_port()}"
    files = (f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/data")
    start(installed("prometheus"), *files, f"--web.listen-address={address}", ready="is ready")

    def query(text):
        result = json.loads(get(f"http://{address}/api/v1/query?query={quote(text)}"))["data"][
            "result"
        ]
        return {it["metric"].get("name"): float(it["value"][1]) for it in result}

    until(lambda: query("mbrtu_up") == {"Q1": 1, ODD_NAME: 1, "M1": 1}, "all units up")
    assert query('mbrtu_current_amperes{phase="1"}')["Q1"] == 400
    assert query('mbrtu_value{point="voltage"}') == {"M1": 230.5}
    assert query('mbrtu_bus_requests_total{bus="hall"}')[None] > 0
    site.tell("1 trip overload")
    until(lambda: query("mbrtu_breaker_tripped") == {"Q1": 1, ODD_NAME: 0}, "the trip")
    assert query("mbrtu_breaker_closed") == {"Q1": 0, ODD_NAME: 1}
    site.emulator.kill()
    until(lambda: query("mbrtu_up") == {"Q1": 0, ODD_NAME: 0, "M1": 0}, "all units down")
    assert query("mbrtu_current_amperes or mbrtu_value or mbrtu_breaker_closed") == {}


@pytest.mark.parametrize("full", ["events.jsonl", "events.jsonl.state"])
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_full_disk_loses_and_doubles_nothing(site, full, is_killed):
    monitor = site.monitor()
    site.await_events("online", 3)
    monitor.process.terminate()
    assert monitor.process.wait() == 0
    if full == "events.jsonl":
        site.journal.write_text(
            site.journal.read_text().splitlines(True)[0] * 999 + site.journal.read_text()
        )
    command = [str(word) for word in site.command("--http=127.0.0.1:0")]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as limited:
        try:
            url = re.search(r"http://\S+/", limited.stdout.readline())[0]
            # A limit on the size of files stands in for the disk: the next line fits only in part.
            room = site.journal.with_name(full).stat().st_size + 40
            resource.prlimit(limited.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
            for _ in range(3):
                site.trip(2)
            site.tell("2 set i1=123A")
            until(lambda: 'phase="1"} 123' in get(url + "metrics"), "polling go on")
            until(lambda: "the journal cannot be written" in get(url), "the warning")
            assert site.events("trip") == []
            if is_killed:
                limited.kill()
                limited.wait()
                site.monitor()
            else:
                resource.prlimit(limited.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            site.await_events("trip", 3)
            site.trip(1)
            until(lambda: site.events("trip")[-1]["name"] == "Q1", "a later trip")
        finally:
            limited.kill()
    assert [it["name"] for it in site.events("trip")] == [ODD_NAME] * 3 + ["Q1"]
    assert site.events("missed") == []


def test_the_readme_s_page_refreshes_itself_and_fits_a_phone(start):
    assert "cargo run --example site" in (ROOT / "README.md").read_text()
    example = start(built("examples/site", "SITE_EXAMPLE"), "127.0.0.1:0")
    url = example.wait_for(r"http://\S+/")[0]
    expect.set_options(timeout=60_000)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=installed("chromium"))
        page = browser.new_page(viewport={"width": 360, "height": 740})
        fetched, errors = set(), []
        page.on("request", lambda request: fetched.add(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        card = page.locator("article").filter
        expect(card(has_text="Lifts")).to_contain_text(
            re.compile("tripped.*Last trip: short-circuit")
        )
        expect(card(has_text="Chiller")).to_contain_text(re.compile(r"\d+ % of \d+ A.*read .* ago"))
        expect(card(has_text="Spare")).to_contain_text("offline")
        expect(page.locator("aside")).to_contain_text("Lifts tripped: short-circuit")
        assert page.evaluate("() => document.documentElement.scrollWidth") == 360
        expect(page.locator("#lost")).to_be_hidden()
        example.stop()
        expect(page.locator("#lost")).to_be_visible()
        assert (fetched, errors) == ({url}, [])
