//! What a redacted output says of itself. `scenarios::redaction` looks for secrets in it.

use std::{fs, path::Path};

use crate::support::{EATON_EXCHANGE, modtap};

fn output(folder: &Path, arguments: &str) -> String {
    let done = modtap().current_dir(folder).args(arguments.split(' ')).assert().success();
    String::from_utf8_lossy(&done.get_output().stdout).into_owned()
}

#[test]
fn an_output_says_it_is_redacted_only_if_all_of_its_inputs_are() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| output(folder.path(), arguments);
    fs::write(folder.path().join("plain.log"), EATON_EXCHANGE).unwrap();
    run("read plain.log --redact -o none.jsonl");
    run("read plain.log --redact-except holding:136 -o some.jsonl");
    for command in ["read", "read -f html", "doctor", "diff", "diff -f html"] {
        let mixed = run(&format!("{command} none.jsonl plain.log"));
        assert!(!mixed.contains("is redacted"), "{command}");
        let both = run(&format!("{command} none.jsonl some.jsonl"));
        assert!(both.contains("Values kept: holding:136"), "{command}");
    }
}

#[test]
fn a_wide_table_says_what_was_kept() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bus.log"), EATON_EXCHANGE).unwrap();
    let table = output(folder.path(), "read bus.log --wide --redact-except holding:136,coil:1");
    assert_eq!(table, "time,redacted,12.holding.136\n,\"all but holding:136, coil:1\",17237\n");
}

#[test]
fn a_request_beside_an_own_map_is_found_without_the_maps_name() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| output(folder.path(), arguments);
    let map = "format = 1\nid = \"cellar\"\n[[holding]]\n\
        fields = [{ at = 135, name = \"a\" }, { at = 136, name = \"b\" }]\n";
    fs::write(folder.path().join("cellar.toml"), map).unwrap();
    fs::write(folder.path().join("bus.log"), EATON_EXCHANGE.repeat(3)).unwrap();
    run("read bus.log -d 12=cellar.toml --redact -o sent.json");
    for arguments in [
        "doctor bus.log -d 12=cellar.toml --redact",
        "doctor sent.json",
        "doctor sent.json -d 12=cellar.toml --redact",
    ] {
        let page = run(arguments);
        assert!(page.contains("[off-by-one] 3 requests") && !page.contains("cellar"), "{page}");
    }
}

#[test]
fn a_blamed_write_shows_its_value_only_if_that_is_kept() {
    let mut log = String::new();
    for second in 0..1000 {
        let mut send = |millis: u32, frame: &str| {
            log += &format!("10:{:02}:{:02}.{millis:03} {frame}\n", second / 60, second % 60);
        };
        let mut exchange = |millis, request, reply: Option<&str>| {
            send(millis, request);
            reply.into_iter().for_each(|reply| send(millis + 30, reply));
        };
        let write = match second % 100 {
            20 => Some("03 06 00 03 00 01 B9 E8"),
            70 => Some("03 06 00 03 00 00 78 28"),
            _ => None,
        };
        write.into_iter().for_each(|write| exchange(0, write, Some(write)));
        let is_up = !(20..30).contains(&(second % 100));
        exchange(100, "07 03 00 00 00 01 84 6C", is_up.then_some("07 03 02 00 05 F0 47"));
        exchange(500, "03 03 00 00 00 01 85 E8", Some("03 03 02 00 05 01 87"));
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bus.log"), log).unwrap();
    let doctor = |flags: &str| output(folder.path(), &format!("doctor bus.log {flags}"));
    let (none, kept) = (doctor("--redact"), doctor("--redact-except holding:3"));
    assert!(none.contains("follow a write to 3:3 "), "{none}");
    assert!(kept.contains("follow write 3:3=1 "), "{kept}");
}
