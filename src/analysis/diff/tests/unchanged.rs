use super::{Diff, Fate, Site, page};

/// Two captures of one site, of lengths, a pause and an error rate that the seed chooses.
fn compare(seed: u64, lengths: &[u32]) -> Diff {
    let mut site = Site::new(seed);
    let [one, other] = [(); 2].map(|()| lengths[site.random.usize(..lengths.len())]);
    site.failing = [0.0, 0.002, 0.02, 0.1][site.random.usize(..4)];
    site.port = site.random.bool().then_some(40_000);
    let before = site.capture(one, |_| {});
    let pause = [0, 30, 3000, 90_000][site.random.usize(..4)];
    site.wait(pause);
    site.port = site.port.map(|port| port + 1);
    Diff::of(before, site.capture(other, |_| {}))
}

#[test]
fn an_unchanged_bus_gives_no_change_whatever_the_lengths() {
    for seed in 0..24 {
        let diff = compare(seed, &[2, 6, 15, 60, 200]);
        assert!(diff.changes.is_empty(), "seed {seed}: {}", page(&diff));
    }
}

/// The figure of `docs/reference/diff.md`.
#[test]
#[ignore = "takes minutes"]
fn false_alarms_are_rare_over_many_seeds() {
    let mut alarms = 0;
    for seed in 2000..3000 {
        let diff = compare(seed, &[2, 6, 10, 15, 30, 60, 200, 700]);
        diff.changes.iter().for_each(|change| println!("seed {seed}: {}", change.message));
        alarms += usize::from(!diff.changes.is_empty());
    }
    println!("{alarms} of 1000 pairs have a change");
    assert!(alarms <= 10);
}

#[test]
fn a_rare_poll_that_falls_into_one_capture_is_unsure() {
    let mut site = Site::new(1);
    let before =
        site.capture(60, |poll| poll.fate = if poll.unit == 9 { Fate::NotSent } else { poll.fate });
    let rare = site.second + 20;
    let diff =
        Diff::of(before, site.capture(60, |poll| poll.unit += 20 * u8::from(poll.second == rare)));
    assert!(diff.changes.is_empty(), "{}", page(&diff));
    assert!(page(&diff).contains("Unit 21 is only in AFTER, but seldom: 1 exchange."));
}

#[test]
fn a_short_capture_within_an_outage_like_those_before_is_no_change() {
    let mut site = Site::new(2);
    let before = site.capture(300, |poll| {
        if poll.unit == 1 && poll.second % 100 < 12 {
            poll.fate = Fate::Missed;
        }
    });
    let after =
        site.capture(10, |poll| poll.fate = if poll.unit == 1 { Fate::Missed } else { poll.fate });
    let diff = Diff::of(before, after);
    assert!(diff.changes.is_empty(), "{}", page(&diff));
}
