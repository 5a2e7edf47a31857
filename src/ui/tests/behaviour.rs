//! What keys and time do.

use std::sync::Arc;

use ratatui::style::{Color, Modifier};

use super::{Screen, bus};
use crate::{
    model::{GapReason, *},
    run::Batch,
    ui::{
        history::{History, Limits},
        keys::{self, Key},
    },
};

#[test]
fn a_live_list_follows_until_the_user_moves() {
    let mut screen = Screen::live();
    screen.hear(bus::plant(0..6)).selects("10:00:05.200").press("k");
    screen.hear(bus::second(6)).selects("10:00:05.100").press("G");
    screen.hear(bus::second(7)).selects("10:00:07.200");
}

#[test]
fn a_frozen_view_stays_while_the_capture_goes_on() {
    let mut screen = Screen::live();
    screen.hear(bus::second(0)).press(" ").hear(bus::second(1));
    screen.lacks("10:00:01.000").shows("frozen, 3 waiting").shows("6 exchanges");
    screen.press("2→").shows("213.4").lacks("214.4").press(" ").shows("214.4");
}

#[test]
fn n_goes_from_problem_to_problem() {
    let mut screen = Screen::plant();
    screen.press("n").selects("10:00:00.200").press("nnn").selects("exception");
    screen.press("N").selects("10:00:02.200").press("Gn").shows("No problem below");
}

#[test]
fn times_are_absolute_relative_or_delta() {
    let mut screen = Screen::plant();
    screen.press("jjj").selects("10:00:01.000").press("t").selects(" 1.000");
    screen.press("t").selects(" 0.800");
}

#[test]
fn noise_is_folded_until_asked_for() {
    let mut screen = Screen::file(bus::plant(3..5));
    screen.lacks("62 6F 6F 74").shows("~ 10:00:04.000").press("x").shows("62 6F 6F 74");
    screen.press("x/noise⏎").shows("62 6F 6F 74");
}

#[test]
fn polls_that_did_not_change_can_be_hidden() {
    let mut screen = Screen::plant();
    screen.press("/unit 5 and ok⏎").shows("1 of 12").press("c").shows("1 of 2");
    screen.shows("10:00:08.100").shows("12.0 1: 1\n");
}

#[test]
fn a_row_never_shows_a_part_of_a_number() {
    let mut screen = Screen::file(vec![Event::Transaction(bus::read(0, 1, 0, &[54321; 20]))]);
    for width in 64..100 {
        let text = screen.sized(width, 24).text();
        let (_, values) = text.lines().nth(3).unwrap().split_once("ok").unwrap();
        let values: Vec<_> = values.split_whitespace().filter(|&word| word != "12.0").collect();
        let (last, numbers) = values.split_last().unwrap();
        assert!(*last == "…" && numbers.iter().all(|&number| number == "54321"), "{text}");
    }
    Screen::plant().press("deaton⏎").shows("Phase A curr. 213.4 A");
}

#[test]
fn a_filter_by_name_brings_its_value_to_the_front_of_the_row() {
    let read = bus::read(0, 12, 136, &[0x4355, 0x6680, 0x4248, 0]);
    let mut screen = Screen::file(vec![Event::Transaction(read)]);
    screen.sized(90, 24).press("deaton⏎").selects("Phase A current 213.4 A …");
    screen.press("/name current_b⏎").selects("12.0 Phase B current 50 A");
}

#[test]
fn labels_are_whole_where_there_is_room_and_keep_their_ends_where_not() {
    let label = "Combined active energy of the last month, valley tariff";
    let events = bus::altered(bus::second(0), |transaction| {
        let values = vec![bus::value(0, label, Reading::Decimal { digits: 7, places: 0 })];
        let found = Dissection {
            device: "meter".into(),
            inferred: false,
            values,
            notes: vec![],
            exception: None,
        };
        transaction.dissection = (transaction.unit.0 == 5).then(|| Box::new(found));
    });
    let mut screen = Screen::file(events);
    screen.press("j2").selects("Combined").selects("valley tariff").sized(120, 24).selects(label);
}

#[test]
fn a_single_server_is_left_out_of_the_rows() {
    let (client, server) = (([10, 0, 0, 1], 49152).into(), ([10, 0, 0, 2], 502).into());
    let link = Arc::new(Link { transport: Transport::Tcp, client, server });
    let events = bus::altered(bus::second(0), |t| t.link = Some(link.clone()));
    Screen::file(events).selects("10:00:00.000   12 03").shows("Unit 10.0.0.2:502/12");
}

#[test]
fn a_row_tells_what_was_read_from_what_was_written() {
    let request = [23, 0, 0, 0, 1, 0, 9, 0, 1, 2, 0, 77];
    let both = bus::exchange(0, 1, &request, &[23, 2, 0, 55]);
    Screen::file(vec![Event::Transaction(both)]).selects("sent 77  read 55");
}

#[test]
fn a_note_is_shown_whole_without_a_key() {
    let message = "This remark is far too long for one line of a small screen, and has an end.";
    let events = bus::altered(bus::second(0), |t| t.notes.push(Note::new("long", message)));
    Screen::file(events).shows("! This remark").shows("has an end.");
}

#[test]
fn a_click_picks_a_tab_or_a_row_but_not_through_a_dialog() {
    let mut screen = Screen::plant();
    screen.click(30, 5).selects("10:00:00.200").click(28, 0).selects("3 Units");
    screen.click(9, 5).shows("Unit 12 ·").press("m").click(3, 0).selects("3 Units");
}

#[test]
fn the_help_starts_with_the_view_behind_it() {
    Screen::plant().press("2?").shows("Chart the value").press("⎋4?").shows("finding's evidence");
}

#[test]
fn the_bytes_of_the_selected_field_are_marked() {
    Screen::plant().press("deaton⏎⏎j").selects("213.4 A").selects("43 55 66 80");
}

#[test]
fn a_dissector_relabels_past_traffic_and_can_be_taken_away() {
    let mut screen = Screen::plant();
    screen.press("deaton⏎/name current_a⏎").shows("1 of 12").press("2").shows("213.4 to 224.4");
    screen.press("dnone⏎").lacks("Phase A").press("1").shows("Nothing matches");
}

#[test]
fn the_picker_ranks_the_dissectors_and_gives_the_reasons() {
    Screen::plant().press("deaton").selects("eaton-iq200").shows("it names");
}

#[test]
fn a_dissector_that_cannot_be_loaded_leaves_the_picker_open() {
    Screen::plant()
        .press("d./absent.toml⏎")
        .shows("Dissector for unit 12")
        .press("⎋")
        .selects("12");
}

#[test]
fn a_live_mark_goes_to_the_source_and_shows_what_changed_after_it() {
    let (marker, marks) = std::sync::mpsc::channel();
    let mut screen = Screen::live();
    screen.app.capture.marker = Some(marker);
    screen.hear(bus::plant(0..7)).press("mpump on⏎");
    let mark = Event::Mark(Mark { time: bus::at(6500), text: marks.try_recv().unwrap() });
    screen.hear(vec![mark]).hear(bus::second(7)).press("2c").shows("Nothing here has changed");
    screen.hear(bus::second(8)).shows("holding 1 · 0x0001 · 40002").shows("1 of 1");
}

#[test]
fn a_change_flashes_and_fades() {
    let mut screen = Screen::live();
    screen.hear(bus::second(7)).press("2").wait(500).wait(500);
    let flashing = |screen: &Screen| {
        let is_flash = |cell: &ratatui::buffer::Cell| {
            cell.modifier == Modifier::BOLD && cell.fg == Color::Indexed(32)
        };
        screen.text_where(is_flash).lines().skip(1).take(20).collect::<String>().trim().to_owned()
    };
    assert_eq!(flashing(screen.hear(bus::second(8))), "1");
    assert_eq!(flashing(screen.wait(500).wait(500)), "");
}

#[test]
fn a_refused_write_is_not_taken_for_the_registers_state() {
    Screen::plant().press("j2").shows("Unit 5").shows("1 of 3");
}

#[test]
fn enter_goes_from_a_finding_to_its_evidence_through_any_filter() {
    let mut screen = Screen::plant();
    screen.press("/unit 12⏎4").selects("silent-unit").press("⏎").selects("10:00:00.200");
}

#[test]
fn a_replay_keeps_the_captures_pace_and_can_be_paused_and_stepped() {
    let mut screen = Screen::plant();
    screen.press("r").wait(1050).selects("10:00:01.000").lacks("10:00:01.100");
    screen.press("+").wait(500).selects("10:00:02.000").shows("replay 2×");
    screen.press(" ").wait(9000).selects("10:00:02.000").press(".").selects("10:00:02.100");
    screen.press("2→").shows("215.4").press(" ").wait(9000).shows("The replay is over");
}

#[test]
fn a_file_shows_its_progress_while_it_loads() {
    let mut screen = Screen::new("bus.pcapng", false);
    screen.app.receive(Batch { progress: Some((30, 100)), ..Batch::default() });
    screen.shows("loading ███░░░░░░░ 30%");
}

#[test]
fn a_save_holds_the_filtered_traffic_and_its_marks_and_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bus.json");
    let saved = |name: &str| {
        let bytes = std::fs::read(folder.path().join(name)).unwrap();
        serde_json::from_slice::<serde_json::Value>(&bytes).unwrap()["events"].clone()
    };
    let mut screen = Screen::plant();
    screen.sized(200, 24).press("mpump on⏎/exception⏎s⌧").app.paste(&path.to_string_lossy());
    screen.press("⏎").shows("Saved 1 exchange").press("s↓⌧").app.paste(&path.to_string_lossy());
    screen.press("⏎").shows("Saved 37 exchanges").shows("bus-2.json");
    assert_eq!(saved("bus.json")[0]["text"], "pump on");
    assert_eq!(saved("bus.json")[1]["status"], "exception");
    assert_eq!(saved("bus-2.json").as_array().unwrap().len(), 39);
    screen.press("s⌧").app.paste(&path.join("x.json").to_string_lossy());
    screen.press("⏎").shows("cannot write").shows("Save as");
}

#[test]
fn history_past_the_limit_is_dropped_but_still_counted_even_while_frozen() {
    let mut screen = Screen::live();
    screen.app.history = History::new(Limits { events: 5000, bytes: usize::MAX });
    screen.sized(120, 24).press(" ").hear(bus::plant(0..2000)).shows("oldest 4,096 dropped");
    screen.press(" 3").shows("2,000").press("deaton⏎").wait(500).shows("2,000");
    screen.press("4⏎").shows("dropped from the history");
}

#[test]
fn a_source_error_is_shown_with_what_was_loaded_and_is_returned() {
    let mut screen = Screen::new("bus.pcapng", false);
    screen.hear(bus::second(0)).end(Err("the disk is on fire".to_owned()));
    screen.press("j").shows("the disk is on fire").selects("10:00:00.100");
    assert_eq!(screen.app.close().unwrap_err().to_string(), "the disk is on fire");
}

#[test]
fn a_line_with_only_noise_says_so() {
    let mut screen = Screen::live();
    screen.hear(vec![bus::noise(0, &[0x55; 40])]).shows("Only noise: 40 bytes");
    screen.press("x").shows("55 55 55");
}

#[test]
fn the_first_bytes_end_the_talk_of_silence() {
    let mut screen = Screen::live();
    screen.app.receive(Batch { messages: vec!["nothing heard yet".into()], ..Batch::default() });
    screen.shows("nothing heard yet").hear(vec![bus::noise(0, &[0x55; 40])]).wait(500);
    screen.lacks("nothing heard yet").lacks("was heard").shows("baud rate");
}

#[test]
fn a_source_is_not_called_live_between_a_gap_and_its_next_bytes() {
    let gap =
        Gap { time: bus::at(900), lost_bytes: None, reason: GapReason::from_stored("unplugged") };
    let mut screen = Screen::live();
    screen.hear(bus::second(0)).hear(vec![Event::Gap(gap)]).lacks("● live").shows("interrupted");
    screen.hear(bus::second(1)).shows("● live");
}

#[test]
fn an_idle_screen_is_not_redrawn() {
    let mut screen = Screen::live();
    screen.hear(bus::plant(0..3)).wait(500).wait(500).app.changed = false;
    assert!(!screen.wait(500).wait(2000).app.changed);
    let mut unheard = Screen::live();
    unheard.wait(60_000).app.changed = false;
    assert!(!unheard.wait(500).wait(500).app.changed);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let nasty = "\x1b[2J\u{9b}\u{202e}\x07\r\n".to_owned();
    let mut screen = Screen::new(&nasty, false);
    let gap =
        Event::Gap(Gap { time: None, lost_bytes: None, reason: GapReason::from_stored(&nasty) });
    screen
        .hear(bus::second(0))
        .hear(vec![gap, Event::Mark(Mark { time: None, text: nasty.clone() })]);
    screen.end(Err(nasty.clone())).press("m").app.paste(&nasty);
    for keys in ["", "⏎G", "k", "2", "4"] {
        let text = screen.press(keys).text();
        assert!(!text.contains(['\x1b', '\u{9b}', '\u{202e}', '\x07', '\r']), "{text:?}");
    }
}

#[test]
fn without_colours_the_selection_still_shows() {
    let buffer = Screen::plant().buffer(false);
    assert!(buffer.content.iter().all(|cell| (cell.fg, cell.bg) == (Color::Reset, Color::Reset)));
    assert!(buffer[(5, 3)].modifier.contains(Modifier::REVERSED));
}

#[test]
fn any_keys_at_any_size_leave_the_screen_working() {
    let mut random = fastrand::Rng::with_seed(5);
    let keys = keys::BINDINGS.iter().flat_map(|binding| binding.keys);
    // Saving would leave files behind, and the picker's list is slow to make.
    let keys: Vec<_> =
        keys.map(|&(key, _)| key).filter(|key| !matches!(key, Key::Char('s' | 'd'))).collect();
    for mut screen in [Screen::plant(), Screen::live(), Screen::file(Vec::new())] {
        for _ in 0..250 {
            screen.app.press(keys[random.usize(..keys.len())]);
            screen.sized(random.u16(1..130), random.u16(1..30)).wait(100);
        }
        screen.sized(80, 24).press("⎋⎋?").shows("╭ Keys");
    }
}

#[test]
fn a_steady_trend_lies_at_the_height_of_its_value() {
    // The pump has run for longer than the trend is wide.
    Screen::file(bus::plant(0..40)).press("j2").shows("    0     1 ▇▇▇▇▇▇▇▇");
}

#[test]
fn a_chart_of_whole_numbers_has_whole_labels() {
    let reads = [27, 30].into_iter().zip(0..).map(|(word, n)| bus::read(n * 1000, 1, 0, &[word]));
    let mut screen = Screen::file(reads.map(Event::Transaction).collect());
    screen.press("2").shows("No 32-bit reading").press("⏎");
    screen.shows(" 27│").shows(" 28│").shows(" 29│").shows(" 30│");
}

#[test]
fn a_chart_of_one_bit_invents_no_values_and_no_times() {
    let read = bus::exchange(0, 1, &[1, 0, 0, 0, 1], &[1, 1, 1]);
    let mut screen = Screen::file(vec![Event::Transaction(read)]);
    screen.press("2").shows("seen once").press("⏎").shows(" 0│").shows(" 1│").lacks("2│");
    screen.shows("10:00:00.000").lacks("10:00:01");
}

#[test]
fn a_dissector_can_be_chosen_while_a_mark_is_selected() {
    Screen::plant().press("mpump on⏎j").selects("pump on").press("d").shows("Dissector for unit");
}

#[test]
fn a_mistaken_filter_is_cleared_whole() {
    Screen::plant().press("/unit 300 and lost⏎⌧unit 5⏎").shows("─ Filter: unit 5 ─");
}
