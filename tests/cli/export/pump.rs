//! A simulated heat pump on unit 1, of whose registers 6 to 11 a dissector names two.

use std::{fmt::Write, fs};

use tempfile::TempDir;

use crate::support::modtap;

const DISSECTOR: &str = r#"holding = [
  { at = 7, name = "flow_temperature", en = "Flow", scale = 0.1, unit = "°C" },
  { at = 8, name = "status", en = "Status", flags = { 0 = "on", 2 = "pump, fast" } },
]"#;

pub struct Pump {
    pub folder: TempDir,
    log: String,
}

pub fn frame(body: &[u8]) -> Vec<u8> {
    let check = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(body);
    [body, &check.to_le_bytes()].concat()
}

pub fn request(unit: u8, first: u8, count: u8) -> Vec<u8> {
    frame(&[unit, 3, 0, first, 0, count])
}

pub fn reply(unit: u8, registers: &[u16]) -> Vec<u8> {
    let data = registers.iter().flat_map(|register| register.to_be_bytes());
    frame(&[unit, 3, 2 * registers.len() as u8].into_iter().chain(data).collect::<Vec<_>>())
}

impl Pump {
    pub fn new() -> Self {
        Self::with(DISSECTOR)
    }

    pub fn with(dissector: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("pump.toml"), dissector).unwrap();
        Self { folder, log: String::new() }
    }

    /// One poll a second, each of `[flow, status]`; `None` is a timeout. Register 9 counts.
    pub fn polled(polls: &[Option<[u16; 2]>]) -> Self {
        let mut pump = Self::new();
        for (second, poll) in (0..).zip(polls) {
            pump.say(second, 0, &request(1, 6, 6));
            if let &Some([flow, status]) = poll {
                pump.say(second, 50, &reply(1, &[5, flow, status, second as u16, 0, 1]));
            }
        }
        pump
    }

    pub fn say(&mut self, second: u32, millis: u32, frame: &[u8]) {
        let (minute, second) = (second / 60, second % 60);
        let hex: String = frame.iter().map(|byte| format!(" {byte:02X}")).collect();
        writeln!(self.log, "2026-01-05T10:{minute:02}:{second:02}.{millis:03}Z{hex}").unwrap();
    }

    pub fn read_at(&mut self, second: u32, unit: u8, first: u8, registers: &[u16]) {
        self.say(second, 0, &request(unit, first, registers.len() as u8));
        self.say(second, 50, &reply(unit, registers));
    }

    pub fn command(&self, flags: &str) -> assert_cmd::Command {
        fs::write(self.folder.path().join("bus.log"), &self.log).unwrap();
        let mut command = modtap();
        command.current_dir(&self.folder).args(["read", "bus.log", "-d", "1=pump.toml"]);
        command.args(flags.split_whitespace());
        command
    }

    pub fn lines(&self, flags: &str) -> Vec<String> {
        let done = self.command(flags).assert().success();
        String::from_utf8_lossy(&done.get_output().stdout).lines().map(str::to_owned).collect()
    }

    /// Of each line of text: the second, and all from the status on but the latency.
    pub fn outcomes(&self, flags: &str) -> Vec<String> {
        let short = |line: String| {
            let Some((head, rest)) = line.split_once("  unit ") else { return line };
            let words: Vec<_> = rest.split_whitespace().skip(4).collect();
            let outcome = words.join(" ").replace(" 50.0 ms", "");
            let (mark, time) = head.split_once("2026-01-05T10:00:").unwrap();
            format!("{mark}{} {outcome}", &time[..2])
        };
        self.lines(flags).into_iter().map(short).collect()
    }
}
