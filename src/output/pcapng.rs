//! `--format pcapng`: decoded frames that Wireshark dissects with no preference set.
//!
//! Wireshark cannot tell an RTU request from a reply, so each frame goes behind an MBAP header,
//! between ports that give its direction. An event's last packet also carries the event's JSON
//! entry in a comment, and the section the report's header: from these, `modtap read` restores
//! what packets cannot hold.

use std::time::Duration;

use pcap_file::{
    DataLink, Endianness,
    pcapng::{
        PcapNgWriter,
        blocks::{
            enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption},
            interface_description::{InterfaceDescriptionBlock, InterfaceDescriptionOption},
            opt_common::CommonOption,
            section_header::{SectionHeaderBlock, SectionHeaderOption},
        },
    },
};

use super::{
    Encoder, Opening, Shown, describe,
    json::{self, Place},
};
use crate::{
    formats::report::{
        self,
        exported_pdu::{DATA, ENTRY_COMMENT, MODBUS, SERVER_PORT, Tags},
    },
    modbus::Role,
    model::{Encoding, Event, Frame, Link, Operation, Time, Transaction, text},
};

/// The first dynamic port stands in for a serial master.
const MASTER_PORT: u16 = 49152;
/// An option's length has 16 bits; this leaves room for a prefix.
const LONGEST_OPTION: usize = 65_000;

#[derive(Default)]
pub struct Pcapng {
    /// Writing valid blocks to memory cannot fail, so its results are not looked at.
    blocks: Option<PcapNgWriter<Vec<u8>>>,
    transaction_id: u16,
    /// The first time if it is negative, as before an analyser's trigger; pcapng has no such times.
    origin: Option<i64>,
    /// An event with no time of its own stays where it is in Wireshark's list.
    latest: Duration,
}

impl Encoder for Pcapng {
    fn begin(&mut self, opening: &Opening<'_>, out: &mut Vec<u8>) {
        let header = entry_comments(|out| json::write_header(opening, out));
        let mut options = vec![SectionHeaderOption::UserApplication(report::TOOL.into())];
        options.extend(header.iter().map(|text| SectionHeaderOption::Common(comment(text))));
        // From a pipe, Wireshark takes only its own machine's byte order.
        let endianness = Endianness::native();
        let section = SectionHeaderBlock { endianness, options, ..SectionHeaderBlock::default() };
        self.blocks = PcapNgWriter::with_section_header(Vec::new(), section).ok();
        let Some(blocks) = &mut self.blocks else { return };
        let source = opening.source;
        let name = pieces(&source.name).next().unwrap_or_default();
        let mut options = vec![InterfaceDescriptionOption::IfName(name.into())];
        if let Some(baud) = source.line.baud {
            options.push(InterfaceDescriptionOption::IfSpeed(baud.into()));
            options.push(InterfaceDescriptionOption::IfDescription(source.line.to_string().into()));
        }
        let linktype = DataLink::WIRESHARK_UPPER_PDU;
        let interface = InterfaceDescriptionBlock { linktype, snaplen: 0, options };
        let _ = blocks.write_pcapng_block(interface);
        out.append(blocks.get_mut());
    }

    fn event(&mut self, event: &Event, shown: &Shown<'_>, out: &mut Vec<u8>) {
        let entry = entry_comments(|out| {
            json::write_shown(event, Place::BesidePackets, shown.is_context, out)
        });
        let Event::Transaction(transaction) = event else {
            let bytes = if let Event::Noise(noise) = event { &noise.bytes[..] } else { &[] };
            let comments = [vec![describe::event(event)], entry].concat();
            return self.packet(event.time(), &plain(bytes), &comments, out);
        };
        self.transaction_id = self.transaction_id.wrapping_add(1);
        let last = if transaction.response.is_some() { Role::Response } else { Role::Request };
        for (role, frame) in transaction.frames() {
            let mut comments = Vec::from_iter(remarks(transaction, role, frame, role == last));
            if role == last {
                comments.extend_from_slice(&entry);
            }
            let packet = match frame.is_intact() {
                true => self.modbus(frame, role, transaction.link.as_deref()),
                false => plain(&frame.wire),
            };
            self.packet(frame.time, &packet, &comments, out);
        }
    }
}

impl Pcapng {
    fn modbus(&self, frame: &Frame, role: Role, link: Option<&Link>) -> Vec<u8> {
        let client_port = link.map(|link| link.client.port()).filter(|&port| port != SERVER_PORT);
        let mut tags = Tags {
            dissector: MODBUS,
            addresses: [link.map(|link| link.client.ip()), link.map(|link| link.server.ip())],
            ports: [Some(client_port.unwrap_or(MASTER_PORT)), Some(SERVER_PORT)],
            ..Tags::default()
        };
        if role == Role::Response {
            tags.addresses.reverse();
            tags.ports.reverse();
        }
        let mut packet = Vec::new();
        tags.write(&mut packet);
        let body = frame.body();
        if frame.encoding != Encoding::Mbap {
            let header = [self.transaction_id, 0, body.len() as u16];
            packet.extend(header.into_iter().flat_map(u16::to_be_bytes));
        }
        // Wireshark stops at the header's length, so an RTU frame can keep its CRC.
        packet.extend_from_slice(if frame.encoding == Encoding::Ascii {
            &body
        } else {
            &frame.wire
        });
        packet
    }

    fn packet(&mut self, time: Option<Time>, data: &[u8], comments: &[String], out: &mut Vec<u8>) {
        let Some(blocks) = &mut self.blocks else { return };
        if let Some(time) = time {
            let nanos = time.nanos.saturating_sub(*self.origin.get_or_insert(time.nanos.min(0)));
            self.latest = Duration::from_micros(nanos.max(0).unsigned_abs() / 1000);
        }
        let comments = comments.iter().map(|text| EnhancedPacketOption::Common(comment(text)));
        let _ = blocks.write_pcapng_block(EnhancedPacketBlock {
            interface_id: 0,
            timestamp: self.latest,
            original_len: data.len() as u32,
            data: data.into(),
            options: comments.collect(),
        });
        out.append(blocks.get_mut());
    }
}

/// The comments that hold the JSON entry which `write` gives.
fn entry_comments(write: impl FnOnce(&mut Vec<u8>)) -> Vec<String> {
    let mut json = Vec::new();
    write(&mut json);
    let comment = |piece| format!("{ENTRY_COMMENT}{} {piece}", report::SCHEMA);
    pieces(&String::from_utf8_lossy(&json)).map(comment).collect()
}

fn comment(text: &str) -> CommonOption<'_> {
    CommonOption::Comment(text[..text.floor_char_boundary(u16::MAX.into())].into())
}

/// A packet that Wireshark shows as bare bytes.
fn plain(bytes: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    Tags { dissector: DATA, ..Tags::default() }.write(&mut packet);
    packet.extend_from_slice(bytes);
    packet
}

/// What people should read beside a frame: the values in it and, at the end, how the exchange went.
fn remarks(transaction: &Transaction, role: Role, frame: &Frame, is_last: bool) -> Option<String> {
    let mut parts = Vec::new();
    if !frame.is_intact() {
        let name = if role == Role::Request { "request" } else { "reply" };
        parts.push(format!("damaged {name}, unit {}", transaction.unit));
    } else if is_last && transaction.status.is_problem() {
        parts.push(transaction.status.name().to_owned());
    }
    let values = transaction.values().iter().filter(|value| match value.operation {
        Operation::Write => role == Role::Request || transaction.request.is_none(),
        Operation::Read => is_last,
    });
    parts.extend(values.map(describe::value));
    parts.extend(transaction.all_notes().filter(|_| is_last).map(|note| note.message.clone()));
    (!parts.is_empty()).then(|| text::clean(&parts.join("; ")).into_owned())
}

/// Cuts text into pieces that each fit in an option.
fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let piece;
        (piece, text) = text.split_at(text.floor_char_boundary(LONGEST_OPTION));
        (!piece.is_empty()).then_some(piece)
    })
}
