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
