//! `modtap find --since`.

use anyhow::bail;

use super::{
    Args, Units,
    answer::{Answer, Entry, Place, clock},
    moment,
};
use crate::{
    analysis::{
        Needs,
        find::{Moved, Since},
    },
    cli::Usage,
    model::text,
};

pub fn ask(args: &Args, from: &str, units: &Units) -> anyhow::Result<Answer> {
    let to = match &args.at[..] {
        [] => None,
        [to] => Some(to),
        _ => bail!(Usage("--since takes one --at, for the end of the comparison".into())),
    };
    let mut since =
        Since::new(moment("--since", from)?, to.map(|to| moment("--at", to)).transpose()?);
    let (needs, mut is_reversed) = (Needs { evidence: true, ..Needs::LABELS }, false);
    let run = args.survey.read(&args.files, needs, |event, _| {
        since.observe(event, units.has(event));
        is_reversed |=
            since.to.as_ref().is_some_and(|to| to.is_passed()) && !since.from.has_begun();
    })?;
    if let Some(why) = since.from.trouble() {
        bail!("--since {from}: {why}");
    } else if let Some((to, why)) = to.zip(since.to.as_ref().and_then(|to| to.trouble())) {
        bail!("--at {to}: {why}");
    } else if is_reversed {
        bail!(Usage("--at comes before --since".into()));
    }
    let mut moved = since.finish(&run.analysis.evidence);
    let drifting = if args.all { 0 } else { moved.extract_if(.., |moved| moved.drifts).count() };
    let when = to.map_or_else(|| format!("since {from}"), |to| format!("between {from} and {to}"));
    let headline = match moved.len() {
        0 => format!("Nothing changed {when}."),
        count => format!("{} changed {when}:", text::count(count, "value")),
    };
    let mut answer =
        Answer::new(headline, ["CHANGE", "TIMES", "FIRST"], moved.iter().map(entry).collect());
    if drifting > 0 {
        let values = text::count(drifting, "value");
        answer
            .remarks
            .push(format!("Left out: {values} that would have changed anyway. --all shows all."));
    }
    answer.remark_on_overflow(since.has_overflowed());
    Ok(answer)
}

fn entry(moved: &Moved) -> Entry {
    let Moved { shown: [before, after], words, remark, changes, .. } = moved;
    let remarks: Vec<_> =
        remark.as_deref().into_iter().chain(moved.drifts.then_some("drifts")).collect();
    let aside =
        if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join("; ")) };
    let message = format!("{before} → {after}{aside}");
    let place = Place::new(moved.spot, moved.width, None, moved.field.as_ref());
    Entry::new(place, [message.clone(), changes.to_string(), clock(moved.time)])
        .with("message", message)
        .with("before", &words[0])
        .with("after", &words[1])
        .with("changes", changes)
        .with("drifts", moved.drifts)
        .with_time(moved.time)
}
