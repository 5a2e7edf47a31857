//! CSV with a row an exchange, and with a row an interval.

use super::pump::{Pump, frame, request};

#[test]
fn a_timeout_and_an_exception_have_rows_and_a_reply_has_its_latency() {
    let mut pump = Pump::new();
    pump.read_at(0, 1, 7, &[475, 1]);
    pump.say(1, 0, &request(2, 0, 2));
    pump.say(3, 0, &request(3, 9, 1));
    pump.say(3, 20, &frame(&[3, 0x83, 2]));
    let expected = [
        "\u{feff}time,unit_id,device,function,operation,table,address,count,status,latency_ms,\
         exception,client,server,notes,text",
        r#"2026-01-05T10:00:00.000000Z,1,pump,3,read,holding,7,2,ok,50,,,,,"Flow 47.5 °C, Status 1 (on)""#,
        "2026-01-05T10:00:01.000000Z,2,,3,read,holding,0,2,unanswered,,,,,,",
        "2026-01-05T10:00:03.000000Z,3,,3,read,holding,9,1,exception,20,2,,,,02 Illegal Data Address",
    ];
    assert_eq!(pump.lines("--per-exchange --bom"), expected);
    pump.command("--bom -f jsonl").assert().code(2);
}

#[test]
fn a_wide_table_has_late_values_and_leaves_stale_ones_empty() {
    let mut pump = Pump::new();
    pump.read_at(10, 2, 0, &[11]);
    pump.read_at(20, 1, 7, &[470]);
    pump.read_at(59, 1, 7, &[475]);
    pump.read_at(60, 2, 0, &[12]);
    pump.read_at(190, 1, 7, &[480, 5]);
    let expected = [
        "time,1.flow_temperature [°C],1.status,2.holding.0",
        "2026-01-05 10:00:00,47.5,,11",
        "2026-01-05 10:01:00,,,12",
        "2026-01-05 10:02:00,,,",
        "2026-01-05 10:03:00,48.0,5,",
    ];
    assert_eq!(pump.lines("--format csv --wide --every 1min"), expected);
    let done = pump.command("--wide --every 1d --only flow").env("TZ", "CST-8").assert();
    done.stdout("time,1.flow_temperature [°C]\n2026-01-05 00:00:00,48.0\n");
}

#[test]
fn without_an_interval_a_row_is_a_round_of_polls() {
    let mut pump = Pump::new();
    for (second, unit) in [(0, 2), (1, 3), (2, 2), (3, 3)] {
        pump.read_at(second, unit, 0, &[second as u16]);
    }
    let rows = ["2026-01-05 10:00:00.000,0,1", "2026-01-05 10:00:02.000,2,3"];
    assert_eq!(pump.lines("--wide")[1..], rows);
}

#[test]
fn a_reserved_register_has_a_column_only_if_it_holds_something() {
    let mut pump = Pump::with(r#"holding = [{ at = 0, name = "a" }, { at = 1, reserved = 2 }]"#);
    pump.read_at(0, 1, 0, &[1, 0, 7]);
    pump.read_at(1, 1, 0, &[1, 0, 0]);
    let expected = ["time,1.a,1.holding.2", "2026-01-05 10:00:00,1,7", "2026-01-05 10:00:01,1,0"];
    assert_eq!(pump.lines("--wide --every 1s"), expected);
}

#[test]
fn a_header_is_no_formula_and_keeps_its_commas() {
    let mut pump = Pump::with(r#"holding = [{ at = 0, name = "a", unit = "x,y;=1" }]"#);
    pump.read_at(0, 1, 0, &[1]);
    assert_eq!(pump.lines("--wide")[0], r#"time,"1.a [x,y;'=1]""#);
}

#[test]
fn a_file_with_more_values_than_a_sheet_has_columns_is_refused() {
    let mut pump = Pump::new();
    (2..140).for_each(|unit| pump.read_at(unit.into(), unit, 0, &[7; 125]));
    let done = pump.command("--wide --every 1h").assert().code(1).stdout("");
    assert!(String::from_utf8_lossy(&done.get_output().stderr).contains("room for 16000 values"));
}
