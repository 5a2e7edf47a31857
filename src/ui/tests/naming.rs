//! Working out a heat pump: guesses, bits, the search, the form and the files that it writes.

use std::{fs, path::PathBuf};

use insta::assert_snapshot;

use super::{Screen, bus};
use crate::{
    device::{Catalog, Devices},
    model::{Event, Lang},
    ui::keys::Key,
};

/// One poll. Register 0 has a heartbeat in bit 0, and bit 11 set from second 30; 1 is 47.5 °C and
/// 48.0 from second 30; 2 is a limit of 475; 3 and 4 are a float with its low word first; 5 crosses
/// zero; 6 is a mode.
fn poll(second: i64) -> Event {
    let is_late = second >= 30;
    let status = 292 | u16::from(is_late) << 11 | (second % 2) as u16;
    let float = (2.1 + 0.0137 * (second * second % 17) as f32).to_bits();
    let words = [
        status,
        if is_late { 480 } else { 475 },
        475,
        float as u16,
        (float >> 16) as u16,
        (20 - second) as u16,
        1 + u16::from(second >= 10),
    ];
    Event::Transaction(bus::read(second * 1000, 1, 0, &words))
}

fn polls(seconds: std::ops::Range<i64>) -> Vec<Event> {
    seconds.map(poll).collect()
}

struct Desk {
    folder: tempfile::TempDir,
    screen: Screen,
}

impl Desk {
    /// In Registers, after 29 seconds. With a `file`, that is the unit's dissector.
    fn new(file: Option<&str>) -> Self {
        let (folder, mut screen) = (tempfile::tempdir().unwrap(), Screen::live());
        let path = folder.path().join("mine.toml");
        let spec =
            file.map(|text| fs::write(&path, text).map(|()| format!("1={}", path.display())));
        let devices = Devices::with_catalog(Catalog::with_folder(folder.path()));
        screen.app.run.devices =
            devices.naming(spec.transpose().unwrap().as_slice(), Lang::En).unwrap();
        screen.hear(polls(0..29)).press("2");
        Self { folder, screen }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn file(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Without the lines that hold the temporary folder's name.
    fn picture(&self) -> String {
        let text = self.screen.text();
        let is_kept = |line: &&str| !line.contains("Saves in") && !line.contains(".toml");
        text.lines().filter(is_kept).collect::<Vec<_>>().join("\n")
    }

    fn marked(mut self) -> Self {
        self.screen.press("mheater on⏎").hear(polls(29..41)).wait(1000);
        self
    }
}

#[test]
fn guesses() {
    assert_snapshot!(Desk::new(None).screen.press("jjj").text());
}

#[test]
fn muted_since_a_mark() {
    assert_snapshot!(Desk::new(None).marked().screen.press("Mc").text());
}

#[test]
fn bits() {
    assert_snapshot!(Desk::new(None).marked().screen.press("b").text());
}

#[test]
fn matches() {
    assert_snapshot!(Desk::new(None).screen.press("F47.5⏎").text());
}

#[test]
fn form() {
    let mut desk = Desk::new(None);
    desk.screen.press("jjjePressure⇥⇥⇥10⇥⇥kPa");
    assert_snapshot!(desk.picture());
}

#[test]
fn extremes_follow_the_guess() {
    Desk::new(None)
        .screen
        .shows("i16?")
        .shows(" -8 ")
        .lacks("65535")
        .hear(polls(29..30))
        .lacks(" -8 ");
}

#[test]
fn muting_leaves_the_bit_that_changed_after_the_mark() {
    let mut screen = Desk::new(None).marked().screen;
    screen.press("c").shows("f32 CDAB?").press("M").lacks("f32 CDAB?").lacks("i16?");
    screen.shows("bit 11 set").shows("1 of 2").press("M").shows("1 of 4");
}

#[test]
fn muting_right_after_a_mark_in_a_file_waits_for_that_mark() {
    let mut screen = Screen::file(polls(0..41));
    screen.press(&"j".repeat(28)).press("2m");
    [Key::Enter, Key::Char('M'), Key::Char('c')].into_iter().for_each(|key| screen.app.press(key));
    screen.settle().shows("bit 11 set").shows("1 of 2").lacks("no mark yet");
}

#[test]
fn a_chart_leaves_out_a_marker() {
    let word = |second: i64| if second % 10 == 4 { 0x8000 } else { 210 + second as u16 % 7 };
    let read = |second: i64| Event::Transaction(bus::read(second * 1000, 1, 0, &[word(second)]));
    let mut screen = Screen::file((0..40).map(read).collect());
    screen.press("2⏎").shows("36 samples").shows("216│").press("t").shows("40 samples");
}

#[test]
fn a_second_clue_narrows_the_search_and_the_match_is_named_as_it_was_found() {
    let mut desk = Desk::new(None);
    desk.screen.press("F47.5 °C⏎").shows("2 places fit").press("⎋").hear(polls(29..32));
    desk.screen.press("Fdown⏎").shows("none of these").press("⌧up⏎").shows("1 place fits");
    desk.screen.press("e").shows("48.0 °C").press("Flow temperature⏎").shows("--device 1=unit-1");
    let row = r#"{ at = 1, name = "flow_temperature", type = "u16", scale = 0.1, unit = "°C", en = "Flow temperature" }"#;
    assert!(desk.file("unit-1.toml").contains(row), "{}", desk.file("unit-1.toml"));
    // Its neighbours keep their guesses, and past traffic has the name.
    desk.screen.selects("Flow temperature").shows("f32 CDAB?").press("1g").shows("47.5 °C");
    desk.screen.press("F").lacks("place");
}

#[test]
fn a_search_is_of_the_held_moment_and_enter_goes_to_the_match() {
    let mut screen = Desk::new(None).screen;
    screen.press(" ").hear(polls(29..32)).press("U1F48.0⏎").shows("no register holds");
    screen.press("⌧47.5⏎↓⏎").shows("Unit 1").shows("holding 2 ·").press("e").shows("47.5");
}

#[test]
fn the_registers_that_follow_a_named_value_are_found() {
    let mut desk = Desk::new(Some("holding = [{ at = 20, name = \"power\", unit = \"W\" }]"));
    let read = |second: i64| {
        let watts = 1000 + (second * second % 23) as u16 * 50;
        Event::Transaction(bus::read(second * 1000, 1, 20, &[watts, 7, watts / 10]))
    };
    desk.screen.hear((29..70).map(read).collect()).press("GkkR").shows("1 place follows power");
    desk.screen.shows("holding 22").shows("u16 × 10").press("e").shows(" W ");
}

#[test]
fn the_form_follows_the_traffic_and_what_is_typed() {
    let mut screen = Desk::new(None).screen;
    screen
        .press("je")
        .shows(" 475 ")
        .press("⇥⇥0,1")
        .shows(" 47.5 ")
        .hear(polls(29..31))
        .shows(" 48.0 ");
    screen.press("x").shows("the scale must be a number").press("⌧⏎").shows("it needs a name");
}

#[test]
fn a_bit_and_the_values_seen_get_names_which_can_be_undone() {
    let mut desk = Desk::new(None).marked();
    desk.screen.press("bedefrost⏎").shows("bits_0: defrost").press("bGemode");
    desk.screen.shows("1 =").shows("2 =").app.press(Key::Up);
    desk.screen.press("cooling⏎").selects("cooling");
    let text = desk.file("unit-1.toml");
    assert!(
        text.contains(r#"flags = { 11 = "defrost" }"#) && text.contains(r#"{ 2 = "cooling" }"#),
        "{text}"
    );
    desk.screen.press("U").lacks("bits_0").shows("of 5").press("Uu").lacks("cooling");
    desk.screen.press("u").shows("no dissector");
    assert!(!desk.path("unit-1.toml").exists());
}

const MINE: &str =
    "# mine\nholding = [\n  { at = 1, name = \"flow\" },\n  { at = 2, name = \"limit\" },\n]\n";

#[test]
fn mistakes_are_shown_before_saving() {
    let mut desk = Desk::new(Some(MINE));
    desk.screen.press("je⌧limit").shows("the name `limit` is taken by holding 2");
    desk.screen.press("⌧both⇥u3").shows("it overlaps `limit`").press("⏎").shows("Cannot be saved");
    assert_eq!(desk.file("mine.toml"), MINE);
    desk.screen.press("⇥→").lacks("Cannot be saved").press("⏎").selects("both").lacks("limit");
}

#[test]
fn a_word_with_a_capital_is_a_label_unless_it_is_the_name_so_far() {
    let mut desk = Desk::new(Some(&MINE.replace("flow", "Flow")));
    desk.screen.press("eStatus⏎je⇥⇥0.1⏎jjePV1⏎");
    let text = desk.file("mine.toml");
    for part in [r#"name = "status""#, r#"en = "Status""#, r#"name = "Flow""#, r#"name = "PV1""#] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn a_row_of_traffic_has_the_unnamed_registers_after_the_named_ones() {
    let mut screen = Desk::new(Some(MINE)).screen;
    screen.sized(160, 24).press("1g").selects("flow 475  limit 475  0: 292  3: ");
    screen.selects("  5: 20  6: 1").press("a").selects("0x0005: 20");
    assert!(!screen.text().contains('!'), "{}", screen.text());
}

#[test]
fn clues_that_are_typed_ahead_of_the_search_are_taken_in_turn() {
    let mut screen = Desk::new(None).screen;
    screen.press("F");
    for clue in ["47.5", "stayed"] {
        screen.app.paste(clue);
        screen.app.press(Key::Enter);
    }
    screen.settle().shows("2 places fit 47.5, then stayed").app.press(Key::Backspace);
    screen.shows("2 places fit 47.5").lacks("then stayed");
}

#[test]
fn a_field_can_be_removed() {
    let mut desk = Desk::new(Some(MINE));
    desk.screen.press("je").app.press(Key::Ctrl('d'));
    assert_eq!(desk.file("mine.toml"), MINE.replace("  { at = 1, name = \"flow\" },\n", ""));
}

#[test]
fn a_file_edited_elsewhere_is_reloaded_and_a_mistake_keeps_the_last_good_version() {
    let mut desk = Desk::new(Some(MINE));
    fs::write(desk.path("mine.toml"), MINE.replace("flow", "supply")).unwrap();
    desk.screen.sized(200, 24).wait(500).shows("supply").lacks("flow");
    fs::write(desk.path("mine.toml"), MINE.replace("at = 2", "at = 1")).unwrap();
    desk.screen
        .wait(500)
        .shows("mine.toml:4: `limit` overlaps")
        .press("j")
        .shows("Not reloaded")
        .shows("supply");
    fs::write(desk.path("mine.toml"), format!("{MINE}\n")).unwrap();
    desk.screen.wait(500).shows("flow").lacks("Not reloaded");
}

#[test]
fn an_edit_made_while_the_form_is_open_is_kept() {
    let mut desk = Desk::new(Some(MINE));
    desk.screen.press("estatus");
    fs::write(desk.path("mine.toml"), format!("{MINE}# theirs\n")).unwrap();
    desk.screen.sized(200, 24).press("⏎").shows("Cannot be saved").press("⏎").shows("Saved;");
    let text = desk.file("mine.toml");
    assert!(text.ends_with("# theirs\n") && text.contains("status"), "{text}");
}

#[test]
fn the_file_of_an_earlier_run_is_offered_and_not_applied() {
    let mut desk = Desk::new(None);
    desk.screen.press("jeflow⏎");
    let mut later = Screen::live();
    later.app.run.devices = Devices::with_catalog(Catalog::with_folder(desk.folder.path()));
    later.hear(polls(0..9)).press("2").lacks("flow").shows("your file unit-1, d applies");
    later.press("d⏎").shows("flow");
}

#[test]
fn any_keys_in_the_form_and_the_search_leave_the_file_valid() {
    let mut random = fastrand::Rng::with_seed(17);
    let keys: Vec<_> = "eeebuFMUcjj⏎⏎⎋⇥⇥⇥↓→←a1.{".chars().collect();
    let mut desk = Desk::new(Some(MINE)).marked();
    for _ in 0..300 {
        let screen = desk.screen.sized(random.u16(40..100), random.u16(10..30));
        screen.press(&keys[random.usize(..keys.len())].to_string());
        if screen.app.dialog.is_none() {
            screen.press("2");
        }
    }
    assert!(Catalog::default().load(&desk.path("mine.toml").to_string_lossy()).is_ok());
}
