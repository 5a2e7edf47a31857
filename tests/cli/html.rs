//! `-o report.html`, and reading it back.

use std::{fs, path::Path};

use serde_json::{Value, json};

use crate::support::{fixture, jsonl, modtap, transactions};

const FAULTY_BUS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/captures/faulty-bus.pcapng");

fn page(arguments: &[&str], file: &Path) -> String {
    modtap().args(arguments).arg("-o").arg(file).assert().success();
    fs::read_to_string(file).unwrap()
}

/// What a browser shows, roughly.
fn shown(page: &str) -> &str {
    page.split("<script").next().unwrap()
}

#[test]
fn a_short_capture_is_carried_whole() {
    let folder = tempfile::tempdir().unwrap();
    let (log, file) = (folder.path().join("bus.log"), folder.path().join("report.html"));
    fs::write(&log, [crate::support::EATON_EXCHANGE, "05 03 00 00 00 01 85 8E\n"].concat())
        .unwrap();
    let arguments = ["read", log.to_str().unwrap(), "--device", "12=eaton-iq200"];
    let page = page(&arguments, &file);
    for part in ["Phase A current", "213.4 A", "Register 136", "nothing is left out"] {
        assert!(shown(&page).contains(part), "{part}");
    }
    let (read_back, expected) =
        (jsonl(modtap().arg("read").arg(&file)), jsonl(modtap().args(arguments)));
    assert_eq!(transactions(&read_back), transactions(&expected));
}

#[test]
fn read_doctor_and_diff_each_write_the_findings_with_their_advice_and_frames() {
    let folder = tempfile::tempdir().unwrap();
    for arguments in
        [&["read", FAULTY_BUS][..], &["doctor", FAULTY_BUS], &["diff", FAULTY_BUS, FAULTY_BUS]]
    {
        let file = folder.path().join("report.html");
        let page = page(arguments, &file);
        for part in
            ["Unit 31 never answered", "<b>Try:</b>", "38400 8E1", "1F 04 00 00 00 04 F2 77"]
        {
            assert!(shown(&page).contains(part), "{arguments:?}: {part}");
        }
        assert_eq!(shown(&page).contains("No change was found"), arguments[0] == "diff");
        assert!(!transactions(&jsonl(modtap().arg("read").arg(&file))).is_empty());
    }
}

#[test]
fn the_time_between_two_compared_captures_is_not_read_back_as_a_silence() {
    let folder = tempfile::tempdir().unwrap();
    let [monday, friday, file] = ["a.jsonl", "b.jsonl", "a.html"].map(|it| folder.path().join(it));
    fs::write(&monday, long_report(100)).unwrap();
    fs::write(&friday, long_report(100).replace("2023-11-14", "2023-11-18")).unwrap();
    let [monday, friday] = [&monday, &friday].map(|it| it.to_str().unwrap());
    let is_silent = |files: &[&str]| {
        let said = modtap().arg("doctor").args(files).output().unwrap().stdout;
        String::from_utf8(said).unwrap().contains("bus-silent")
    };
    assert!(is_silent(&[monday, friday]));
    page(&["diff", monday, friday], &file);
    assert!(!is_silent(&[file.to_str().unwrap()]));
}

#[test]
fn a_filter_that_nothing_passes_gets_no_verdict_on_the_bus() {
    let folder = tempfile::tempdir().unwrap();
    let page = page(&["read", FAULTY_BUS, "--filter", "unit 99"], &folder.path().join("a.html"));
    assert!(page.contains("Nothing in the capture passed the filter."));
}

#[test]
fn only_chooses_the_charts() {
    let folder = tempfile::tempdir().unwrap();
    let page = page(&["read", FAULTY_BUS, "--only", "frequency"], &folder.path().join("a.html"));
    let (_, values) = page.split_once("<h2>Values</h2>").unwrap();
    let titles: Vec<_> =
        values.split("<figcaption>").skip(1).map(|it| it.split('<').next().unwrap()).collect();
    assert!(!titles.is_empty() && titles.iter().all(|it| it.ends_with("(Hz)")), "{titles:?}");
}

/// A poll a second, whose reply is missing for ten seconds in every 4,000.
fn long_report(polls: u64) -> String {
    let poll = |second: u64| {
        let time = jiff::Timestamp::from_second(1_700_000_000 + second as i64).unwrap();
        let frame = |hex| json!({"offset": 0, "hex": hex, "check": "ok"});
        let is_missed = second % 4000 >= 3990;
        let line = json!({
            "type": "transaction", "time": time.to_string(), "unit_id": 12, "function": 3, "status": "ok",
            "request": frame("0c0300880002453c"),
            "response": (!is_missed).then(|| frame("0c0304435566800967")),
        });
        format!("{line}\n")
    };
    (0..polls).map(poll).collect()
}

#[test]
fn a_long_capture_gives_a_small_page_with_the_frames_of_its_first_fault() {
    let folder = tempfile::tempdir().unwrap();
    let (input, file) = (folder.path().join("long.jsonl"), folder.path().join("report.html"));
    fs::write(&input, long_report(14 * 3600)).unwrap();
    let page = page(&["read", input.to_str().unwrap(), "--device", "12=eaton-iq200"], &file);
    assert!(page.len() < 2_000_000 && shown(&page).contains("are left out"));
    let lines = jsonl(modtap().arg("read").arg(&file));
    assert_eq!(lines[0]["excerpt"], true);
    assert_eq!(jsonl(modtap().args(["read", "--redact"]).arg(&file))[0]["excerpt"], true);
    // 3,990 seconds after the start.
    let is_first_miss =
        |line: &&Value| line["time"].as_str().unwrap().starts_with("2023-11-14T23:19:50");
    assert_eq!(
        transactions(&lines).into_iter().find(is_first_miss).unwrap()["status"],
        "unanswered"
    );
    // What was left out is not taken for a silent bus.
    let done = modtap().arg("doctor").arg(&file).output().unwrap();
    let said = String::from_utf8_lossy(&done.stdout);
    assert!(said.contains("partial-capture") && !said.contains("bus-silent"), "{said}");
}

#[test]
fn a_page_that_lost_its_data_is_refused_with_the_reason() {
    let page = fs::read_to_string(fixture("reports/v1.html")).unwrap();
    let done = modtap().args(["read", "-"]).write_stdin(shown(&page)).assert().failure();
    assert!(String::from_utf8_lossy(&done.get_output().stderr).contains("lost its traffic"));
}

#[test]
fn the_first_pages_and_redacted_reports_still_open() {
    let lines = jsonl(modtap().arg("read").arg(fixture("reports/v1.html")));
    assert_eq!(transactions(&lines)[0]["values"][0]["name"], "current_a");
    let lines = jsonl(modtap().arg("read").arg(fixture("reports/v1-redacted.jsonl")));
    assert_eq!(lines[0]["redacted"]["kept"], json!(["current_a"]));
    let exchange = transactions(&lines)[0];
    assert_eq!(
        (&exchange["values"][1]["state"], exchange.get("registers")),
        (&json!("redacted"), None)
    );
}

#[test]
fn a_redacted_report_does_not_lend_its_header_to_a_plain_one() {
    let folder = tempfile::tempdir().unwrap();
    let [redacted, plain] = ["reports/v1-redacted.jsonl", "reports/v1.json"].map(fixture);
    let file = folder.path().join("both.html");
    page(&["diff", redacted.to_str().unwrap(), plain.to_str().unwrap()], &file);
    assert_eq!(jsonl(modtap().arg("read").arg(&file))[0].get("redacted"), None);

    let plain = modtap().arg("read").arg(plain).args(["--format", "jsonl"]).output().unwrap();
    let joined = [fs::read(redacted).unwrap(), plain.stdout].concat();
    let done = modtap().args(["read", "-"]).write_stdin(joined).assert().failure();
    assert!(String::from_utf8_lossy(&done.get_output().stderr).contains("separate files"));
}
