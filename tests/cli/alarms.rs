//! `--on`, `--exec`, `--until` and recordings that keep a part, on files.

use std::fs;

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{fixture, jsonl, modtap, transactions};

/// 2026-01-05T02:45:00Z.
const START: u32 = 1_767_581_100;

fn with_crc(body: &[u8]) -> Vec<u8> {
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(body);
    [body, &crc.to_le_bytes()].concat()
}

/// Ten minutes in which unit 1 is polled each second, and holds that second's number. It does not
/// answer from 02:47:00 to 02:47:29, and the bus is silent from 02:52:00 to 02:52:59. As from a
/// sluggish adapter, the last bytes of a reply often come with the next request.
fn bus() -> TempDir {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, 147].map(u32::to_le_bytes).concat();
    let mut add = |second: u32, micros: u32, bytes: &[u8]| {
        let length = bytes.len() as u32;
        file.extend([START + second, micros, length, length].map(u32::to_le_bytes).concat());
        file.extend(bytes);
    };
    for second in (0..600).filter(|second| !(420..480).contains(second)) {
        let request = with_crc(&[1, 3, 0, 8, 0, 1]);
        add(second, 0, &request);
        if !(120..150).contains(&second) {
            let reply = with_crc(&[1, 3, 2, (second >> 8) as u8, second as u8]);
            let (other, its_reply) = (with_crc(&[2, 3, 0, 0, 0, 1]), with_crc(&[2, 3, 2, 0, 7]));
            add(second, 30_000, &reply[..4]);
            add(second, 46_000, &[&reply[4..], &other[..3]].concat());
            add(second, 52_000, &other[3..]);
            add(second, 90_000, &its_reply);
        }
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bus.pcap"), file).unwrap();
    folder
}

fn read(folder: &TempDir, file: &str, args: &[&str]) -> Command {
    let mut command = modtap();
    command.current_dir(folder).args(["read", file]).args(args);
    command
}

fn messages(command: &mut Command, code: i32) -> String {
    String::from_utf8_lossy(&command.assert().code(code).get_output().stderr).into_owned()
}

/// The events, without the offsets that a cut changes.
fn events(command: &mut Command) -> Vec<Value> {
    let mut lines = jsonl(command);
    lines.retain(|line| line["type"] != "header" && line["type"] != "summary");
    for line in &mut lines {
        for frame in ["request", "response"] {
            line.get_mut(frame).and_then(|frame| frame.as_object_mut()?.remove("offset"));
        }
        line.as_object_mut().unwrap().remove("offset");
    }
    lines
}

#[cfg(unix)]
fn lines_in(path: &std::path::Path) -> Vec<Value> {
    let text = fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn until_ends_a_whole_output_at_the_match_and_says_when_none_came() {
    let folder = bus();
    let lines = jsonl(&mut read(&folder, "bus.pcap", &["--until", "reg 8 = 5"]));
    assert_eq!(transactions(&lines).last().unwrap()["registers"], json!([5]));
    assert_eq!(lines.last().unwrap()["transactions"], 11);
    let lines = jsonl(&mut read(&folder, "bus.pcap", &["--until", "silent 20s"]));
    assert_eq!(transactions(&lines).last().unwrap()["time"], "2026-01-05T02:51:59.046000Z");
    let told = messages(&mut read(&folder, "bus.pcap", &["--until", "silent 2min"]), 3);
    assert!(told.contains("ended before --until matched"), "{told}");
}

#[test]
fn a_file_has_findings_as_they_open_and_clear_only_if_asked_and_a_reader_passes_over_them() {
    let folder = bus();
    let plain = events(&mut read(&folder, "bus.pcap", &[]));
    assert!(plain.iter().all(|line| line["type"] != "finding"));
    read(&folder, "bus.pcap", &["--findings", "-o", "all.jsonl"]).assert().success();
    let text = fs::read_to_string(folder.path().join("all.jsonl")).unwrap();
    let schema = serde_json::from_str(include_str!("../../docs/report.schema.json")).unwrap();
    let schema = jsonschema::validator_for(&schema).unwrap();
    let lines = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let findings: Vec<_> = (lines.filter(|line| line["type"] == "finding"))
        .inspect(|line| assert!(schema.is_valid(line), "{line}"))
        .filter(|line| line["unit_id"] != 2)
        .map(|line| {
            format!("{} {}", line["code"].as_str().unwrap(), line["state"].as_str().unwrap())
        })
        .collect();
    let expected =
        ["dropouts opened", "dropouts cleared", "bus-silent opened", "bus-silent cleared"];
    assert_eq!(findings, expected);
    assert_eq!(events(&mut read(&folder, "all.jsonl", &[])), plain);
}

#[cfg(unix)]
#[test]
fn the_command_gets_each_match_that_is_not_held_off_on_its_standard_input() {
    let folder = bus();
    let on = ["--on", "timeout or unit 1 silent 20s", "--hold-off", "20s"];
    let mut command = read(&folder, "bus.pcap", &on);
    let told = messages(command.args(["--exec", "cat >> got.jsonl"]), 0);
    assert!(told.contains("matched 32 times; 28 skipped"), "{told}");
    let got = lines_in(&folder.path().join("got.jsonl"));
    let column = |name: &str| got.iter().map(|line| line[name].clone()).collect::<Value>();
    assert_eq!(column("type"), json!(["transaction", "silence", "transaction", "silence"]));
    assert_eq!(column("skipped"), json!([null, null, 19, null]));
    let (time, since) = ("2026-01-05T02:47:19.046000Z", "2026-01-05T02:46:59.046000Z");
    let silence =
        json!({"type": "silence", "time": time, "since": since, "seconds": 20.0, "unit_id": 1});
    assert_eq!(got[1], silence);
}

#[cfg(unix)]
#[test]
fn no_match_in_a_file_is_skipped_for_a_slow_command() {
    let folder = bus();
    let args = ["--on", "reg 8 < 100", "--hold-off", "0", "--exec", "cat >> got.jsonl"];
    read(&folder, "bus.pcap", &args).assert().success();
    let got = lines_in(&folder.path().join("got.jsonl"));
    assert!(got.iter().map(|line| line["registers"][0].as_u64().unwrap()).eq(0..100));
}

#[cfg(unix)]
#[test]
fn a_command_that_fails_or_hangs_is_reported_and_leaves_the_output_alone() {
    let folder = bus();
    let run = |exec: &str, limit: &str| {
        let mut command = read(&folder, "bus.pcap", &["--on", "reg 8 = 5", "--exec", exec]);
        command.args(["--exec-timeout", limit, "--format", "jsonl"]);
        let done = command.assert().success().get_output().clone();
        assert_eq!(done.stdout, read(&folder, "bus.pcap", &["-f", "jsonl"]).unwrap().stdout);
        String::from_utf8(done.stderr).unwrap()
    };
    let told = run(r"printf 'out\033[2J\n'; echo why >&2; exit 7", "1min");
    assert!(told.contains("--exec: out") && !told.contains('\x1b'), "{told}");
    assert!(told.contains("failed with exit status 7: why"), "{told}");
    assert!(run("trap '' TERM; yes", "300ms").contains("was ended after 300ms"));
    // The pipe has a reader for as long as the child that is left behind lives.
    let told = run("mkfifo pipe; (exec 3<>pipe; sleep 600) >/dev/null 2>&1 &", "2s");
    assert!(told.contains("left processes that were ended after 2s"), "{told}");
    let flags = rustix::fs::OFlags::WRONLY | rustix::fs::OFlags::NONBLOCK;
    let opened = rustix::fs::open(folder.path().join("pipe"), flags, rustix::fs::Mode::empty());
    assert_eq!(opened.unwrap_err(), rustix::io::Errno::NXIO);
}

#[test]
fn a_slice_gives_the_events_that_its_filter_did() {
    let folder = bus();
    for name in ["recording-v1.pcapng", "recording-v1-two-wires.pcapng"] {
        fs::copy(fixture(name), folder.path().join(name)).unwrap();
        let all = events(&mut read(&folder, name, &[]));
        for time in all.iter().filter_map(|event| event["time"].as_str()) {
            for filter in [format!("after {time}"), format!("before {time}")] {
                let args = ["--filter", &filter, "--record", "cut.pcapng", "--overwrite"];
                let filtered = events(&mut read(&folder, name, &args));
                let mut cut = events(&mut read(&folder, "cut.pcapng", &[]));
                // A gap without a time passes no filter, but the slice still owns up to it.
                cut.retain(|event| event["time"].is_string());
                assert_eq!(cut, filtered, "{filter}");
            }
        }
    }
}

#[test]
fn a_slice_is_cut_between_two_exchanges_that_share_a_read() {
    let folder = bus();
    let args = ["--filter", "time 02:46:58.04-02:47:40.02", "--record", "cut.pcapng"];
    let filtered = events(&mut read(&folder, "bus.pcap", &args));
    assert_eq!(filtered.len(), 3 + 30 + 21);
    assert_eq!(events(&mut read(&folder, "cut.pcapng", &[])), filtered);
}

#[test]
fn what_cannot_be_a_slice_is_refused_and_leaves_no_file() {
    let folder = bus();
    fs::copy(fixture("reports/v1.jsonl"), folder.path().join("report.jsonl")).unwrap();
    fs::write(folder.path().join("paste.txt"), crate::support::EATON_EXCHANGE).unwrap();
    for (file, filter, code, says) in [
        ("bus.pcap", "unit 1", 2, "only name times and marks"),
        ("report.jsonl", "after 1s", 2, "is a report"),
        ("paste.txt", "after 1s", 1, "without a time"),
    ] {
        let args = ["--filter", filter, "--record", "cut.pcapng"];
        let told = messages(&mut read(&folder, file, &args), code);
        assert!(told.contains(says) && !folder.path().join("cut.pcapng").exists(), "{told}");
    }
    let told =
        messages(&mut read(&folder, "bus.pcap", &["--record", "./bus.pcap", "--overwrite"]), 2);
    assert!(told.contains("a file that this run reads"), "{told}");
}

#[test]
fn a_triggered_recording_has_the_stretches_around_matches_and_gaps_that_are_no_fault() {
    let folder = bus();
    let args = ["--on", "reg 8 = 50,53,300", "--before", "5s", "--after", "2s"];
    read(&folder, "bus.pcap", &args).args(["--record", "kept.pcapng"]).assert().success();
    let kept = events(&mut read(&folder, "kept.pcapng", &[]));
    let of_unit_1 = kept.iter().filter(|event| event["unit_id"] != 2);
    let seconds: Vec<_> =
        of_unit_1.map(|event| event["registers"][0].as_i64().unwrap_or(-1)).collect();
    let expected: Vec<_> =
        [-1].into_iter().chain(45..=55).chain([-1]).chain(295..=302).chain([-1]).collect();
    assert_eq!(seconds, expected);
    let is_sound = |event: &Value| event["status"] == "ok" || event["type"] == "gap";
    assert!(kept.iter().all(is_sound), "{kept:?}");
    read(&folder, "kept.pcapng", &["--until", "silent 3s or finding"]).assert().code(3);
    let mut doctor = modtap();
    let done = doctor.current_dir(&folder).args(["doctor", "kept.pcapng", "-f", "json"]).unwrap();
    let report: Value = serde_json::from_slice(&done.stdout).unwrap();
    let findings = report["findings"].as_array().unwrap();
    assert!(findings.iter().all(|finding| finding["severity"] == "info"), "{findings:?}");
}

#[test]
fn the_stored_triggered_recording_opens_whole() {
    let lines = jsonl(modtap().arg("read").arg(fixture("recording-v1-triggered.pcapng")));
    let reasons: Vec<_> = lines.iter().filter_map(|line| line["reason"].as_str()).collect();
    assert_eq!(reasons, ["not recorded: outside the times that were asked for"; 3]);
    assert_eq!(lines.last().unwrap()["statuses"], json!({"ok": 10}));
}

#[test]
fn a_time_of_day_that_matches_on_several_days_is_told_once() {
    let folder = tempfile::tempdir().unwrap();
    let line = |day| format!("2026-01-0{day} 02:49:30.000 0C 03 00 88 00 02 45 3C\n");
    fs::write(folder.path().join("bus.log"), [5, 6, 7].map(line).concat()).unwrap();
    let args = ["--filter", "time 02:47-02:49", "-o", "a.csv", "-o", "b.jsonl"];
    let told = messages(&mut read(&folder, "bus.log", &args), 0);
    assert_eq!(told.matches("matches on 3 days, 2026-01-05 to 2026-01-07").count(), 1, "{told}");
}
