//! Alarms and triggered recordings on a port.

use std::{fs, io::Write};

use serde_json::Value;

use super::{
    REQUEST, Run,
    port::{Adapter, eventually, path_in, replay},
    refusal,
};
use crate::support::{modtap, transactions};

fn status(run: &mut Run) -> Option<i32> {
    eventually(|| run.child.try_wait().unwrap()).code()
}

#[test]
fn a_bus_that_never_speaks_ends_a_run_that_waits_for_silence_and_so_does_its_recording() {
    let folder = tempfile::tempdir().unwrap();
    let (_, recording) = path_in(&folder, "bus.pcapng");
    let adapter = Adapter::new();
    let mut run = Run::start(&[&adapter.port, "--until", "silent 1s", "--record", &recording]);
    run.wait_for("summary");
    assert_eq!(status(&mut run), Some(0));
    let again = modtap().args(["read", &recording, "--until", "silent 1s"]).output().unwrap();
    assert!(String::from_utf8_lossy(&again.stderr).contains("the bus has been silent for 1s"));
    let adapter = Adapter::new();
    let mut run = Run::start(&[&adapter.port, "--until", "silent 1h", "--duration", "100ms"]);
    assert_eq!(status(&mut run), Some(3));
}

#[test]
fn silence_matches_live_as_it_does_on_replay_and_the_command_has_no_port() {
    let folder = tempfile::tempdir().unwrap();
    let [(_, recording), (live, _), (again, _), (open, _)] =
        ["bus.pcapng", "live", "again", "open"].map(|name| path_in(&folder, name));
    let mut adapter = Adapter::new();
    let on = ["--on", "silent 500ms and time > 0", "--hold-off", "0", "--exec"];
    let exec = format!("ls -l /proc/$$/fd > {open:?}; cat >> {live:?}");
    let port = [&adapter.port, "--baud", "9600", "--record", &recording];
    let run = Run::start(&[&port[..], &on, &[&exec]].concat());
    let lines = || fs::read_to_string(&live).unwrap_or_default();
    for count in 1..=2 {
        adapter.exchange();
        // It stays open for longer than the silence lasts.
        adapter.bus.write_all(&REQUEST).unwrap();
        eventually(|| (lines().matches('\n').count() == count).then_some(()));
    }
    drop(run);
    let exec = format!("cat >> {again:?}");
    modtap().args(["read", &recording]).args(on).arg(exec).assert().success();
    let again = fs::read_to_string(again).unwrap();
    // The run was killed, so its recording may not know of the last silence.
    assert_eq!(again.lines().next(), lines().lines().next());
    let open = fs::read_to_string(open).unwrap();
    assert!(
        open.contains("pipe") && !open.contains("/dev/pt") && !open.contains(".pcapng"),
        "{open}"
    );
}

#[test]
fn a_command_that_hangs_holds_up_no_traffic_and_the_recording_keeps_everything() {
    let folder = tempfile::tempdir().unwrap();
    let (_, recording) = path_in(&folder, "bus.pcapng");
    let mut adapter = Adapter::new();
    let alarm = ["--on", "ok", "--hold-off", "0", "--exec", "sleep 600", "--exec-timeout", "10min"];
    let port = [&adapter.port, "--baud", "9600", "--record", &recording];
    let mut run = Run::start(&[&port[..], &alarm].concat());
    (0..100).for_each(|_| adapter.exchange());
    (0..100).for_each(|_| drop(run.wait_for("transaction")));
    let pid = rustix::process::Pid::from_child(&run.child);
    rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
    assert_eq!(status(&mut run), Some(0));
    let told = run.kill();
    assert!(told.contains("ended with modtap") && told.contains("skipped 99 times"), "{told}");
    assert_eq!(transactions(&replay(&recording)).len(), 100);
}

#[test]
fn live_jsonl_says_when_a_finding_opens() {
    let mut adapter = Adapter::new();
    let run = Run::start(&[&adapter.port, "--baud", "9600"]);
    let finding = eventually(|| {
        adapter.bus.write_all(&REQUEST).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(100));
        run.lines.try_iter().find(|line| line["type"] == "finding")
    });
    assert_eq!((&finding["state"], &finding["severity"]), (&"opened".into(), &"error".into()));
}

#[test]
fn a_triggered_recording_grows_only_at_a_match_and_rotates() {
    let folder = tempfile::tempdir().unwrap();
    let (_, recording) = path_in(&folder, "bus.pcapng");
    let mut adapter = Adapter::new();
    let alarm = ["--on", "exception", "--before", "0", "--rotate", "1B", "--keep", "50"];
    let port = [&adapter.port, "--baud", "9600", "--record", &recording];
    let run = Run::start(&[&port[..], &alarm].concat());
    let files = || fs::read_dir(&folder).unwrap().map(|it| it.unwrap().path()).collect::<Vec<_>>();
    let size = || files().iter().map(|path| path.metadata().unwrap().len()).sum::<u64>();
    let empty = size();
    for _ in 0..5 {
        adapter.exchange();
        run.wait_for("transaction");
    }
    assert_eq!(size(), empty);
    adapter.bus.write_all(&[&REQUEST[..], &[0x0C, 0x83, 0x02, 0x51, 0x32]].concat()).unwrap();
    run.wait_for("transaction");
    adapter.exchange();
    let kinds = eventually(|| {
        let done = modtap().args(["read", "-f", "jsonl"]).args(files()).output().unwrap();
        let lines = String::from_utf8(done.stdout).unwrap();
        let lines = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let kind =
            |line: Value| line["status"].as_str().or(line["type"].as_str()).map(String::from);
        Some(lines.filter_map(kind).collect::<Vec<_>>()).filter(|kinds| kinds.len() >= 5)
    });
    assert_eq!(kinds, ["header", "gap", "exception", "gap", "summary"]);
    assert!(files().len() > 1);
}

#[test]
fn alarm_flags_that_cannot_work_are_wrong_usage() {
    for (flags, says) in [
        (&["--on", "timeout"][..], "needs something to set off"),
        (&["--exec", "true"], "--on"),
        (&["--on", "timeout", "--before", "1min"], "--record"),
        (&["--until", "silent 30"], "with its unit"),
        (&["--filter", "silent 30s"], "only in --on and --until"),
    ] {
        let told = refusal(&[&["port"], flags].concat(), 2);
        assert!(told.contains(says), "{told}");
    }
}
