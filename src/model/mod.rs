//! What the stages of the pipeline hand to each other. Data only: no I/O and no clock.

mod access;
mod cell;
mod event;
mod frame;
mod gap;
mod line;
pub mod note;
mod record;
mod redacted;
pub mod text;
mod time;
mod transaction;
pub mod uart;
mod unit_map;
mod value;

pub use access::{Access, Data, Operation, RawAccess};
pub use cell::Cell;
pub use event::{Event, Mark, Noise, NoiseKind, Summary};
pub use frame::{Check, Encoding, Frame, ascii_bytes};
pub use gap::{Gap, GapReason};
pub use line::{Framing, LineErrors, LineSettings, Parity};
pub use note::Note;
pub use record::{Chunk, ChunkRef, Hint, LinkLayer, Packet, Record, RecordBatch};
pub use redacted::{Redacted, Shift};
pub use time::{Clock, Time};
pub use transaction::{Link, Status, Transaction, Transport, UnitKey};
pub use unit_map::UnitMap;
pub use value::{
    Class, Content, CounterKind, Dissection, Lang, Quantity, Reading, SensorClasses, Value,
    ValueRole,
};

/// The bytes of a read or a frame. Most are so few that they need no memory of their own.
pub type Bytes = smallvec::SmallVec<[u8; 16]>;
