"""What the checks of MQTT and Prometheus share: a broker, a simulated gateway and modtap, all on loopback."""

import getpass
import os
import shutil
import socket
import struct
import subprocess
import tempfile
import threading
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import paho.mqtt.client as paho

MODTAP = os.environ.get("MODTAP", "target/release/modtap")
PASSWORD = "c0rrect:horse/b@ttery"
# Only a failure takes this long.
PATIENCE = 120
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(what, condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def fetch(url):
    try:
        with HTTP.open(url, timeout=PATIENCE) as answer:
            return answer.read().decode()
    except OSError:
        return ""


def frame(body):
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return body + crc.to_bytes(2, "little")


def read(unit, function, address, count, data):
    """The two frames of a read."""
    request = struct.pack(">BBHH", unit, function, address, count)
    return [frame(request), frame(bytes([unit, function, len(data)]) + data)]


def floats(unit, address, *numbers):
    """A read of an Eastron meter."""
    return read(unit, 4, address, 2 * len(numbers), struct.pack(f">{len(numbers)}f", *numbers))


class Rig(ExitStack):
    """A folder, and processes that end with it."""

    def __enter__(self):
        super().__enter__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        return self

    def start(self, *command, **options):
        """The process has a `said()`, which gives all its output so far."""
        log = self.enter_context(tempfile.NamedTemporaryFile("a", dir=self.folder))
        options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log} | options
        process = subprocess.Popen(list(map(str, command)), **options)
        process.said = Path(log.name).read_text
        self.callback(process.wait)
        self.callback(process.kill)
        self.push(lambda failure, *_: print(process.said()[-2000:]) if failure else None)
        return process

    def modtap(self, *arguments, environment=(), **options):
        clean = {name: value for name, value in os.environ.items() if name != "MODTAP_MQTT_PASSWORD"}
        return self.start(MODTAP, *arguments, "--lang", "en", env=clean | dict(environment), **options)


class Mosquitto:
    """It forgets everything when it is killed. One port is open to all; the other takes TLS and a password."""

    def __init__(self, rig):
        self.rig, self.port, self.tls_port = rig, free_port(), free_port()
        self.url, self.ca = f"mqtt://127.0.0.1:{self.port}", rig.folder / "ca.pem"
        new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        for command in (
            f"{new} -subj /CN=authority -keyout ca.key -out ca.pem",
            f"{new} -subj /CN=broker -keyout broker.key -out broker.pem -CA ca.pem -CAkey ca.key"
            " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
            f"mosquitto_passwd -c -b passwords meter {PASSWORD}",
        ):
            subprocess.run(command.split(), cwd=rig.folder, check=True, capture_output=True)
        (rig.folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nmax_queued_messages 1000000\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.tls_port} 127.0.0.1\npassword_file passwords\ncertfile broker.pem\nkeyfile broker.key\n"
        )
        self.start()

    def start(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self.process = self.rig.start(program, "-c", "mosquitto.conf", cwd=self.rig.folder)
        until("mosquitto runs", lambda: " running" in self.process.said())

    def kill(self):
        self.process.kill()
        self.process.wait()


class Watcher:
    """Subscribes to everything. `last` has each topic's last payload, and `history` every message."""

    def __init__(self, rig, broker):
        self.last, self.history = {}, []
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_message = self.take
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", broker.port)
        self.client.subscribe("#")
        self.client.loop_start()
        rig.callback(self.client.disconnect)
        assert subscribed.wait(PATIENCE)

    def take(self, _client, _data, message):
        self.history.append((message.topic, message.payload.decode(), message.retain))
        self.last[message.topic] = message.payload.decode()

    def expect(self, topic, payload):
        until(f"{topic} is {payload!r}", lambda: self.last.get(topic) == payload)

    def payloads(self, topic):
        return [payload for its_topic, payload, _ in self.history if its_topic == topic]


class Gateway:
    """A serial gateway that sends `frames` over and over, to the client that connected last."""

    def __init__(self, rig, frames):
        self.frames, self.client = frames, None
        self.server = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.server.setblocking(False)
        self.url = f"tcp://127.0.0.1:{self.server.getsockname()[1]}"
        self.is_over = threading.Event()
        thread = threading.Thread(target=self.serve)
        thread.start()
        rig.callback(thread.join)
        rig.callback(self.is_over.set)

    def serve(self):
        while not self.is_over.wait(0.1):
            try:
                self.client = self.server.accept()[0]
            except BlockingIOError:
                pass
            try:
                for wire in self.frames if self.client else []:
                    self.client.sendall(wire)
                    time.sleep(0.01)
            except OSError:
                self.client = None
