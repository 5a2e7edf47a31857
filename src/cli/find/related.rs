//! `modtap find --follows` and `--same`.

use std::collections::BTreeSet;

use anyhow::bail;

use super::{
    Args, Units,
    answer::{Answer, Entry, Place},
};
use crate::{
    analysis::{
        Needs,
        find::{
            Image, Spot, Way,
            relations::{Follower, Following, Likeness, Pair, Reference, Sameness},
        },
        guess::Guesses,
    },
    cli::Usage,
    model::text,
    run::Run,
};

pub fn ask_followers(args: &Args, known: &str, units: &Units) -> anyhow::Result<Answer> {
    // A label may have a slash too, but a unit ends in a digit.
    let split =
        known.rsplit_once('/').filter(|(unit, _)| unit.ends_with(|c: char| c.is_ascii_digit()));
    let owner = Units::new("--follows", split.map(|(unit, _)| unit))?;
    let name = split.map_or(known, |(_, name)| name).trim();
    let mut following = Following::new(name).map_err(|why| Usage(format!("--follows: {why}")))?;
    let mut wanted = BTreeSet::new();
    let needs = Needs { evidence: following.is_by_address(), ..Needs::LABELS };
    let run = args.survey.read(&args.files, needs, |event, _| {
        if let Some(exchange) = event.transaction() {
            following.observe(exchange, owner.has(event));
            wanted.extend(
                Some(exchange.key())
                    .filter(|_| units.has(event) && wanted.len() < Image::MAX_CELLS),
            );
        }
    })?;
    let Some(reference) = following.reference.clone() else {
        bail!(
            "--follows {known}: the capture has no such number; `modtap read` shows the names, and an address is written as 3/input:8"
        );
    };
    if !following.rivals.is_empty() {
        let all: Vec<_> = [&reference].into_iter().chain(&following.rivals).map(spelled).collect();
        bail!(Usage(format!(
            "--follows {known} fits several values; choose one: {}",
            all.join(", ")
        )));
    }
    let mut followers = following.finish(|unit| wanted.contains(&unit));
    let (known, image) = (spelled(&reference), &following.image);
    let is_left_out = |it: &mut Follower| !args.all && image.field_over(it.spot).is_some();
    let named = followers.extract_if(.., is_left_out).count();
    let headline = match followers.len() {
        _ if !following.has_moved() => {
            format!("{known} never changes, so nothing can be seen to follow it.")
        }
        0 => format!(
            "No register is seen to follow {known}. Rising together is not enough: they must turn together."
        ),
        count => format!(
            "{} with {known}, the closest first:",
            text::count(count, "register") + if count == 1 { " moves" } else { " move" }
        ),
    };
    let unit = reference.field.as_ref().and_then(|field| field.unit.as_deref());
    let entry = |Follower { spot, way, error, points }: &Follower| {
        let error: f64 = format!("{error:.1e}").parse().unwrap_or(*error);
        // What is left of the rounding of floats is no distance.
        let error = if error < 1e-9 { 0.0 } else { error };
        let distance = format!("{error} {}", unit.unwrap_or_default());
        let entry = Entry::new(
            Place::read_as(*spot, way, image),
            [way.to_string(), distance, points.to_string()],
        );
        Entry {
            row: Some(way.row(spot.address, unit)),
            ..entry.with("error", error).with("samples", points)
        }
    };
    let mut answer = Answer::new(
        headline,
        ["READ AS", "OFF BY", "SAMPLES"],
        followers.iter().map(entry).collect(),
    );
    answer.remarks.extend(doubt(&reference, &run));
    if named > 0 {
        answer.remarks.push(format!(
            "Left out: {} with a name. --all shows all.",
            text::count(named, "value")
        ));
    }
    answer.remark_on_overflow(image.overflowed);
    Ok(answer)
}

/// An address is followed as 16 bits, which gives nonsense scales if it is half of a float.
fn doubt(reference: &Reference, run: &Run) -> Option<String> {
    let Spot { unit, table, address } = reference.spot;
    let guesses = Guesses::of(run.analysis.evidence.unit(unit)?, None);
    let guess = guesses.at(table, address).filter(|guess| guess.width() > 1)?;
    Some(format!(
        "{} was read as 16 bits, but seems to be part of one {} at {}. Name that, and follow the name.",
        spelled(reference),
        guess.raw_type,
        guess.address
    ))
}

/// As `--follows` takes it.
fn spelled(Reference { spot, field }: &Reference) -> String {
    match field {
        Some(field) => format!("{}/{}", spot.unit, field.name),
        None => format!("{}/{}:{}", spot.unit, spot.table, spot.address),
    }
}

pub fn ask_same(args: &Args, units: &Units) -> anyhow::Result<Answer> {
    let mut sameness = Sameness::default();
    args.survey.read(&args.files, Needs::LABELS, |event, _| {
        event
            .transaction()
            .filter(|_| units.has(event))
            .inspect(|exchange| sameness.observe(exchange));
    })?;
    let (pairs, image) = (sameness.finish(), &sameness.image);
    let heard: BTreeSet<_> = image.stretches().map(|stretch| stretch.first.unit).collect();
    if heard.len() < 2 {
        bail!("--same needs the registers of two units, and has those of {}", heard.len());
    }
    let entry = |Pair { places, likeness, reading }: &Pair| {
        let [place, other] = places
            .each_ref()
            .map(|(spot, as_type)| Place::read_as(*spot, &Way::from(as_type.clone()), image));
        let (code, how) = match likeness {
            Likeness::Equal => ("equal", "equal as they change"),
            Likeness::Close => ("close", "move together"),
            Likeness::Constant => ("constant", "never change"),
        };
        let name = other.name().map(|name| format!(" ({name})")).unwrap_or_default();
        let partner = format!("unit {} {}{name}", places[1].0.unit, other.registers());
        let entry = Entry::new(place, [partner, reading.to_string(), how.to_owned()]);
        entry.with("same_as", other).with("likeness", code).with_reading(reading)
    };
    let headline = match pairs.len() {
        0 => "No register is the same on two units.".to_owned(),
        count => format!("{} on two units:", text::count(count, "like value")),
    };
    let mut answer =
        Answer::new(headline, ["SAME AS", "VALUE", "HOW"], pairs.iter().map(entry).collect());
    answer.remark_on_overflow(image.overflowed);
    Ok(answer)
}
