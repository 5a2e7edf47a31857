//! Notes and reasons, without the values and the names that they may quote.

use crate::{
    analysis::doctor::ONE_ADDRESS_OFF,
    device,
    model::{Gap, GapReason, Note, Redacted, note},
};

/// The notes whose messages hold nothing but addresses, lengths, times and the names of fields.
const HARMLESS: [&str; 25] = [
    note::SHORT_FRAME,
    note::SWAPPED_CRC,
    note::MALFORMED,
    note::LATE_REPLY,
    note::OVERLAP,
    note::SECOND_REPLY,
    note::REPLY_MISMATCH,
    note::RETRY,
    note::ECHO,
    note::UNCERTAIN,
    note::ANSWERED_BROADCAST,
    note::LISTEN_ONLY,
    note::SHORT_TURNAROUND,
    note::CHARACTER_GAP,
    note::GAVE_UP,
    note::SHIFTED,
    note::REJECTED_REPLY,
    note::OTHER_MASTER,
    note::NOT_CAPTURED,
    note::WAIT_CUT_SHORT,
    device::note::READ_ONLY,
    device::note::OVER_READ_LIMIT,
    device::note::OVER_WRITE_LIMIT,
    device::note::SPLIT_FIELD,
    ONE_ADDRESS_OFF,
];

pub fn note(note: &Note) -> Note {
    let message = match &*note.code {
        code if HARMLESS.contains(&code) => &note.message,
        note::BIT_FLIP => "one flipped bit explains the bad CRC",
        note::BAD_CHECKSUM => "the checksum is wrong",
        device::note::OUT_OF_RANGE => "a value is not one that the device allows",
        device::note::DESTRUCTIVE => "the write erases data in the device",
        device::note::UNKNOWN_ADDRESS => "some of the addresses are not in the device's map",
        _ => Redacted::WORD,
    };
    Note { code: note.code.clone(), message: message.to_owned() }
}

pub fn reason(gap: &Gap) -> GapReason {
    let reason = &gap.reason;
    let name = || Redacted::WORD.to_owned();
    match reason {
        GapReason::Unplugged { .. } => GapReason::Unplugged { port: "the port".to_owned() },
        GapReason::ConnectionLost { .. } => {
            GapReason::ConnectionLost { gateway: "the gateway".to_owned(), error: name() }
        }
        GapReason::UnrelatedFile { .. } => GapReason::UnrelatedFile { name: "a file".to_owned() },
        GapReason::SeparateBus { .. } => GapReason::SeparateBus { name: "another wire".to_owned() },
        GapReason::MissingSegments { .. } => {
            GapReason::Stored("bytes of a connection are missing from the capture".to_owned())
        }
        GapReason::MissingParts { .. }
        | GapReason::DamagedFile { .. }
        | GapReason::TooManyConnections { .. } => reason.clone(),
        _ if gap.is_outage() => GapReason::Unplugged { port: "the source".to_owned() },
        _ if reason.is_plain() => reason.clone(),
        _ => GapReason::Stored(name()),
    }
}
