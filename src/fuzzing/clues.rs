//! The values that `modtap find` takes.

use super::exchange;
use crate::{
    analysis::{
        evidence::Evidence,
        find::{Clue, Image, Search},
    },
    device::Devices,
    model::Event,
};

/// A value, and after a zero the registers to look in. A number must match only what is near it.
pub fn clue(data: &[u8]) {
    let (text, bytes) = data.split_at(data.iter().position(|&byte| byte == 0).unwrap_or(0));
    let Ok(clue) = String::from_utf8_lossy(text).parse::<Clue>() else { return };
    let count = (bytes.len() / 2).min(32);
    let reply = [&[3, 2 * count as u8], &bytes[bytes.len() - 2 * count..]].concat();
    let mut image = Image::default();
    let events = exchange(&[3, 0xFF, 0xE0, 0, count as u8], &reply);
    events.iter().filter_map(Event::transaction).for_each(|exchange| image.observe(exchange));
    let mut search = Search::new(&clue, &image);
    search.narrow(&clue, &image);
    for found in search.matches_in(&image, &Evidence::default(), &Devices::default()) {
        if let Clue::Value(wanted) = &clue
            && let (Some(number), None, Some(read)) =
                (wanted.number, wanted.pattern, found.reading.as_f64())
        {
            let allowed = number.step() + 1e-4 * read.abs().max(1.0);
            assert!((read - number.as_f64()).abs() <= allowed, "{found:?} for {number}");
        }
    }
}
