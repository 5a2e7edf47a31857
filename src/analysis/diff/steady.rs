//! A register that held one value before and holds another after: a setting, or only time passing?

use super::{
    Both, Profile,
    contents::{Column, Place},
    spread::numbers,
    values::Columns,
};
use crate::{
    analysis::guess::{Guesses, Nature},
    device::{
        RawType,
        field::{Kind, Order},
    },
    modbus::Table,
    model::Clock,
};

/// What stands still for this many seconds and polls is no ordinary measurement.
const LONG_SECONDS: f64 = 600.0;
const LONG_POLLS: u64 = 20;
/// In place of those, for a capture with no times.
const LONG_UNTIMED: u64 = 500;
/// A value that is written only a few times may be a command, or the time of day.
const FEWEST_POLLS: u64 = 5;

/// Of the value: what a slow counter may have added, and what is too much for a slow drift.
const SLOW_SHARE: f64 = 0.05;
const FAR_SHARE: f64 = 0.2;
/// Shorter texts are too often numbers.
const SHORTEST_TEXT: usize = 6;
/// In registers.
const LONGEST_TEXT: i16 = 32;

/// A value that differs, and that stood still on both sides.
pub struct Steady {
    pub place: Place,
    pub width: u16,
    pub content: Content,
    pub is_sure: bool,
}

pub enum Content {
    Text([String; 2]),
    Float([f64; 2]),
    Word([u16; 2]),
}

/// What is known of one unit, besides the register in question.
pub struct Judge<'a> {
    pub columns: &'a Columns<'a>,
    pub capture: Both<'a, Profile>,
    pub guesses: [Guesses; 2],
}

impl Judge<'_> {
    /// `None` also for the part of a clock, a counter or a measurement that happened to stand still.
    pub fn steady(&self, place: Place) -> Option<Steady> {
        let column = self.columns.at(place)?;
        let words = self.words(place).filter(|[before, after]| before != after)?;
        if let Some(text) = self.text_around(place) {
            return Some(text);
        }
        let is_moving = |guesses: &Guesses| {
            guesses.at(place.table, place.address).is_some_and(|guess| {
                matches!(guess.nature, Nature::Clock | Nature::Counter)
                    || guess.nature == Nature::Measurement && guess.width() > 1
            })
        };
        if self.guesses.iter().any(is_moving) {
            return None;
        }
        if let Some((start, [before, after])) = self.float_around(place) {
            self.words(start).and(self.words(start.plus(1)?))?;
            let share = (after - before).abs() / before.abs().max(after.abs());
            let is_slow = share <= SLOW_SHARE && after > before;
            let is_sure = self.is_sure(place, column, is_slow, share, false);
            return Some(Steady {
                place: start,
                width: 2,
                content: Content::Float([before, after]),
                is_sure,
            });
        }
        let steps = f64::from(words[1].wrapping_sub(words[0]).cast_signed());
        if steps.abs() <= 2.0 && [-1, 1].into_iter().any(|side| self.is_low_word(place.plus(side)))
        {
            return None;
        }
        let size =
            f64::from(words.map(|word| word.cast_signed().unsigned_abs()).into_iter().max()?);
        let (share, within_reach) = (steps.abs() / size, steps.abs() <= self.reach());
        let is_slow = steps > 0.0 && share <= SLOW_SHARE && within_reach
            || steps.abs() == 1.0 && size >= 16.0;
        let is_sure = self.is_sure(place, column, is_slow, share, within_reach)
            && !(size < 60.0 && self.is_near_clock(place));
        Some(Steady { place, width: 1, content: Content::Word(words), is_sure })
    }

    /// `is_slow` says that a slow counter or a drift would give the difference; `share` is its
    /// size beside the value's; `within_reach` says that there was time for that many steps.
    fn is_sure(
        &self,
        place: Place,
        column: Both<'_, Column<'_>>,
        is_slow: bool,
        share: f64,
        within_reach: bool,
    ) -> bool {
        let polls = column.before.seen().min(column.after.seen());
        let is_long = match self.capture.map(Profile::seconds) {
            [Some(before), Some(after)] => before.min(after) >= LONG_SECONDS && polls >= LONG_POLLS,
            _ => polls >= LONG_UNTIMED,
        };
        match place.table {
            Table::Discrete => false,
            _ if is_long => !is_slow,
            Table::Holding if place.is_written => polls >= FEWEST_POLLS && share > SLOW_SHARE,
            Table::Holding => polls >= FEWEST_POLLS && share > FAR_SHARE && !within_reach,
            Table::Coil | Table::Input => false,
        }
    }

    /// How many steps a value can have made between the captures, if it is slow enough to make none
    /// within one. Where the clocks do not tell, the captures are taken to follow each other.
    fn reach(&self) -> f64 {
        let longest = self.capture.before.end.seconds.max(self.capture.after.end.seconds);
        let apart = match self.capture.map(|side| side.span) {
            [Some((one, _)), Some((other, _))]
                if one.clock == other.clock && one.clock != Clock::Elapsed =>
            {
                one.nanos.abs_diff(other.nanos) as f64 / 1e9
            }
            _ => 0.0,
        };
        3.0 * (1.0 + if longest > 0.0 { apart / longest } else { 0.0 })
    }

    fn words(&self, place: Place) -> Option<[u16; 2]> {
        let [before, after] = self.columns.at(place)?.map(Column::steady);
        Some([before?, after?])
    }

    /// The least and the greatest word of a register that moves.
    fn range(&self, place: Option<Place>) -> Option<(u16, u16)> {
        let column =
            self.columns.at(place?).filter(|it| !it.all(|side| side.steady().is_some()))?;
        let words = || column.map(Column::samples).into_iter().flatten().map(|words| words[0]);
        words().min().zip(words().max())
    }

    /// Whether it runs through so many values that it may have carried into its neighbour.
    fn is_low_word(&self, place: Option<Place>) -> bool {
        self.range(place).is_some_and(|(least, most)| most - least > 0x4000)
    }

    /// Whether a year, or something that runs like seconds or minutes, is close by.
    fn is_near_clock(&self, place: Place) -> bool {
        (-6..=6).filter_map(|offset| place.plus(offset)).any(|near| {
            let is_year = |word: &u16| (2015..2060).contains(word);
            self.words(near).is_some_and(|words| words.iter().all(is_year))
                || self
                    .range(Some(near))
                    .is_some_and(|(least, most)| most < 60 && most - least >= 5)
        })
    }

    /// The float that `place` is a half of, with its first value on each side.
    fn float_around(&self, place: Place) -> Option<(Place, [f64; 2])> {
        let aligned = -((self.columns.at(place)?.before.index % 2) as i16);
        let starts = [aligned, -1 - aligned].into_iter().filter_map(|offset| place.plus(offset));
        let mut tries = starts.flat_map(|start| [(start, Order::Abcd), (start, Order::Cdab)]);
        tries.find_map(|(start, order)| {
            let as_type = RawType::new(Kind::Float(2), order);
            let [before, after] = self.columns.at(start)?.map(|side| numbers(side, &as_type));
            Some((start, [*before?.first()?, *after?.first()?]))
        })
    }

    /// The text that `place` is a part of, if all of it stands still.
    fn text_around(&self, place: Place) -> Option<Steady> {
        let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || b" -_./\0".contains(byte);
        let is_text = |words: [u16; 2]| {
            words != [0, 0]
                && words.iter().flat_map(|word| word.to_be_bytes()).all(|it| is_letter(&it))
        };
        let text_at = |offset| self.words(place.plus(offset)?).filter(|&words| is_text(words));
        let back = (0..LONGEST_TEXT).take_while(|&offset| text_at(-offset).is_some()).last()?;
        let words: Vec<_> = (-back..LONGEST_TEXT).map_while(text_at).collect();
        let as_type = RawType::new(Kind::Text(words.len() as u16), Order::Abcd);
        let [before, after] = [0, 1].map(|side| {
            let text = as_type.read(&words.iter().map(|both| both[side]).collect::<Vec<_>>());
            text.map(|text| text.to_string()).filter(|text| text.len() >= SHORTEST_TEXT)
        });
        let texts = Some([before?, after?]).filter(|[before, after]| before != after)?;
        let (place, width) = (place.plus(-back)?, words.len() as u16);
        Some(Steady { place, width, content: Content::Text(texts), is_sure: true })
    }
}
