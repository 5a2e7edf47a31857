use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use super::{
    Endpoint,
    family::Family,
    page,
    server::{MAX_CLIENTS, MAX_REQUEST},
};
use crate::{
    model::{Reading, Transaction},
    output::latest::{
        Latest,
        tests::{Bench, on_server, read, unanswered},
    },
};

#[test]
fn the_page_has_values_in_base_units_and_each_units_health() {
    let mut bench = Bench::new();
    let latency = Some(Duration::from_millis(20));
    bench.hear(Transaction { latency, ..read(1, 0, &[2301, 150, 1]) });
    bench.hear(on_server(502, unanswered(9)));
    let page = page::of(&bench.table, "b", bench.now);
    for line in [
        r#"modtap_voltage_volts{bus="b",unit_id="1",name="voltage"} 230.1"#,
        "# TYPE modtap_energy_joules_total counter",
        r#"modtap_energy_joules_total{bus="b",unit_id="1",name="energy_total"} 5400000"#,
        r#"modtap_state{bus="b",unit_id="1",name="mode"} 1"#,
        r#"modtap_text_info{bus="b",unit_id="1",name="mode",text="say \"hi\" \\"} 1"#,
        r#"modtap_unit_latency_seconds_bucket{bus="b",unit_id="1",le="0.01"} 0"#,
        r#"modtap_unit_latency_seconds_bucket{bus="b",unit_id="1",le="0.025"} 1"#,
        r#"modtap_unit_up{bus="b",server="10.0.0.2:502",unit_id="9"} 0"#,
        r#"modtap_unit_failures_total{bus="b",server="10.0.0.2:502",unit_id="9",reason="unanswered"} 1"#,
    ] {
        assert!(page.lines().any(|it| it == line), "{line} is not in\n{page}");
    }
    bench.wait(3600);
    let page = page::of(&bench.table, "b", bench.now);
    assert!(!page.contains("name=") && page.contains("modtap_bus_up{bus=\"b\"} 0"), "{page}");
}

#[test]
fn every_unit_is_converted_to_its_base() {
    let mut bench = Bench::new();
    bench.hear(read(1, 0, &[1]));
    let mut entry = bench.table.at(bench.now).units[0].unit.entries["voltage"].clone();
    for (reading, unit, name, expected) in [
        (213.4, "V", "modtap_voltage_volts", 213.4),
        (3312.0, "mV", "modtap_voltage_volts", 3.312),
        (1.1, "kW", "modtap_power_watts", 1100.0),
        (2.0, "kWh", "modtap_energy_level_joules", 7.2e6),
        (1.5, "mbar", "modtap_pressure_pascals", 150.0),
        (250.0, "ms", "modtap_duration_seconds", 0.25),
        (2.0, "min", "modtap_duration_seconds", 120.0),
        (212.0, "°F", "modtap_temperature_celsius", 100.0),
        (57.0, "%", "modtap_share_ratio", 0.57),
        (1e-20, "rpm", "modtap_value", 1e-20),
    ] {
        (entry.value.reading, entry.value.unit) = (Reading::F32(reading), Some(unit.into()));
        let (family, number) = Family::of(&entry).unwrap();
        assert_eq!(family.name(), name);
        assert!((number / expected - 1.0).abs() < 1e-14, "{reading} {unit} gave {number}");
    }
}

#[test]
fn stuck_clients_and_bad_requests_do_not_keep_a_scrape_from_its_answer() {
    let endpoint = Endpoint::bind("127.0.0.1:0").unwrap();
    let address = endpoint.to_string();
    let _server = endpoint.serve(Latest::default(), "b".to_owned()).unwrap();
    let connect = || TcpStream::connect(&address).unwrap();
    let ask = |request: &str| {
        let (mut stream, mut answer) = (connect(), String::new());
        stream.write_all(request.as_bytes()).unwrap();
        let _reset_if_too_long = stream.read_to_string(&mut answer);
        answer
    };
    let mut stuck = Vec::from_iter((0..2 * MAX_CLIENTS).map(|_| connect()));
    assert!(ask("GET /metrics?x HTTP/1.1\r\nHost: a\r\n\r\n").contains("\nmodtap_bus_up{"));
    stuck[0].set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    assert_eq!(stuck[0].read(&mut [0]).unwrap(), 0, "the oldest client is dropped");
    assert!(ask("HEAD /metrics HTTP/1.0\n\n").ends_with("close\r\n\r\n"));
    assert!(ask("GET / HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 404"));
    assert!(ask("POST /metrics HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 405"));
    assert_eq!(ask(&"a".repeat(MAX_REQUEST + 1)), "");
}
