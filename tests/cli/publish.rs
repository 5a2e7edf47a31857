//! `--mqtt` and `--prometheus`, as far as they go without a broker. `tests/peers/publish.py` has one.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use crate::support::{EATON_EXCHANGE, fixture, modtap, process};

/// The exit status, and all that was printed.
fn outcome(args: &[&str]) -> (Option<i32>, String) {
    let output = modtap().args(args).env_remove("MODTAP_MQTT_PASSWORD").output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// Pipes `log` into `read`, and returns the page once it has `awaited`, and what was said by then.
fn scrape(log: &str, flags: &[&str], awaited: &str) -> (String, String) {
    let mut command = process();
    command.args(["read", "-", "--device", "12=eaton-iq200", "--prometheus", "0"]).args(flags);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(log.as_bytes()).unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let url = said.find(|line| line.contains("http://")).unwrap();
    let address = url.split('/').nth(2).unwrap();
    assert!(address.starts_with("127.0.0.1:"), "a bare port is on loopback");
    let deadline = Instant::now() + Duration::from_secs(60);
    let mut page = String::new();
    while !page.contains(awaited) {
        assert!(Instant::now() < deadline, "{awaited} is not in {page}");
        thread::sleep(Duration::from_millis(20));
        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").unwrap();
        page.clear();
        stream.read_to_string(&mut page).unwrap();
    }
    drop(input);
    let said = said.collect();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stdout.is_empty(), "a service's journal stays empty");
    (page, said)
}

#[test]
fn a_pipes_values_are_served_if_they_are_of_the_present_or_if_that_is_asked_for() {
    let current = r#"modtap_current_amperes{bus="b",unit_id="12",name="current_a"} 213.4"#;
    scrape(&EATON_EXCHANGE.repeat(3), &["--bus-name", "b", "--assume-fresh"], current);

    let at = |time: &str, lines: &str| -> String {
        lines.repeat(3).lines().map(|line| format!("{time} {line}\n")).collect()
    };
    let now = format!("{:.3}", jiff::Timestamp::now());
    let log =
        at("2020-01-05T10:00:00.000Z", EATON_EXCHANGE) + &at(&now, "01 06 00 01 00 03 98 0B\n");
    let (page, said) = scrape(&log, &[], r#"unit_id="1""#);
    assert!(
        !page.contains(r#"unit_id="12""#) && said.contains("3 exchanges not published"),
        "{said}"
    );
}

#[test]
fn a_file_is_not_published_unasked() {
    let (status, said) =
        outcome(&["read", fixture("bus.log").to_str().unwrap(), "--prometheus", "0"]);
    assert_eq!(status, Some(1));
    assert!(said.contains("are old") && said.contains("--assume-fresh"), "{said}");
}

#[test]
fn a_password_in_a_url_is_refused_and_never_repeated() {
    for args in [
        &["demo", "--mqtt", "mqtt://me:s3cret@127.0.0.1:0"][..],
        &["demo", "--mqtt=me:s3cret@127.0.0.1:0"],
        &["demo", "--mqtt", "mqtt://me:s3cret and more@127.0.0.1:0"],
        &["demo", "--mqt=mqtts://me:s3cret@127.0.0.1:0"],
        &["demo", "mqtt://me:s3cret@127.0.0.1:0"],
        &["read", "MQTT://me:s3cret@127.0.0.1:0"],
    ] {
        let (status, said) = outcome(args);
        assert_eq!(status, Some(2), "{said}");
        assert!(said.contains("MODTAP_MQTT_PASSWORD") && !said.contains("s3cret"), "{said}");
    }
}

#[test]
fn flags_that_cannot_work_are_refused_before_anything_is_opened() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let (plain, tls) = (format!("mqtt://{address}"), format!("mqtts://me@{address}"));
    let text = fixture("bus.log");
    let text = text.to_str().unwrap();
    for (flags, status, why) in [
        (&["--prometheus", &address][..], 1, "cannot listen"),
        (&["--prometheus", "web"], 2, "expected a port"),
        (&["--prometheus", "0", "--bus-name", "a/#"], 2, "letters, digits"),
        (&["--mqtt", &plain, "--mqtt-prefix", "a/#"], 2, "no +, #"),
        (&["--mqtt", &plain, "--mqtt-ca", text], 2, "mqtts://"),
        (&["--mqtt", &plain, "--mqtt-password-file", text], 2, "needs its user"),
        (&["--mqtt", &tls, "--mqtt-ca", text], 1, "no certificate"),
        (&["--mqtt", &tls, "--mqtt-password-file", "absent"], 1, "cannot read"),
    ] {
        let (found, said) = outcome(&[&["demo", "--duration", "1ms"], flags].concat());
        assert!(found == Some(status) && said.contains(why), "{flags:?} gave {found:?}: {said}");
    }
}

#[test]
fn a_server_that_is_no_broker_leaves_the_other_outputs_whole_and_the_password_unsaid() {
    let echo = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("mqtt://me@{}", echo.local_addr().unwrap());
    thread::spawn(move || {
        echo.incoming().flatten().for_each(|stream| _ = std::io::copy(&mut &stream, &mut &stream));
    });
    let args = ["demo", "--duration", "1s", "--format", "jsonl", "--mqtt", &url];
    let output = modtap().args(args).env("MODTAP_MQTT_PASSWORD", "s3cret").output().unwrap();
    let [printed, said] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert_eq!(output.status.code(), Some(1));
    assert!(printed.lines().last().unwrap().contains("summary"), "{printed}");
    assert!(
        said.contains("does not speak MQTT") && said.contains("nothing was published"),
        "{said}"
    );
    assert!(!(printed + &said).contains("s3cret"));
}
