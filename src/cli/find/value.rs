//! `modtap find --value`.

use anyhow::bail;

use super::{
    Args, Units,
    answer::{Answer, Entry, Place, clock},
    moment,
};
use crate::{
    analysis::{
        Needs,
        find::{Clue, Inquiry, Match, Search},
    },
    cli::Usage,
    model::{Reading, text},
    run::Run,
};

/// Each keeps its own matches, or its own copy of the registers, until the file ends.
const MAX_VALUES: usize = 32;

pub fn ask(args: &Args, units: &Units) -> anyhow::Result<Answer> {
    let mut inquiry = inquiry(args)?;
    let needs = Needs { evidence: true, ..Needs::LABELS };
    let run = args
        .survey
        .read(&args.files, needs, |event, _| inquiry.observe(event, units.has(event)))?;
    if let Some((index, why)) = inquiry.trouble() {
        bail!("--at {}: {why}", args.at[index]);
    }
    let (outcome, image) = (inquiry.finish(), &inquiry.image);
    let unit = args.values.iter().find_map(|clue| match clue {
        Clue::Value(wanted) => wanted.unit.as_deref(),
        _ => None,
    });
    let matches = |search: &Search| search.matches_in(image, &run.analysis.evidence, &run.devices);
    let entries =
        |found: &[Match]| found.iter().map(|it| entry(it, unit, &run)).collect::<Vec<_>>();
    let last = outcome.searches.last().cloned().unwrap_or_default();
    let found = matches(&last);
    let asked = args.values.iter().enumerate().map(|(index, clue)| match args.at.get(index) {
        Some(at) => format!("{clue} at {at}"),
        None => format!("{clue} at the end"),
    });
    let asked: Vec<_> = asked.collect();
    let headline = match found.len() {
        0 => format!("Nothing matches {}.", asked.join(", then ")),
        count => {
            format!("{} for {}, best first:", text::count(count, "match"), asked.join(", then "))
        }
    };
    let mut answer = Answer::new(headline, ["READ AS", "VALUE", "SEEN"], entries(&found));
    if !last.has_plain_match() && outcome.ever.has_plain_match() {
        let mut others = matches(&outcome.ever);
        others.retain(|other| found.iter().all(|it| it.spot != other.spot));
        if args.at.is_empty() && !others.is_empty() && !last.has_fair_match() {
            // No moment was asked for, so an earlier plain match is the better answer. It does not
            // beat a fair one, since whatever drifts passes through many values.
            let how = if found.is_empty() { "Nothing matches" } else { "Only rare codings match" };
            answer.remarks[0] = format!("{how} {}, but it was there earlier:", asked[0]);
            answer
                .matches
                .splice(..0, entries(&others).into_iter().map(|it| it.with("earlier", true)));
            answer.total = answer.matches.len();
        } else {
            answer.other_times = entries(&others);
        }
    }
    if let Some(emptied @ 1..) = outcome.searches.iter().position(Search::is_empty) {
        let left = text::count(matches(&outcome.searches[emptied - 1]).len(), "match");
        answer.remarks.push(format!("\"{}\" ruled out the last {left}.", asked[emptied]));
    }
    if image.stretches().next().is_none() {
        let whose = if args.unit.is_some() { " of that unit" } else { "" };
        answer.remarks.push(format!("The capture shows no register{whose}."));
    }
    answer.remark_on_overflow(image.overflowed);
    Ok(answer)
}

fn inquiry(args: &Args) -> Result<Inquiry, Usage> {
    let (values, times) = (args.values.len(), args.at.len());
    let mistake = match &args.values[..] {
        _ if values > MAX_VALUES => format!("there can be {MAX_VALUES} --value"),
        _ if times > values => "there are more --at than --value".to_owned(),
        _ if times + 1 < values => "each --value but the last needs an --at".to_owned(),
        [first @ Clue::Trend(_), ..] => {
            format!("\"{first}\" needs a moment to compare with: begin with --value any --at TIME")
        }
        _ => {
            let moments = args.at.iter().map(|text| moment("--at", text).map(Some));
            let moments: Vec<_> = moments.chain([Ok(None)]).collect::<Result<_, _>>()?;
            return Ok(Inquiry::new(args.values.iter().cloned().zip(moments).collect()));
        }
    };
    Err(Usage(mistake))
}

fn entry(found: &Match, unit: Option<&str>, run: &Run) -> Entry {
    let Match { spot, way, field, reading, .. } = found;
    let dissector = run.devices.dissector(spot.unit);
    let named = || Some((*dissector?.field(&field.as_ref()?.name)?.coding).clone());
    let coding = way.as_ref().map(|way| way.coding()).or_else(named);
    let (shown, own_unit) = match (way, field, reading) {
        (None, Some(field), _) => (field.to_string(), field.unit.as_deref()),
        (_, _, Reading::Text(text)) => (format!("\"{text}\""), None),
        _ => (reading.to_string(), None),
    };
    let place = Place::new(*spot, found.width, coding.as_ref(), field.as_ref());
    let entry = Entry::new(place, [found.how(), shown, clock(found.time)]);
    let entry = entry.with_reading(reading).with("unit", own_unit).with_time(found.time);
    Entry { row: way.as_ref().map(|way| way.row(spot.address, unit)), ..entry }
}
