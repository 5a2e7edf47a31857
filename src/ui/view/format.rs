//! Numbers, times and addresses as the screen writes them, and text cut to its width.

use std::time::Duration;

use textwrap::WordSplitter;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::{
    modbus::Table,
    model::{Clock, Operation, Reading, Time, Value, text},
    ui::state::{Addresses, App},
};

const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Safe text of at most `width` columns, with an ellipsis where it was cut.
pub fn fit(text: &str, width: usize) -> String {
    let text = text::clean(text);
    if text.width() <= width {
        return text.into_owned();
    }
    match width {
        0 | 1 => text[..prefix(&text, width)].to_owned(),
        _ => format!("{}…", &text[..prefix(&text, width - 1)]),
    }
}

/// The same for a label: abbreviated, or else cut in the middle, as labels differ at both ends.
pub fn squeeze(text: &str, width: usize) -> String {
    let text = text::clean(text);
    if text.width() <= width || width < 5 {
        return fit(&text, width);
    }
    if let Some(short) = abbreviate(&text, width) {
        return short;
    }
    let head = text[..prefix(&text, (width - 1) * 9 / 20)].trim_end();
    let mut tails = text.char_indices().map(|(at, _)| &text[at..]);
    let tail = tails.find(|tail| head.width() + tail.width() < width).unwrap_or_default();
    format!("{head}…{}", tail.trim_start())
}

/// Shortens the longest words, and so keeps the `A` or the `2` that tells a label from the next.
fn abbreviate(text: &str, width: usize) -> Option<String> {
    /// With the point: `volt.`, and then `vol.`.
    const LENGTHS: [usize; 2] = [5, 4];
    let words: Vec<_> = text.split(' ').collect();
    let letters = |word: &str| word.bytes().take_while(u8::is_ascii_alphabetic).count();
    let mut kept: Vec<_> = words.iter().map(|word| letters(word)).collect();
    let mut excess = text.width() - width;
    while excess > 0 {
        let longest = kept.iter_mut().rev().max_by_key(|kept| **kept)?;
        let shorter = LENGTHS.into_iter().find(|length| length < longest)?;
        excess = excess.saturating_sub(std::mem::replace(longest, shorter) - shorter);
    }
    let short = words.iter().zip(kept).map(|(&word, kept)| match letters(word) {
        all if kept < all => format!("{}.{}", &word[..kept - 1], &word[all..]),
        _ => word.to_owned(),
    });
    Some(short.collect::<Vec<_>>().join(" "))
}

/// As [`fit`], filled up with spaces.
pub fn pad(text: &str, width: usize) -> String {
    let text = fit(text, width);
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// How many bytes of `text` fit in `width` columns.
pub fn prefix(text: &str, width: usize) -> usize {
    let mut used = 0;
    let past = text.char_indices().find(|(_, c)| {
        used += c.width().unwrap_or(0);
        used > width
    });
    past.map_or(text.len(), |(at, _)| at)
}

/// Safe lines of at most `width` columns, broken at spaces where there are any.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let options = textwrap::Options::new(width.max(2)).word_splitter(WordSplitter::NoHyphenation);
    let paragraphs = text.lines().filter(|line| !line.is_empty()).map(text::clean);
    let wrap = |paragraph: &str| -> Vec<String> {
        textwrap::wrap(paragraph, &options).into_iter().map(String::from).collect()
    };
    paragraphs.flat_map(|paragraph| wrap(&paragraph)).collect()
}

/// `1,234,567`.
pub fn count(n: u64) -> String {
    match n {
        ..1000 => n.to_string(),
        _ => format!("{},{:03}", count(n / 1000), n % 1000),
    }
}

/// `1,234 replies`.
pub fn counted(n: u64, noun: &str) -> String {
    text::count(n, noun).replacen(&n.to_string(), &count(n), 1)
}

/// `once`, `1,234 times`.
pub fn times(n: u64) -> String {
    if n == 1 { "once".to_owned() } else { counted(n, "time") }
}

pub fn address(notation: Addresses, table: Table, address: u32) -> String {
    let digit = match table {
        Table::Coil => 0,
        Table::Discrete => 1,
        Table::Input => 3,
        Table::Holding => 4,
    };
    match notation {
        Addresses::Decimal => address.to_string(),
        Addresses::Hex => format!("0x{address:04X}"),
        Addresses::Modicon if address < 9999 => format!("{digit}{:04}", address + 1),
        Addresses::Modicon => format!("{digit}{:05}", address + 1),
    }
}

/// `136-137`.
pub fn addresses(notation: Addresses, table: Table, first: u16, count: u16) -> String {
    let at = |offset: u16| address(notation, table, u32::from(first) + u32::from(offset));
    match count {
        0 | 1 => at(0),
        _ => format!("{}-{}", at(0), at(count - 1).trim_start_matches("0x")),
    }
}

/// `10:00:00.012`, or `12.012` in a capture that only counts seconds.
pub fn time_of_day(app: &App, time: Time) -> String {
    match time.clock {
        Clock::Elapsed => seconds(time.nanos),
        _ => format!("{:.3}", time.in_zone(&app.zone).civil().time()),
    }
}

pub fn seconds(nanos: i64) -> String {
    format!("{:.3}", nanos as f64 / 1e9)
}

/// `now`, `5s`, `12m`, `3h`, `2d`.
pub fn age(age: Duration) -> String {
    match age.as_secs() {
        0 => "now".to_owned(),
        seconds @ ..100 => format!("{seconds}s"),
        seconds @ ..6000 => format!("{}m", seconds / 60),
        seconds @ ..172_800 => format!("{}h", seconds / 3600),
        seconds => format!("{}d", seconds / 86_400),
    }
}

/// `41 s`, `2 min 5 s`, `3 h 12 min`: for a time that is seen to grow.
pub fn length(length: Duration) -> String {
    match length.as_secs() {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

/// `8.5 ms`, `250 ms`, `1.5 s`, `12 min`.
pub fn span(millis: f64) -> String {
    match millis {
        ..0.05 => "<0.1 ms".to_owned(),
        ..99.95 => format!("{millis:.1} ms"),
        ..999.5 => format!("{millis:.0} ms"),
        ..99_950.0 => format!("{:.1} s", millis / 1e3),
        ..6e6 => format!("{:.0} min", millis / 6e4),
        _ => format!("{:.1} h", millis / 3.6e6),
    }
}

/// A reading as people read it, without a unit.
pub fn reading(reading: &Reading) -> String {
    let bare = Value {
        operation: Operation::Read,
        address: 0,
        width: 0,
        name: Default::default(),
        label: Default::default(),
        reading: reading.clone(),
        unit: None,
        text: None,
        flags: None,
        offsets: None,
        class: Default::default(),
        state: Some("".into()),
    };
    match reading {
        Reading::Bool(bit) => u8::from(*bit).to_string(),
        _ => bare.to_string(),
    }
}

/// A reading that may well be nonsense, and is then kept short.
pub fn guess(guess: &Reading) -> String {
    match guess {
        Reading::F32(x) if *x != 0.0 && !(1e-3..1e9).contains(&x.abs()) => format!("{x:.3e}"),
        Reading::Text(text) => format!("\"{text}\""),
        _ => reading(guess),
    }
}

/// One character a sample, from the lowest to the highest of them. If they are all the same, the
/// line lies at the height `flat`, from 0 to 1.
pub fn sparkline(samples: &[f32], flat: f32) -> String {
    let low = samples.iter().copied().fold(f32::INFINITY, f32::min);
    let high = samples.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    let height = |sample: f32| if low < high { (sample - low) / (high - low) } else { flat };
    // The top level is left out, so that the lines of neighbouring rows do not run together.
    let level = |sample: f32| (height(sample) * 6.0).round() as usize;
    let mark = |&sample: &f32| if sample.is_nan() { ' ' } else { LEVELS[level(sample).min(6)] };
    samples.iter().map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_are_cut_and_wrapped_whole() {
        assert_eq!(pad("相电压电流", 6), "相电… ");
        assert_eq!(squeeze("相电压电流总和", 8), "相…总和");
        assert_eq!(wrap("ab cd 相电压电流", 5), ["ab cd", "相电", "压电", "流"]);
    }

    #[test]
    fn a_label_keeps_what_tells_it_from_its_neighbours() {
        assert_eq!(squeeze("Phase A voltage", 12), "Pha. A volt.");
        assert_eq!(squeeze("Channel 1 voltage frequency (fU)", 24), "Chan. 1 volt. freq. (fU)");
        assert_eq!(squeeze("Input 1 phase A current", 15), "Input…A current");
    }

    #[test]
    fn the_old_notation_counts_from_one_and_grows_a_digit() {
        assert_eq!(addresses(Addresses::Modicon, Table::Holding, 0, 2), "40001-40002");
        assert_eq!(addresses(Addresses::Modicon, Table::Input, 33000, 1), "333001");
        assert_eq!(addresses(Addresses::Hex, Table::Coil, 0x88, 2), "0x0088-0089");
    }
}
