#!/usr/bin/env python3
"""Measures the screen through a pseudo-terminal: key latency, peak memory and idle CPU (Linux).

    cargo build --release && benches/screen.py [--transactions N] [--longest]

Each key is followed by Ctrl-L, and timed until the last byte of the full repaint which that asks
for. This tells its frame from those of background work, and errs on the slow side. Exits 1 if a
figure misses its target. The binary is $MODTAP, or target/release/modtap.
"""

import argparse
import fcntl
import os
import pty
import random
import re
import select
import statistics
import struct
import sys
import tempfile
import termios
import time
from pathlib import Path

from rtu import with_crc

MODTAP = os.path.abspath(os.environ.get("MODTAP", "target/release/modtap"))
COLUMNS, ROWS = 200, 60
KEY_TARGET_MS, MEMORY_TARGET_MB, IDLE_TARGET_PERCENT = 50, 300, 1
IDLE_SECONDS = 10
BAUD = 115_200

REPAINT = b"\x0c"
# A cleared screen, and then the showing or hiding of the cursor with which every frame ends.
REPAINTED = re.compile(rb"\x1b\[2?J.*\x1b\[\?25[hl]", re.DOTALL)
ENTER, ESCAPE, RIGHT, PAGE_UP, PAGE_DOWN = "\r", "\x1b[27u", "\x1b[C", "\x1b[5~", "\x1b[6~"

# Each group starts at rest. Its later keys fall into the work that its earlier ones set off.
SESSION = {
    "move": ["G", "k", "g", PAGE_DOWN, "j", "n", "N", "t", "a", ENTER, "j", ESCAPE],
    "filter by unit": [*"/unit 3", ENTER, "G", "k", "n"],
    "filter by text": ["/", "\x15", *"current", ENTER, "G", "k", "g"],
    "changes only": [ESCAPE, "c", "G", "k", "x", "j"],
    "relabel": ["c", "x", "3", "g", "d", *"eaton", ENTER, "2", "j", "1", "j"],
    "registers": ["2", RIGHT, PAGE_DOWN, "G", "g", ENTER, RIGHT, "j"],
    "naming": ["2", "j", "e", *"flow", "\t", RIGHT, ENTER, "j", "e", *"b", ENTER, "u", "u"],
    "bits, muting": ["2", "b", RIGHT, "M", "U", "j", "U", "M", "b"],
    "find": ["F", *"47.5", ENTER, "\x15", "\x0e", *"any", ENTER, *"stayed", ENTER, ESCAPE, "R", ESCAPE],
    "units, findings": ["3", "j", "4", "j", ENTER, "?", ESCAPE],
    "timeline": ["5", "j", "n", "L", "i", *"zzzz", RIGHT, *"zzzzzzzz", "H", "n", ENTER, "5", ESCAPE],
    "window": ["g", "w", "L", "L", "w", "3", "4", "1", "G", ESCAPE],
    "two charts": ["2", ENTER, "o", "j", "H", *"zzz", RIGHT, "t", "o", ENTER],
    "mark": ["1", "m", *"pump", ENTER, "2", "c", "c"],
    # Far enough from the end that the replay cannot run out before it is paused.
    "replay": ["1", "G", *[PAGE_UP] * 20, "r", " ", "+", ".", "r"],
    "save": ["s", "\t", ENTER, "k", "2", "1"],
}


def exchanges(longest: bool) -> list[tuple[bytes, bytes]]:
    """Rounds of 8 units with 5 polls each, with values that all change and an exception at times."""
    rng = random.Random(1)
    polls = [
        (unit, 100 * block, 100 if longest else rng.randint(1, 100))
        for unit in range(1, 9)
        for block in range(5)
    ]
    made = []
    for unit, address, count in polls * 50:
        reply = bytes([unit, 3, 2 * count]) + rng.randbytes(2 * count)
        reply = bytes([unit, 0x83, 6]) if rng.random() < 0.002 else reply
        made.append((with_crc(struct.pack(">BBHH", unit, 3, address, count)), with_crc(reply)))
    return made


def write_capture(path: Path, transactions: int, longest: bool) -> None:
    pool, micros = exchanges(longest), 1_767_607_200_000_000
    with path.open("wb") as out:
        out.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 147))
        for number in range(transactions):
            for frame in pool[number % len(pool)]:
                micros += 5000 + len(frame) * 10_000_000 // BAUD
                out.write(struct.pack("<IIII", *divmod(micros, 10**6), len(frame), len(frame)))
                out.write(frame)


class Screen:
    """modtap on a pseudo-terminal of its own."""

    def __init__(self, folder: str, *arguments: str) -> None:
        self.pid, self.terminal = pty.fork()
        if self.pid == 0:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", ROWS, COLUMNS, 0, 0))
            os.chdir(folder)
            # The names that the session saves must not reach the real user's folder.
            os.environ["XDG_CONFIG_HOME"] = folder
            os.execv(MODTAP, [MODTAP, *arguments, "--lang", "en"])
        self.read(10)

    def read(self, timeout: float) -> bytes:
        ready = select.select([self.terminal], [], [], timeout)[0]
        return os.read(self.terminal, 1 << 20) if ready else b""

    def settle(self) -> float:
        """Waits until nothing is drawn any more, and returns for how many seconds something was."""
        start = last = time.perf_counter()
        while self.read(1):
            last = time.perf_counter()
        return last - start

    def press(self, key: str) -> tuple[float, bytes]:
        """The milliseconds that the answer took, and the answer."""
        start, output = time.perf_counter(), b""
        os.write(self.terminal, key.encode() + REPAINT)
        while not REPAINTED.search(output):
            output += self.read(10) or sys.exit(f"no answer to {key!r}")
        return (time.perf_counter() - start) * 1e3, output

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def quit(self) -> None:
        os.close(self.terminal)
        os.waitpid(self.pid, 0)


def measure_file(folder: str, transactions: int, longest: bool) -> bool:
    write_capture(Path(folder, "bus.pcap"), transactions, longest)
    start = time.perf_counter()
    screen = Screen(folder, "read", "bus.pcap", "--baud", str(BAUD))
    groups = {"while loading": ["j", "G", "2", "3", "4", "1", "g"], **SESSION}
    print(f"{'keys':<18}{'median ms':>10}{'worst ms':>10}{'work s':>8}")
    worst = 0.0
    for name, keys in groups.items():
        times = [screen.press(key)[0] for key in keys]
        work = time.perf_counter() - start + screen.settle()
        print(f"{name:<18}{statistics.median(times):>10.1f}{max(times):>10.1f}{work:>8.1f}")
        worst, start = max(worst, *times), time.perf_counter()
    status, peak = screen.press("")[1], screen.peak_megabytes()
    screen.quit()
    is_whole = f"{transactions:,}".encode() in status and b"dropped" not in status
    print(f"{transactions:,} transactions, {'all' if is_whole else 'NOT all'} of them kept")
    print(f"slowest key {worst:.1f} ms (target {KEY_TARGET_MS})")
    print(f"peak memory {peak:.0f} MB (target {MEMORY_TARGET_MB})")
    return is_whole and worst < KEY_TARGET_MS and peak < MEMORY_TARGET_MB


def measure_idle(folder: str) -> bool:
    bus, port = pty.openpty()
    screen = Screen(folder, "live", os.ttyname(port), "--baud", str(BAUD))
    for frame in (frame for exchange in exchanges(True)[:40] for frame in exchange):
        os.write(bus, frame)
        time.sleep(0.01)
    screen.settle()
    worst = 0.0
    for key, view in enumerate(["traffic", "registers", "units", "findings"], start=1):
        screen.press(str(key))
        start, used = time.perf_counter(), screen.cpu_seconds()
        while (left := start + IDLE_SECONDS - time.perf_counter()) > 0:
            screen.read(left)
        percent = 100 * (screen.cpu_seconds() - used) / IDLE_SECONDS
        print(f"idle bus, {view}: {percent:.2f}% of a core (target {IDLE_TARGET_PERCENT})")
        worst = max(worst, percent)
    screen.quit()
    return worst < IDLE_TARGET_PERCENT


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--transactions", type=int, default=1_000_000)
    parser.add_argument("--longest", action="store_true", help="every reply has 100 registers")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [measure_file(folder, arguments.transactions, arguments.longest), measure_idle(folder)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
