//! Half an hour of a bus on which something happens now and then.

use fastrand::Rng;
use serde_json::Value;

use super::{
    adapter::{Adapter, EPOCH},
    between,
    bus::{Role, Wire},
    chance, for_each_seed,
    messages::{damaged, frame},
};
use crate::support::modtap;

const SECONDS: u32 = 1800;
const BAUD: u32 = 19_200;

/// Each is a list of stretches, from one second up to another.
#[derive(Default)]
struct Story {
    /// Unit 7 does not answer.
    down: Vec<(u32, u32)>,
    /// The master switches a relay of unit 3 on.
    switched: Vec<(u32, u32)>,
    storm: Vec<(u32, u32)>,
    silent: Vec<(u32, u32)>,
}

impl Story {
    /// Three units are polled once a second.
    fn capture(&self, rng: &mut Rng) -> Vec<u8> {
        let mut wire = Wire::new(BAUD);
        for second in 0..SECONDS {
            let is = |stretches: &[(u32, u32)]| {
                stretches.iter().any(|it| (it.0..it.1).contains(&second))
            };
            wire.wait_until(second.into());
            let switch = is(&self.switched).then(|| [0; 2].map(|_| frame(3, &[6, 0, 3, 0, 1])));
            let polls = [7, 12, 3].map(|unit| {
                [frame(unit, &[3, 0, 0, 0, 2]), frame(unit, &[3, 4, 8, rng.u8(..), 0, unit])]
            });
            for [request, reply] in switch.into_iter().chain(polls).filter(|_| !is(&self.silent)) {
                wire.wait(0.01).send(&request, Role::Request).wait(between(rng, 0.018, 0.022));
                if request[0] == 7 && is(&self.down) {
                    wire.wait(0.3);
                } else if is(&self.storm) && chance(rng, 0.4) {
                    wire.send(&damaged(rng, &reply), Role::DamagedReply);
                } else {
                    wire.send(&reply, Role::Reply);
                }
            }
        }
        Adapter::Ch340.capture(&wire)
    }
}

fn run(args: &[&str], input: &[u8]) -> Value {
    let mut command = modtap();
    command.args(args).args(["-", "--format", "json", "--baud", &BAUD.to_string()]);
    serde_json::from_slice(&command.write_stdin(input).assert().success().get_output().stdout)
        .unwrap()
}

/// Whether the first finding has this code, and its incidents are the planted ones.
fn check(report: &Value, code: &str, planted: &[(u32, u32)], slack: u32) -> Result<String, String> {
    let second =
        |time: &Value| time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second();
    let incidents = report["incidents"].as_array().unwrap().iter().filter(|it| it["code"] == code);
    let found: Vec<_> = incidents.map(|it| [&it["start"], &it["end"]].map(second)).collect();
    let is_near = |(found, planted): (&[i64; 2], &(u32, u32))| {
        let planted = [planted.0, planted.1].map(|second| i64::from(EPOCH + second));
        found.iter().zip(planted).all(|(found, planted)| found.abs_diff(planted) <= slack.into())
    };
    let holds = report["findings"][0]["code"] == code
        && found.len() == planted.len()
        && found.iter().zip(planted).all(is_near);
    if holds { Ok(format!("{} of {code}", found.len())) } else { Err(report.to_string()) }
}

fn outages(rng: &mut Rng) -> Vec<(u32, u32)> {
    let outage = |base| {
        let start = base + rng.u32(..120);
        (start, start + rng.u32(8..15))
    };
    (100..SECONDS - 200).step_by(200).map(outage).collect()
}

#[test]
fn dropouts_name_the_write_before_them_and_no_other() {
    for_each_seed("dropouts", |rng| {
        let down = outages(rng);
        [(0, Some("030600030001b9e8")), (30, None)].into_iter().try_fold(
            String::new(),
            |_, (later, hex)| {
                let switched = down.iter().map(|it| (it.0 + later, it.0 + later + 1)).collect();
                let story = Story { down: down.clone(), switched, ..Story::default() };
                let report = run(&["doctor"], &story.capture(rng));
                let finding = &report["findings"][0];
                if finding["unit_id"] != 7
                    || finding["evidence"]["preceded_by"]["hex"].as_str() != hex
                {
                    return Err(finding.to_string());
                }
                check(&report, "dropouts", &down, 2)
            },
        )
    });
}

#[test]
fn a_storm_of_damage_has_its_start_and_its_end() {
    for_each_seed("storm", |rng| {
        let start = rng.u32(300..1200);
        let story = Story { storm: vec![(start, start + 180)], ..Story::default() };
        check(&run(&["doctor"], &story.capture(rng)), "damaged-frames", &story.storm, 10)
    });
}

#[test]
fn a_silence_shows_in_a_report_in_what_is_read_back_from_it_and_through_a_filter() {
    for_each_seed("silence", |rng| {
        let start = rng.u32(300..900);
        let story = Story { silent: vec![(start, start + 600)], ..Story::default() };
        let capture = story.capture(rng);
        let mut read = modtap();
        let report = read
            .args(["read", "-", "-f", "json"])
            .write_stdin(capture.clone())
            .output()
            .unwrap()
            .stdout;
        check(&run(&["doctor"], &report), "bus-silent", &story.silent, 2)?;
        let before = run(&["doctor", "--filter", "time 0s-200s"], &capture);
        check(&before, "partial-capture", &[], 0)?;
        check(&run(&["doctor", "--filter", "unit 12"], &capture), "bus-silent", &story.silent, 2)
    });
}

#[test]
fn a_master_that_dies_after_4_s_of_45_fails_a_strict_check() {
    let poll = |second| {
        format!(
            "2026-01-05T10:00:0{second}.000Z {}",
            crate::support::EATON_EXCHANGE.replace('\n', " ")
        )
    };
    let log: Vec<_> = (0..4).map(poll).collect();
    let report =
        modtap().args(["read", "-", "-f", "json"]).write_stdin(log.join("\n")).output().unwrap();
    let mut report: Value = serde_json::from_slice(&report.stdout).unwrap();
    let strict = |report: &Value| {
        let [header, events, summary] = ["header", "events", "summary"].map(|key| &report[key]);
        let text = format!(r#"{{"header":{header},"events":{events},"summary":{summary}}}"#);
        modtap().args(["doctor", "-", "--strict"]).write_stdin(text).assert()
    };
    strict(&report).success();
    report["summary"]["listened_until"] = "2026-01-05T10:00:45.000000Z".into();
    let page = strict(&report).code(3).get_output().stdout.clone();
    assert!(String::from_utf8(page).unwrap().contains("error [bus-silent] The bus fell silent"));
}
