//! Secrets are planted in a bus in trouble, and looked for in every output in every spelling.

use std::fs;

use fastrand::Rng;
use serde_json::{Value, json};

use super::{
    adapter::Adapter,
    bus::{Role, TIMEOUT, Wire},
    chance, for_each_seed,
    messages::{self, frame},
    pick,
};
use crate::support::{jsonl, modtap};

const FORMATS: [&str; 6] = ["txt", "jsonl", "json", "csv", "pcapng", "html"];
const HOSTS: [[u8; 4]; 2] = [[10, 213, 187, 149], [172, 29, 231, 183]];
const WORDS: [&str; 5] = ["Quayside", "ttyZebra", "Dockyard", "Xylophone", "Jackdaw"];

/// Four bytes whose every spelling is too long to come about by chance.
fn secret(rng: &mut Rng) -> [u8; 4] {
    [rng.u8(0x43..0x47), rng.u8(0x81..0xE0), rng.u8(0x81..0xE0), rng.u8(0x81..0xE0)]
}

/// A bus on which `secrets` are read, written, damaged and spilt. Unit 12 is an Eaton meter.
fn bus(rng: &mut Rng, secrets: &[[u8; 4]]) -> Wire {
    let mut wire = Wire::new(9600);
    for _ in 0..150 {
        let data = [pick(rng, secrets), pick(rng, secrets)].concat();
        let name = [&[14, 1, 1, 0, 0, 1, 0, 9], WORDS[3].as_bytes()].concat();
        let with = |head: &[u8]| [head, &data].concat();
        let (unit, request, reply) = match rng.u8(..8) {
            0 | 1 => (12, vec![3, 0, 0x88, 0, 4], with(&[3, 8])),
            2 => (5, vec![4, 0, 0, 0, 4], with(&[4, 8])),
            3 => (5, with(&[16, 0, 9, 0, 4, 8]), vec![16, 0, 9, 0, 4]),
            4 => (5, with(&[23, 0, 1, 0, 4, 0, 9, 0, 4, 8]), with(&[23, 8])),
            5 => (5, vec![43, 14, 1, 0], [&[43], &name[..]].concat()),
            6 => (5, vec![17], with(&[17, 8])),
            _ => (5, with(&[0x41]), with(&[0x41, 1])),
        };
        let (request, reply) = (frame(unit, &request), frame(unit, &reply));
        let [request, reply] = [request, reply]
            .map(|good| if chance(rng, 0.1) { messages::damaged(rng, &good) } else { good });
        wire.wait(0.05).send(&request, Role::Request).pause(rng, 0.005, 0.02);
        match rng.u8(..12) {
            0 => wire.wait(TIMEOUT),
            1 => wire.send(&reply[3..], Role::Noise).wait(TIMEOUT),
            2 => wire
                .send(format!("boot {} ready\r\n", WORDS[4]).as_bytes(), Role::Noise)
                .wait(TIMEOUT),
            _ => wire.send(&reply, Role::Reply),
        };
    }
    wire
}

/// The report of that bus, with a mark, a lost port, and some of its traffic on a network.
fn report(capture: Vec<u8>) -> Vec<Value> {
    let mut lines =
        jsonl(modtap().args(["read", "-", "-d", "12=eaton-iq200"]).write_stdin(capture));
    let [client, server] = HOSTS.map(std::net::Ipv4Addr::from);
    for line in lines.iter_mut().skip(120).filter(|line| line["type"] != "summary") {
        line["transport"] = json!("tcp");
        (line["client"], line["server"]) =
            (json!(format!("{client}:50000")), json!(format!("{server}:502")));
    }
    lines[0]["source"] = json!(WORDS[1]);
    lines.insert(9, json!({"type": "mark", "text": WORDS[2]}));
    lines.insert(20, json!({"type": "gap", "reason": format!("/dev/{} was unplugged", WORDS[1])}));
    lines
}

fn hex(bytes: &[u8], between: &str) -> Vec<u8> {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(between).into()
}

/// In lower case, as the outputs are searched.
fn spellings(secrets: &[[u8; 4]], report: &[Value]) -> Vec<Vec<u8>> {
    let mut runs: Vec<Vec<u8>> = WORDS.map(Into::into).into();
    let mut spellings = Vec::new();
    for &[a, b, c, d] in secrets {
        runs.extend([vec![a, b, c, d], vec![c, d, a, b], vec![d, c, b, a], vec![b, a, d, c]]);
        let [high, low] = [[a, b], [c, d]].map(u16::from_be_bytes);
        let float = f32::from_be_bytes([a, b, c, d]);
        let numbers = [
            format!("{high} {low}"),
            format!("{high},{low}"),
            format!(",{low},"),
            format!("={low}"),
        ];
        spellings.extend(
            numbers
                .into_iter()
                .chain([float.to_string(), format!("0x{low:04x}")])
                .map(String::into_bytes),
        );
    }
    runs.extend(HOSTS.map(Vec::from));
    spellings.extend(HOSTS.map(|host| std::net::Ipv4Addr::from(host).to_string().into_bytes()));
    // A frame with zeros for its data and its own CRC would give that data away.
    let replies = report.iter().filter(|line| line["function"] == 4 && line["status"] == "ok");
    for reply in replies.map(|line| line["response"]["hex"].as_str().unwrap()) {
        let crc = u16::from_str_radix(&reply[reply.len() - 4..], 16).unwrap().to_be_bytes();
        runs.push([&[4, 8, 0, 0, 0, 0, 0, 0, 0, 0], &crc[..]].concat());
    }
    spellings.extend(runs.iter().flat_map(|run| [run.clone(), hex(run, ""), hex(run, " ")]));
    spellings.iter_mut().for_each(|spelling| spelling.make_ascii_lowercase());
    spellings.sort();
    spellings.dedup();
    spellings
}

fn found(output: &[u8], spellings: &[Vec<u8>]) -> Vec<String> {
    let output = output.to_ascii_lowercase();
    let is_there = |spelling: &&Vec<u8>| memchr::memmem::find(&output, spelling).is_some();
    spellings.iter().filter(is_there).map(|it| it.escape_ascii().to_string()).collect()
}

#[test]
fn no_secret_is_left_in_any_output() {
    for_each_seed("secrets", |rng| {
        let secrets = [secret(rng), secret(rng), secret(rng)];
        let report = report(Adapter::Ch340.capture(&bus(rng, &secrets)));
        let spellings = spellings(&secrets, &report);
        let folder = tempfile::Builder::new().prefix(WORDS[0]).tempdir().unwrap();
        let input = folder.path().join("in.jsonl");
        fs::write(&input, report.iter().map(|line| format!("{line}\n")).collect::<String>())
            .unwrap();
        let (input, filter) = (input.to_str().unwrap(), format!("not text {}", WORDS[1]));
        let mut commands: Vec<_> = FORMATS.map(|format| (vec!["read", input], format)).into();
        commands.extend(
            ["json", "html"].map(|format| (vec!["read", input, "--filter", &filter], format)),
        );
        commands.extend(["txt", "json", "html"].map(|format| (vec!["doctor", input], format)));
        commands.push((vec!["diff", input, input], "html"));
        for (arguments, format) in commands {
            let output = folder.path().join("out").with_extension(format);
            let leaks = |more: &[&str]| {
                modtap().args(&arguments).args(more).arg("-o").arg(&output).assert().success();
                let written = fs::read(&output).unwrap();
                (found(&written, &spellings), found(&written, &[b"redacted".to_vec()]).len())
            };
            assert_ne!(leaks(&[]).0, [""; 0], "the search finds nothing in plain {format}");
            match leaks(&["--redact"]) {
                (leaks, 1) if leaks.is_empty() => {}
                (leaks, _) => return Err(format!("{arguments:?} as {format}: {leaks:?}")),
            }
        }
        Ok(format!("{} spellings", spellings.len()))
    });
}

#[test]
fn what_is_read_back_has_the_same_times_addresses_lengths_and_statuses() {
    for_each_seed("shapes", |rng| {
        let secrets = [secret(rng), secret(rng)];
        let capture = Adapter::Ftdi.capture(&bus(rng, &secrets));
        let shapes = |input: Vec<u8>| {
            let lines = jsonl(modtap().args(["read", "-"]).write_stdin(input));
            let shape = |line: &Value| {
                let frame = |it: &Value| {
                    json!([it["hex"].as_str().map(str::len), it["check"], it["offset"]])
                };
                let keys = [
                    "type",
                    "time",
                    "unit_id",
                    "function",
                    "status",
                    "address",
                    "count",
                    "latency_ms",
                ];
                json!([
                    keys.map(|key| &line[key]),
                    frame(line),
                    frame(&line["request"]),
                    frame(&line["response"])
                ])
            };
            lines.iter().map(shape).collect::<Vec<_>>()
        };
        let expected = shapes(capture.clone());
        for format in ["jsonl", "json", "pcapng", "html"] {
            let mut command = modtap();
            command
                .args(["read", "-", "--redact", "--format", format])
                .write_stdin(capture.clone());
            let got = shapes(command.output().unwrap().stdout);
            if let Some(pair) = got.iter().zip(&expected).find(|(got, expected)| got != expected) {
                return Err(format!("{format}: {pair:?}"));
            }
            assert_eq!(got.len(), expected.len());
        }
        Ok(format!("{} entries", expected.len()))
    });
}
