//! Edits files in a temporary folder, and looks at what they hold afterwards.

mod files;
mod layouts;

use std::{fs, path::PathBuf};

use super::{Change, Definition, Saved, Target};
use crate::{
    device::{
        Catalog, Devices,
        examples::exchange,
        number::{Decimal, Scale},
    },
    modbus::{Table, UnitId, checksum::with_crc},
    model::{Lang, Transaction, UnitKey},
};

const UNIT: UnitKey = UnitKey { server: None, unit: UnitId(1) };

struct Desk {
    folder: tempfile::TempDir,
    devices: Devices,
}

impl Desk {
    /// `mine.toml` holds `text`, and serves unit 1.
    fn with_file(text: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mine.toml");
        fs::write(&path, text).unwrap();
        Self::naming(folder, &[format!("1={}", path.display())])
    }

    fn naming(folder: tempfile::TempDir, specs: &[String]) -> Self {
        let catalog = Catalog::with_folder(&folder.path().join("own"));
        let mut devices = Devices::with_catalog(catalog).naming(specs, Lang::En).unwrap();
        devices.observe(&read(0, &[0]));
        Self { folder, devices }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn target(&self) -> Target {
        Target::of(&self.devices, UNIT).unwrap()
    }

    fn save(&mut self, change: &Change) -> Result<Saved, String> {
        let saved = self.devices.save(&self.target(), change);
        saved.map(|(saved, _)| saved).map_err(|error| format!("{error:#}"))
    }

    fn add(&mut self, address: u16, name: &str) -> Saved {
        self.save(&adding(address, name)).unwrap()
    }

    fn changing(&self, name: &str, change: impl FnOnce(&mut Definition)) -> Change {
        let mut new = Definition::of(self.target().field(name).unwrap());
        change(&mut new);
        Change { old: Some(name.into()), new: Some(new), displaces: false }
    }

    fn change(&mut self, name: &str, change: impl FnOnce(&mut Definition)) -> Saved {
        self.save(&self.changing(name, change)).unwrap()
    }

    /// What the unit's dissector makes of a read.
    fn values(&self, address: u16, registers: &[u16]) -> Vec<String> {
        let values = self.devices.dissect(&read(address, registers)).into_iter();
        values.flat_map(|it| it.values).map(|value| format!("{} {value}", value.name)).collect()
    }
}

fn adding(address: u16, name: &str) -> Change {
    let new = Definition { name: name.into(), ..Definition::new(Table::Holding, address) };
    Change { new: Some(new), ..Change::default() }
}

fn tenths() -> Scale {
    Scale::new(Decimal { digits: 1, places: 1 }, Decimal::ZERO).unwrap()
}

fn read(address: u16, registers: &[u16]) -> Transaction {
    let ([high, low], count) = (address.to_be_bytes(), registers.len() as u8);
    let data = registers.iter().flat_map(|word| word.to_be_bytes());
    let reply: Vec<u8> = [1, 3, 2 * count].into_iter().chain(data).collect();
    exchange(&with_crc(&[1, 3, high, low, 0, count]), Some(&with_crc(&reply)))
}
