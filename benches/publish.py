#!/usr/bin/env python3
"""Measures --mqtt and --prometheus with 10,000 values, on Linux.

Usage: benches/publish.py [none] [mqtt] [prometheus]
$MODTAP names the binary. Needs mosquitto and mosquitto_sub. A simulated gateway on loopback sends 100 units of 100
values each, and every value changes at every poll, once a second. `none` is the same traffic with nothing published.
"""

import os
import shutil
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rtu import with_crc

MODTAP = os.environ.get("MODTAP", "target/release/modtap")
UNITS, EACH = 100, 100
SECONDS = 20
DISSECTOR = f"""title = "Panel meter"
[[holding]]
fields = [{{ at = 0, for = "n in 1..{EACH}", name = "active_power_{{n}}", scale = 0.1, unit = "W", en = "Power {{n}}" }}]
"""


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def poll(bus: socket.socket) -> None:
    """Until modtap leaves."""
    rounds = [
        [
            with_crc(struct.pack(">BBHH", unit, 3, 0, EACH))
            + with_crc(struct.pack(f">BBB{EACH}H", unit, 3, 2 * EACH, *range(first, first + EACH)))
            for unit in range(1, UNITS + 1)
        ]
        for first in (2300, 2301)
    ]
    due = time.monotonic()
    with bus:
        while True:
            for exchange in rounds[0] + rounds[1]:
                try:
                    bus.sendall(exchange)
                except OSError:
                    return
                due += 1 / UNITS
                time.sleep(max(0, due - time.monotonic()))


class Bench(ExitStack):
    def start(self, *command: str, output: Path | None = None) -> subprocess.Popen[bytes]:
        log = self.enter_context(open(output or os.devnull, "wb"))
        process = self.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
        self.callback(process.kill)
        return process

    def listen(self, folder: Path, *flags: str) -> None:
        (folder / "panel.toml").write_text(DISSECTOR)
        devices = [f"--device={unit}={folder}/panel.toml" for unit in range(1, UNITS + 1)]
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(60)
            self.pid = self.start(MODTAP, "live", f"tcp://127.0.0.1:{server.getsockname()[1]}", *devices, *flags).pid
            threading.Thread(target=poll, args=[server.accept()[0]], daemon=True).start()

    def cpu(self) -> float:
        user, system = Path(f"/proc/{self.pid}/stat").read_text().split()[13:15]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def load(self) -> str:
        before = self.cpu()
        time.sleep(SECONDS)
        return f"{(self.cpu() - before) / SECONDS:.1%} of a core, {self.memory()}"

    def memory(self) -> str:
        return f"{int(Path(f'/proc/{self.pid}/status').read_text().split('VmHWM:')[1].split()[0]) / 1000:.0f} MB"


def none(bench: Bench, folder: Path) -> None:
    bench.listen(folder, "--format", "text", "--filter", "unit 200")
    print(f"nothing published: {bench.load()}")


def mqtt(bench: Bench, folder: Path) -> None:
    port, settings, log, heard = free_port(), folder / "mosquitto.conf", folder / "log", folder / "heard"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    bench.start(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", str(settings), output=log)
    until(lambda: "running" in log.read_text())
    bench.start("mosquitto_sub", "-h", "127.0.0.1", "-p", str(port), "-t", "#", "-F", "%l %t", output=heard)
    until(lambda: "New client" in log.read_text())
    bench.listen(folder, "--mqtt", f"mqtt://127.0.0.1:{port}", "--bus-name", "bench")
    began = time.monotonic()
    until(lambda: f"/{UNITS}/active_power_99\n".encode() in heard.read_bytes())
    taken = time.monotonic() - began
    time.sleep(1)
    sizes = [int(line.split()[0]) for line in heard.read_text().splitlines() if line.endswith("/config")]
    print(f"MQTT: {len(sizes):,} announcements of {sum(sizes) / 1e6:.1f} MB, all out after {taken:.1f} s")
    start = heard.stat().st_size
    load = bench.load()
    states = heard.read_bytes()[start:].count(b"/active_power_")
    print(f"MQTT: {states / SECONDS:,.0f} states a second reach a subscriber; {load}")


def prometheus(bench: Bench, folder: Path) -> None:
    port = free_port()
    bench.listen(folder, "--prometheus", str(port), "--bus-name", "bench")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape() -> tuple[float, bytes]:
        began = time.perf_counter()
        with opener.open(f"http://127.0.0.1:{port}/metrics") as answer:
            page = answer.read()
        return time.perf_counter() - began, page

    until(lambda: scrape()[1].count(b"\nmodtap_power_watts{") == UNITS * EACH)
    print(f"Prometheus, between scrapes: {bench.load()}")
    page, times = scrape()[1], [scrape()[0] for _ in range(50)]
    series = sum(not line.startswith(b"#") for line in page.splitlines())
    print(
        f"Prometheus: {series:,} series in {len(page) / 1e6:.2f} MB; a scrape takes "
        f"{1000 * statistics.median(times):.0f} ms (median of 50), at most {1000 * max(times):.0f} ms; {bench.memory()}"
    )


if __name__ == "__main__":
    for measure in (none, mqtt, prometheus):
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch, Bench() as running:
                measure(running, Path(scratch))
