//! One master that polls its units in a cycle, and the faults that strike it.

use fastrand::Rng;

use super::{
    between, chance,
    messages::{self, frame},
    pick, random_bytes,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Request,
    Reply,
    DamagedReply,
    Noise,
}

/// Bytes that were sent back to back. Times are in seconds.
pub struct Burst {
    pub start: f64,
    pub bytes: Vec<u8>,
    pub role: Role,
}

/// All that was sent on a line.
pub struct Wire {
    pub bursts: Vec<Burst>,
    /// The time that a byte takes.
    pub character: f64,
    now: f64,
}

impl Wire {
    pub fn new(baud: u32) -> Self {
        Self { bursts: Vec::new(), character: 10.0 / f64::from(baud), now: 0.0 }
    }

    pub fn wait(&mut self, seconds: f64) -> &mut Self {
        self.now += seconds;
        self
    }

    pub fn wait_until(&mut self, seconds: f64) {
        self.now = self.now.max(seconds);
    }

    /// A legal silence between frames, and a little more.
    pub fn pause(&mut self, rng: &mut Rng, least: f64, most: f64) -> &mut Self {
        self.wait(4.0 * self.character + between(rng, least, most))
    }

    pub fn send(&mut self, bytes: &[u8], role: Role) -> &mut Self {
        if !bytes.is_empty() {
            self.bursts.push(Burst { start: self.now, bytes: bytes.to_vec(), role });
        }
        self.wait(bytes.len() as f64 * self.character)
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.bursts.iter().flat_map(|burst| &burst.bytes).copied().collect()
    }
}

/// Each fault is the chance that it strikes one exchange.
#[derive(Clone, Copy)]
pub struct Bus {
    pub functions: &'static [u8],
    pub exchanges: usize,
    pub baud: u32,
    pub units: &'static [u8],
    /// Replies come after 2.6 characters.
    pub hasty: bool,
    pub glitch: f64,
    pub timeout: f64,
    pub exception: f64,
    pub broadcast: f64,
    pub damage: f64,
    pub junk: f64,
    /// A reply's data holds a good frame.
    pub nested: f64,
}

pub const HEALTHY: Bus = Bus {
    functions: &[3, 3, 3, 3, 4, 4, 4, 1, 2, 5, 6, 6, 15, 16],
    exchanges: 2500,
    baud: 9600,
    units: &[],
    hasty: false,
    glitch: 0.0,
    timeout: 0.0,
    exception: 0.0,
    broadcast: 0.0,
    damage: 0.0,
    junk: 0.0,
    nested: 0.0,
};

/// How long the master waits for a reply.
pub const TIMEOUT: f64 = 0.5;

impl Bus {
    /// The master tries once more after a missing or damaged reply.
    pub fn run(&self, rng: &mut Rng) -> Wire {
        let mut polls = self.polls(rng).into_iter().cycle();
        let (mut wire, mut failed) = (Wire::new(self.baud), None);
        for _ in 0..self.exchanges {
            let is_retry = failed.is_some();
            let (unit, pdus) = failed.take().unwrap_or_else(|| {
                let (unit, function, address, count) = polls.next().unwrap();
                (unit, messages::exchange(rng, function, address, count))
            });
            wire.pause(rng, 0.001, 0.03);
            if chance(rng, self.junk) {
                let length = rng.usize(3..200);
                let random = random_bytes(rng, length);
                wire.send(pick(rng, &[&random, &b"rst:0x1 (POWERON)\r\n"[..]]), Role::Noise)
                    .wait(0.05);
            }
            if !is_retry && chance(rng, self.broadcast) {
                let function = pick(rng, &[6, 16]);
                let [write, _] = messages::exchange(rng, function, 0x1000, 3);
                self.send(rng, &mut wire, &frame(0, &write), Role::Request);
                wire.wait(0.1);
            }
            self.send(rng, &mut wire, &frame(unit, &pdus[0]), Role::Request);
            if !self.answer(rng, &mut wire, unit, pdus[1].clone()) {
                wire.wait(TIMEOUT);
                failed = (!is_retry).then_some((unit, pdus));
            }
        }
        wire
    }

    /// Units 1 and 3 and addresses 0x02xx and 0x03xx make requests that look like replies.
    fn polls(&self, rng: &mut Rng) -> Vec<(u8, u8, u16, u16)> {
        let drawn = [1, 3, rng.u8(4..60), rng.u8(60..120), rng.u8(120..180), rng.u8(180..248)];
        let units = if self.units.is_empty() { &drawn[..] } else { self.units };
        let poll = |function| {
            let anywhere = rng.u16(..60_000);
            let address = pick(rng, &[0, 0x0200, 0x0300, anywhere]);
            let count = pick(rng, &[1, 1, 2, 2, 4, 8, 10, 20, 24, 40, 64, 100]);
            (pick(rng, units), function, address, count)
        };
        let mut polls: Vec<_> = self.functions.repeat(2).into_iter().map(poll).collect();
        rng.shuffle(&mut polls);
        polls
    }

    /// Returns whether the master got a good frame.
    fn answer(&self, rng: &mut Rng, wire: &mut Wire, unit: u8, mut pdu: Vec<u8>) -> bool {
        match self.hasty {
            true => wire.wait(2.6 * wire.character),
            false => wire.pause(rng, 0.002, 0.04),
        };
        if matches!(pdu[0], 3 | 4) && pdu.len() >= 22 && chance(rng, self.nested) {
            pdu[6..14].copy_from_slice(&frame(unit, &[3, 0, 0, 0, 2]));
        }
        if chance(rng, self.timeout) {
            return false;
        }
        if chance(rng, self.damage) {
            let damaged = messages::damaged(rng, &frame(unit, &pdu));
            self.send(rng, wire, &damaged, Role::DamagedReply);
            return false;
        }
        if chance(rng, self.exception) {
            pdu = vec![pdu[0] | 0x80, pick(rng, &[1, 2, 3, 4, 6])];
        }
        self.send(rng, wire, &frame(unit, &pdu), Role::Reply);
        true
    }

    fn send(&self, rng: &mut Rng, wire: &mut Wire, frame: &[u8], role: Role) {
        const BEFORE: [&[u8]; 4] = [b"", b"\0", b"\xff", b"\xff\0"];
        const AFTER: [&[u8]; 4] = [b"", b"\0", b"\0", b"\xfe"];
        let glitches = chance(rng, self.glitch).then(|| (pick(rng, &BEFORE), pick(rng, &AFTER)));
        let (before, after) = glitches.unwrap_or_default();
        wire.send(before, Role::Noise).send(frame, role).send(after, Role::Noise);
    }
}
