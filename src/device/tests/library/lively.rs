//! The site as it lives: loads switch, clouds pass, power changes its direction, temperatures drift,
//! counters count, clocks run and states change. Nothing here knows what the guesses look for.

use fastrand::Rng;

use super::site::{self, Site};
use crate::{
    device::{Dissector, Field, field::Kind, names::Names},
    modbus::Table,
    model::{Quantity, Time, ValueRole},
};

/// Each register gets its own constants from this.
fn traits(seed: u64, field: &Field) -> Rng {
    Rng::with_seed(seed << 16 | u64::from(field.address))
}

pub struct LivelySite {
    site: Site,
    seed: u64,
    random: Rng,
    /// The Unix time of the start, and the seconds since.
    start: i64,
    seconds: f64,
    /// The share of the full sun.
    sun: f64,
    /// 1 or -1: of the power at the grid, and of that into the battery.
    grid_sign: f64,
    battery_sign: f64,
    /// Half of the sites never export.
    exports: bool,
    /// The usual power in W. A counter grows by a share of it.
    watts: f64,
}

impl LivelySite {
    pub fn new(seed: u64, phases: usize, battery_volts: f64) -> Self {
        let mut random = Rng::with_seed(!seed);
        Self {
            site: Site::new(seed, phases, battery_volts),
            seed,
            start: random.i64(1_600_000_000..1_800_000_000),
            seconds: 0.0,
            sun: 0.2 + 0.8 * random.f64(),
            grid_sign: 1.0,
            battery_sign: if random.bool() { 1.0 } else { -1.0 },
            exports: random.bool(),
            watts: if phases == 0 { 150.0 } else { 1500.0 * phases as f64 },
            random,
        }
    }

    pub fn advance(&mut self, seconds: f64) {
        self.site.advance(seconds);
        self.seconds += seconds;
        let random = &mut self.random;
        let mut happens = |every: f64| random.f64() < seconds / every;
        let [load, cloud, grid, battery] = [120.0, 300.0, 600.0, 1800.0].map(&mut happens);
        if load {
            self.site.switch_load(random.usize(..3), 0.3 * 60f64.powf(random.f64()));
        }
        self.sun = if cloud { 0.1 + 0.9 * random.f64() } else { self.sun };
        self.grid_sign *= if grid && self.exports { -1.0 } else { 1.0 };
        self.battery_sign *= if battery { -1.0 } else { 1.0 };
    }

    /// What `field` measures now, where the still site has `still`.
    fn stir(&self, field: &Field, still: f64, noise: f64) -> f64 {
        let mut own = traits(self.seed, field);
        let has = |words: &[&str]| field.name.split('_').any(|word| words.contains(&word));
        let drift = (self.seconds / (200.0 + 1500.0 * own.f64()) + 7.0 * own.f64()).sin();
        let sign = match () {
            () if has(&["battery", "bms", "pack", "storage"]) => self.battery_sign,
            () if has(&["load", "backup", "output", "import", "export", "unsigned"]) => 1.0,
            () => self.grid_sign,
        };
        let Some(quantity) = field.class.quantity.filter(|_| still != 0.0) else { return still };
        match quantity {
            _ if has(&["yesterday", "last", "rated", "limit", "nominal"]) => still * own.f64(),
            Quantity::Energy | Quantity::ReactiveEnergy | Quantity::ApparentEnergy => {
                // Totals of a few kWh are as common as those of many MWh.
                let counted =
                    still * 100f64.powf(-own.f64()) * if has(&["today"]) { 3.0 } else { 5.0 };
                counted + self.watts * own.f64() * self.seconds / 3600.0
            }
            Quantity::Current | Quantity::Power if has(&["pv", "mppt"]) => still * self.sun,
            Quantity::Current if sign == self.battery_sign && has(&["battery"]) => still * sign,
            Quantity::Power | Quantity::PowerFactor => still * sign * (1.0 + 0.004 * noise),
            Quantity::ReactivePower => still * (0.3 + drift),
            Quantity::Voltage => still * (1.0 + 0.004 * drift + 0.001 * noise),
            Quantity::Frequency => still + 0.03 * drift + 0.01 * noise,
            Quantity::Temperature if has(&["outdoor", "ambient"]) => still - 28.0 + 3.0 * drift,
            Quantity::Temperature | Quantity::Humidity => still + 1.5 * drift + 0.05 * noise,
            Quantity::StateOfCharge => still + 3.0 * drift,
            Quantity::Duration if field.class.role == ValueRole::Counter => {
                let hours = 20_000.0 * own.f64() + self.seconds / 3600.0;
                match field.unit.as_deref() {
                    Some("s") => 3600.0 * hours,
                    Some("min") => 60.0 * hours,
                    _ => hours,
                }
            }
            _ => still * (1.0 + 0.05 * drift + 0.01 * noise),
        }
    }

    pub fn read(&mut self, device: &Dissector, table: Table, address: u32, count: u32) -> Vec<u16> {
        let mut random = self.random.fork();
        site::registers(device, table, address..address + count, |field| {
            let mut own = traits(self.seed, field);
            // One state in three changes, every few minutes.
            let period = if own.u8(..3) == 0 { 100.0 + 500.0 * own.f64() } else { f64::MAX };
            let mut state = Rng::with_seed(own.u64(..) ^ (self.seconds / period) as u64);
            let raw = match (&field.coding.kind, &field.coding.names) {
                (Kind::Text(width), _) => return Some(text(field, *width, &mut own)),
                (Kind::Time(layout), _) => return Some(self.clock(&layout.text, layout.bcd)),
                (Kind::Version(layout), _) => {
                    return Some((0..layout.width()).map(|_| own.u16(0x100..0x420)).collect());
                }
                (_, Some(Names::Enum(all))) if period < f64::MAX => {
                    *all[state.usize(..all.len().min(4))].numbers.start() as f64
                }
                (_, Some(Names::Flags(all))) if period < f64::MAX => {
                    let set = all.iter().take(8).filter(|_| state.u8(..3) == 0);
                    set.map(|bit| 2f64.powi(*bit.numbers.start() as i32)).sum()
                }
                _ => self.site.raw(field, |it| self.stir(field, it, 2.0 * random.f64() - 1.0))?,
            };
            Some(site::number(field, raw))
        })
    }

    fn clock(&self, layout: &str, is_bcd: bool) -> Vec<u16> {
        let now = Time::utc((self.start + self.seconds as i64) * 1_000_000_000).civil();
        let letters: Vec<_> = layout.bytes().filter(|&letter| letter != b' ').collect();
        let part = |run: &[u8]| {
            let number = match run[0] {
                b'Y' => now.year() % if run.len() == 2 { 100 } else { 10_000 },
                b'M' => now.month().into(),
                b'D' => now.day().into(),
                b'h' => now.hour().into(),
                b'm' => now.minute().into(),
                b's' => now.second().into(),
                _ => 0,
            };
            let width = run.len();
            if is_bcd { format!("{number:0width$}") } else { format!("{number:0width$x}") }
        };
        let digits: String = letters.chunk_by(|a, b| a == b).map(part).collect();
        let word = |at| u16::from_str_radix(&digits[at..at + 4], 16).unwrap();
        (0..digits.len()).step_by(4).map(word).collect()
    }
}

/// A serial number: some capitals, and then digits.
fn text(field: &Field, width: u16, random: &mut Rng) -> Vec<u16> {
    let length = random.usize(8..=16).min(2 * usize::from(width));
    let character = |at| if at < 3 { random.uppercase() } else { random.digit(10) };
    let mut bytes = (0..length).map(character).collect::<String>().into_bytes();
    bytes.resize(2 * usize::from(width), 0);
    crate::modbus::registers(&bytes).map(|word| field.coding.order.word(word)).collect()
}
