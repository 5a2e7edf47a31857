//! One fault at a time is planted, and the doctor must put it first, also once the capture is redacted.

use fastrand::Rng;
use serde_json::Value;

use super::{
    adapter::Adapter,
    bus::{Bus, HEALTHY, Role, TIMEOUT, Wire},
    chance, for_each_seed,
    messages::{self, frame},
    pick, random_bytes,
};
use crate::{support::modtap, uart};

const VICTIM: u8 = 17;
const METERS: Bus = Bus {
    functions: &[3, 4, 3, 4, 3, 4, 3, 4, 3, 4, 3, 4, 3, 4, 3, 4],
    exchanges: 300,
    units: &[2, VICTIM, 33],
    ..HEALTHY
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fault {
    None,
    SilentUnit,
    Timeouts,
    LateReplies,
    Exceptions,
    DamagedFrames,
    SwappedCrc,
    AddressConflict,
    IdleGlitches,
    Echo,
    SecondMaster,
    OneSided,
    ShortTurnaround,
    SwappedAb,
    WrongBaud,
}

/// Each row ends with the first finding's code, and with its unit where it must name one.
macro_rules! scenarios {
    ($($name:ident: $fault:ident, $expected:expr;)*) => {$(
        #[test]
        fn $name() {
            for_each_seed(stringify!($name), |rng| diagnose(Fault::$fault, $expected, rng));
        }
    )*};
}

scenarios! {
    a_healthy_bus: None, None;
    a_silent_unit: SilentUnit, Some(("silent-unit", Some(VICTIM)));
    timeouts: Timeouts, Some(("timeouts", Some(VICTIM)));
    late_replies: LateReplies, Some(("late-replies", Some(VICTIM)));
    exceptions: Exceptions, Some(("exceptions", Some(VICTIM)));
    damaged_frames: DamagedFrames, Some(("damaged-frames", Some(VICTIM)));
    a_swapped_crc: SwappedCrc, Some(("swapped-crc", Some(VICTIM)));
    two_units_with_one_id: AddressConflict, Some(("address-conflict", Some(VICTIM)));
    idle_glitches: IdleGlitches, Some(("idle-glitches", None));
    an_echo: Echo, Some(("echo", None));
    a_second_master: SecondMaster, Some(("second-master", None));
    one_side_only: OneSided, Some(("one-sided", None));
    a_short_turnaround: ShortTurnaround, Some(("short-turnaround", None));
    swapped_wires: SwappedAb, Some(("swapped-ab", None));
    a_wrong_baud_rate: WrongBaud, Some(("wrong-baud", None));
}

fn diagnose(
    fault: Fault,
    expected: Option<(&str, Option<u8>)>,
    rng: &mut Rng,
) -> Result<String, String> {
    let glitch = if fault == Fault::IdleGlitches { 0.9 } else { 0.0 };
    let hasty = fault == Fault::ShortTurnaround;
    let bus = Bus { baud: pick(rng, &[9600, 19_200]), glitch, hasty, ..METERS };
    let sent = bus.run(rng);
    let heard = match fault {
        Fault::None | Fault::IdleGlitches | Fault::ShortTurnaround => sent,
        Fault::SwappedAb => misheard(sent, 1.0, true),
        Fault::WrongBaud => misheard(sent, pick(rng, &[2.0, 0.5, 0.25]), false),
        _ => replayed(&sent, bus.baud, fault, rng),
    };
    let adapter = if hasty { Adapter::Bytes } else { pick(rng, &[Adapter::Ch340, Adapter::Ftdi]) };
    let run = |arguments: &[&str], input: Vec<u8>| {
        let mut command = modtap();
        command.args(arguments).args(["-", "--format", "json"]).write_stdin(input);
        if fault != Fault::WrongBaud {
            command.args(["--baud", &bus.baud.to_string()]);
        }
        command.output().unwrap().stdout
    };
    let capture = adapter.capture(&heard);
    let redacted = run(&["read", "--redact"], capture.clone());
    let [report, again]: [Value; 2] =
        [capture, redacted].map(|input| serde_json::from_slice(&run(&["doctor"], input)).unwrap());
    let gist = |report: &Value| {
        let gist = |it: &Value| ["code", "severity", "units", "message"].map(|key| it[key].clone());
        report["findings"].as_array().unwrap().iter().map(gist).collect::<Vec<_>>()
    };
    if gist(&report) != gist(&again) {
        return Err(format!("{:?}, but once redacted {:?}", gist(&report), gist(&again)));
    }
    let findings = report["findings"].as_array().unwrap().iter();
    let said: Vec<_> = findings
        .filter(|finding| finding["severity"] != "info")
        .map(|finding| (finding["code"].as_str().unwrap(), finding["unit_id"].as_u64()))
        .collect();
    let is_right = match (expected, said.first()) {
        (Some((code, unit)), Some(first)) => {
            first.0 == code && unit.is_none_or(|id| first.1 == Some(id.into())) && said.len() <= 3
        }
        (expected, first) => expected.is_none() && first.is_none(),
    };
    if is_right { Ok(format!("{said:?}")) } else { Err(format!("{said:?}")) }
}

/// What a receiver makes of a line that runs at `ratio` times its own speed.
fn misheard(mut wire: Wire, ratio: f64, inverted: bool) -> Wire {
    wire.character *= ratio;
    for burst in &mut wire.bursts {
        burst.bytes = uart::receive(&uart::levels(&burst.bytes, "8N1"), ratio, inverted);
    }
    wire
}

/// The exchanges of a healthy bus again, with a fault.
fn replayed(healthy: &Wire, baud: u32, fault: Fault, rng: &mut Rng) -> Wire {
    let (mut wire, mut overdue) = (Wire::new(baud), None);
    for [request, reply] in healthy.bursts.as_chunks().0 {
        let (request, reply) = (&request.bytes, reply.bytes.clone());
        if fault != Fault::OneSided {
            wire.wait(0.03).send(request, Role::Request);
        }
        let mut replies = Vec::from_iter(overdue.take());
        match (fault, request[0] == VICTIM) {
            (Fault::SilentUnit, true) => _ = wire.wait(TIMEOUT),
            (Fault::Timeouts, true) if chance(rng, 0.3) => _ = wire.wait(TIMEOUT),
            (Fault::LateReplies, true) if chance(rng, 0.4) => overdue = Some(reply),
            (Fault::Exceptions, true) => replies.push(frame(VICTIM, &[request[1] | 0x80, 2])),
            (Fault::DamagedFrames, true) if chance(rng, 0.3) => {
                replies.push(messages::damaged(rng, &reply));
            }
            (Fault::SwappedCrc, true) => {
                let (body, &[low, high]) = reply.split_last_chunk().unwrap();
                replies.push([body, &[high, low]].concat());
            }
            (Fault::AddressConflict, true) => {
                let other = [&reply[1..3], &random_bytes(rng, reply[2].into())].concat();
                replies.extend([reply, frame(VICTIM, &other)]);
            }
            (Fault::Echo, _) => {
                wire.send(request, Role::Noise);
                replies.push(reply);
            }
            (Fault::SecondMaster, false) if chance(rng, 0.2) => {
                let [asked, answered] = messages::exchange(rng, 4, 30_000, 2);
                wire.pause(rng, 0.0, 0.0).send(&frame(VICTIM, &asked), Role::Request);
                replies.extend([reply, frame(VICTIM, &answered)]);
            }
            _ => replies.push(reply),
        }
        for reply in replies {
            wire.pause(rng, 0.004, 0.02).send(&reply, Role::Reply);
        }
        wire.wait(if overdue.is_some() { TIMEOUT } else { 0.0 });
    }
    wire
}
