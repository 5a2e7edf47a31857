//! The words that the language knows, with their other spellings.

use super::condition::Condition;
use crate::{modbus::Table, model::Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Unit,
    Server,
    Function,
    Status,
    Address,
    Table,
    Name,
    /// An address or a name, whichever follows.
    Register,
    Value,
    Device,
    Note,
    Exception,
    Latency,
    Time,
    After,
    Before,
    Text,
    Hex,
}

const KEYS: &[(Key, &[&str])] = &[
    (Key::Unit, &["unit", "units", "unit_id", "unitid", "uid", "id", "slave", "slave_id"]),
    (Key::Server, &["server", "host", "ip"]),
    (Key::Function, &["function", "fc", "fn", "func", "func_code", "function_code"]),
    (Key::Status, &["status"]),
    (Key::Address, &["address", "addr", "adr"]),
    (Key::Table, &["table"]),
    (Key::Name, &["name", "field", "label"]),
    (Key::Register, &["register", "reg"]),
    (Key::Value, &["value", "val"]),
    (Key::Device, &["device", "dev"]),
    (Key::Note, &["note", "notes"]),
    (Key::Exception, &["exception", "exc", "exception_code"]),
    (Key::Latency, &["latency", "lat", "latency_ms", "rtt", "response_time", "reply_time"]),
    (Key::Time, &["time"]),
    (Key::After, &["after", "since"]),
    (Key::Before, &["before", "until"]),
    (Key::Text, &["text"]),
    (Key::Hex, &["hex", "bytes"]),
];

impl Key {
    /// Wireshark's prefix is allowed, as in `modbus.func_code`.
    pub fn named(word: &str) -> Option<Self> {
        let word = word.to_lowercase().replace('-', "_");
        let plain = ["modbus.", "mbtcp.", "mbrtu."].iter().find_map(|p| word.strip_prefix(p));
        let word = plain.unwrap_or(&word);
        KEYS.iter().find(|(_, spellings)| spellings.contains(&word)).map(|&(key, _)| key)
    }

    /// The spelling that `word` may be a slip of.
    pub fn resembling(word: &str) -> Option<&'static str> {
        nearest(word, KEYS.iter().flat_map(|(_, spellings)| spellings.iter().copied()))
    }

    /// Completes "expected ...".
    pub fn expects(self) -> &'static str {
        match self {
            Self::Unit => "a unit from 0 to 255, as in 12, 1-5 or 10.0.0.5/12",
            Self::Server => "a server's IP address, as in 10.0.0.5 or 10.0.0.5:502",
            Self::Function => "a function from 0 to 127, as in 3, 0x10, write or read-coils",
            Self::Status => {
                "ok, exception, unanswered, broadcast, orphan, corrupt, problem, noise, gap or mark"
            }
            Self::Address => "an address from 0 to 65535, as in 136, 0x88 or 100-199",
            Self::Table => "coil, discrete, input or holding",
            Self::Name => "a register's name, as in current_a or voltage_*",
            Self::Register => "an address or a register's name, as in 136 or voltage_*",
            Self::Value => "a number in the register's own unit, as in 230.5",
            Self::Device => "a dissector's id, as `modtap devices` lists them",
            Self::Note => "a note's code, as in retry or late-reply",
            Self::Exception => "an exception code, as in 2 or illegal-data-address",
            Self::Latency => "a length of time, as in > 50ms or 10ms-1s",
            Self::Time => "a time, as in 10:30, 2026-01-05T10:30:00Z or 90s from the start",
            Self::After | Self::Before => {
                "a time or a mark, as in 10:30, 2026-01-05T10:30:00Z, 90s from the start or mark 1"
            }
            Self::Text => "the text to look for",
            Self::Hex => "whole bytes in hex, as in 0c 03",
        }
    }
}

const STATUSES: &[(Condition, &[&str])] = &[
    (Condition::Status(Status::Ok), &["ok"]),
    (Condition::Status(Status::Exception), &["exception", "exceptions"]),
    (
        Condition::Status(Status::Unanswered),
        &["unanswered", "timeout", "timeouts", "no-reply", "no-response"],
    ),
    (Condition::Status(Status::Broadcast), &["broadcast", "broadcasts"]),
    (Condition::Status(Status::Orphan), &["orphan", "orphans"]),
    (Condition::Status(Status::Corrupt), &["corrupt", "corrupted", "damaged", "bad", "crc"]),
    (Condition::Problem, &["problem", "problems", "error", "errors", "failed"]),
    (Condition::Noise, &["noise"]),
    (Condition::Gap, &["gap", "gaps"]),
    (Condition::Mark, &["mark", "marks"]),
];

pub fn status(word: &str) -> Option<Condition> {
    let word = word.to_lowercase().replace('_', "-");
    let found = STATUSES.iter().find(|(_, spellings)| spellings.contains(&word.as_str()));
    found.map(|(condition, _)| condition.clone())
}

/// Whether a word begins a term, and so is no value of the term before it.
pub fn is_known(word: &str) -> bool {
    Key::named(word).is_some()
        || super::operand::standalone(word).is_some()
        || ["between", "to"].iter().any(|known| word.eq_ignore_ascii_case(known))
        || super::happening::is_word(word)
}

pub fn statuses() -> impl Iterator<Item = &'static str> {
    STATUSES.iter().flat_map(|(_, spellings)| spellings.iter().copied())
}

pub fn table(word: &str) -> Option<Table> {
    Some(match word.to_lowercase().as_str() {
        "coil" | "coils" | "0x" => Table::Coil,
        "discrete" | "discretes" | "di" | "1x" => Table::Discrete,
        "input" | "inputs" | "ir" | "3x" => Table::Input,
        "holding" | "holdings" | "hr" | "4x" => Table::Holding,
        _ => return None,
    })
}

/// The candidate within one slip of `word`, or two if the word is long.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let slips = match word.chars().count() {
        0..=2 => 0,
        3..=6 => 1,
        _ => 2,
    };
    let distances = candidates.into_iter().map(|known| (strsim::osa_distance(&word, known), known));
    distances.filter(|&(far, _)| far <= slips).min_by_key(|&(far, _)| far).map(|(_, known)| known)
}
