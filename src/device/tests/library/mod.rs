//! Simulated traffic of every built-in device, against the whole library.

#[cfg(feature = "cli")]
mod guessing;
#[cfg(feature = "cli")]
mod lively;
mod masters;
mod site;

use std::{collections::BTreeSet, fmt::Write, fs, sync::LazyLock};

use self::{
    masters::{BUSES, Bus},
    site::Site,
};
use super::folder;
use crate::{
    device::{Assignment, Catalog, Choice, Devices, examples::exchange, number},
    modbus::{Table, checksum::with_crc},
    model::{Time, Transaction},
};

static CATALOG: LazyLock<Catalog> = LazyLock::new(Catalog::default);
const SECONDS_A_ROUND: f64 = 10.0;

/// A function, an address and the registers that were answered.
type Read = (u8, u32, Vec<u16>);

/// The reads of each round.
fn traffic(&(spec, phases, battery, reads, _): &Bus, seed: u64, rounds: usize) -> Vec<Vec<Read>> {
    let (device, mut site) = (CATALOG.load(spec).unwrap(), Site::new(seed, phases, battery));
    let next = |_| {
        site.advance(SECONDS_A_ROUND);
        round(reads, |table, address, count| site.read(&device, table, address, count))
    };
    (0..rounds).map(next).collect()
}

/// `answer` gives the registers of a table from an address, by their count.
fn round(reads: &str, mut answer: impl FnMut(Table, u32, u32) -> Vec<u16>) -> Vec<Read> {
    let whole = |text| number::whole(text).unwrap() as u32;
    let (mut function, mut round) = (0, Vec::new());
    for word in reads.split(' ') {
        let table = if function == 4 { Table::Input } else { Table::Holding };
        match (word.split_once('+'), word.split_once('=')) {
            (Some((at, count)), _) => {
                round.push((function, whole(at), answer(table, whole(at), whole(count))));
            }
            (_, Some((at, code))) => round.push((function, whole(at), vec![whole(code) as u16])),
            _ => function = whole(&word[1..]) as u8,
        }
    }
    round
}

/// Reads that the shift takes out of the table are left out.
fn exchanges(rounds: &[Vec<Read>], shift: i32) -> impl Iterator<Item = Transaction> {
    let timed = (0..).zip(rounds).flat_map(|(n, round)| round.iter().map(move |read| (n, read)));
    timed.filter_map(move |(n, (function, address, words)): (i32, _)| {
        let [high, low] = u16::try_from(address.checked_add_signed(shift)?).ok()?.to_be_bytes();
        let request = with_crc(&[1, *function, high, low, 0, words.len() as u8]);
        let mut reply = vec![1, *function, 2 * words.len() as u8];
        reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        let mut exchange = exchange(&request, Some(&with_crc(&reply)));
        exchange.request.as_mut()?.time =
            Some(Time::utc((f64::from(n) * SECONDS_A_ROUND * 1e9) as i64));
        Some(exchange)
    })
}

fn news(catalog: &Catalog, traffic: impl Iterator<Item = Transaction>) -> Vec<Assignment> {
    let mut devices = Devices::with_catalog(catalog.clone());
    traffic.filter_map(|exchange| devices.observe(&exchange)).collect()
}

fn is_applied(news: &&Assignment) -> bool {
    matches!(news.choice, Choice::Inferred(_))
}

fn bus(spec: &str) -> &'static Bus {
    BUSES.iter().find(|bus| bus.0 == spec).unwrap()
}

/// Run it with `--nocapture` for the counts.
#[test]
fn each_device_is_applied_or_suggested_as_itself_and_never_as_another() {
    let (mut wrong, mut applied, mut suggested) = (String::new(), BTreeSet::new(), BTreeSet::new());
    for (bus, seed) in BUSES.iter().flat_map(|bus| [(bus, 1), (bus, 2)]) {
        let device = CATALOG.load(bus.0).unwrap();
        let family = device.about().family.as_deref();
        let news = news(&CATALOG, exchanges(&traffic(bus, seed, 16), 0));
        let is_own = |it: &Assignment| {
            *it.device == *device.id() || Some(&*it.device) == family && !bus.0.contains(',')
        };
        let is_sibling = |it: &Assignment| {
            family.is_some()
                && CATALOG.load(&it.device).unwrap().about().family.as_deref() == family
        };
        let outcome = match news.last() {
            _ if !news.iter().filter(is_applied).all(is_own) => "another",
            Some(last) if is_applied(&last) => &last.device,
            Some(last) if is_own(last) || is_sibling(last) => "?",
            Some(_) => "another?",
            None => "-",
        };
        if outcome != bus.4 {
            writeln!(wrong, "{bus:?}, seed {seed}: {outcome}: {:?}", news.last()).unwrap();
        }
        match outcome {
            "-" => false,
            "?" => suggested.insert(device.id().to_owned()),
            _ => applied.insert(device.id().to_owned()),
        };
    }
    let count = |outcome| BUSES.iter().filter(|bus| bus.4 == outcome).count();
    println!(
        "of {} buses, {} are suggested and {} neither applied nor suggested",
        BUSES.len(),
        count("?"),
        count("-")
    );
    println!(
        "{} devices are applied, {} only suggested",
        applied.len(),
        suggested.difference(&applied).count()
    );
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn nothing_is_applied_to_a_device_whose_addresses_are_shifted() {
    let mut wrong = String::new();
    for bus in BUSES {
        let rounds = traffic(bus, 3, 8);
        for shift in (-10..0).chain(1..=10).chain([-30_001, -1000, 16, 100, 256, 1000, 0x1000]) {
            if let Some(news) = news(&CATALOG, exchanges(&rounds, shift)).iter().find(is_applied) {
                writeln!(wrong, "{bus:?} shifted by {shift}: {news:?}").unwrap();
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn nothing_is_applied_to_one_device_s_values_at_another_s_addresses() {
    let mut wrong = String::new();
    let first_reads: Vec<_> = BUSES.iter().map(|bus| traffic(bus, 4, 3)).collect();
    let places: BTreeSet<_> =
        first_reads.iter().map(|rounds| (rounds[0][0].0, rounds[0][0].1)).collect();
    for (bus, rounds) in BUSES.iter().zip(&first_reads) {
        let (own_function, own_address, _) = rounds[0][0];
        for &(function, address) in
            places.iter().filter(|it| it.1 != own_address || it.0 != own_function)
        {
            let moved: Vec<_> =
                rounds.iter().map(|it| vec![(function, address, it[0].2.clone())]).collect();
            let is_other =
                |it: &&Assignment| address != own_address || !bus.0.starts_with(&it.device[..5]);
            if let Some(news) =
                news(&CATALOG, exchanges(&moved, 0)).iter().filter(is_other).find(is_applied)
            {
                writeln!(wrong, "{bus:?} at {function} {address}: {news:?}").unwrap();
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn every_device_has_a_master() {
    let has_fixed_addresses = |id: &&str| !id.starts_with("sunspec");
    for id in CATALOG.listed().map(|entry| entry.id()).filter(has_fixed_addresses) {
        assert!(BUSES.iter().any(|bus| bus.0 == id), "add {id} to masters.rs");
    }
}

#[test]
fn a_family_names_what_its_models_agree_on_until_the_model_shows() {
    let reads = |reads| traffic(&("gavazzi-em24", 3, 0.0, reads, ""), 1, 2);
    let mut devices = Devices::with_catalog(CATALOG.clone());
    let news: Vec<_> =
        exchanges(&reads("f3 0+42"), 0).filter_map(|it| devices.observe(&it)).collect();
    let [Assignment { device, choice: Choice::Inferred(why), .. }] = &*news else {
        panic!("{news:?}")
    };
    assert!(&**device == "gavazzi-3p" && why.contains("(gavazzi-em24, gavazzi-em300)"), "{why}");
    let family = devices.dissector(news[0].unit).unwrap();
    assert!(family.field("voltage_a").is_some() && family.field("frequency").is_none());
    let model = exchanges(&reads("f3 0x0B=72"), 0).find_map(|it| devices.observe(&it)).unwrap();
    assert_eq!(&*model.device, "gavazzi-em24");
}

#[test]
fn a_verdict_outlasts_one_wild_reply_and_falls_when_the_replies_stay_wild() {
    let good = traffic(bus("eastron-sdm630"), 1, 30);
    let mut swapped = good.clone();
    swapped
        .iter_mut()
        .for_each(|round| round[0].2.chunks_mut(2).for_each(|float| float.swap(0, 1)));
    let applied = |rounds: &[&[Vec<Read>]]| -> Vec<_> {
        news(&CATALOG, exchanges(&rounds.concat(), 0)).iter().map(|it| is_applied(&it)).collect()
    };
    assert_eq!(applied(&[&good[..1], &swapped[..1], &good]), [true]);
    assert_eq!(applied(&[&good[..5], &swapped]), [true, false]);
    assert_eq!(applied(&[&good[..5], &swapped[..12], &good, &good]), [true, false, true]);
}

#[test]
fn a_user_s_file_with_no_rule_is_recognised_by_its_values() {
    let broken = "extends = 'janitza-umg'\n[[input]]\n";
    let moved = "[[holding]]\nat = 700\ntype = 'f32'\naccess = 'r'\nfields = [
        { at = 0, name = 'voltage', unit = 'V' }, { at = 2, name = 'current', unit = 'A' },
        { at = 4, name = 'active_power', unit = 'kW' }, { at = 14, name = 'frequency', unit = 'Hz' },
        { at = 6, name = 'q' }, { at = 8, name = 's' }, { at = 10, name = 'power_factor' }, { at = 12, reserved = 2 }]";
    let (_folder, catalog) = folder(&[("broken.toml", broken), ("mine.toml", moved)]);
    let rounds = traffic(&("chint-ddsu666", 1, 0.0, "f3 0x2000+16", ""), 1, 1);
    let news = news(&catalog, exchanges(&rounds, 700 - 0x2000));
    assert_eq!(news.iter().find(is_applied).map(|it| &*it.device), Some("mine"));
}

#[test]
fn a_folder_of_like_files_is_not_all_built_and_none_of_them_is_applied() {
    let text =
        "extends = 'janitza-umg'\ncoil = [{ at = 0, for = 'n in 1..3000', name = 'bit_{n}' }]";
    let names: Vec<_> = (0..6).map(|n| format!("copy-{n}.toml")).collect();
    let (_folder, catalog) =
        folder(&names.iter().map(|it| (it.as_str(), text)).collect::<Vec<_>>());
    let news = news(&catalog, exchanges(&traffic(bus("janitza-umg"), 1, 8), 0));
    assert!(matches!(&*news, [only] if !is_applied(&only)), "{news:?}");
    assert_eq!(catalog.entries().iter().filter(|it| it.is_crowded_out(&catalog)).count(), 3);
}

#[test]
fn each_outline_covers_its_fields_and_its_probes_are_fields() {
    for entry in CATALOG.listed() {
        let (outline, device) = (entry.outline(&CATALOG), entry.dissector(&CATALOG).unwrap());
        assert_eq!(outline.family.as_deref(), device.about().family.as_deref());
        for field in device.fields() {
            assert!(
                outline.touches(field.table, &field.addresses()),
                "{}: {}",
                entry.id(),
                field.name
            );
        }
        for probe in outline.probes.iter() {
            let table = device.table_for(Table::ALL[usize::from(probe.table)]);
            let mut here = device
                .fields()
                .iter()
                .filter(|it| (it.table, it.address.into()) == (table, probe.address));
            let is_alike = here.any(|it| {
                (it.coding.scale.factor().as_f64() / probe.scale - 1.0).abs() < 1e-9
                    && format!("{:?}", probe.shape)
                        .eq_ignore_ascii_case(&it.coding.kind.to_string())
            });
            // Of the files with options, the outline also has the rows that are not the default.
            assert!(is_alike || !device.settings().is_empty(), "{}: {probe:?}", entry.id());
        }
    }
}

#[test]
fn the_docs_list_every_device() {
    const HEAD: &str = "| id | device | fields | proof | with no flag |\n|---|---|---|---|---|\n";
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference/devices.md");
    let mut table = HEAD.to_owned();
    for entry in CATALOG.listed() {
        let device = entry.dissector(&CATALOG).unwrap();
        let has = |test: &dyn Fn(&str) -> bool| {
            BUSES.iter().any(|bus| bus.0 == entry.id() && test(bus.4))
        };
        let outcome = match () {
            () if has(&|it| it == entry.id()) => "applied",
            () if has(&|it| it.len() > 1) => "its family",
            () if entry.rules().iter().any(|rule| rule.is_strong()) => "by a rule only",
            () if has(&|it| it == "?") => "suggested",
            () => "no",
        };
        let proof: Vec<_> = device.about().proof.iter().map(|it| it.name()).collect();
        let (title, fields) = (&device.title().en, device.fields().len().to_string());
        let (fields, outcome) = match entry.id() {
            crate::device::sunspec::ID => ("[by its models](sunspec.md)", "applied"),
            _ => (&*fields, outcome),
        };
        writeln!(
            table,
            "| `{}` | {title} | {fields} | {} | {outcome} |",
            entry.id(),
            proof.join(", ")
        )
        .unwrap();
    }
    let page = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    let (before, rest) = page.split_once(HEAD).unwrap();
    let after = rest.find("\n#").map_or("", |at| &rest[at..]);
    let current = format!("{before}{table}{after}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, &current).unwrap();
    } else {
        assert!(page == current, "run UPDATE_DOCS=1 cargo test --lib the_docs_list");
    }
}
