//! Opens one file with the reader that its content calls for.

use std::{io::Read, path::Path};

use anyhow::bail;
use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{
    Opener, Options,
    input::{self, Input},
    origin::{Content, Origin},
    overlap, raw,
    recognise::{Head, Verdict},
    unpack,
};
use crate::input::{Source, SourceInfo, channel, log, logic, pcap, report};

/// How much of a file is looked at first.
const HEAD: usize = 64 * 1024;
/// How much is looked at while no traffic shows, as behind a long start-up log.
const LONG_HEAD: usize = 1024 * 1024;

#[derive(Debug, thiserror::Error)]
#[error("it is empty")]
pub struct Empty;

/// Says which file an error is about.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {0}")]
struct CannotRead(String);

pub fn open(origin: &Origin, opener: &Opener) -> anyhow::Result<Box<dyn Source>> {
    let name = origin.name.display().to_string();
    let info = SourceInfo { name, line: opener.options.line, ..SourceInfo::default() };
    let source = match &origin.content {
        Content::File => {
            let input = Input::open(&origin.name, &opener.stop, opener.position.clone())?;
            let waits = input.waits();
            read(input, SourceInfo { waits, ..info }, 0, opener)
        }
        Content::Member { member, depth } => (member.open(&opener.position).map_err(Into::into))
            .and_then(|unpacked| unpack::stream(unpacked, info, *depth, opener)),
        Content::Wires(wires) => overlap::open(wires, opener),
    };
    source.map_err(|error| blamed(error, &origin.name))
}

/// Names the file in an error, unless that already names one inside it.
pub fn blamed(error: anyhow::Error, path: &Path) -> anyhow::Error {
    match input::is_stdin(path) {
        _ if error.is::<CannotRead>() => error,
        true => error.context(CannotRead("standard input".to_owned())),
        false => error.context(CannotRead(path.display().to_string())),
    }
}

/// Reads `input`, which lies inside `depth` layers of compression.
pub fn read(
    mut input: Input,
    info: SourceInfo,
    depth: usize,
    opener: &Opener,
) -> anyhow::Result<Box<dyn Source>> {
    let (verdict, encoding) = examine(&mut input, &opener.options)?;
    if opener.stop.is_raised() {
        return Ok(raw::open(Box::new(std::io::empty()), &[], info));
    }
    if input.is_whole && input.head.is_empty() {
        bail!(Empty);
    }
    let channels = &opener.options.channels;
    match verdict {
        Verdict::Foreign(refusal) => bail!(refusal),
        Verdict::Compressed(compression) => {
            unpack::stream(compression.unpack(input.into_reader()), info, depth + 1, opener)
        }
        Verdict::Zip => unpack::archive(
            input.into_archive()?,
            SourceInfo { waits: false, ..info },
            depth,
            opener,
        ),
        Verdict::Pcap => pcap::open(input.into_reader(), channels, info),
        Verdict::Levels(layout) => logic::open(
            logic::csv::open(decoded(input.into_reader(), encoding), *layout),
            channels,
            info,
        ),
        _ if !channels.is_empty() => Err(channel::missing(&channels[0], &[])),
        Verdict::Report => report::open(decoded(input.into_reader(), encoding), info),
        Verdict::Page => report::open_page(decoded(input.into_reader(), encoding), info),
        Verdict::Raw => {
            let head = input.head.clone();
            Ok(raw::open(input.into_reader(), &head, info))
        }
        Verdict::Text(sample) => {
            if input.is_whole {
                sample.require_traffic()?;
            }
            Ok(log::open(decoded(input.into_reader(), encoding), *sample, info))
        }
    }
}

/// Looks at more and more of the input until it is recognised.
fn examine(
    input: &mut Input,
    options: &Options,
) -> anyhow::Result<(Verdict, Option<&'static Encoding>)> {
    // A slow pipe is examined after each of its reads, so its head stays short.
    let longest = if input.waits() { HEAD } else { LONG_HEAD };
    loop {
        input.extend(if input.head.len() < HEAD { HEAD } else { longest })?;
        let is_last = input.is_whole || input.head.len() >= longest;
        let head = Head { bytes: &input.head, is_whole: input.is_whole, is_last };
        if let Some(verdict) = head.recognise(options.format) {
            return Ok((verdict, head.encoding()));
        }
    }
}

/// Turns UTF-16 into UTF-8, and drops a BOM.
fn decoded(
    input: Box<dyn Read + Send>,
    encoding: Option<&'static Encoding>,
) -> Box<dyn Read + Send> {
    match encoding {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(input)),
        None => input,
    }
}
