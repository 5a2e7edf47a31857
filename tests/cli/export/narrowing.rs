//! Unnamed registers beside named ones, and the flags that narrow an export.

use serde_json::json;

use super::{
    export, parse,
    pump::{Pump, frame},
};
use crate::support::{EATON_EXCHANGE, jsonl, modtap, transactions};

const ON: Option<[u16; 2]> = Some([475, 1]);

#[test]
fn naming_a_register_hides_none_of_its_neighbours() {
    let pump = Pump::polled(&[ON, ON]);
    let first = "00 ok Flow 47.5 °C, Status 1 (on), 6=5, 9-11=0 0 1";
    assert_eq!(pump.outcomes("")[0], first);
    assert_eq!(pump.outcomes("--changes")[1], "01 ok 9=1");
    let rows = pump.lines("-f csv");
    let addresses: Vec<_> = rows[1..7].iter().map(|row| row.split(',').nth(3).unwrap()).collect();
    assert_eq!(addresses, ["7", "8", "6", "9", "10", "11"]);
}

#[test]
fn text_leaves_out_reserved_zeros_and_sums_up_a_stretch_of_equal_registers() {
    let outcome = |reserved: &str| {
        let mut pump = Pump::with(&format!(r#"holding = [{{ at = 0, name = "a" }}, {reserved}]"#));
        pump.read_at(0, 1, 0, &[1, 0, 0, 0, 0, 0]);
        pump.read_at(1, 1, 0, &[1, 0, 0, 7, 0, 0]);
        pump.outcomes("")
    };
    assert_eq!(outcome(""), ["00 ok a 1, 1-5 all 0", "01 ok a 1, 1-5=0 0 7 0 0"]);
    assert_eq!(outcome("{ at = 1, reserved = 5 }"), ["00 ok a 1", "01 ok a 1, 3=7"]);
}

#[test]
fn the_register_between_the_halves_of_a_field_stays_also_in_a_report() {
    let mut pump = Pump::with(r#"holding = [{ at = [0, 2], name = "a", type = "u32" }]"#);
    pump.read_at(0, 1, 0, &[1, 77, 0]);
    assert_eq!(pump.outcomes(""), ["00 ok a 65536, 1=77"]);
    let text = export(pump.lines("-f jsonl").join("\n"), "text", &[]);
    assert!(text.ends_with(b"a 65536, 1=77\n"));
}

#[test]
fn a_bit_sets_names_are_a_list_that_is_read_back() {
    let pump = Pump::polled(&[Some([0, 0b1101]), Some([0, 0])]);
    let report = parse(export(pump.lines("-f jsonl").join("\n"), "json", &[]));
    let flags = |event: usize, value: usize| &report["events"][event]["values"][value]["flags"];
    assert_eq!(flags(0, 1), &json!(["on", "pump, fast", "bit 3"]));
    assert_eq!((flags(1, 1), flags(0, 0)), (&json!([]), &json!(null)));
}

#[test]
fn only_keeps_the_chosen_values_and_the_failures_that_lack_them() {
    let mut pump = Pump::polled(&[ON, Some([476, 1]), None, Some([477, 0])]);
    pump.say(5, 0, &super::pump::request(1, 20, 1));
    pump.read_at(7, 2, 0, &[1]);
    let lines = pump.outcomes("--only status --changes");
    let without_notes = lines.iter().filter_map(|line| line.split(" [").next());
    let expected = ["00 ok Status 1 (on)", "02 unanswered", "03 ok Status 0 (none)"];
    assert_eq!(Vec::from_iter(without_notes), expected);
    assert_eq!(pump.outcomes("--only FLO?,holding:9")[0], "00 ok Flow 47.5 °C, 9=0");
    let done = pump.command("--only nothing").assert().success().stdout("");
    assert!(String::from_utf8_lossy(&done.get_output().stderr).contains("matches no value"));
    pump.command("--only 70000").assert().code(2);
}

#[test]
fn a_dead_band_is_measured_from_the_last_value_shown() {
    let polls = [2301, 2303, 2306, 2307, 2303, 2301].map(|flow| Some([flow, flow]));
    let pump = Pump::polled(&polls);
    let expected = ["00 ok Flow 230.1 °C", "03 ok Flow 230.7 °C", "05 ok Flow 230.1 °C"];
    for band in ["0.5", "0.25%", "9 --deadband flow*=0.5"] {
        assert_eq!(pump.outcomes(&format!("--only flow --deadband {band}")), expected, "{band}");
    }
    assert_eq!(pump.lines("--only status --deadband 50%").len(), 6, "a bit set is never near");
}

#[test]
fn a_repeated_failure_is_folded_with_its_count_and_its_end() {
    let pump = Pump::polled(&[ON, None, None, None, ON, ON, None, None]);
    let lines = pump.outcomes("--only status --fold");
    let seconds = |lines: &[String]| lines.iter().map(|it| &it[..2]).collect::<Vec<_>>().join(" ");
    assert_eq!(seconds(&lines), "00 01 04 06 07");
    assert!(lines[2].contains("Status 1 (on)"));
    assert!(lines[2].contains("[works again after 3 failures in 3.0 s]"), "{lines:#?}");
    assert!(lines[4].contains("the last of 2 such failures in 1.0 s; still failing"), "{lines:#?}");
    let lines = pump.outcomes("--filter status=unanswered --fold");
    assert_eq!(seconds(&lines), "01 03 06 07");
    assert!(lines[1].contains("the last of 3 such failures in 2.0 s; then it worked again"));
}

#[test]
fn context_surrounds_each_match_once_and_can_be_told_from_it() {
    let pump = Pump::polled(&[ON, ON, None, ON, ON, None, ON, ON, ON, None]);
    let flags = "--filter status=unanswered --context 1";
    let heads: Vec<String> =
        pump.outcomes(flags).iter().map(|it| it.chars().take(4).collect()).collect();
    assert_eq!(heads, ["  01", "> 02", "  03", "  04", "> 05", "  06", "--", "  08", "> 09"]);
    let lines = jsonl(&mut pump.command(flags));
    let context: Vec<_> = transactions(&lines).iter().map(|it| it["context"] == true).collect();
    assert_eq!(context, [true, false, true, true, false, true, true, false]);
    let rows = pump.lines(&format!("{flags} --per-exchange"));
    assert!(rows[0].ends_with(",match") && rows[1].ends_with(",0") && rows[2].ends_with(",1"));
    pump.command("--context 1").assert().code(2);
}

#[test]
fn every_thins_out_polls_and_hides_no_failure_and_no_new_setting() {
    let mut pump = Pump::polled(&[ON, ON, None, None, ON, ON, ON]);
    for (second, value) in [(7, 1), (8, 1), (9, 2)] {
        let write = frame(&[1, 6, 0, 20, 0, value]);
        pump.say(second, 0, &write);
        pump.say(second, 50, &write);
    }
    let seconds: Vec<_> = pump.outcomes("--every 5s").iter().map(|it| it[..2].to_owned()).collect();
    assert_eq!(seconds, ["00", "02", "05", "07", "09"]);
    let header = &jsonl(&mut pump.command("--every 5s --only 8"))[0];
    assert_eq!((&header["every_s"], &header["only"]), (&json!(5.0), &json!(["8"])));
}

#[test]
fn every_refuses_an_input_without_times() {
    for flags in [&["--every", "1s"][..], &["--every", "1s", "--wide"]] {
        let done = modtap().args(["read", "-"]).args(flags).write_stdin(EATON_EXCHANGE).assert();
        assert!(String::from_utf8_lossy(&done.code(1).get_output().stderr).contains("needs times"));
    }
}
