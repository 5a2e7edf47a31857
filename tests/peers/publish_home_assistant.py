#!/usr/bin/env python3
"""Runs Home Assistant's core with its MQTT, recorder and energy integrations, and looks at what modtap gives it.

Run it as publish.py is run. Home Assistant listens on loopback, and loads nothing that looks at the network.
"""

import asyncio
import importlib
import logging
import threading
from contextlib import asynccontextmanager
from datetime import timedelta
from unittest import mock

from homeassistant import auth, bootstrap, config_entries, core, core_config, loader, setup
from homeassistant.helpers import device_registry, entity_registry, recorder
from homeassistant.util import dt
from publish_rig import PATIENCE, Gateway, Mosquitto, Rig, floats, free_port, read

DEVICES = ["--device", "1=eastron-sdm630", "--device", "2=waveshare-relay"]
METER = "sensor.eastron_sdm630_unit_1"
VOLTAGE, ENERGY = f"{METER}_voltage_phase_a", f"{METER}_active_energy_import"


def component(name):
    return importlib.import_module(f"homeassistant.components.{name}")


def bus(volts, energy):
    parity = read(1, 3, 0x12, 2, bytes.fromhex("3f800000"))
    return floats(1, 0, volts) + floats(1, 0x48, energy, 2.5) + parity + read(2, 1, 0, 2, b"\x01")


class Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.all = []

    def emit(self, record):
        if record.name.startswith("homeassistant.components"):
            self.all.append(self.format(record))


@asynccontextmanager
async def home_assistant(folder, broker):
    hass = core.HomeAssistant(str(folder))
    loader.async_setup(hass)
    hass.config.skip_pip = True
    config = {"http": {"server_host": "127.0.0.1", "server_port": free_port()}, "recorder": {"commit_interval": 0}}
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    await core_config.async_process_ha_core_config(hass, {})
    recorder.async_initialize_recorder(hass)
    try:
        # The web server would otherwise ask the system for its route to the internet.
        with mock.patch.object(component("http"), "async_get_source_ip", mock.AsyncMock(return_value="127.0.0.1")):
            for name in ("http", "recorder", "sensor", "energy"):
                assert await setup.async_setup_component(hass, name, config), name
        (folder / "configuration.yaml").touch()
        if hass.config_entries.async_entries("mqtt"):
            assert await setup.async_setup_component(hass, "mqtt", config)
        else:
            flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
            await hass.config_entries.flow.async_configure(
                flow["flow_id"], {"broker": "127.0.0.1", "port": broker.port}
            )
        await hass.async_start()
        yield hass
    finally:
        await hass.async_stop(force=True)


async def expect(hass, entity, state):
    for _ in range(10 * PATIENCE):
        if (found := hass.states.get(entity)) and found.state == state:
            return found.attributes
        await asyncio.sleep(0.1)
    raise AssertionError(f"{entity} is not {state}: { {it.entity_id: it.state for it in hass.states.async_all()} }")


async def check_entities(hass):
    voltage, energy = await expect(hass, VOLTAGE, "230.5"), await expect(hass, ENERGY, "100.5")
    keys = ("device_class", "state_class", "unit_of_measurement")
    assert [voltage[key] for key in keys] == ["voltage", "measurement", "V"]
    assert [energy[key] for key in keys] == ["energy", "total_increasing", "kWh"]
    await expect(hass, "binary_sensor.waveshare_relay_unit_2_relay_1", "on")
    await expect(hass, "binary_sensor.waveshare_relay_unit_2_relay_2", "off")
    await expect(hass, "binary_sensor.modbus_cellar_traffic", "on")
    await expect(hass, f"{METER}_parity", "even")
    entities = entity_registry.async_get(hass)
    assert {it.domain for it in entities.entities.values()} == {"sensor", "binary_sensor"}
    devices = device_registry.async_get(hass)
    meter = devices.async_get(entities.async_get(VOLTAGE).device_id)
    assert (meter.manufacturer, devices.async_get(meter.via_device_id).name) == ("Eastron", "Modbus cellar")
    return set(entities.entities)


async def check_energy_dashboard(hass):
    """The counter has gone from 100.5 to 102 kWh, by way of 0."""
    database, statistics = recorder.get_instance(hass), component("recorder.statistics")
    start = dt.utcnow() - timedelta(minutes=4, seconds=30)
    database.queue_task(component("recorder.tasks").StatisticsTask(start, False))
    is_done = threading.Event()
    database.queue_task(mock.Mock(run=lambda _: is_done.set()))
    assert await asyncio.to_thread(is_done.wait, PATIENCE)
    sums = await database.async_add_executor_job(
        statistics.get_last_short_term_statistics, hass, 1, ENERGY, False, {"sum"}
    )
    assert sums[ENERGY][0]["sum"] == 1.5, sums
    manager = await component("energy.data").async_get_manager(hass)
    await manager.async_update({"device_consumption": [{"stat_consumption": it} for it in (ENERGY, VOLTAGE)]})
    counter, not_a_counter = (await component("energy.validate").async_validate(hass)).as_dict()["device_consumption"]
    assert not counter and not_a_counter, (counter, not_a_counter)


async def main(rig):
    complaints = Complaints()
    logging.getLogger().addHandler(complaints)
    broker, gateway = Mosquitto(rig), Gateway(rig, bus(230.5, 100.5))
    command = ["live", gateway.url, *DEVICES, "--mqtt", broker.url, "--bus-name", "cellar"]
    async with home_assistant(rig.folder, broker) as hass:
        modtap = rig.modtap(*command)
        entities = await check_entities(hass)
        gateway.frames = bus(230.5, 0)
        await expect(hass, ENERGY, "unavailable")
        gateway.frames = bus(230.5, 102)
        await expect(hass, ENERGY, "102")
        await check_energy_dashboard(hass)
        gateway.frames = []
        await expect(hass, VOLTAGE, "unavailable")
        await expect(hass, "binary_sensor.modbus_cellar_traffic", "off")
        gateway.frames = bus(231.5, 102)
        await expect(hass, VOLTAGE, "231.5")
        await expect(hass, ENERGY, "102")
        modtap.kill()
        await expect(hass, VOLTAGE, "unavailable")
        gateway.frames = floats(1, 0, 232.5)
        rig.modtap(*command)
        await expect(hass, VOLTAGE, "232.5")
        assert hass.states.get(ENERGY).state == "unavailable", "the first run's reading is shown as the present one"
    assert not complaints.all, complaints.all
    gateway.frames = bus(230.5, 100.5)
    broker.kill()
    broker.start()
    async with home_assistant(rig.folder, broker) as hass:
        assert await check_entities(hass) == entities
    print(f"Home Assistant has the same {len(entities)} entities after restarts, and its energy dashboard takes them")


if __name__ == "__main__":
    with Rig() as rig:
        asyncio.run(main(rig))
