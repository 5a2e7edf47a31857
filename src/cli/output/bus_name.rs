//! The name of a bus in topics, ids and labels.
//!
//! Home Assistant keeps a value's history under its id. So the name must be the same after a restart
//! in which `ttyUSB0` became `ttyUSB1`, and differ on two computers that are both `raspberrypi`.

use std::{env, fs, path::Path, process::Command};

use crc::{CRC_24_OPENPGP, Crc};

use crate::input::{SourceInfo, SourceKind, live::ports};

const MAX_NAME: usize = 64;
const MAX_HOST: usize = 32;

pub fn parse(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    match is_plain && (1..=MAX_NAME).contains(&text.len()) {
        true => Ok(text.to_owned()),
        false => Err("expected up to 64 letters, digits, - and _, such as cellar"),
    }
}

/// The name of a bus that the user did not name.
pub fn of(source: &SourceInfo) -> String {
    let machine = fs::read_to_string("/etc/machine-id").unwrap_or_default();
    let lasting = |port: &str| match source.kind {
        SourceKind::Serial => ports::lasting_path(Path::new(port)).display().to_string(),
        _ => port.to_owned(),
    };
    made_from(&host_name(), machine.trim(), source.name.split(" and ").map(lasting).collect())
}

/// The two wires of one link may be given in either order.
fn made_from(host: &str, machine: &str, mut ports: Vec<String>) -> String {
    ports.sort();
    let host = host.trim().split('.').next().unwrap_or_default().to_ascii_lowercase();
    let is_kept = |c: &char| c.is_ascii_alphanumeric() || *c == '-';
    let word: String = host.chars().filter(is_kept).take(MAX_HOST).collect();
    let all = format!("{host}\n{machine}\n{}", ports.join("\n"));
    let check = Crc::<u32>::new(&CRC_24_OPENPGP).checksum(all.as_bytes());
    format!("{}-{check:06x}", if word.is_empty() { "bus" } else { &word })
}

/// As Linux, Windows and the other systems tell it.
fn host_name() -> String {
    let asked = || String::from_utf8(Command::new("/bin/hostname").output().ok()?.stdout).ok();
    let told = fs::read_to_string("/proc/sys/kernel/hostname").ok();
    told.or_else(|| env::var("COMPUTERNAME").ok()).or_else(asked).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_follows_the_computer_and_the_adapter_and_nothing_else() {
        let name = |host, machine, ports: &[&str]| {
            made_from(host, machine, ports.iter().map(|&port| port.to_owned()).collect())
        };
        // Users' histories hang on this name, so it must be the same in every release.
        assert_eq!(name("Pi.local\n", "1", &["b", "a"]), "pi-8a2210");
        assert_eq!(name("pi", "1", &["a", "b"]), "pi-8a2210");
        assert_ne!(name("pi", "1", &["a"]), name("pi", "2", &["a"]));
        assert_ne!(name("pi", "1", &["a"]), name("pi", "1", &["b"]));
        assert!(parse(&name("电脑/#", "", &["a"])).is_ok());
    }
}
