//! Readable text among the frames, such as the banner that a device prints as it starts.

use super::Tally;
use crate::model::{Noise, text};

/// Different texts that are counted. Later ones count only as foreign bytes.
const MOST_TEXTS: usize = 32;
/// Texts are told apart, and quoted, by this many characters.
const KEPT: usize = 60;
/// What bootloaders and firmware print as they start.
const START_WORDS: [&str; 12] = [
    "boot",
    "rst",
    "reset",
    "start",
    "init",
    "ready",
    "version",
    "firmware",
    "power",
    "watchdog",
    "wdt",
    "copyright",
];

#[derive(Clone, Default)]
pub struct Texts {
    pub all: Vec<Text>,
}

/// The spans of noise that hold one text, whatever numbers are in it.
#[derive(Clone)]
pub struct Text {
    /// How the first of them begins.
    pub words: String,
    pub spans: Tally,
    pub bytes: u64,
    pub is_banner: bool,
}

impl Texts {
    /// The place that `words` have or would get in `all`, and whether they are a banner.
    pub fn place_of(&self, words: &str) -> (usize, bool) {
        let lowercase = words.to_ascii_lowercase();
        let start = words.get(..KEPT).unwrap_or(words);
        let known = self.all.iter().position(|known| letters(&known.words).eq(letters(start)));
        (known.unwrap_or(self.all.len()), START_WORDS.iter().any(|word| lowercase.contains(word)))
    }

    pub fn observe(&mut self, index: u64, noise: &Noise) {
        let Some(mut words) = text::within(&noise.bytes) else { return };
        let (at, is_banner) = self.place_of(&words);
        words.truncate(KEPT);
        if at == self.all.len() && at < MOST_TEXTS {
            self.all.push(Text { words, spans: Tally::default(), bytes: 0, is_banner });
        }
        if let Some(text) = self.all.get_mut(at) {
            text.spans.add_noise(index, noise);
            text.bytes += noise.bytes.len() as u64;
        }
    }
}

/// The first letters. Counters and times differ from one start to the next, also in length.
fn letters(words: &str) -> impl Iterator<Item = u8> {
    words.bytes().filter(u8::is_ascii_alphabetic).take(KEPT / 3)
}
