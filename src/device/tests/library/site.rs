//! A simulated site, and the registers of a device that measures it. Values come from the physics:
//! nothing here knows what recognition takes for plausible.

use std::{array, ops::Range};

use fastrand::Rng;

use crate::{
    device::{Dissector, Field, field::Kind, names::Names},
    modbus::Table,
    model::{Operation, Quantity, ValueRole},
};

/// In V, A, W, Wh and Hz.
pub struct Site {
    random: Rng,
    phases: usize,
    volts: [f64; 3],
    amps: [f64; 3],
    factors: [f64; 3],
    hertz: f64,
    /// The voltage and the current of two strings, and of the battery.
    strings: [(f64, f64); 2],
    battery: (f64, f64),
    imported: f64,
    exported: f64,
}

impl Site {
    pub fn new(seed: u64, phases: usize, battery_volts: f64) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut between = |least: f64, most: f64| least + (most - least) * random.f64();
        let mut each =
            |least, most| array::from_fn(|at| if at < phases { between(least, most) } else { 0.0 });
        let (volts, amps, factors) = (each(224.0, 243.0), each(1.0, 14.0), each(0.7, 1.0));
        let string_volts = if battery_volts < 30.0 { 36.0 } else { 380.0 };
        Self {
            phases,
            volts,
            amps,
            factors,
            hertz: between(49.95, 50.05),
            strings: [(); 2].map(|()| (string_volts * between(0.8, 1.1), between(2.0, 7.0))),
            battery: (battery_volts * between(0.98, 1.02), between(3.0, 12.0)),
            imported: between(1e5, 9e6),
            exported: between(1e5, 9e6),
            random,
        }
    }

    pub fn advance(&mut self, seconds: f64) {
        self.imported += (0..3).map(|phase| self.active(phase)).sum::<f64>() * seconds / 3600.0;
        let mut wander = |it: &mut f64, share: f64| *it *= 1.0 + share * (self.random.f64() - 0.5);
        self.volts.iter_mut().for_each(|volts| wander(volts, 0.002));
        self.amps.iter_mut().for_each(|amps| wander(amps, 0.03));
        self.strings.iter_mut().for_each(|string| wander(&mut string.1, 0.02));
        wander(&mut self.battery.1, 0.02);
    }

    /// A load of this many amperes takes the place of the last one.
    pub fn switch_load(&mut self, phase: usize, amps: f64) {
        self.amps[phase % self.phases.max(1)] = if self.phases > 0 { amps } else { 0.0 };
    }

    fn active(&self, phase: usize) -> f64 {
        self.volts[phase] * self.amps[phase] * self.factors[phase]
    }

    /// What a field with this standard name measures.
    fn measure(&self, field: &Field) -> f64 {
        let words: Vec<_> = field.name.split('_').collect();
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
        let index = words.iter().find_map(|word| word.parse::<usize>().ok());
        let phase = words.iter().find_map(|word| ["a", "b", "c"].iter().position(|it| it == word));
        let over = |of: &dyn Fn(usize) -> f64| phase.map_or_else(|| (0..3).map(of).sum(), of);
        let mean =
            |of: [f64; 3]| phase.map_or(of.iter().sum::<f64>() / self.phases as f64, |at| of[at]);
        let dc = |(volts, amps): (f64, f64), quantity| match quantity {
            Quantity::Voltage => volts,
            Quantity::Current => amps,
            _ => volts * amps,
        };
        let Some(quantity) = field.class.quantity else { return f64::from(field.address % 7) };
        match quantity {
            Quantity::Temperature if field.unit.as_deref() == Some("K") => 298.0,
            Quantity::Temperature => 24.0 + f64::from(field.address % 17),
            Quantity::StateOfCharge | Quantity::Humidity => 63.0,
            Quantity::Energy if has(&["today", "yesterday"]) => 7300.0,
            Quantity::Energy if has(&["import"]) => self.imported,
            Quantity::Energy if has(&["export"]) => self.exported,
            Quantity::Energy => self.imported + self.exported,
            Quantity::ReactiveEnergy | Quantity::ApparentEnergy => self.imported / 3.0,
            Quantity::Angle => mean(self.factors).acos().to_degrees() * mean(self.factors).ceil(),
            Quantity::PowerFactor => mean(self.factors),
            Quantity::Frequency if has(&["output", "reference", "compressor"]) => 42.5,
            Quantity::Frequency => self.hertz,
            Quantity::Voltage if has(&["cell"]) => self.battery.0 / 16.0,
            Quantity::Voltage if has(&["bus"]) => 565.0,
            _ if has(&["generator", "fault", "leakage", "injection", "ground"]) => 0.0,
            Quantity::Voltage | Quantity::Current | Quantity::Power => match words[0] {
                "pv" | "mppt" => match index {
                    Some(n) => self.strings.get(n - 1).map_or(0.0, |&it| dc(it, quantity)),
                    None if self.battery.0 < 30.0 => dc(self.strings[0], quantity),
                    None => self.strings.iter().map(|&it| dc(it, quantity)).sum(),
                },
                _ if index.is_some_and(|n| n > 1) && words[0] != "channel" => 0.0,
                "battery" | "bms" | "storage" | "pack" | "charge" | "system" => {
                    dc(self.battery, quantity)
                }
                // A charge controller's load, or all that a DC meter sees.
                _ if self.phases == 0 => dc(self.battery, quantity),
                _ if quantity == Quantity::Power => over(&|at| self.active(at)),
                _ if has(&["n"]) => 0.8,
                _ if quantity == Quantity::Current => mean(self.amps),
                _ if !has(&["ab", "bc", "ca", "line", "motor", "mains"]) => mean(self.volts),
                _ if self.phases == 3 => mean(self.volts) * 3f64.sqrt(),
                _ => 0.0,
            },
            Quantity::ApparentPower => over(&|at| self.volts[at] * self.amps[at]),
            Quantity::ReactivePower => {
                over(&|at| self.volts[at] * self.amps[at] * self.factors[at].acos().sin())
            }
            _ => 12.0,
        }
    }

    /// The number that the field's registers hold. `adjust` may change what it measures.
    pub fn raw(&self, field: &Field, adjust: impl FnOnce(f64) -> f64) -> Option<f64> {
        let coding = &field.coding;
        let reading = match (&coding.names, field.class.role) {
            (Some(Names::Enum(all)), _) => {
                // A status's first entry is mostly "off", and an alarm's "none".
                let entry = all.get(usize::from(field.name.contains("status"))).or(all.first())?;
                return Some(*entry.numbers.start() as f64);
            }
            (None, ValueRole::Measurement | ValueRole::Counter) => adjust(self.measure(field)),
            (None, ValueRole::Setting) => coding.range.or(coding.plausible).map_or(1.0, |it| it.1),
            _ => return None,
        };
        let prefix = match field.unit.as_deref().unwrap_or_default().as_bytes() {
            _ if field.class.role == ValueRole::Setting => 1.0,
            [b'k', ..] => 1e3,
            [b'M', ..] => 1e6,
            b"mV" | b"mA" => 1e-3,
            _ => 1.0,
        };
        let scaled = (reading / prefix - coding.scale.offset().as_f64()) * coding.divisor.as_f64();
        let raw = scaled / coding.scale.factor().as_f64() - coding.raw_offset.as_f64();
        Some(if raw.is_finite() { raw } else { 0.0 })
    }

    /// The registers of a read. What is neither a number nor an enum reads 0.
    pub fn read(&self, device: &Dissector, table: Table, address: u32, count: u32) -> Vec<u16> {
        registers(device, table, address..address + count, |field| {
            Some(number(field, self.raw(field, |it| it)?))
        })
    }
}

/// The registers in `span`, from those that `own` gives each field. The rest read 0.
pub fn registers(
    device: &Dissector,
    table: Table,
    span: Range<u32>,
    mut own: impl FnMut(&Field) -> Option<Vec<u16>>,
) -> Vec<u16> {
    let mut words = vec![0; span.len()];
    for field in device.map.within(device.table_for(table), Operation::Read, span.clone()) {
        for (at, word) in field.registers().zip(own(field).unwrap_or_default()) {
            if span.contains(&at) {
                words[(at - span.start) as usize] |= word;
            }
        }
    }
    words
}

/// The registers of a field that holds `raw`; none for a type that is not simulated.
pub fn number(field: &Field, raw: f64) -> Vec<u16> {
    let (coding, width) = (&field.coding, field.coding.kind.width());
    let pattern = match coding.kind {
        Kind::Float(2) | Kind::QuadrantFactor => u64::from((raw as f32).to_bits()),
        Kind::Float(4) => raw.to_bits(),
        Kind::Unsigned(_) => raw.round().abs() as u64,
        Kind::Signed(_) => (raw.round() as i64).cast_unsigned(),
        _ => return Vec::new(),
    };
    let pattern = pattern << coding.bit_span().start & coding.bit_mask();
    (0..width).map(|index| coding.order.register(pattern, index, width)).collect()
}
