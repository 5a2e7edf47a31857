//! `modtap devices`.

mod guesses;

use std::fs;

use assert_cmd::Command;

use crate::support::{fixture, modtap};

const MINE: &str =
    "title = \"My sensor\"\nholding = [\n  { at = 1, name = \"heat\", zh = \"温度\" },\n]\n";

/// The exit code, standard output and standard error.
fn outcome(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn show(args: &[&str]) -> String {
    let (code, out, errors) = outcome(modtap().args(["devices", "show"]).args(args));
    assert_eq!(code, 0, "{errors}");
    out
}

#[test]
fn the_list_has_the_built_in_devices() {
    let (code, out, _) = outcome(modtap().arg("devices"));
    assert_eq!(code, 0);
    assert!(out.contains("eaton-iq200") && out.contains("Eaton IQ200 harmonic meter"), "{out}");
}

#[test]
fn the_list_is_by_maker_with_the_proof_and_can_be_searched() {
    let (_, out, _) = outcome(modtap().args(["devices", "pa-5000", "ZLG"]));
    let [_head, row] = *out.lines().collect::<Vec<_>>() else { panic!("{out}") };
    assert!(row.starts_with("ZLG") && row.contains("zlg-pah") && row.contains("manual"), "{out}");
    assert!(outcome(modtap().args(["devices", "toaster"])).2.contains("no dissector matches"));
}

#[test]
fn show_gives_the_coding_as_data() {
    let spec = fixture("dissectors/v2.toml").display().to_string();
    let json: serde_json::Value =
        serde_json::from_str(&show(&[&spec, "--format", "json"])).unwrap();
    let fields = json["fields"].as_array().unwrap();
    let field = |name| fields.iter().find(|field| field["name"] == name).unwrap();
    assert_eq!(json["proof"], serde_json::json!(["two-sources", "manual"]));
    assert_eq!(field("wide_signed")["order"], "CDAB");
    assert_eq!(field("shifted")["bits"], serde_json::json!({ "first": 8, "last": 15 }));
    assert_eq!(
        field("mode")["enum"][1],
        serde_json::json!({ "first": 1, "last": 1, "label": "running" })
    );
    assert_eq!(field("apart")["registers"], serde_json::json!([0x22, 0x20]));
    assert_eq!(field("energy_total")["sum"][1]["address"], 0x26);
    assert_eq!(field("energy_total")["role"], "counter");
}

#[test]
fn show_finds_fields_by_address_by_words_and_in_chinese() {
    let rows = |search: &[&str]| {
        let csv = show(&[&["eaton-iq200", "--format", "csv"], search].concat());
        csv.lines().skip(1).map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(rows(&["0x89"]), ["holding,136,2,current_a,Phase A current,f32,r,1,A,"]);
    assert_eq!(rows(&["Current", "THD"]).len(), 3);
    assert_eq!(rows(&["AB线电压"]).len(), 1);
    assert_eq!(rows(&["current", "harmonic", "3"]).len(), 3, "not 13, 31 or 33");
    assert!(show(&["eaton-iq200", "0x88", "--lang", "zh"]).contains("current_a  A 相电流"));
}

#[test]
fn show_follows_the_options() {
    let spec = format!("{},channels=1", fixture("dissectors/v1.toml").display());
    let json: serde_json::Value =
        serde_json::from_str(&show(&[&spec, "kWh", "--format", "json"])).unwrap();
    assert_eq!(json["options"]["channels"], "1");
    assert_eq!(json["fields"].as_array().unwrap().len(), 1);
    assert_eq!(json["fields"][0]["name"], "channel_1_active_energy");
    assert_eq!(json["fields"][0]["scale"], 0.01);
}

#[test]
fn an_unknown_id_is_wrong_usage_and_a_missing_file_is_a_failure() {
    let (code, _, errors) = outcome(modtap().args(["devices", "show", "eaton"]));
    assert!(code == 2 && errors.contains("did you mean `eaton-iq200`?"), "{errors}");
    let (code, _, errors) = outcome(modtap().args(["devices", "show", "./absent.toml"]));
    assert!(code == 1 && errors.contains("absent.toml"), "{errors}");
}

#[test]
fn check_goes_on_after_a_broken_file_and_fails() {
    let folder = tempfile::tempdir().unwrap();
    let broken = folder.path().join("broken.toml");
    fs::write(&broken, MINE.replace("zh", "zz").replace('\n', "\r\n")).unwrap();
    let (code, out, errors) =
        outcome(modtap().args(["devices", "check"]).arg(broken).arg(fixture("dissectors/v1.toml")));
    assert_eq!(code, 1);
    assert!(errors.contains("broken.toml:3: unknown key `zz`"), "{errors}");
    assert!(out.contains("v1.toml: ok") && out.contains("13 examples"), "{out}");
}

#[test]
fn a_file_reads_the_same_however_windows_saved_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    let text = format!("\u{feff}{}", MINE.replace('\n', "\r\n"));
    for bytes in
        [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        fs::write(&path, bytes).unwrap();
        assert!(show(&[path.to_str().unwrap(), "--lang", "zh"]).contains("heat  温度"));
    }
}

#[test]
fn a_guessed_code_page_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    fs::write(&path, encoding_rs::GBK.encode(MINE).0).unwrap();
    let (_, out, errors) = outcome(modtap().args(["devices", "show", "--lang", "zh"]).arg(path));
    assert!(out.contains("heat  温度") && errors.contains("was read as GBK"), "{out}{errors}");
}

/// Only there does an environment variable say where the configuration is.
#[cfg(target_os = "linux")]
#[test]
fn the_users_folder_adds_devices_and_a_broken_file_in_it_stops_nothing() {
    let home = tempfile::tempdir().unwrap();
    let folder = home.path().join("modtap/dissectors");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("mine.toml"), MINE).unwrap();
    fs::write(folder.join("broken.toml"), "holding = [").unwrap();
    let run = |args: &[&str]| outcome(modtap().env("XDG_CONFIG_HOME", home.path()).args(args));

    let (code, out, errors) = run(&["devices"]);
    assert!(code == 0 && out.contains("My sensor") && out.contains("eaton-iq200"), "{out}");
    assert!(errors.contains("broken.toml:1:"), "{errors}");
    assert!(run(&["devices", "show", "mine"]).1.contains("heat"));
    assert_eq!(run(&["devices", "show", "broken"]).0, 1);

    fs::write(folder.join("Eaton-IQ200.toml"), MINE).unwrap();
    assert!(run(&["devices", "show", "eaton-iq200"]).1.contains("heat"));
    assert!(!run(&["devices"]).1.contains("harmonic meter"));

    fs::write(folder.join("copy.toml"), format!("id = \"other\"\n{MINE}")).unwrap();
    assert!(run(&["devices", "show", "copy"]).1.starts_with("other: "));
    fs::write(folder.join("copy.toml"), format!("id = \"mine\"\n{MINE}")).unwrap();
    let (code, _, errors) = run(&["devices", "show", "mine"]);
    assert!(code == 1 && errors.contains("mine.toml both have the id `mine`"), "{errors}");
}

#[test]
fn match_ranks_the_dissectors_for_each_unit_with_reasons() {
    let capture = concat!(env!("CARGO_MANIFEST_DIR"), "/captures/inverter-and-meter.pcapng");
    let (_, text, _) = outcome(modtap().args(["devices", "match", capture]));
    assert!(text.contains("Unit 1 is read as solis-hybrid"), "{text}");
    // The labels in a report do not stand in the way.
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("bus.json");
    modtap().args(["read", capture, "-d", "5=xy-md02", "-o"]).arg(&report).assert().success();
    let (_, json, _) = outcome(modtap().args(["devices", "match", "--format", "json"]).arg(report));
    let meter = &serde_json::from_str::<serde_json::Value>(&json).unwrap()["units"][1];
    assert_eq!((&meter["unit_id"], &meter["applied"]), (&5.into(), &"eastron-sdm630".into()));
    let candidates = meter["candidates"].as_array().unwrap();
    assert_eq!(candidates[0]["device"], "eastron-sdm630");
    assert!(candidates[0]["why"].as_str().unwrap().contains("agrees with its voltage and current"));
    assert!(candidates.iter().map(|it| -it["score"].as_f64().unwrap()).is_sorted());
    let pzem = candidates.iter().find(|it| it["device"] == "peacefair-pzem-ac").unwrap();
    assert!(pzem["why"].as_str().unwrap().contains("implausible"), "{pzem}");
}
