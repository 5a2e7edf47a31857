//! `modtap find` and `modtap diff`, on the report of a simulated heat pump.

use assert_cmd::assert::Assert;
use serde_json::{Value, json};

use crate::support::modtap;

/// Unit 2 is read each second from 10:00 to 10:03. A button is pressed after the first mark, at
/// 10:01, and then the setpoint goes from 45.0 to 47.5. From the second mark, at 10:02, replies are slow.
fn report() -> String {
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
    let frame = |body: Vec<u8>| {
        let bytes = body.iter().copied().chain(crc.checksum(&body).to_le_bytes());
        json!({"offset": 0, "check": "ok", "hex": bytes.map(|it| format!("{it:02x}")).collect::<String>()})
    };
    let mut lines = vec![
        json!({"type": "header", "schema": 1, "tool": "modtap", "source": "pump", "input": "text"}),
    ];
    for second in 0..180_u16 {
        let time = format!("2026-01-05T10:{:02}:{:02}.500000Z", second / 60, second % 60);
        if let 60 | 120 = second {
            lines.push(json!({"type": "mark", "time": time, "text": if second == 60 { "pump on" } else { "update" }}));
        }
        let (flags, setpoint) =
            (if second > 63 { 2340 } else { 292 }, if second > 90 { 475 } else { 450 });
        let power = 1000 + second * second % 97;
        let words = [flags, setpoint, power, 2 * power, 0xFFFB];
        let reply = [2, 3, 10].into_iter().chain(words.into_iter().flat_map(u16::to_be_bytes));
        lines.push(json!({
            "type": "transaction", "time": time, "unit_id": 2, "function": 3, "status": "ok",
            "request": frame(vec![2, 3, 0, 0, 0, 5]), "response": frame(reply.collect()),
            "latency_ms": if second < 120 { 20 } else { 90 },
        }));
    }
    lines.iter().map(|line| format!("{line}\n")).collect()
}

fn run(command: &str, args: &[&str]) -> Assert {
    modtap().args([command, "-"]).args(args).write_stdin(report()).assert()
}

fn text(command: &str, args: &[&str]) -> String {
    String::from_utf8(run(command, args).success().get_output().stdout.clone()).unwrap()
}

fn answer(command: &str, args: &[&str]) -> Value {
    serde_json::from_str(&text(command, &[args, &["--format", "json"]].concat())).unwrap()
}

#[track_caller]
fn assert_refused(command: &str, args: &[&str], code: i32, phrase: &str) {
    let error =
        String::from_utf8(run(command, args).code(code).get_output().stderr.clone()).unwrap();
    assert!(error.contains(phrase), "{error}");
}

fn addresses(matches: &Value) -> Vec<u64> {
    matches.as_array().unwrap().iter().map(|it| it["address"].as_u64().unwrap()).collect()
}

#[test]
fn a_value_is_found_with_the_row_that_names_it() {
    let best = &answer("find", &["--value", "47.5"])["matches"][0];
    let keys = ["unit_id", "table", "address", "type", "order", "scale", "value"];
    assert_eq!(
        json!(keys.map(|key| &best[key])),
        json!([2, "holding", 1, "u16", "ABCD", 0.1, 47.5])
    );
    let row = r#"{ at = 4, name = "value_4", type = "i16", unit = "°C" }"#;
    assert!(text("find", &["--value", "-5 °C"]).contains(row));
    assert!(text("find", &["--value", "47.5", "--unit", "3"]).contains("no register of that unit"));
}

#[test]
fn a_value_of_another_moment_is_shown_as_such() {
    assert_eq!(
        answer("find", &["--value", "45.0", "--at", "10:00:30"])["matches"][0]["address"],
        1
    );
    assert_eq!(answer("find", &["--value", "45.0"])["matches"][0]["earlier"], true);
    let later = answer("find", &["--value", "45.00", "--at", "mark 2"]);
    assert!(!addresses(&later["matches"]).contains(&1));
    assert_eq!(addresses(&later["other_times"]), [1]);
}

#[test]
fn a_match_with_an_offset_comes_before_a_register_that_once_drifted_past_the_value() {
    let found = answer("find", &["--value", "202"]);
    let best = &found["matches"][0];
    assert_eq!((best["address"].as_u64(), best["offset"].as_f64()), (Some(1), Some(-273.0)));
    assert!(addresses(&found["other_times"]).contains(&3), "{found}");
}

#[test]
fn following_half_of_a_float_is_remarked_on() {
    let log = "0C 03 00 88 00 02 45 3C\n0C 03 04 43 55 66 80 09 67\n";
    let run = modtap().args(["find", "-", "--follows", "holding:137"]).write_stdin(log).assert();
    let said = String::from_utf8(run.success().get_output().stdout.clone()).unwrap();
    assert!(said.replace('\n', " ").contains("part of one f32 ABCD at 136"), "{said}");
    assert!(!text("find", &["--follows", "2/holding:2"]).contains("16 bits"));
}

#[test]
fn clues_at_marks_narrow_the_matches() {
    let clues = [
        "--value",
        "any",
        "--at",
        "10:01:10",
        "--value",
        "up",
        "--at",
        "mark update",
        "--value",
        "stayed",
    ];
    assert_eq!(addresses(&answer("find", &clues)["matches"]), [1]);
    let page = text("find", &["--value", "45.0", "--at", "mark 1", "--value", "99.9"]);
    assert!(page.contains("\"99.9 at the end\" ruled out the last"), "{page}");
}

#[test]
fn a_moment_that_the_capture_lacks_is_an_error() {
    assert_refused("find", &["--value", "1", "--at", "10:30"], 1, "does not reach that time");
    assert_refused("find", &["--value", "1", "--at", "2026-01-04 10:00"], 1, "begins after that");
    assert_refused("find", &["--since", "mark 3"], 1, "the marks are 1 \"pump on\"");
    assert_refused(
        "find",
        &["--since", "mark 2", "--at", "mark 1"],
        2,
        "--at comes before --since",
    );
    assert_refused("find", &["--value", "up"], 2, "begin with --value any");
    assert_refused("find", &["--value", "1", "--value", "2"], 2, "needs an --at");
}

#[test]
fn what_changed_since_a_mark_is_listed_without_what_drifts() {
    let page = text("find", &["--since", "mark 1", "--at", "10:01:20"]);
    assert!(
        page.contains("292 → 2340 (bit 11 set)") && page.contains("Left out: 2 values"),
        "{page}"
    );
    assert_eq!(addresses(&answer("find", &["--since", "mark 1"])["matches"]), [0, 1]);
    assert_eq!(
        addresses(&answer("find", &["--since", "mark 1", "--all"])["matches"]),
        [0, 1, 2, 3]
    );
}

#[test]
fn a_follower_has_its_scale() {
    let found = answer("find", &["--follows", "2/holding:2"]);
    assert_eq!(
        (addresses(&found["matches"]), &found["matches"][0]["scale"]),
        (vec![3], &json!(0.5))
    );
    assert_refused("find", &["--follows", "voltage_a"], 1, "no such number");
    assert_refused("find", &["--same"], 1, "needs the registers of two units");
}

#[test]
fn two_windows_of_one_file_are_compared() {
    let windows = ["--before", "10:01:35-10:01:59", "--after", "mark 2"];
    let changes = &answer("diff", &windows)["changes"];
    let keys = ["code", "unit_id", "before", "after"];
    assert_eq!(json!(keys.map(|key| &changes[0][key])), json!(["latency", 2, 20.0, 90.0]));
    assert_eq!(changes.as_array().unwrap().len(), 1);
    assert!(changes[0]["examples"][1]["request"].as_str().unwrap().starts_with("020300000005"));
    run("diff", &[&windows[..], &["--strict"]].concat()).code(3);
    run("diff", &["--before", "10:00:30", "--after", "10:00:30-10:00:59", "--strict"]).success();
}

#[test]
fn a_file_does_not_differ_from_itself_and_an_empty_window_is_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, report()).unwrap();
    assert_eq!(answer("diff", &[file.path().to_str().unwrap()])["changes"], json!([]));
    assert_refused("diff", &["--after", "11:00"], 1, "nothing to compare: AFTER");
    assert_refused("diff", &[], 2, "give a second file");
}
