use super::{at, polled, read, types, unit};
use crate::{
    analysis::guess::{Certainty, Guess, Guesses, Nature},
    device::{Source, field::Order},
    modbus::Table,
};

fn long(number: i64, order: Order) -> [u16; 2] {
    [0, 1].map(|index| order.register(u64::from(number as u32), index, 2))
}

fn float(number: f32, order: Order) -> [u16; 2] {
    long(number.to_bits().into(), order)
}

fn text(text: &str) -> Vec<u16> {
    crate::modbus::registers(text.as_bytes()).collect()
}

/// From -1 to 1, and never the same twice.
fn wave(round: u16) -> f32 {
    (f32::from(round) * 0.37).sin()
}

fn volts(round: u16) -> u16 {
    (2301.0 + 9.0 * wave(round + 5)) as u16
}

fn extremes(guess: &Guess) -> String {
    let [least, most] = guess.extremes.as_ref().unwrap();
    format!("{least} to {most}")
}

#[test]
fn a_value_that_crosses_zero_is_signed_even_while_it_is_positive() {
    let evidence = polled(41, |round| vec![volts(round), (round as i16 - 15) as u16]);
    let guess = at(&evidence, 1);
    assert_eq!((&*types(&evidence), &*extremes(&guess)), ("u16, i16", "-15 to 25"));
    assert!(guess.reason.contains("crosses zero") && guess.markers.is_empty(), "{guess:?}");
}

#[test]
fn a_value_that_crosses_32768_is_unsigned() {
    let evidence = polled(40, |round| vec![32_750 + round]);
    assert_eq!((&*types(&evidence), &*extremes(&at(&evidence, 0))), ("u16", "32750 to 32789"));
}

#[test]
fn a_carry_shows_a_counter_and_its_word_order() {
    for order in [Order::Abcd, Order::Cdab] {
        let evidence = polled(40, |round| {
            [&[volts(round)][..], &long(65_000 + 30 * i64::from(round), order), &[5001]].concat()
        });
        let guess = at(&evidence, 2);
        assert_eq!(types(&evidence), format!("u16, u32 {}, u16", order.name()));
        assert_eq!((guess.nature, &*extremes(&guess)), (Nature::Counter, "65000 to 66170"));
        assert!(guess.reason.contains("carried"), "{guess:?}");
        assert_eq!(guess.trend(unit(&evidence))[23], 23.0 * 30.0);
    }
}

#[test]
fn a_counter_of_64_bits_is_one_value() {
    let evidence = polled(40, |round| {
        let count = 0x5_9234_FF00 + 20 * u64::from(round);
        (0..4).map(|index| Order::Abcd.register(count, index, 4)).collect()
    });
    assert_eq!(types(&evidence), "u64 ABCD");
}

#[test]
fn a_sign_that_spreads_over_two_registers_shows_a_signed_32_bit_value() {
    for order in [Order::Abcd, Order::Cdab] {
        let evidence = polled(40, |round| {
            [&[volts(round)][..], &long((900.0 * wave(round)) as i64, order), &[50]].concat()
        });
        assert_eq!(types(&evidence), format!("u16, i32 {}, u16", order.name()));
        assert_eq!(at(&evidence, 1).certainty, Certainty::Sure);
    }
}

#[test]
fn floats_are_found_in_each_order_whether_they_move_or_not() {
    for (name, order) in Order::ALL {
        let moving = polled(30, |round| {
            [230.0, 4.2, -950.0].map(|it| float(it * (1.0 + 0.01 * wave(round)), order)).concat()
        });
        let constant = polled(1, |_| [213.4, 50.0, 0.98].map(|it| float(it, order)).concat());
        for evidence in [moving, constant] {
            assert_eq!(types(&evidence), format!("f32 {name}, f32 {name}, f32 {name}"));
        }
    }
}

#[test]
fn a_float_among_integers_is_found_at_an_odd_address() {
    let evidence = polled(30, |round| {
        [&[3][..], &float(71.7 + wave(round), Order::Cdab), &[volts(round), 1308]].concat()
    });
    assert_eq!(types(&evidence), "u16, f32 CDAB, u16, u16");
}

#[test]
fn plain_registers_stay_apart() {
    let cases: [&dyn Fn(u16) -> Vec<u16>; 6] = [
        &|_| vec![1, 2, 3, 4],
        &|_| vec![0xFFFF; 4],
        &|_| vec![2301, 2298, 2371, 5001],
        &|_| vec![23_100, 23_105, 23_120, 5001],
        // As one float, these would be about 230.
        &|round| vec![17_250 + volts(round) % 7, volts(round)],
        &|round| vec![5, volts(round), 2, 140 + round % 3],
    ];
    for words in cases {
        let all = types(&polled(30, words));
        assert!(all.split(", ").all(|it| it == "u16"), "{:?}: {all}", words(0));
    }
}

#[test]
fn a_request_that_starts_between_two_registers_keeps_them_apart() {
    let mut evidence = polled(30, |round| vec![0, 700 + round % 9, 0, 800 + round % 7]);
    assert_eq!(types(&evidence), "u32 ABCD, u32 ABCD");
    assert_eq!(at(&evidence, 0).certainty, Certainty::Likely);
    evidence.add(&read(3, 1, &[700], 31));
    evidence.add(&read(3, 3, &[800], 32));
    assert_eq!(types(&evidence), "u16, u16, u16, u16");
}

#[test]
fn text_is_found_in_either_byte_order() {
    let words = text("Heat pump 12kW\0\0");
    for (order, name) in [(Order::Abcd, "string"), (Order::Badc, "string BADC")] {
        let words: Vec<_> = words.iter().map(|&word| order.word(word)).collect();
        let evidence = polled(3, |_| [&[7][..], &words].concat());
        assert_eq!(types(&evidence), format!("u16, {name}"));
        assert_eq!(at(&evidence, 8).show(&words), "Heat pump 12kW");
    }
}

#[test]
fn bits_and_choices_are_told_from_numbers() {
    let evidence = polled(90, |round| {
        let phase = usize::from(round / 15);
        let bits = [0x124, 0x924, 0x925, 0x125, 0x124, 0x924][phase];
        vec![bits, [1, 3, 2, 3, 0, 1][phase], 250 + round / 9 % 8, volts(round)]
    });
    let natures = [0, 1, 2, 3].map(|address| at(&evidence, address).nature);
    assert_eq!(natures, [Nature::Flags, Nature::Choice, Nature::Measurement, Nature::Measurement]);
    assert_eq!(at(&evidence, 0).reason, "only bits 0 and 11 changed");
    assert_eq!(at(&evidence, 1).values, [0, 1, 2, 3]);
    let flips = unit(&evidence).trace(Table::Holding, 0).unwrap().flips();
    assert_eq!((flips[0], flips[1], flips[11]), (2, 0, 3));
}

#[test]
fn clocks_are_found_packed_a_part_a_register_and_as_unix_time() {
    let bcd = |number: u16| number / 10 * 16 + number % 10;
    type Clock<'a> = &'a dyn Fn(u16, u16) -> Vec<u16>;
    let cases: [(Clock<'_>, &str); 5] = [
        (&|m, s| vec![2025, 3, 14, 9, m, s], "time"),
        (&|m, s| vec![25, 3, 14, 9, m, s], "time"),
        (&|m, s| vec![25 << 8 | 3, 14 << 8 | 9, m << 8 | s], "time"),
        (&|m, s| vec![0x2503, 0x1409, bcd(m) << 8 | bcd(s)], "bcd-time"),
        // 2025-03-14 09:00:00 is 1741942800.
        (&|m, s| long(1_741_942_800 + i64::from(60 * m + s), Order::Abcd).into(), "unix32 ABCD"),
    ];
    for (clock, name) in cases {
        let evidence = polled(75, |round| clock(26 + round / 60, round % 60));
        assert_eq!(types(&evidence), name);
        assert_eq!(at(&evidence, 0).show(&clock(27, 14)), "2025-03-14 09:27:14");
    }
}

#[test]
fn a_marker_is_no_reading_and_no_extreme() {
    for marker in [0x8000, 0x7FFF, 0xFFFF] {
        let evidence = polled(40, |it| vec![if it % 10 == 9 { marker } else { 215 + it % 4 }]);
        let guess = at(&evidence, 0);
        assert_eq!((&*extremes(&guess), &*guess.markers), ("215 to 218", &[marker.into()][..]));
        assert_eq!(guess.read(&[marker]), None);
    }
}

#[test]
fn todays_total_beside_yesterdays_is_neither_a_clock_nor_bits() {
    let totals = [7, 13, 4, 12, 30];
    let evidence = polled(160, |round| {
        let day = usize::from(round / 40);
        vec![totals[day + 1] * (round % 40) / 39, totals[day], 0]
    });
    assert_eq!(types(&evidence), "u16, u16, u16");
    assert_eq!(at(&evidence, 1).nature, Nature::Measurement);
}

#[test]
fn a_zero_that_may_be_a_high_word_stays_apart_and_the_reason_says_so() {
    let evidence = polled(30, |round| {
        let counter = long(65_500 + 5 * i64::from(round), Order::Abcd);
        [&counter[..], &[volts(round), 50, 0, 1400 + round % 9, 35]].concat()
    });
    let guess = at(&evidence, 5);
    assert_eq!((guess.width(), guess.certainty), (1, Certainty::Open));
    assert!(guess.reason.ends_with("it may be part of one u32 ABCD at 4"), "{guess:?}");
}

#[test]
fn named_fields_get_no_guess_and_show_the_word_order() {
    let evidence = polled(30, |round| vec![9, 9, 9, 9, 0, 900 + 70 * (round % 9), 0, 7]);
    let guessed = |order: &str| {
        let text = format!(
            "order = '{order}'\nholding = [{{ at = 0, for = 'n in 1..2', name = 'e{{n}}', type = 'u32' }}]"
        );
        let dissector = Source::new("mine.toml", text).check().unwrap().dissector;
        let guesses = Guesses::of(unit(&evidence), Some(&dissector));
        assert_eq!(guesses.iter().next().unwrap().address, 4);
        guesses.at(Table::Holding, 5).unwrap().raw_type.to_string()
    };
    assert_eq!(guessed("ABCD"), "u32 ABCD");
    assert_ne!(guessed("CDAB"), "u32 ABCD");
}

#[test]
fn a_float_that_steps_by_whole_units_keeps_its_low_word() {
    for rounds in [2, 4, 12] {
        let words = |round: u16| float(140.123_46 + f32::from(round), Order::Abcd).into();
        assert_eq!(types(&polled(rounds, words)), "f32 ABCD", "{rounds}");
    }
}
