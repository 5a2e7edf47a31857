//! `--config`.

use std::fs;

use assert_cmd::assert::Assert;
use tempfile::TempDir;

use crate::support::{EATON_EXCHANGE, modtap};

/// Runs `command` from the folder above the one that holds the settings, a log and a dissector.
fn run(settings: &str, command: &str) -> (TempDir, Assert) {
    let folder = tempfile::tempdir().unwrap();
    let site = folder.path().join("site");
    fs::create_dir(&site).unwrap();
    let dissector = r#"holding = [{ at = 136, name = "mine", type = "f32" }]"#;
    for (name, text) in
        [("run.toml", settings), ("bus.txt", EATON_EXCHANGE), ("own.toml", dissector)]
    {
        fs::write(site.join(name), text).unwrap();
    }
    let mut modtap = modtap();
    modtap.current_dir(&folder).args(command.split(' ')).args(["--config", "site/run.toml"]);
    let done = modtap.assert();
    (folder, done)
}

const SETTINGS: &str = r#"
file = "bus.txt"
device = "12=own.toml"
output = ["a.csv", "b.jsonl"]
baud = 9600
changes = true
bom = false
"#;

#[test]
fn every_flag_can_be_set_and_paths_start_at_the_file() {
    let (folder, done) = run(SETTINGS, "read");
    done.success();
    let content = |name| fs::read_to_string(folder.path().join("site").join(name)).unwrap();
    assert!(content("a.csv").starts_with("time,") && content("a.csv").contains(",mine,213.4"));
    assert!(content("b.jsonl").contains(r#""baud":9600,"changes":true"#));
}

#[test]
fn the_command_line_wins_also_over_what_it_cannot_go_with() {
    let (folder, done) = run(SETTINGS, "read site/bus.txt -o - --wide");
    done.success().stdout("time,12.mine\n,213.40039\n");
    assert!(!folder.path().join("site/a.csv").exists());
}

#[test]
fn a_mistake_names_its_line() {
    for (wrong, expected) in [
        ("buad = 9600", "is `baud` meant?"),
        ("baud = \"fast\"", "expected a baud rate"),
        ("baud = [1, 2]", "not a list"),
        ("changes = \"yes\"", "true or false"),
        ("duration = 5s", "a setting reads like"),
        ("keep = 3", "--rotate"),
        ("filter = \"unit=banana\"", "^^^^^^"),
        ("[mqtt]", "is a table"),
        ("config = \"run.toml\"", "is no setting"),
        ("output = \"run.toml\"", "a file that this run uses"),
    ] {
        let settings = format!("port = \"./none\"\nlang = \"en\"\n{wrong}\n");
        let done = run(&settings, "live").1.code(2);
        let message = String::from_utf8_lossy(&done.get_output().stderr);
        assert!(message.contains("run.toml, line 3: ") && message.contains(expected), "{message}");
    }
}

#[test]
fn a_password_that_was_put_in_the_file_is_never_quoted() {
    for line in ["mqtt = mqtt://me:hunter2@127.0.0.1", "mqtt = \"mqtt://me:hunter2@127.0.0.1\""] {
        let done = run(&format!("port = \"./none\"\n{line}"), "live").1.code(2);
        let message = String::from_utf8_lossy(&done.get_output().stderr);
        assert!(message.contains("line 2") && !message.contains("hunter2"), "{message}");
    }
}

#[test]
fn a_mistake_on_the_command_line_is_not_put_down_to_the_file() {
    let done = run("port = \"./none\"\nlang = \"en\"", "live --keep 3").1.code(2);
    assert!(!String::from_utf8_lossy(&done.get_output().stderr).contains(", line "));
}
