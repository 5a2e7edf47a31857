//! Guesses from the command line: `devices draft`, and `--guess`.

use std::{fs, path::Path};

use assert_cmd::Command;

use crate::support::{EATON_EXCHANGE, jsonl, modtap, transactions};

/// Standard output and standard error of a command that ends with `code`.
fn outcome(command: &mut Command, code: i32) -> (String, String) {
    let done = command.assert().code(code);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    (text(&done.get_output().stdout), text(&done.get_output().stderr))
}

fn within(folder: &Path, words: &str) -> Command {
    let mut command = modtap();
    command.current_dir(folder).args(words.split(' '));
    command
}

/// A line of a log: the frame in hex, with its CRC.
fn frame(body: &[u8]) -> String {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    let crc = body.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    let bytes = body.iter().copied().chain(crc.to_le_bytes());
    bytes.map(|byte| format!("{byte:02X} ")).collect::<String>() + "\n"
}

fn read(function: u8, address: u8, words: &[u16]) -> String {
    let mut reply = vec![9, function, 2 * words.len() as u8];
    reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    frame(&[9, function, 0, address, 0, words.len() as u8]) + &frame(&reply)
}

/// Unit 9 has a float, a counter that carries, a temperature that crosses zero and at times is
/// missing, a name, coils and inputs, a register that is only written, and a range that it refuses.
fn heat_pump() -> String {
    let mut log = String::new();
    for round in 0..20u16 {
        let float = (47.31 + f32::from(round % 7) * 0.37).to_bits();
        let count = 65_400 + 20 * u32::from(round);
        let celsius = if round == 4 { 0x8000 } else { (round as i16 - 12) as u16 };
        let words =
            [float as u16, (float >> 16) as u16, count as u16, (count >> 16) as u16, celsius];
        // The second read overlaps the first.
        log += &(read(4, 10, &words) + &read(4, 12, &words[2..]));
    }
    log += &read(3, 40, &[0x4850, 0x2D22, 0x3132, 0x3334, 0x3500]);
    for (request, reply) in [
        (&[9, 1, 0, 0, 0, 2][..], &[9, 1, 1, 2][..]),
        (&[9, 2, 0, 5, 0, 1], &[9, 2, 1, 1]),
        (&[9, 6, 0, 70, 1, 44], &[9, 6, 0, 70, 1, 44]),
        (&[9, 22, 0, 71, 0, 1, 0, 2], &[9, 22, 0, 71, 0, 1, 0, 2]),
        (&[9, 3, 0, 90, 0, 4], &[9, 0x83, 2]),
        (&[4, 3, 0, 0, 0, 1], &[4, 3, 2, 0, 7]),
    ] {
        log += &(frame(request) + &frame(reply));
    }
    log
}

fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bus.log"), heat_pump()).unwrap();
    folder
}

#[test]
fn a_draft_has_all_that_was_heard_and_can_be_checked_applied_and_exported() {
    let folder = folder();
    let run = |words| outcome(&mut within(folder.path(), words), 0);
    assert!(run("devices draft bus.log --unit 9 -o pump.toml").1.contains("wrote 9 fields"));
    let draft = fs::read_to_string(folder.path().join("pump.toml")).unwrap();
    for expected in [
        "order = \"CDAB\"",
        "{ at = 10, name = \"input_10\", type = \"f32\" }",
        "# Counter, 65400 to 65780 (likely): carried into 13 once",
        "{ at = 12, name = \"input_12\", type = \"u32\" }",
        "name = \"input_14\", type = \"i16\", states = { \"0x8000\" = \"not available\" } }",
        "name = \"holding_40\", type = \"string\", length = 5 }",
        "The master only writes it.",
        "name = \"holding_71\"",
        "name = \"coil_1\"",
        "name = \"discrete_5\"",
        "# Refused with 02 Illegal Data Address: read holding 90-93.",
        "input_12 = 65780, input_14 = 7",
    ] {
        assert!(draft.contains(expected), "{expected} is not in\n{draft}");
    }
    assert!(!draft.contains("scale =") && !draft.contains("unit ="), "{draft}");
    assert_eq!(run("devices check pump.toml").0, "pump.toml: ok, 9 fields, 1 example\n");
    assert!(run("devices export pump.toml --to esphome").0.contains("value_type: FP32_R"));
    let lines = jsonl(&mut within(folder.path(), "read bus.log --device 9=pump.toml"));
    let values = |index: usize| transactions(&lines)[index]["values"].clone();
    assert_eq!((&values(0)[0]["value"], &values(0)[2]["value"]), (&47.31.into(), &(-12).into()));
    assert_eq!(values(40)[0]["value"], "HP-\"12345");
}

#[test]
fn a_draft_replaces_no_file_unasked_and_never_its_capture() {
    let folder = folder();
    let run = |words, code| outcome(&mut within(folder.path(), words), code).1;
    let mine = folder.path().join("mine.toml");
    fs::write(&mine, "my work").unwrap();
    assert!(run("devices draft bus.log --unit 9 -o mine.toml", 2).contains("--overwrite"));
    assert_eq!(fs::read_to_string(&mine).unwrap(), "my work");
    run("devices draft bus.log --unit 9 -o bus.log --overwrite", 2);
    run("devices draft bus.log --unit 9 -o mine.toml --overwrite", 0);
    assert!(fs::read_to_string(&mine).unwrap().starts_with("# Drafted from unit 9 in bus.log."));
}

#[test]
fn a_draft_names_the_units_that_there_are() {
    let folder = folder();
    let run = |words, code| outcome(&mut within(folder.path(), words), code).1;
    assert!(run("devices draft bus.log", 2).contains("the units 4, 9: choose one with --unit"));
    assert!(run("devices draft bus.log --unit 5", 1).contains("those that did are 4, 9"));
    assert!(run("devices draft bus.log --unit 300", 2).contains("not a unit id"));
}

#[test]
fn a_draft_of_a_tcp_unit_has_its_example_as_rtu_frames() {
    let log = "00 01 00 00 00 06 0C 03 00 88 00 02\n00 01 00 00 00 07 0C 03 04 43 55 66 80\n";
    let (draft, _) = outcome(modtap().args(["devices", "draft", "-"]).write_stdin(log), 0);
    assert!(EATON_EXCHANGE.lines().all(|frame| draft.contains(frame)), "{draft}");
    assert!(draft.contains("type = \"f32\""), "{draft}");
}

#[test]
fn decode_shows_guesses_when_asked_and_else_hints_at_them() {
    let (plain, hint) = outcome(modtap().arg("decode").write_stdin(EATON_EXCHANGE), 0);
    assert!(!plain.contains("213.4") && hint.contains("--guess"), "{plain}{hint}");
    let guessed =
        |paste: &str| outcome(modtap().args(["decode", "--guess"]).write_stdin(paste), 0).0;
    let whole = guessed(EATON_EXCHANGE);
    assert!(
        whole.contains("Registers 136-137") && whole.contains("213.4 as f32 ABCD ("),
        "{whole}"
    );
    let reply_alone = guessed(EATON_EXCHANGE.lines().last().unwrap());
    assert!(reply_alone.contains("Registers +0-1"), "{reply_alone}");
    outcome(modtap().args(["decode", "--guess", "-f", "json"]).write_stdin(EATON_EXCHANGE), 2);
}

#[test]
fn text_shows_guesses_when_asked_and_else_hints_at_them() {
    let folder = folder();
    let run = |words| outcome(&mut within(folder.path(), words), 0);
    let (plain, hint) = run("read bus.log");
    assert!(!plain.contains("guess") && hint.contains("add --guess"), "{plain}{hint}");
    let (guessed, said) = run("read bus.log --guess");
    let last = "10-11=49.16 (guess: f32 CDAB), 12-13=65780 (guess: u32 CDAB), 14=7 (guess: i16)";
    assert!(guessed.contains(last) && !said.contains("--guess"), "{guessed}{said}");
    assert!(guessed.contains("40-44=HP-\"12345 (guess: string)"), "{guessed}");
    assert!(run("read bus.log --guess --only 13").0.contains("  12-13=65780 (guess: u32 CDAB)\n"));
    let refusal = outcome(&mut within(folder.path(), "read bus.log --guess -f csv"), 2).1;
    assert!(refusal.contains("--guess is for text"), "{refusal}");
}

#[test]
fn registers_beside_named_ones_keep_their_guesses() {
    let folder = folder();
    let partial = "input = [{ at = 14, name = 'outdoor', type = 'i16' }]";
    fs::write(folder.path().join("mine.toml"), partial).unwrap();
    let (text, _) = outcome(&mut within(folder.path(), "read bus.log -d 9=mine.toml --guess"), 0);
    assert!(text.contains("outdoor 7, 10-11=49.16 (guess: f32 CDAB), 12-13=65780"), "{text}");
}
