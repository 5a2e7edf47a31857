"""publish.py's check of every built-in device: Home Assistant's schemas for MQTT, and promtool for the metrics."""

import importlib
import json
import math
import re
import subprocess
from pathlib import Path

from publish_rig import MODTAP, PATIENCE, Mosquitto, Watcher, fetch, free_port, read, until

ROOT = Path(__file__).resolve().parent.parent.parent
FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
# Its labels and units are made to be mistaken for templates and formulas.
EVERY_CODING = f"{ROOT}/tests/fixtures/dissectors/export.toml"
SUNSPEC = "sunspec,models=1:65+103+1:65+213"


def contents(field, is_sunspec):
    """Registers that give most fields a valid reading. None for those that lay out SunSpec's chain."""
    if field["table"] in ("coil", "discrete"):
        return b"\x01"
    if is_sunspec and re.search("(_id|_length|marker)$", field["name"]):
        return None
    if field["type"] == "string":
        return b'{{"\\#\n'.ljust(2 * field["width"], b"x")[: 2 * field["width"]]
    return {"time": b"\x01\x01", "bcd-time": b"\x01\x01"}.get(field["type"], b"\x00\x01") * field["width"]


def traffic(unit, spec):
    shown = json.loads(subprocess.check_output([MODTAP, "devices", "show", spec, "--format", "json"]))
    factors = {factor["field"] for field in shown["fields"] for factor in field.get("factors", [])}
    fields = sorted(shown["fields"], key=lambda field: field["name"] not in factors)
    for field in fields:
        if data := contents(field, spec == SUNSPEC):
            yield from read(unit, FUNCTIONS[field["table"]], field["address"], field["width"], data)


def check_announcements(announcements, states):
    """Also holds each state to what Home Assistant's sensor accepts for such an entity."""
    # Home Assistant's modules must be loaded in this order.
    importlib.import_module("homeassistant.core")
    sensor = importlib.import_module("homeassistant.components.sensor.const")
    topic_form = importlib.import_module("homeassistant.components.mqtt.discovery").TOPIC_MATCHER
    ids = set()
    for topic, payload in announcements.items():
        platform = topic_form.match(topic.removeprefix("homeassistant/"))["component"]
        assert platform in ("sensor", "binary_sensor"), f"{topic} could be written"
        sent = json.loads(payload)
        entity = importlib.import_module(f"homeassistant.components.mqtt.{platform}").DISCOVERY_SCHEMA(sent)
        assert set(sent) <= set(entity), f"{topic} has a key that Home Assistant drops"
        ids.add(entity["unique_id"])
        state, unit = states[entity["state_topic"]], entity.get("unit_of_measurement")
        if platform == "binary_sensor":
            assert state in (entity["payload_on"], entity["payload_off"])
            continue
        if device_class := entity.get("device_class"):
            assert unit in sensor.DEVICE_CLASS_UNITS[device_class], sent
            assert entity.get("state_class") in {None, *sensor.DEVICE_CLASS_STATE_CLASSES[device_class]}, sent
        if {"unit_of_measurement", "state_class", "device_class", "suggested_display_precision"} & set(sent):
            assert math.isfinite(float(state)), (state, sent)
            assert float(state) >= 0 or entity.get("state_class") != "total_increasing", (state, sent)
        assert len(state) <= 255
    assert len(ids) == len(announcements)


def every_built_in_device(rig):
    files = sorted(ROOT.glob("dissectors/*/*.toml"))
    specs = [EVERY_CODING] + [file.stem for file in files if "abstract = true" not in file.read_text()]
    specs[specs.index("sunspec")] = SUNSPEC
    units = dict(enumerate(specs, start=1))
    broker, port = Mosquitto(rig), free_port()
    watcher = Watcher(rig, broker)
    devices = [f"--device={unit}={spec}" for unit, spec in units.items()]
    outputs = ["--mqtt", broker.url, "--prometheus", port, "--bus-name", "all", "--every", "1h"]
    modtap = rig.modtap("read", "-", "--assume-fresh", *devices, *outputs, stdin=subprocess.PIPE)
    # The last exchange is for a unit with no dissector, and shows that the others have been taken in.
    frames = [wire for unit, spec in units.items() for wire in traffic(unit, spec)] + 3 * read(247, 3, 0, 1, b"ab")
    modtap.stdin.write("".join(f"{wire.hex(' ')}\n" for wire in frames).encode())
    modtap.stdin.flush()
    page = until("all is read", lambda: (it := fetch(f"http://127.0.0.1:{port}/metrics")) * ('unit_id="247"' in it))
    lint = subprocess.run(["promtool", "check", "metrics"], input=page, capture_output=True, text=True)
    assert lint.returncode == 0, lint.stdout + lint.stderr
    series = [line.rsplit(" ", 1)[0] for line in page.splitlines() if not line.startswith("#")]
    assert len(series) == len(set(series))
    scraped = set(re.findall(r'unit_id="(\d+)",name="([^"]+)"', page))
    assert {int(unit) for unit, _ in scraped} >= set(units)

    topics = {f"modtap/all/{unit}/{name}" for unit, name in scraped}
    until("all is published", lambda: all(topic in watcher.last for topic in topics))
    modtap.stdin.close()
    assert modtap.wait(PATIENCE) == 0
    watcher.expect("modtap/all/status", "offline")
    announcements = {topic: payload for topic, payload in watcher.last.items() if topic.endswith("/config")}
    check_announcements(announcements, watcher.last)
    assert len(announcements) > len(scraped) > 10_000
    print(f"{len(units)} devices: {len(announcements)} announcements and {len(series)} series are valid")
