//! Planted causes are named, and none is named for incidents that have none.

use super::*;
use crate::analysis::doctor::finding::Common::{self, *};

const SECONDS: u32 = 1500;

/// Gives chance many candidates: values that jitter, wander, count and switch, and writes that come
/// in each cycle, on a timer and at random.
fn bustle(plant: &mut Plant, second: u32) {
    plant.values[0] = plant.random.u16(2290..2310);
    plant.values[1] = plant.values[1].wrapping_add(plant.random.u16(..5)).wrapping_sub(2);
    plant.values[2] = second as u16;
    plant.write(12, 0, 1);
    if second.is_multiple_of(97) {
        plant.write(12, 1, second as u16);
    }
    if plant.chance(0.05) {
        let (address, value) = (plant.random.u8(10..16), plant.random.u16(..2));
        plant.write(3, address, value);
    }
}

/// Unit 7 drops out for 8 s at each of `count` random starts. `more` gets those and each second.
fn dropouts(plant: &mut Plant, count: usize, more: impl Fn(&mut Plant, &[u32], u32)) {
    let starts = plant.starts(count, SECONDS);
    plant.run(0..SECONDS, |plant, second| {
        bustle(plant, second);
        more(plant, &starts, second);
        plant.cycle(within(&starts, 8, second), Missed);
    });
}

fn says(report: &Report, common: &[Common], phrase: &str) -> bool {
    let finding = &report.findings[0];
    finding.evidence.in_common == common
        && finding.evidence.details.concat().contains(phrase)
        && !finding.advice.contains("longer pause")
}

#[test]
fn unrelated_incidents_get_no_cause() {
    for count in [3, 5, 12] {
        let play = |plant: &mut Plant| {
            dropouts(plant, count, |plant, _, _| plant.values[3] ^= u16::from(plant.chance(0.02)));
        };
        for_each_seed(&format!("{count} unrelated"), play, |report| says(report, &[], "That cost"));
    }
}

#[test]
fn a_write_before_them_is_named_with_its_value_or_without() {
    let same = |plant: &mut Plant| {
        dropouts(plant, 10, |plant, starts, second| {
            if starts.contains(&(second + 2)) || within(starts, 1, second.wrapping_sub(20)) {
                plant.write(3, 3, starts.contains(&(second + 2)).into());
            }
        });
    };
    for_each_seed("same write", same, |report| {
        let write = report.findings[0].evidence.preceded_by.as_ref();
        says(report, &[Write], "10 of 10 follow write 3:3=1")
            && write.is_some_and(|it| it.bytes == with_crc(&[3, 6, 0, 3, 0, 1]))
    });
    let any = |plant: &mut Plant| {
        dropouts(plant, 10, |plant, starts, second| {
            if starts.contains(&second) {
                plant.write(7, 3, second as u16);
            }
        });
    };
    for_each_seed("any value", any, |report| {
        says(report, &[Write], "10 of 10 follow a write to 7:3")
            && report.findings[0].advice.contains("save")
    });
}

#[test]
fn a_write_of_each_cycle_counts_only_when_its_value_changes() {
    let play = |plant: &mut Plant| {
        dropouts(plant, 10, |plant, starts, second| {
            plant.write(3, 3, starts.partition_point(|&start| start <= second) as u16);
        });
    };
    for_each_seed("changed value", play, |report| {
        says(report, &[Write], "a write that changes 3:3")
    });
}

#[test]
fn a_write_that_opens_each_cycle_of_a_slow_poller_is_no_cause() {
    let play = |plant: &mut Plant| {
        let starts = plant.starts(10, 1000);
        plant.run((0..60_000).step_by(60), |plant, second| {
            plant.write(3, 3, 1);
            plant.cycle(within(&starts, 5, second / 60), Missed);
        });
    };
    for_each_seed("slow poller", play, |report| says(report, &[], "That cost"));
}

#[test]
fn single_misses_after_a_write_stay_timeouts_and_name_it() {
    let play = |plant: &mut Plant| {
        let starts = plant.starts(8, SECONDS);
        plant.run(0..SECONDS, |plant, second| {
            if starts.contains(&second) {
                plant.write(7, 3, 1);
            }
            plant.cycle(starts.contains(&second), Missed);
        });
    };
    for_each_seed("single misses", play, |report| {
        report.findings[0].code == "timeouts" && says(report, &[Write], "8 of 8 follow write 7:3=1")
    });
}

#[test]
fn a_step_before_them_is_a_cause_and_a_step_after_their_start_is_not() {
    for (lead, common, phrase) in [(2, &[Step][..], "a step of holding 3"), (-2, &[], "That cost")]
    {
        let play = |plant: &mut Plant| {
            dropouts(plant, 10, |plant, starts, second| {
                let is_on = within(starts, 15, second.saturating_add_signed(lead));
                plant.values[3] = plant.random.u16(..20) + if is_on { 4000 } else { 0 };
            });
        };
        for_each_seed(&format!("step {lead} s ahead"), play, |report| says(report, common, phrase));
    }
}

#[test]
fn a_value_at_its_peak_is_a_cause() {
    let play = |plant: &mut Plant| {
        dropouts(plant, 10, |plant, starts, second| {
            let distance = starts.iter().map(|start| start.abs_diff(second)).min().unwrap();
            plant.values[3] = 800 - distance.min(300) as u16;
        });
    };
    for_each_seed("peak", play, |report| says(report, &[Extreme], "while holding 3"));
}

#[test]
fn a_value_that_a_dissector_knows_is_given_by_its_name_and_in_its_unit() {
    let devices = Devices::new(&["5=eastron-sdm630".into()], crate::model::Lang::En).unwrap();
    let mut plant = Plant { devices, ..Plant::new(1) };
    dropouts(&mut plant, 10, |plant, starts, second| {
        let volts: f32 = if within(starts, 12, second + 1) { 190.0 } else { 230.0 };
        plant.exchange(
            &[5, 4, 0, 0, 0, 2],
            &[&[5, 4, 4][..], &volts.to_be_bytes()].concat(),
            Answered,
        );
    });
    assert_says(
        &plant.report().findings[0],
        &["a step of voltage", "of unit 5", "from 230 V to 190 V"],
    );
}

#[test]
fn a_period_is_found_though_it_spares_a_turn() {
    let play = |plant: &mut Plant| {
        let starts: Vec<_> =
            [1, 2, 3, 5, 6, 7, 8, 9].map(|nth| nth * 160 + plant.random.u32(..2)).into();
        plant.run(0..SECONDS, |plant, second| {
            bustle(plant, second);
            plant.cycle(within(&starts, 8, second), Missed);
        });
    };
    for_each_seed("period", play, |report| says(report, &[Period], "every 2.7 min"));
}

#[test]
fn a_time_of_day_is_found_in_a_week_but_not_the_hours_in_which_the_bus_works() {
    const DAY: u32 = 86_400;
    for (spread, common, phrase) in
        [(2400, &[TimeOfDay][..], "day after day"), (27_000, &[], "That cost")]
    {
        let play = |plant: &mut Plant| {
            let starts: Vec<_> =
                (0..7).map(|day| day * DAY + 600 + plant.random.u32(..spread)).collect();
            plant.run(
                (0..7 * DAY).step_by(60).filter(|it| it % DAY < 28_800 || spread < 3000),
                |plant, second| {
                    plant.read(7, 0, if within(&starts, 400, second) { Missed } else { Answered });
                },
            );
        };
        for_each_seed(&format!("within {spread} s each day"), play, |report| {
            let dropouts =
                report.findings.iter().filter(|it| it.code == "dropouts").cloned().collect();
            // Starts that are about a day apart do keep to a period.
            let report = Report { findings: dropouts, ..Report::default() };
            says(&report, common, phrase) || common.is_empty() && says(&report, &[Period], "every")
        });
    }
}

#[test]
fn units_that_fail_together_are_one_finding_and_others_are_not() {
    let play = |plant: &mut Plant| {
        let (shared, own) = (plant.starts(3, SECONDS), plant.starts(4, SECONDS));
        plant.run(0..SECONDS, |plant, second| {
            for (unit, starts) in [(3, &shared), (7, &shared), (12, &own)] {
                plant.read(unit, 0, if within(starts, 8, second) { Missed } else { Answered });
            }
        });
    };
    for_each_seed("together", play, |report| {
        report.findings.len() == 2
            && report.findings[0].message.contains("Units 3, 7 dropped out together 3 times")
            && says(report, &[Together], "")
    });
}

#[test]
fn neither_a_clock_nor_a_write_on_another_timer_hides_a_period() {
    let mut plant = Plant::new(1);
    plant.run(0..4000, |plant, second| {
        plant.values[3] = (second % 60) as u16;
        if second % 100 == 80 {
            plant.write(3, 3, 1);
        }
        plant.cycle(second >= 300 && second % 300 < 8, Missed);
    });
    let finding = &plant.report().findings[0];
    assert_eq!((finding.evidence.in_common[0], &finding.evidence.preceded_by), (Period, &None));
    assert!(finding.advice.contains("timer of 5 min"), "{}", finding.advice);
}

#[test]
fn dropouts_with_a_cause_come_before_a_silence_without_one() {
    let mut plant = Plant::new(1);
    let starts = [100, 230, 420, 480, 650, 1090, 1200, 1370];
    plant.run((0..700).chain(1000..SECONDS), |plant, second| {
        if starts.contains(&second) {
            plant.write(3, 3, 1);
        }
        plant.cycle(within(&starts, 8, second), Missed);
    });
    let codes: Vec<_> = plant.report().findings.iter().map(|it| it.code).collect();
    assert_eq!(codes[..2], ["dropouts", "bus-silent"]);
}
