use super::{devices, read};
use crate::{
    analysis::{
        Analysis, Needs,
        find::{Match, Search},
    },
    device::Devices,
    model::{Event, LineSettings},
};

/// Unit 1's input registers from 0 on, with what is known of them so far.
struct Bench {
    analysis: Analysis,
    devices: Devices,
    search: Option<Search>,
    polls: u64,
}

impl Bench {
    fn new(specs: &[&str]) -> Self {
        let analysis = Analysis::new(LineSettings::default());
        Self { analysis, devices: devices(specs), search: None, polls: 0 }
    }

    /// Polls `words`, gives the next clue, and returns the matches.
    fn step(&mut self, words: &[u16], clue: &str) -> Vec<Match> {
        let mut event = Event::Transaction(read(1, 4, 0, words));
        self.devices.observe(event.transaction().unwrap());
        self.analysis.observe(self.polls, &mut event, &self.devices, Needs::ALL);
        self.polls += 1;
        let (clue, image) = (clue.parse().unwrap(), &self.analysis.image);
        match &mut self.search {
            Some(search) => search.narrow(&clue, image),
            None => self.search = Some(Search::new(&clue, image)),
        }
        let Analysis { image, evidence, .. } = &self.analysis;
        self.search.as_ref().unwrap().matches_in(image, evidence, &self.devices)
    }
}

fn listed(matches: Vec<Match>) -> Vec<String> {
    matches.iter().map(|it| format!("{}: {}", it.spot.address, it.how())).collect()
}

fn find(words: &[u16], value: &str) -> Vec<String> {
    listed(Bench::new(&[]).step(words, value))
}

#[test]
fn a_value_is_found_in_each_usual_coding() {
    // In IEEE 754, 47.5 is 423E0000, 71.7 is 428F6666, and 4047C000 00000000 is 47.5 in 64 bits.
    for (words, value, expected) in [
        (&[475][..], "47.5", "u16 × 0.1"),
        (&[4750], "47,5 °C", "u16 × 0.01"),
        (&[95], "47.5", "u16 × 0.5"),
        (&[875], "47.5", "u16 × 0.1 - 40"),
        (&[3206], "47.5", "u16 × 0.1 - 273.1"),
        (&[0xFFFB], "-5", "i16"),
        (&[0xFFCE], "-5.0", "i16 × 0.1"),
        (&[45], "-5", "u16 - 50"),
        (&[0x8005], "-5", "sm16"),
        (&[0x2F63], "47", "high byte"),
        (&[0x0475], "47.5", "bcd16 × 0.1"),
        (&[0xDB01], "47.5", "u16 BADC × 0.1"),
        (&[123], "1230 W", "u16 × 10"),
        (&[0x423E, 0x0001], "47.5", "f32 ABCD"),
        (&[0x6666, 0x428F], "71.7", "f32 CDAB"),
        (&[0x6666, 0x8F42], "71.7", "f32 DCBA"),
        (&[0x4047, 0xC000, 0, 0], "47.5", "f64 ABCD"),
        (&[0x0001, 0xE240], "1,234.56 kWh", "u32 ABCD × 0.01"),
        (&[0x1DC0, 0xFFFE], "-123456", "i32 CDAB"),
        (&[0x01DB], "0x1DB", "u16"),
        (&[0x534E, 0x3132, 0x3334], "sn1234", "string"),
        (&[0x4E53, 0x3231, 0x3433], "1234", "string BADC"),
        (&[0x2112, 0x0457], "21120457", "bcd32 ABCD"),
        (&[0x1A2B, 0x3C4D, 0x5E6F, 0x7081, 0x92A3], "1a2b-3c4d-5e6f-7081-92a3", "hex digits"),
    ] {
        let words = [&[0xAC11, 0xBE07], words, &[0x9D1F]].concat();
        assert_eq!(find(&words, value)[0], format!("2: {expected}"), "{value}");
    }
}

#[test]
fn the_places_that_were_typed_count() {
    let words = [4753, 4758, 4761, 4750];
    assert_eq!(find(&words, "47.5"), ["3: u16 × 0.01", "0: u16 × 0.01", "1: u16 × 0.01"]);
    assert_eq!(find(&words, "47.50"), ["3: u16 × 0.01"]);
    // -47.58 is cut to -47.5, and -47.42 is neither cut nor rounded to it.
    assert_eq!(find(&[-4758_i16 as u16, -4742_i16 as u16], "-47.5"), ["0: i16 × 0.01"]);
}

#[test]
fn plain_readings_come_first_and_a_place_comes_once() {
    let found = find(&[0x0475, 9, 95, 9, 0, 475, 0, 0], "47.5");
    assert_eq!(found, ["5: u16 × 0.1", "2: u16 × 0.5", "0: bcd16 × 0.1"]);
    assert_eq!(find(&[0, 0, 0x423E, 0, 0], "47.5"), ["2: f32 ABCD"]);
    assert_eq!(find(&[0, 0, 0, 0x423E], "47.5"), ["2: f32 CDAB"]);
}

#[test]
fn a_second_value_must_fit_the_same_type_and_scale() {
    let mut bench = Bench::new(&[]);
    assert_eq!(bench.step(&[50, 50, 50], "5.0").len(), 3);
    // The second register would give -5 only with another scale.
    assert_eq!(listed(bench.step(&[50, 0xFFFB, 0xFFCE], "-5.0")), ["2: i16 × 0.1"]);
}

#[test]
fn trends_narrow_also_where_no_value_is_known() {
    let mut bench = Bench::new(&[]);
    bench.step(&[10, 10, 10, 10], "any");
    assert_eq!(listed(bench.step(&[9, 12, 12, 12], "went up")), ["1: u16", "2: u16", "3: u16"]);
    bench.step(&[9, 13, 12, 12], "stayed");
    assert_eq!(listed(bench.step(&[9, 13, 14, 0xFFFE], "down")), ["3: i16"]);
}

#[test]
fn a_named_register_is_found_as_named_and_raw() {
    // An SDM630 has the voltage of phase A at 0, as a float: 43668000 is 230.5.
    let found = Bench::new(&["1=eastron-sdm630"]).step(&[0x4366, 0x8000, 2305], "230.5 V");
    assert_eq!(listed(found.clone()), ["0: as named", "2: u16 × 0.1"]);
    let names = found.iter().map(|it| it.field.as_ref().unwrap().name.to_string());
    assert_eq!(names.collect::<Vec<_>>(), ["voltage_a", "voltage_b"]);
}

#[test]
fn the_row_of_a_match_is_a_dissector_that_shows_the_value() {
    let folder = tempfile::tempdir().unwrap();
    for (words, value) in [
        (&[0xAF11][..], "47.5 \"C"),
        (&[0x6666, 0x428F], "71.7"),
        (&[0x4E53, 0x3231, 0x3433], "SN1234"),
        (&[0x1A2B, 0x3C4D, 0x5E6F, 0x7081, 0x92A3], "1A2B3C4D5E6F708192A3"),
    ] {
        let found = Bench::new(&[]).step(words, value).remove(0);
        let row = found.way.unwrap().row(0, value.split_once(' ').map(|(_, unit)| unit));
        let path = folder.path().join("mine.toml");
        std::fs::write(&path, format!("title = \"Mine\"\ninput = [{row}]")).unwrap();
        let named = Bench::new(&[&format!("1={}", path.display())]).step(words, value).remove(0);
        assert_eq!(named.field.unwrap().to_string(), value, "{row}");
    }
}
