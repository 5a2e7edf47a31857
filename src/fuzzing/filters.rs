//! The filter language, in each of its uses.

use super::exchange;
use crate::{
    analysis::filter::{Filter, FilterError, Happening, Point, Subject, Trigger},
    model::{Clock, Event, Mark, Time, UnitKey},
};

/// A filter, a window, a point and an alarm's expression. A mistake must point inside the text.
pub fn filter(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let check = |mistake: &FilterError| {
        assert!(text.get(mistake.span.clone()).is_some(), "{mistake:?}");
        assert!(!mistake.message.is_empty());
    };
    let events = events();
    for filter in [text.parse(), Filter::window(&text)] {
        let Ok(filter) = filter.inspect_err(check) else { continue };
        events.iter().for_each(|event| _ = filter.matches(event));
        filter.take_remarks(true);
    }
    if let Ok(point) = text.parse::<Point>().inspect_err(check) {
        events.iter().for_each(|event| _ = point.is_passed(event));
    }
    if let Ok(trigger) = text.parse::<Trigger>().inspect_err(check) {
        events.iter().for_each(|event| _ = trigger.filter().matches(event));
        for (subject, unit) in [(Subject::Bus, None), (Subject::Unit, Some(UnitKey::default()))] {
            for lasts in trigger.silences(subject) {
                trigger.matches(Happening::Silence(unit, lasts), Some(Time::utc(0)));
            }
        }
    }
}

/// Registers, coils, a write before a read, and marks at the ends of every clock.
fn events() -> Vec<Event> {
    let mut events = exchange(&[3, 0, 0, 0, 1], &[3, 2, 0, 7]);
    events.extend(exchange(&[1, 0xFF, 0xFE, 0, 9], &[1, 2, 0xAA, 1]));
    events.extend(exchange(&[23, 0, 0, 0, 1, 0, 8, 0, 1, 2, 1, 36], &[23, 2, 0x80, 0]));
    for clock in [Clock::Utc, Clock::Local, Clock::TimeOfDay, Clock::Elapsed] {
        let mark = |nanos| Mark { time: Some(Time { nanos, clock }), text: "pump on".to_owned() };
        events.extend([0, i64::MAX, i64::MIN].map(mark).map(Event::Mark));
    }
    events
}
