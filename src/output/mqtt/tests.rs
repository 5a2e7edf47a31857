use std::time::Duration;

use serde_json::{Value as Json, json};

use super::{
    publisher::{Message, Publisher},
    topics::Topics,
};
use crate::output::latest::tests::{Bench, key, on_server, read};

struct Rig {
    bench: Bench,
    publisher: Publisher,
}

impl Rig {
    fn new(every: Option<u64>) -> Self {
        let topics = Topics::new("modtap", "b", Some("ha"));
        let publisher = Publisher::new(topics, every.map(Duration::from_secs));
        Self { bench: Bench::new(), publisher }
    }

    fn pass(&mut self) -> Vec<Message> {
        self.publisher.pass(&self.bench.table, 0, self.bench.now, false)
    }

    /// The messages about values, with `(r)` on retained ones and announcements cut short.
    fn lines(&mut self) -> Vec<String> {
        let line = |Message { topic, payload, retain }| {
            let payload = if payload.starts_with('{') { "{}" } else { &payload };
            format!("{topic} {payload}{}", if retain { " (r)" } else { "" })
        };
        self.pass().into_iter().filter(|it| !it.topic.contains("health")).map(line).collect()
    }

    /// The seconds at which the voltage is sent, when it is polled once a second.
    fn times(mut self, seconds: u16, voltage: impl Fn(u16) -> u16) -> Vec<u16> {
        let is_sent = |&second: &u16| {
            self.bench.wait(1);
            self.bench.hear(read(1, 0, &[voltage(second)]));
            self.pass().iter().any(|it| it.topic == "modtap/b/1/voltage")
        };
        (0..seconds).filter(is_sent).collect()
    }
}

fn payload<'a>(messages: &'a [Message], topic: &str) -> &'a str {
    &messages.iter().find(|it| it.topic == topic).expect(topic).payload
}

#[test]
fn a_value_is_announced_sent_made_unavailable_and_withdrawn() {
    let mut rig = Rig::new(None);
    rig.bench.hear(read(1, 0, &[2301]));
    let state = "modtap/b/1/voltage 230.1";
    let online = "modtap/b/1/voltage/available online (r)";
    let all = ["ha/sensor/modtap_b/1_voltage/config {} (r)", state, online];
    assert_eq!(rig.lines(), all);
    assert!(rig.pass().is_empty());
    rig.bench.hear(read(1, 0, &[0xFFFF]));
    assert_eq!(rig.lines(), ["modtap/b/1/voltage/available offline (r)"]);
    rig.bench.hear(read(1, 0, &[2301]));
    assert_eq!(rig.lines(), [state, online]);
    assert!(rig.publisher.start_over().is_empty());
    assert_eq!(rig.lines(), all);

    rig.bench.devices.assign(key(1), None);
    rig.bench.table.follow(&rig.bench.devices);
    let withdrawals = rig.pass();
    assert!(withdrawals.iter().all(|it| it.retain && it.payload.is_empty()));
    for topic in ["ha/sensor/modtap_b/1_voltage/config", "ha/sensor/modtap_b/1-health-polls/config"]
    {
        assert_eq!(payload(&withdrawals, topic), "");
    }
    assert_eq!(rig.publisher.start_over().len(), withdrawals.len());
}

#[test]
fn an_energy_counter_is_announced_as_the_energy_dashboard_needs_it() {
    let mut rig = Rig::new(None);
    rig.bench.hear(read(1, 1, &[500]));
    let messages = rig.pass();
    let found: Json =
        payload(&messages, "ha/sensor/modtap_b/1_energy_total/config").parse().unwrap();
    let expected = json!({
        "unique_id": "modtap/b/1/energy_total",
        "state_topic": "modtap/b/1/energy_total",
        "availability": [{"topic": "modtap/b/status"}, {"topic": "modtap/b/1/energy_total/available"}],
        "availability_mode": "all",
        "device_class": "energy",
        "state_class": "total_increasing",
        "unit_of_measurement": "kWh",
    });
    expected.as_object().unwrap().iter().for_each(|(key, it)| assert_eq!(&found[key], it));
    let keys = found.as_object().unwrap().keys();
    assert!(!keys.into_iter().any(|key| key.contains("template") || key.contains("command")));
}

#[test]
fn enums_are_words_bits_are_on_or_off_and_long_texts_are_cut() {
    let mut rig = Rig::new(None);
    rig.bench.hear(read(1, 2, &[0]));
    rig.bench.hear(read(2, 2, &[77]));
    rig.bench.hear(read(1, 8, &[1, 3]));
    let messages = rig.pass();
    assert_eq!(payload(&messages, "modtap/b/1/mode"), "none");
    assert_eq!(payload(&messages, "modtap/b/2/mode"), "77");
    assert!(!payload(&messages, "ha/sensor/modtap_b/2_mode/config").contains("_class"));
    assert_eq!(payload(&messages, "modtap/b/1/is_on"), "ON");
    assert!(payload(&messages, "ha/binary_sensor/modtap_b/1_is_on/config").starts_with('{'));
    assert_eq!(payload(&messages, "modtap/b/1/alarms").chars().count(), 255);
}

#[test]
fn a_state_goes_out_when_it_changes_and_is_repeated_when_it_does_not() {
    assert_eq!(Rig::new(None).times(5, |second| second), [0, 1, 2, 3, 4]);
    assert_eq!(Rig::new(None).times(160, |_| 1), [0, 2, 10, 30, 90, 150]);
    assert_eq!(Rig::new(Some(5)).times(16, |second| second), [0, 5, 10, 15]);
    assert_eq!(Rig::new(Some(100)).times(220, |second| second), [0, 10, 110, 210]);
}

#[test]
fn many_entities_are_announced_a_hundred_at_a_time() {
    let mut rig = Rig::new(None);
    (0..50).for_each(|port| rig.bench.hear(on_server(port, read(1, 0, &[1, 1]))));
    let announced = |_| rig.pass().iter().filter(|it| it.topic.ends_with("/config")).count();
    // Two values and three figures of health for each unit, and six for the bus.
    assert_eq!([0; 4].map(announced), [100, 100, 56, 0]);
}
