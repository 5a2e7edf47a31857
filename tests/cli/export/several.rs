//! Several outputs of one run.

use std::fs;

use super::{parse, pump::Pump};

fn pump() -> Pump {
    Pump::polled(&[Some([475, 1]); 3])
}

#[test]
fn each_output_holds_what_it_would_alone() {
    let pump = pump();
    let lines = pump.lines("-f jsonl -o - -o a.csv -o b.json -o c.txt");
    assert_eq!(lines, pump.lines("-f jsonl"));
    for (name, format) in [("a.csv", "csv"), ("b.json", "json"), ("c.txt", "text")] {
        let content = fs::read_to_string(pump.folder.path().join(name)).unwrap();
        assert_eq!(Vec::from_iter(content.lines()), pump.lines(&format!("-f {format}")));
    }
}

#[test]
fn outputs_that_would_clash_or_be_lost_are_wrong_usage() {
    for flags in ["-o a.csv -o ./a.csv", "-o - -o -", "-f jsonl -o a.csv -o b.txt"] {
        pump().command(flags).assert().code(2);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_spares_the_other_output_and_shows_in_the_exit_status() {
    let pump = pump();
    let done = pump.command("-o /dev/full -o b.json").assert().code(1);
    assert!(done.get_output().stderr.windows(22).any(|it| it == b"cannot write /dev/full"));
    let report = parse(fs::read(pump.folder.path().join("b.json")).unwrap());
    assert_eq!(report["summary"]["transactions"], 3);
}

#[cfg(target_os = "linux")]
mod live {
    use std::{
        io::{BufRead, BufReader, Read, Write},
        net::{TcpListener, TcpStream},
        process::{Child, Command, Stdio},
        thread,
        time::{Duration, Instant},
    };

    use rustix::process::{Pid, Signal, kill_process};
    use serde_json::Value;
    use tempfile::TempDir;

    use super::*;
    use crate::{
        export::pump::{reply, request},
        support::process,
    };

    /// `modtap live` behind a gateway that the test plays, in a folder that has a FIFO.
    struct Live {
        child: Child,
        bus: TcpStream,
        folder: TempDir,
    }

    impl Live {
        fn start(flags: &str) -> Self {
            Self::start_as(process(), flags)
        }

        fn start_as(mut command: Command, flags: &str) -> Self {
            let (folder, gateway) =
                (tempfile::tempdir().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
            let fifo = folder.path().join("fifo");
            rustix::fs::mkfifoat(rustix::fs::CWD, fifo, rustix::fs::Mode::RWXU).unwrap();
            command.current_dir(&folder).arg("live").args(flags.split(' '));
            command.arg(format!("tcp://{}", gateway.local_addr().unwrap()));
            let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            Self { child, bus: gateway.accept().unwrap().0, folder }
        }

        fn poll(&mut self, unit: u8, registers: &[u16]) {
            let exchange = [request(unit, 0, registers.len() as u8), reply(unit, registers)];
            self.bus.write_all(&exchange.concat()).unwrap();
        }

        fn content(&self, name: &str) -> String {
            fs::read_to_string(self.folder.path().join(name)).unwrap_or_default()
        }

        /// Only a failing test waits for long.
        fn until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) {
            let start = Instant::now();
            while !is_done(self) {
                assert!(start.elapsed() < Duration::from_secs(120));
                thread::sleep(Duration::from_millis(100));
            }
        }

        fn flood(&mut self, exchanges: usize) {
            (0..exchanges).for_each(|_| self.poll(1, &[54_321; 125]));
            self.until(|live| live.content("all.csv").matches(",ok,").count() == exchanges);
        }

        /// The exit status, and the messages.
        fn stop(&mut self) -> (Option<i32>, String) {
            kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
            let mut messages = String::new();
            self.child.stderr.take().unwrap().read_to_string(&mut messages).unwrap();
            (self.child.wait().unwrap().code(), messages)
        }
    }

    impl Drop for Live {
        fn drop(&mut self) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }

    #[test]
    fn a_stalled_pipe_holds_up_no_file_and_gets_a_gap_for_all_that_it_missed() {
        const SENT: usize = 9000;
        let mut live = Live::start("-f jsonl -o - -o all.csv --per-exchange");
        live.flood(SENT);
        let lines = BufReader::new(live.child.stdout.take().unwrap()).lines();
        let mut entries = lines.map(|line| parse(line.unwrap()));
        let before: Vec<Value> = entries.by_ref().take_while(|it| it["type"] != "gap").collect();
        let missed = SENT - before.iter().filter(|it| it["status"] == "ok").count();
        live.poll(2, &[7]);
        assert_eq!(entries.next().unwrap()["registers"][0], 7);
        let (code, messages) = live.stop();
        assert_eq!(entries.last().unwrap()["lost_bytes"], missed * (8 + 255));
        assert!(
            messages.contains(&format!("did not keep up, and missed {missed} events")),
            "{messages}"
        );
        assert_eq!(code, Some(0));
    }

    #[test]
    fn readers_that_never_read_are_left_behind_with_whole_events() {
        let mut live = Live::start("-f csv -o - -o fifo -o all.jsonl");
        (0..40).for_each(|_| live.poll(1, &[54_321; 125]));
        live.until(|live| live.content("all.jsonl").matches("\"transaction\"").count() == 40);
        let (code, messages) = live.stop();
        assert!(
            messages.contains("fifo: it took nothing for 1 s, and missed 40 events"),
            "{messages}"
        );
        let mut rows = String::new();
        live.child.stdout.take().unwrap().read_to_string(&mut rows).unwrap();
        assert!(rows.ends_with('\n') && rows.lines().count() > 1);
        assert_eq!((code, rows.lines().count() % 125), (Some(1), 1));
        assert!(live.content("all.jsonl").contains("\"summary\""));
    }

    #[test]
    fn a_reader_that_leaves_ends_only_its_own_output() {
        let mut live = Live::start("-f text -o - -o all.csv --per-exchange");
        drop(live.child.stdout.take());
        let mut messages = BufReader::new(live.child.stderr.as_mut().unwrap()).lines();
        assert!(messages.any(|line| line.unwrap().contains("the other outputs go on")));
        live.flood(3);
        assert_eq!(live.stop().0, Some(0));
    }

    /// A limit on the size of files stands in for a full disk.
    #[test]
    fn a_recording_that_fails_leaves_the_other_outputs_running() {
        let (modtap, mut shell) = (process(), Command::new("sh"));
        shell.args(["-c", r#"ulimit -f 2; exec "$0" "$@""#]).arg(modtap.get_program());
        shell.envs(modtap.get_envs().filter_map(|(name, value)| Some((name, value?))));
        let mut live = Live::start_as(shell, "--record bus.pcapng -f jsonl -o - -o /dev/null");
        (0..20).for_each(|_| live.poll(1, &[54_321; 125]));
        let mut messages = BufReader::new(live.child.stderr.as_mut().unwrap()).lines();
        assert!(messages.any(|line| line.unwrap().contains("the other outputs go on")));
        live.poll(2, &[7]);
        let mut lines = BufReader::new(live.child.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| parse(line.unwrap())["unit_id"] == 2));
        assert_eq!(live.stop().0, Some(1));
    }

    #[test]
    fn a_value_that_comes_after_the_header_widens_a_file_and_is_named_for_a_pipe() {
        let mut live = Live::start("--wide --every 500ms -o - -o wide.csv");
        let mut lines = BufReader::new(live.child.stdout.take().unwrap()).lines();
        live.until(|live| {
            live.poll(1, &[5]);
            live.content("wide.csv").contains(",5\n")
        });
        assert_eq!(lines.next().unwrap().unwrap(), "time,1.holding.0");
        live.poll(2, &[6]);
        live.until(|live| live.content("wide.csv").contains(",6\n"));
        assert!(live.stop().1.contains("2.holding.0 came after the header"));
        let table = live.content("wide.csv");
        assert!(table.starts_with("time,1.holding.0,2.holding.0\n") && table.contains(",5,\n"));
        assert!(table.lines().all(|row| row.matches(',').count() == 2), "{table}");
        assert!(lines.all(|row| row.unwrap().matches(',').count() == 1));
    }
}
