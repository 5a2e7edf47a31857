#!/usr/bin/env python3
"""mbpoll polls a pymodbus slave over pseudo-terminals, and modtap listens to a copy of the traffic.

modtap must report the values that mbpoll printed, send not one byte, and give the same events
again from its recording. Needs mbpoll, pymodbus and pyserial; $MODTAP names the binary.
"""

import json
import os
import random
import re
import select
import signal
import subprocess
import sys
import tempfile
import termios
import time
import tty
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MODTAP = os.environ.get("MODTAP", "target/release/modtap")
BAUD = 19200
UNIT = 12
SIZE = 256
PATIENCE = 60

Event = dict[str, Any]


@dataclass
class Poll:
    """One run of mbpoll: a read of `count` items, or a write of `values`."""

    table: str
    address: int
    count: int = 1
    values: tuple[int, ...] = ()
    unit: int = UNIT
    status: str = "ok"

    def arguments(self, port: str) -> list[str]:
        kind = {"coil": "0", "discrete": "1", "input": "3:hex", "holding": "4:hex"}[self.table]
        timeout = 2 if self.status == "unanswered" else 10
        line = f"-m rtu -b {BAUD} -P none -0 -1 -o {timeout}"
        what = f"-a {self.unit} -t {kind} -r {self.address}"
        count = [] if self.values else ["-c", str(self.count)]
        return ["mbpoll", *line.split(), *what.split(), *count, port, *map(str, self.values)]


POLLS = [
    Poll("holding", 0, 10),
    Poll("input", 100, 125),
    Poll("coil", 3, 21),
    Poll("discrete", 16, 64),
    Poll("holding", 20, values=(1234,)),
    Poll("holding", 21, values=(1, 0x0D0A, 0x1113)),
    Poll("coil", 5, values=(1,)),
    Poll("coil", 6, values=(1, 0, 1, 1)),
    Poll("holding", 18, 8),
    Poll("holding", 5000, status="exception"),
    Poll("holding", 0, unit=99, status="unanswered"),
    Poll("coil", 0, 16),
]


def serve(port: str) -> None:
    """The slave. It prints a line once its port is open."""
    from pymodbus.server import StartSerialServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    rng = random.Random(1)

    def table(highest: int, kind: DataType) -> list[SimData]:
        values = [rng.randint(0, highest) for _ in range(SIZE)]
        return [SimData(0, values=[bool(v) for v in values] if highest == 1 else values, datatype=kind)]

    bits = [table(1, DataType.BITS) for _ in range(2)]
    words = [table(0xFFFF, DataType.REGISTERS) for _ in range(2)]
    StartSerialServer(
        SimDevice(UNIT, simdata=(*bits, *words)),
        port=port,
        baudrate=BAUD,
        trace_connect=lambda _: print("open", flush=True),
    )


class Bus:
    """Three pseudo-terminals, wired as a master, a slave and a tap."""

    def __init__(self) -> None:
        (self.master, master), (self.slave, slave), (self.tap, tap) = (os.openpty() for _ in range(3))
        self.master_port, self.slave_port, self.tap_port = map(os.ttyname, (master, slave, tap))
        tty.setraw(master)
        tty.setraw(slave)
        expect(termios.tcgetattr(tap)[3] & termios.ECHO != 0, "the tap's port starts with echo on")
        self.carried = 0
        self.from_tap = b""

    def carry(self, slave_is_there: bool = True) -> None:
        for end in select.select([self.master, self.slave, self.tap], [], [], 0.02)[0]:
            data = os.read(end, 4096)
            if end == self.tap:
                self.from_tap += data
                continue
            self.carried += len(data)
            os.write(self.tap, data)
            if slave_is_there:
                os.write(self.slave if end == self.master else self.master, data)

    def poll(self, poll: Poll) -> list[int]:
        """The values that mbpoll printed."""
        command = poll.arguments(self.master_port)
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
            while run.poll() is None:
                # pymodbus would answer for a missing unit, as a gateway does.
                self.carry(slave_is_there=poll.unit == UNIT)
            printed = run.communicate()[0]
        expect((run.returncode == 0) == (poll.status == "ok"), f"mbpoll ends as planned:\n{printed}")
        return [int(value, 0) for value in re.findall(r"^\[\d+\]:\s+(\w+)", printed, re.MULTILINE)]


def expect(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"FAIL: it is not so that {claim}")


def start(stack: ExitStack, *command: str) -> subprocess.Popen[bytes]:
    """Starts a program and waits for its first output, which is left unread."""
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
    stack.callback(process.kill)
    expect(bool(select.select([process.stdout], [], [], PATIENCE)[0]), f"{command[0]} starts")
    return process


def parse(output: bytes) -> list[Event]:
    return [json.loads(line) for line in output.splitlines()]


def compare(poll: Poll, printed: list[int], seen: Event) -> None:
    values = [int(value) for value in seen.get("registers", seen.get("bits", []))]
    found = (seen["unit_id"], seen["table"], seen["address"], seen["status"], values)
    wanted = (poll.unit, poll.table, poll.address, poll.status, list(poll.values) or printed)
    expect(found == wanted, f"{found} is {wanted}")
    expect(poll.status != "ok" or len(values) == (len(poll.values) or poll.count), f"{poll} has values")


def main() -> None:
    with ExitStack() as stack:
        recording = str(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "bus.pcapng")
        bus = Bus()
        start(stack, sys.executable, __file__, bus.slave_port)
        flags = ["--baud", str(BAUD), "--record", recording, "--format", "jsonl"]
        modtap = start(stack, MODTAP, "live", bus.tap_port, *flags)
        printed = [bus.poll(poll) for poll in POLLS]
        time.sleep(1)
        modtap.send_signal(signal.SIGINT)
        live = parse(modtap.communicate(timeout=PATIENCE)[0])
        bus.carry()
        replay = parse(subprocess.check_output([MODTAP, "read", recording, "--format", "jsonl"]))

    expect(modtap.returncode == 0, "Ctrl-C ends the run cleanly")
    expect(bus.from_tap == b"", f"modtap's port stays silent: it sent {bus.from_tap.hex()}")
    expect(live[-1]["bytes"] == bus.carried, f"all {bus.carried} bytes are in the summary {live[-1]}")
    # Only a live run tells of findings as they open.
    live = [line for line in live if line["type"] != "finding"]
    events = live[1:-1]
    expect([event["type"] for event in events] == ["transaction"] * len(POLLS), f"each poll is one of {events}")
    for poll, values, seen in zip(POLLS, printed, events):
        compare(poll, values, seen)
    expect(replay[1:] == live[1:], "the recording gives the events of the live run")
    print(f"ok: {len(POLLS)} polls, {sum(map(len, printed))} values as mbpoll printed them, 0 bytes sent")


if __name__ == "__main__":
    if sys.argv[1:]:
        serve(sys.argv[1])
    else:
        main()
