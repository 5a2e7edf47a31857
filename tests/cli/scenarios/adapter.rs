//! How the bytes of a line reach a computer, and the file that a capture tool makes of them.

use super::bus::Wire;

/// The second of 1970 at which each capture starts.
pub const EPOCH: u32 = 1_700_000_000;

#[derive(Clone, Copy)]
pub enum Adapter {
    /// A tool that cuts at every silence, rightly.
    Frames,
    /// A logic analyser.
    Bytes,
    Uart,
    Ch340,
    Ftdi,
    Gateway,
    /// `cat PORT > FILE`, which keeps no times.
    RawDump,
}

/// What makes an adapter hand over a buffer that is not full.
enum Flush {
    IdleCharacters(f64),
    /// A timer of this many seconds, which knows nothing of the line.
    Timer(f64),
}

impl Adapter {
    /// A classic pcap file of link type 147 with a record a read, or the bare bytes.
    pub fn capture(self, wire: &Wire) -> Vec<u8> {
        let reads = match self {
            Self::RawDump => return wire.bytes(),
            Self::Frames => {
                let end = |start, bytes: &[u8]| start + bytes.len() as f64 * wire.character;
                wire.bursts.iter().map(|it| (end(it.start, &it.bytes), it.bytes.clone())).collect()
            }
            Self::Bytes => buffered(wire, 1, &Flush::IdleCharacters(0.0)),
            Self::Uart => buffered(wire, 8, &Flush::IdleCharacters(4.0)),
            Self::Ch340 => buffered(wire, 32, &Flush::IdleCharacters(4.0)),
            Self::Ftdi => buffered(wire, 62, &Flush::Timer(0.016)),
            Self::Gateway => buffered(wire, 1024, &Flush::Timer(0.1)),
        };
        let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, 147].map(u32::to_le_bytes).concat();
        for (time, bytes) in reads {
            let (micros, length) = ((time * 1e6).round() as u64, bytes.len() as u32);
            let (seconds, micros) = ((micros / 1_000_000) as u32, (micros % 1_000_000) as u32);
            file.extend([EPOCH + seconds, micros, length, length].map(u32::to_le_bytes).concat());
            file.extend(bytes);
        }
        file
    }
}

/// Each read, with the time at which it returns.
fn buffered(wire: &Wire, size: usize, flush: &Flush) -> Vec<(f64, Vec<u8>)> {
    let (mut reads, mut held, mut due) = (Vec::new(), Vec::new(), 0.0);
    for burst in &wire.bursts {
        for (nth, &byte) in (1..).zip(&burst.bytes) {
            let time = burst.start + f64::from(nth) * wire.character;
            if time > due {
                reads.push((due, std::mem::take(&mut held)));
            }
            held.push(byte);
            let is_full = held.len() == size;
            if is_full {
                reads.push((time, std::mem::take(&mut held)));
            }
            due = match *flush {
                Flush::IdleCharacters(idle) => time + idle * wire.character,
                Flush::Timer(period) if is_full => time + period,
                Flush::Timer(period) => due + ((time - due) / period).ceil().max(0.0) * period,
            };
        }
    }
    reads.push((due, held));
    reads.retain(|(_, bytes)| !bytes.is_empty());
    reads
}
