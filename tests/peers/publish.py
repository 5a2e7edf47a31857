#!/usr/bin/env python3
"""Runs --mqtt against mosquitto, and --prometheus against Prometheus, all on loopback.

Usage: publish.py [CHECK...]
Run it with a Python that has Home Assistant and paho-mqtt. It needs mosquitto, prometheus, promtool and openssl.
"""

import json
import signal
import sys
import time
import urllib.parse
from concurrent.futures import ThreadPoolExecutor

from publish_library import every_built_in_device
from publish_rig import PASSWORD, PATIENCE, Gateway, Mosquitto, Rig, Watcher, fetch, floats, free_port, until

METERS = ["--device", "1=eastron-sdm630", "--device", "2=eastron-sdm630"]
STATUS, VOLTAGE = "modtap/cellar/status", "modtap/cellar/1/voltage_a"
ANNOUNCEMENT = "homeassistant/sensor/modtap_cellar/1_voltage_a/config"


def listen(rig, gateway, *arguments, name="cellar", **options):
    naming = ["--bus-name", name] if name else []
    return rig.modtap("live", gateway.url, *METERS, *naming, *arguments, **options)


def restarts_of_the_broker_and_of_home_assistant(rig):
    broker, gateway = Mosquitto(rig), Gateway(rig, floats(1, 0, 230.5))
    broker.kill()
    report = rig.folder / "report.jsonl"
    url = f"mqtts://meter@127.0.0.1:{broker.tls_port}"
    secret = {"MODTAP_MQTT_PASSWORD": PASSWORD}
    modtap = listen(rig, gateway, "--mqtt", url, "--mqtt-ca", broker.ca, "-o", report, environment=secret)
    for volts in (231.5, 232.5):
        gateway.frames = floats(1, 0, volts)
        until(
            "the capture goes on with no broker",
            lambda v=volts: report.exists() and report.read_text().count(f":{v}") > 10,
        )
        broker.start()
        watcher = Watcher(rig, broker)
        watcher.expect(STATUS, "online")
        watcher.expect(VOLTAGE, str(volts))
        until("it is announced", lambda w=watcher: w.last.get(ANNOUNCEMENT))
        assert set(watcher.payloads(VOLTAGE)) == {str(volts)}, "an old reading was sent late"
        if volts == 231.5:
            broker.kill()
    watcher.last.clear()
    watcher.client.publish("homeassistant/status", "online")
    until("it is announced again", lambda: watcher.last.get(ANNOUNCEMENT) and watcher.last.get(VOLTAGE))
    modtap.terminate()
    assert modtap.wait(PATIENCE) == 0
    watcher.expect(STATUS, "offline")
    assert "lost the broker" in modtap.said() and " missed " in modtap.said()
    assert PASSWORD not in modtap.said() + report.read_text() + repr(watcher.history)


def silence_damage_and_death(rig):
    broker, gateway = Mosquitto(rig), Gateway(rig, floats(1, 0, 230.5) + floats(2, 0, 240.5))
    watcher, port = Watcher(rig, broker), free_port()
    modtap = listen(rig, gateway, "--mqtt", broker.url, "--prometheus", port)
    watcher.expect(f"{VOLTAGE}/available", "online")
    polls = 'modtap_unit_polls_total{bus="cellar",unit_id="1"} '
    page = f"http://127.0.0.1:{port}/metrics"
    until("its rhythm is known", lambda: int((fetch(page) + polls + "0").split(polls)[1].split()[0]) > 10)
    request, reply = floats(1, 0, 666.0)
    gateway.frames = [request, reply[:-1] + bytes([reply[-1] ^ 1]), *floats(2, 0, 240.5)]
    watcher.expect(f"{VOLTAGE}/available", "offline")
    watcher.expect("modtap/cellar/1/health/answering", "OFF")
    assert set(watcher.payloads(VOLTAGE)) == {"230.5"}
    assert watcher.last["modtap/cellar/2/voltage_a/available"] == "online"
    assert 'unit_id="1",name=' not in (metrics := fetch(page)) and 'unit_id="2",name="voltage_a"} 240.5' in metrics
    modtap.kill()
    watcher.expect(STATUS, "offline")

    # The next run does not hear unit 2, which the broker still has as available.
    gateway.frames = floats(1, 0, 229.5)
    watcher.history.clear()
    listen(rig, gateway, "--mqtt", broker.url)
    watcher.expect(VOLTAGE, "229.5")
    sent = [message[:2] for message in watcher.history]
    assert sent.index(("modtap/cellar/2/voltage_a/available", "offline")) < sent.index((STATUS, "online"))
    late = Watcher(rig, broker)
    late.expect(STATUS, "online")
    until("the announcement is retained", lambda: ANNOUNCEMENT in late.last)
    retained = {topic.rsplit("/", 1)[1] for topic, _, is_retained in late.history if is_retained}
    assert retained <= {"config", "available", "status"}, retained


def a_broker_that_hangs(rig):
    broker, gateway = Mosquitto(rig), Gateway(rig, floats(1, 0, 230.5))
    watcher = Watcher(rig, broker)
    modtap = listen(rig, gateway, "--mqtt", broker.url, "--format", "jsonl")
    watcher.expect(VOLTAGE, "230.5")
    broker.process.send_signal(signal.SIGSTOP)
    gateway.frames = floats(1, 0, 231.5)
    until("the other output goes on", lambda: modtap.said().count(":231.5") > 10)
    modtap.terminate()
    assert modtap.wait(PATIENCE) == 0


def logins_and_certificates(rig):
    broker, gateway = Mosquitto(rig), Gateway(rig, floats(1, 0, 230.5))
    right, wrong = rig.folder / "right", rig.folder / "wrong"
    right.write_text(f"{PASSWORD}\r\n")
    wrong.write_text(f"not-{PASSWORD}")
    url, trusted = f"mqtts://meter@127.0.0.1:{broker.tls_port}", {"SSL_CERT_FILE": str(broker.ca)}
    for arguments, environment, expected, status in (
        ([url, "--mqtt-password-file", wrong, "--mqtt-ca", broker.ca], {}, "refuses the login", 1),
        ([url, "--mqtt-password-file", right], {}, "unknown authority", 1),
        ([url.replace("127.0.0.1", "localhost"), "--mqtt-ca", broker.ca], {}, "certificate is refused", 1),
        ([url], {"SSL_CERT_FILE": str(rig.folder / "absent"), "SSL_CERT_DIR": ""}, "no certificates", 1),
        ([url, "--mqtt-password-file", right], trusted, "publishing bus cellar", 0),
    ):
        modtap = listen(rig, gateway, "--mqtt", *arguments, environment=environment)
        until(f"modtap says {expected!r}", lambda m=modtap, e=expected: e in m.said())
        modtap.terminate()
        assert modtap.wait(PATIENCE) == status and PASSWORD not in modtap.said()


def two_buses_with_no_names(rig):
    broker = Mosquitto(rig)
    watcher = Watcher(rig, broker)
    gateways = [Gateway(rig, floats(1, 0, volts, 1.0)) for volts in (230.5, 240.5)]

    def topics():
        """That of each bus's voltage, in a run of its own."""
        watcher.last.clear()
        only = ["--mqtt", broker.url, "--only", "voltage_a"]
        runs = [listen(rig, gateway, *only, name=None) for gateway in gateways]
        until("both publish", lambda: {"230.5", "240.5"} <= set(watcher.last.copy().values()))
        for run in runs:
            run.terminate()
            assert run.wait(PATIENCE) == 0 and "lost" not in run.said()
        until(
            "both are gone",
            lambda: [v for t, v in watcher.last.copy().items() if t.endswith("/status")] == 2 * ["offline"],
        )
        assert not any("voltage_b" in topic for topic in watcher.last)
        return {topic: state for topic, state in watcher.last.items() if topic.endswith("/voltage_a")}

    first = topics()
    assert len(first) == 2 and first == topics()


def prometheus_scrapes_two_buses(rig):
    ports, web = {"cellar": free_port(), "roof": free_port()}, f"127.0.0.1:{free_port()}"
    gateways = {name: Gateway(rig, floats(1, 0, 230.5) + floats(1, 0x48, 1.5)) for name in ports}
    for name, port in ports.items():
        listen(rig, gateways[name], "--prometheus", port, name=name)
    job = {"job_name": "modtap", "static_configs": [{"targets": [f"127.0.0.1:{port}" for port in ports.values()]}]}
    (rig.folder / "prometheus.yml").write_text(
        json.dumps({"global": {"scrape_interval": "1s"}, "scrape_configs": [job]})
    )
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={web}"]
    rig.start("prometheus", *options, cwd=rig.folder)

    def query(expression):
        answer = fetch(f"http://{web}/api/v1/query?query={urllib.parse.quote(expression)}")
        return {it["metric"]["bus"]: it["value"][1] for it in json.loads(answer)["data"]["result"]} if answer else {}

    energy = 'modtap_energy_joules_total{name="active_energy_import_total"} / 3.6e6'
    until("both are scraped", lambda: query(energy) == {"cellar": "1.5", "roof": "1.5"})
    until("their rhythm is known", lambda: len(query("modtap_unit_polls_total > 20")) == 2)
    failing = "sum without (reason) (rate(modtap_unit_failures_total[5m])) / rate(modtap_unit_polls_total[5m])"
    until("there are rates", lambda: set(query(failing)) == set(ports))
    gateways["roof"].frames = []
    until("the silent bus's values are gone", lambda: query("modtap_voltage_volts") == {"cellar": "230.5"})
    assert query("modtap_bus_up") == {"cellar": "1", "roof": "0"}


CHECKS = [
    every_built_in_device,
    silence_damage_and_death,
    prometheus_scrapes_two_buses,
    restarts_of_the_broker_and_of_home_assistant,
    a_broker_that_hangs,
    logins_and_certificates,
    two_buses_with_no_names,
]


def run(check):
    began = time.monotonic()
    with Rig() as rig:
        check(rig)
    print(f"ok: {check.__name__.replace('_', ' ')} ({time.monotonic() - began:.0f} s)", flush=True)


if __name__ == "__main__":
    chosen = [check for check in CHECKS if check.__name__ in sys.argv[1:] or not sys.argv[1:]]
    assert chosen, "there is no such check"
    # They mostly wait.
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, chosen))
