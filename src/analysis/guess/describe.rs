//! From a chosen reading to a guess: how sure it is, and why, in words.

use super::{
    Certainty, Guess, Nature,
    candidate::{Bits, Candidate, Role, Row},
    choose::Choice,
    float,
    habit::Family,
    nature::{self, times},
    whole::{self, Whole},
};
use crate::{
    analysis::evidence::{Series, Special},
    device::{
        RawType,
        field::{Kind, Order},
    },
};

/// Registers are joined only if that is at least twice as likely as any other cut.
const TO_JOIN: Bits = 1.0;
/// A plain reading mentions a rival that is at least an eighth as likely.
const TO_DOUBT: Bits = 3.0;
/// A thousand to one.
const TO_BE_SURE: Bits = 10.0;

pub fn bit(row: &Row<'_>) -> Guess {
    let (nature, reason) = match row.trace.changes() {
        0 => (Nature::Constant, format!("always {}", row.trace.word)),
        changes => (Nature::Flags, format!("changed {}", times(changes))),
    };
    let raw_type = RawType::new(Kind::Bool, Order::Abcd);
    Guess { certainty: Certainty::Sure, ..guess(row, raw_type, nature, reason) }
}

/// One guess; or none for a named field; or one a register, where a join is too doubtful.
pub fn guesses(rows: &[Row<'_>], choice: &Choice<'_>) -> Vec<Guess> {
    let candidate = choice.candidate;
    let own = &rows[candidate.rows.clone()];
    let lead = |is_rival: &dyn Fn(&Candidate) -> bool| {
        choice.rivals.iter().find(|it| is_rival(it.1)).map_or(Bits::INFINITY, |it| it.0)
    };
    match (candidate.role, own) {
        _ if own[0].field.is_some() => Vec::new(),
        (_, [row]) => {
            let rival = choice.rivals.iter().find(|it| it.1.rows.len() > 1);
            let doubt = rival.filter(|it| it.0 < TO_DOUBT).map(|it| it.1);
            vec![short(row, doubt.map(|it| (&rows[it.rows.start], &it.raw_type)))]
        }
        (Role::Blank, _) => blanks(own, choice.follows),
        // Texts of two lengths, or a number with and without its zeros on top, read the same.
        _ if lead(&|rival| !reads_alike(candidate, rival, rows)) < TO_JOIN => {
            own.iter().map(|row| short(row, Some((&own[0], &candidate.raw_type)))).collect()
        }
        (Role::Other, _) => {
            let is_sure = lead(&|rival| rival.role != Role::Other) >= TO_BE_SURE;
            vec![text_or_clock(own, &candidate.raw_type, is_sure)]
        }
        (Role::Number(_), _) => {
            wide(own, &candidate.raw_type, lead(&|_| true) >= TO_BE_SURE).into_iter().collect()
        }
    }
}

fn reads_alike(chosen: &Candidate, rival: &Candidate, rows: &[Row<'_>]) -> bool {
    let is_whole = |it: &Candidate| it.rows.len() > 1 && it.raw_type.kind.is_whole();
    let filled = |it: &Candidate| it.rows.clone().filter(|&at| !rows[at].is_blank());
    let only_blanks = filled(rival).next().is_none();
    let same_number = is_whole(chosen)
        && is_whole(rival)
        && chosen.raw_type.order == rival.raw_type.order
        && chosen.rows.len() != rival.rows.len()
        && filled(chosen).eq(filled(rival));
    only_blanks || same_number || chosen.role == Role::Other && rival.role == Role::Other
}

fn guess(row: &Row<'_>, raw_type: RawType, nature: Nature, reason: String) -> Guess {
    Guess {
        table: row.table,
        address: row.address,
        raw_type,
        nature,
        certainty: Certainty::Likely,
        reason,
        markers: Vec::new(),
        values: Vec::new(),
        extremes: None,
    }
}

/// A number with its nature and its markers. `why` are the reasons for its type.
fn number(row: &Row<'_>, raw_type: RawType, series: &Series, mut why: Vec<String>) -> Guess {
    let markers = match raw_type.kind {
        Kind::Float(width) => float::markers(series, width),
        _ => Whole::of(series, raw_type.kind.bit_count()).markers,
    };
    let (nature, motion) = match (nature::of_number(series), &raw_type.kind) {
        // What rises from below zero is a temperature in the morning, and counts nothing.
        ((Nature::Counter, motion), Kind::Signed(_)) => (Nature::Measurement, motion),
        (found, _) => found,
    };
    if nature != Nature::Constant || markers.is_empty() {
        why.push(if row.trace.samples == 1 { "heard only once".into() } else { motion });
    }
    if !markers.is_empty() {
        let spelled: Vec<_> = markers.iter().map(|marker| format!("0x{marker:X}")).collect();
        why.push(format!("at times {}, far from its other values", nature::list(&spelled)));
    }
    let extremes = row.trace.extremes(&raw_type, &markers);
    Guess { markers, extremes, ..guess(row, raw_type, nature, why.join("; ")) }
}

/// `doubt` is the wider value that it may be a part of, with that value's first row.
fn short(row: &Row<'_>, doubt: Option<(&Row<'_>, &RawType)>) -> Guess {
    let series = row.trace.alone();
    let mut guess = if row.is_blank() {
        blank(row, RawType::U16)
    } else if let Some((nature, reason)) = nature::of_state(row.trace) {
        let values = if nature == Nature::Choice { nature::choices(row.trace) } else { Vec::new() };
        let extremes = row.trace.extremes(&RawType::U16, &[]);
        Guess { values, extremes, ..guess(row, RawType::U16, nature, reason) }
    } else if Whole::of(series, 16).is_signed {
        number(row, RawType::I16, series, vec![sign(series).into()])
    } else {
        number(row, RawType::U16, series, Vec::new())
    };
    if let Some((first, as_type)) = doubt {
        guess.certainty = Certainty::Open;
        guess.reason += &format!("; it may be part of one {as_type} at {}", first.address);
    }
    guess
}

fn sign(series: &Series) -> &'static str {
    if series.span(false).is_some() || series.has(Special::Zero) {
        "crosses zero"
    } else {
        "a small negative number, or else a very large one"
    }
}

fn blank(row: &Row<'_>, raw_type: RawType) -> Guess {
    let reason = match row.trace.word {
        0 => "always 0".into(),
        word => format!("always 0x{word:04X}, which often means no reading"),
    };
    let extremes = row.trace.extremes(&raw_type, &[]);
    Guess { certainty: Certainty::Open, extremes, ..guess(row, raw_type, Nature::Blank, reason) }
}

/// Zeros among floats are most likely a float too. Any other blanks stay single registers.
fn blanks(own: &[Row<'_>], (family, order): (Family, Order)) -> Vec<Guess> {
    if family != Family::Float || own.iter().any(|row| row.trace.word != 0) {
        return own.iter().map(|row| blank(row, RawType::U16)).collect();
    }
    let mut guess = blank(&own[0], RawType::new(Kind::Float(2), order));
    guess.reason += "; its neighbours are floats";
    vec![guess]
}

fn text_or_clock(own: &[Row<'_>], raw_type: &RawType, is_sure: bool) -> Guess {
    let (nature, reason) = match &raw_type.kind {
        Kind::Time(layout) if own.iter().all(|row| row.trace.changes() == 0) => {
            (Nature::Clock, format!("a date of these years, as {}", layout.text))
        }
        Kind::Time(layout) => (Nature::Clock, format!("a valid {} that runs forward", layout.text)),
        _ if raw_type.order == Order::Abcd => (Nature::Text, "every byte is a character".into()),
        _ => (Nature::Text, "every byte is a character, and it reads best in swapped pairs".into()),
    };
    let certainty = if is_sure { Certainty::Sure } else { Certainty::Likely };
    Guess { certainty, ..guess(&own[0], raw_type.clone(), nature, reason) }
}

fn wide(own: &[Row<'_>], raw_type: &RawType, is_clear: bool) -> Option<Guess> {
    let (row, order) = (&own[0], raw_type.order);
    let series = row.trace.series(raw_type.width(), order)?;
    let top = if order.join(&[1, 0]) > 0xFFFF { row } else { own.last()? };
    let is_signed = matches!(raw_type.kind, Kind::Signed(_));
    // The reason, and whether it is in these registers themselves and not only in the unit's habits.
    let (why, is_own) = match raw_type.kind {
        Kind::Float(_) if float::decimal_digits(own, order).is_some() => {
            ("a round number as a float".into(), true)
        }
        Kind::Float(_) if series.steps() > 0 => ("keeps to a usual size as a float".into(), true),
        Kind::Float(_) => ("of a usual size as a float".into(), false),
        Kind::Unix(_) => ("counts the seconds since 1970".into(), row.trace.duration().is_some()),
        _ if whole::has_carried(series) && is_signed => {
            (format!("crosses zero, and {} follows the sign", top.address), true)
        }
        _ if whole::has_carried(series) => {
            (format!("carried into {} {}", top.address, times(series.carries)), true)
        }
        _ if is_signed => (format!("{} holds the sign of a negative number", top.address), false),
        _ if top.is_blank() => {
            (format!("{} is always 0, and lies where a high word would", top.address), false)
        }
        _ => (format!("{} is small and steady, as a high word is", top.address), false),
    };
    let mut why = vec![why];
    if row.trace.is_asked_alone(raw_type.width()) {
        why.push("a request is for just these registers".into());
    }
    let mut guess = number(row, raw_type.clone(), series, why);
    if matches!(raw_type.kind, Kind::Unix(_)) {
        guess.nature = Nature::Clock;
    }
    if is_clear && is_own {
        guess.certainty = Certainty::Sure;
    }
    Some(guess)
}
