//! One run of the user's command, with all that it starts.

use std::{
    collections::VecDeque,
    io::{self, PipeReader, Read, Write},
    process::{Child, ExitStatus, Stdio},
    sync::{Arc, Mutex, PoisonError, mpsc},
    thread,
    time::{Duration, Instant},
};

use wait_timeout::ChildExt;

use crate::{input::signals, model::text, output::mqtt::PASSWORD_VARIABLE};

/// How much of the end of its output is kept, in bytes and in lines.
const KEPT_BYTES: usize = 4096;
const KEPT_LINES: usize = 20;
const POLL: Duration = Duration::from_millis(20);
/// The time that a command gets to end by itself after Ctrl-C, and again after SIGTERM. Both together
/// are less than the second after which a second signal ends modtap.
const GRACE: Duration = Duration::from_millis(400);

pub struct Outcome {
    /// The last lines of its standard output and standard error, safe for a terminal.
    pub printed: Vec<String>,
    /// Completes "the command ...".
    pub failure: Option<String>,
}

/// Runs `line` in the system's shell. Nothing of the traffic is in `line`: that is all in `input`.
pub fn run(line: &str, input: Vec<u8>, limit: Duration) -> Outcome {
    let printed = Arc::<Mutex<VecDeque<u8>>>::default();
    let failure = attempt(line, input, limit, &printed)
        .unwrap_or_else(|error| Some(format!("could not be run ({error})")));
    let mut printed = printed.lock().unwrap_or_else(PoisonError::into_inner);
    let printed = String::from_utf8_lossy(printed.make_contiguous());
    let lines: Vec<_> = printed.lines().filter(|line| !line.trim().is_empty()).collect();
    let last = lines[lines.len().saturating_sub(KEPT_LINES)..].iter();
    Outcome { printed: last.map(|line| text::clean(line).into_owned()).collect(), failure }
}

fn attempt(
    line: &str,
    input: Vec<u8>,
    limit: Duration,
    printed: &Arc<Mutex<VecDeque<u8>>>,
) -> io::Result<Option<String>> {
    // Each pipe has a thread, since the command may read nothing and print without end.
    let ((stdin, mut feed), (output, stdout)) = (io::pipe()?, io::pipe()?);
    let (printed, (done, drained)) = (printed.clone(), mpsc::channel());
    thread::Builder::new().spawn(move || feed.write_all(&input))?;
    thread::Builder::new().spawn(move || done.send(keep_end(output, &printed)))?;
    let stderr = Stdio::from(stdout.try_clone()?);
    let mut child = group::shell(line)
        .env_remove(PASSWORD_VARIABLE)
        .stdin(stdin)
        .stdout(stdout)
        .stderr(stderr)
        .spawn()?;

    let started = Instant::now();
    let mut status = None;
    let is_stopped = || signals::received().is_some();
    let is_done = wait(&mut child, &mut status, || started.elapsed() >= limit || is_stopped())?
        || is_stopped() && wait_for_grace(&mut child, &mut status)?;
    let failure = if is_done {
        status.filter(|status| !status.success()).map(|status| match status.code() {
            Some(code) => format!("failed with exit status {code}"),
            None => format!("was ended by {status}"),
        })
    } else {
        let what = if status.is_some() { "left processes that were" } else { "was" };
        end(&mut child, status)?;
        Some(match is_stopped() {
            true => format!("{what} ended with modtap"),
            false => format!("{what} ended after {} (--exec-timeout)", super::length(limit)),
        })
    };
    // A process that has left the group may hold the pipe for good.
    let _ = drained.recv_timeout(GRACE);
    Ok(failure)
}

/// Waits for the shell and for all that it started. Says whether they ended before `is_late`.
fn wait(
    child: &mut Child,
    status: &mut Option<ExitStatus>,
    is_late: impl Fn() -> bool,
) -> io::Result<bool> {
    loop {
        match status {
            None => *status = child.wait_timeout(POLL)?,
            Some(_) => thread::sleep(POLL),
        }
        let is_done = status.is_some() && !group::lives(child);
        if is_done || is_late() {
            return Ok(is_done);
        }
    }
}

fn wait_for_grace(child: &mut Child, status: &mut Option<ExitStatus>) -> io::Result<bool> {
    let started = Instant::now();
    wait(child, status, || started.elapsed() >= GRACE)
}

fn end(child: &mut Child, mut status: Option<ExitStatus>) -> io::Result<()> {
    group::ask_to_end(child);
    if !wait_for_grace(child, &mut status)? {
        group::kill(child);
        wait_for_grace(child, &mut status)?;
    }
    Ok(())
}

fn keep_end(mut output: PipeReader, kept: &Mutex<VecDeque<u8>>) -> io::Result<()> {
    let mut buffer = [0; KEPT_BYTES];
    loop {
        let count = match output.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            read => read?,
        };
        let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.extend(&buffer[..count]);
        let excess = kept.len().saturating_sub(KEPT_BYTES);
        kept.drain(..excess);
    }
}

/// The command has a process group of its own, whose id is that of its shell.
#[cfg(unix)]
mod group {
    use std::{
        os::unix::process::CommandExt,
        process::{Child, Command},
    };

    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};

    pub fn shell(line: &str) -> Command {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", line]).process_group(0);
        shell
    }

    pub fn lives(shell: &Child) -> bool {
        test_kill_process_group(Pid::from_child(shell)).is_ok()
    }

    pub fn ask_to_end(shell: &mut Child) {
        let _gone_already = kill_process_group(Pid::from_child(shell), Signal::TERM);
    }

    pub fn kill(shell: &mut Child) {
        let _gone_already = kill_process_group(Pid::from_child(shell), Signal::KILL);
    }
}

/// Windows knows a process's children only while that process lives.
#[cfg(windows)]
mod group {
    use std::{
        os::windows::process::CommandExt,
        process::{Child, Command, Stdio},
    };

    /// With no console, the command cannot draw on ours.
    const CREATE_NO_WINDOW: u32 = 0x0800_0000;

    pub fn shell(line: &str) -> Command {
        let mut shell = Command::new("cmd.exe");
        shell.raw_arg(format!("/D /S /C \"{line}\"")).creation_flags(CREATE_NO_WINDOW);
        shell
    }

    pub fn lives(_shell: &Child) -> bool {
        false
    }

    pub fn ask_to_end(shell: &mut Child) {
        let mut taskkill = Command::new("taskkill.exe");
        taskkill.args(["/T", "/F", "/PID", &shell.id().to_string()]);
        let _tried_again_below = taskkill.stdout(Stdio::null()).stderr(Stdio::null()).status();
    }

    pub fn kill(shell: &mut Child) {
        let _gone_already = shell.kill();
    }
}
