//! `modtap find`. Each of its four questions has a file, and gives an [`Answer`].

mod answer;
mod related;
mod since;
mod value;

use std::{path::PathBuf, process::ExitCode};

use self::answer::Answer;
use super::{
    Usage,
    doctor::width,
    survey::{self, Format, SurveyArgs},
};
use crate::{
    analysis::{
        filter::Filter,
        find::{Clue, Moment},
    },
    formats::json,
    model::Event,
};

const EXAMPLES: &str = "\
Examples:
  modtap find --value 47.5 bus.pcapng                      the display shows 47.5: where is it?
  modtap find --value 47.5 --at 10:30 --value 48.0 bus.pcapng
  modtap find --value any --at 'mark 1' --value up --at 'mark 2' bus.pcapng
  modtap find --since 'mark 1' bus.pcapng                  what did that button change?
  modtap find --follows 1/active_power_total bus.pcapng
  modtap find --same --unit 3,7 bus.pcapng";

/// How many matches are listed as text, and as JSON, unless `--limit` says otherwise.
const LISTED: usize = 20;
const LISTED_IN_JSON: usize = 1000;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("question").required(true))]
pub struct Args {
    /// Files as for `modtap read`
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A number as the display shows it, a text or a serial number. A later --value narrows the
    /// matches, and may be up, down, stayed or changed; the first may be any
    #[arg(long = "value", value_name = "VALUE", group = "question", allow_hyphen_values = true)]
    values: Vec<Clue>,
    /// When it was shown: 10:30, 90s or 'mark 1'. The first --at goes with the first --value, and so
    /// on. With --since, the end of the comparison [default: the end of the file]
    #[arg(long, value_name = "TIME", conflicts_with_all = ["follows", "same"])]
    at: Vec<String>,
    /// List what has changed since a mark or a time, apart from what always drifts
    #[arg(long, value_name = "MARK", group = "question")]
    since: Option<String>,
    /// List the registers that follow a known value: a name, or an address such as input:8
    #[arg(long, value_name = "[UNIT/]NAME", group = "question")]
    follows: Option<String>,
    /// List the registers that hold the same on two units
    #[arg(long, group = "question")]
    same: bool,
    /// Look only at these units: 3, 1-5 or 10.0.0.5/1
    #[arg(short, long, value_name = "UNITS")]
    unit: Option<String>,
    /// With --since, also what always drifts; with --follows, also what has a name
    #[arg(long, conflicts_with_all = ["values", "same"])]
    all: bool,
    /// List at most this many [default: 20, and 1000 in JSON]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    survey: SurveyArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let format = args.survey.format();
    if format == Format::Html {
        return Err(super::Usage("find writes text or JSON, and no page".to_owned()).into());
    }
    let destination = args.survey.destination(&args.files)?;
    let units = Units::new("--unit", args.unit.as_deref())?;
    let mut answer: Answer = match (&args.since, &args.follows) {
        (Some(since), _) => since::ask(args, since, &units)?,
        (_, Some(known)) => related::ask_followers(args, known, &units)?,
        _ if args.same => related::ask_same(args, &units)?,
        _ => value::ask(args, &units)?,
    };
    answer.limit(args.limit.unwrap_or(if format == Format::Json {
        LISTED_IN_JSON
    } else {
        LISTED
    }));
    let content = match format {
        Format::Json => json::pretty(&answer)?,
        _ => answer.page(width(&destination))?,
    };
    survey::answer(&destination, &content)?;
    Ok(ExitCode::SUCCESS)
}

/// A choice of units, as a filter's `unit` takes it.
struct Units(Option<Filter>);

impl Units {
    fn new(flag: &str, text: Option<&str>) -> Result<Self, Usage> {
        let read = |text| {
            let whole = format!("unit {text}");
            whole.parse::<Filter>().map_err(|mistake| Usage(mistake.pointed(flag, &whole)))
        };
        text.map(read).transpose().map(Self)
    }

    fn has(&self, event: &Event) -> bool {
        self.0.as_ref().is_none_or(|filter| filter.matches(event))
    }
}

fn moment(flag: &str, text: &str) -> Result<Moment, Usage> {
    Moment::new(text).map_err(|mistake| Usage(mistake.pointed(flag, text)))
}
