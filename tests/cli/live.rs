//! `modtap live` and `modtap ports`, on pseudo-terminals and loopback servers.

#[cfg(target_os = "linux")]
mod alarms;
mod gateway;
#[cfg(target_os = "linux")]
mod pair;
#[cfg(target_os = "linux")]
mod port;
#[cfg(target_os = "linux")]
mod unattended;

use std::{
    io::{BufRead, BufReader, Read},
    process::{Child, Command, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

use serde_json::Value;

use crate::support::{modtap, process};

/// The Eaton manual's read of phase A's current.
const REQUEST: [u8; 8] = [0x0C, 0x03, 0x00, 0x88, 0x00, 0x02, 0x45, 0x3C];
const REPLY: [u8; 9] = [0x0C, 0x03, 0x04, 0x43, 0x55, 0x66, 0x80, 0x09, 0x67];

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// A running `modtap live`, whose header has been printed.
struct Run {
    child: Child,
    lines: mpsc::Receiver<Value>,
    header: Value,
}

impl Run {
    fn start(args: &[&str]) -> Self {
        Self::start_as(process(), args)
    }

    fn start_as(mut command: Command, args: &[&str]) -> Self {
        command.arg("live").args(args).args(["--format", "jsonl"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap()).lines();
        let (sender, lines) = mpsc::channel();
        let mut parsed = output.map_while(|line| serde_json::from_str(&line.ok()?).ok());
        thread::spawn(move || parsed.try_for_each(|line| sender.send(line)));
        let mut run = Self { child, lines, header: Value::Null };
        run.header = run.wait_for("header");
        run
    }

    /// The next line of this type.
    fn wait_for(&self, kind: &str) -> Value {
        loop {
            let line = self.lines.recv_timeout(PATIENCE).unwrap_or_else(|_| panic!("no {kind}"));
            if line["type"] == kind {
                return line;
            }
        }
    }

    /// Kills it, and gives what it told the user.
    fn kill(mut self) -> String {
        self.child.kill().unwrap();
        let mut messages = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut messages).unwrap();
        messages
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// What `modtap live` says when it fails with `code`, having printed no data.
fn refusal(args: &[&str], code: i32) -> String {
    let mut command = modtap();
    let done = command.arg("live").args(args).timeout(PATIENCE).assert().code(code).stdout("");
    String::from_utf8_lossy(&done.get_output().stderr).into_owned()
}

#[test]
fn flags_that_cannot_work_are_wrong_usage() {
    for flags in
        [["--baud", "0"], ["--framing", "9N1"], ["--rotate", "1h"], ["--keep", "3"], ["--dtr", "1"]]
    {
        assert!(refusal(&["port", flags[0], flags[1]], 2).contains(flags[0]));
    }
}

#[test]
fn controls_in_an_argument_are_escaped_in_messages() {
    let odd = "a\u{7f}\u{9b}\u{202e}";
    for message in [refusal(&[odd], 1), refusal(&["port", "--baud", odd], 2)] {
        assert!(message.contains(r"\u{9b}\u{202e}"), "{message}");
        assert!(message.is_ascii() && !message.contains('\u{7f}'), "{message}");
    }
}

#[test]
fn ports_are_listed_as_a_json_array() {
    let done = modtap().args(["ports", "--format", "json"]).assert().success();
    let ports: Vec<Value> = serde_json::from_slice(&done.get_output().stdout).unwrap();
    assert!(ports.iter().all(|port| port["port"].is_string()));
}
