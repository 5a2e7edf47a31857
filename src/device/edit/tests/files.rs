//! Which file a change goes to, how it is stored and undone, and how files are read again.

use std::fs;

use super::{Desk, UNIT, adding, tenths};
use crate::device::{
    Catalog, Field,
    edit::{Change, Definition, Home, Watch, keys},
    field::Order,
};

const PLAIN: &str = "holding = [{ at = 0, name = \"a\" }]\n";

fn naming(specs: &[&str]) -> Desk {
    let specs: Vec<_> = specs.iter().map(|&spec| spec.to_owned()).collect();
    Desk::naming(tempfile::tempdir().unwrap(), &specs)
}

#[test]
fn a_unit_without_a_dissector_gets_a_new_file_and_every_step_can_be_undone() {
    let mut desk = naming(&[]);
    let first = desk.add(0, "a");
    let text = desk.text("own/unit-1.toml");
    assert!(text.starts_with("# Use it with: --device 1=unit-1\n"), "{text}");
    let second = desk.change("a", |it| it.scale = tenths());
    assert_eq!(desk.values(0, &[475]), ["a 47.5"]);

    assert_eq!(desk.devices.undo(&second).unwrap(), [UNIT]);
    assert_eq!(
        (desk.text("own/unit-1.toml"), desk.values(0, &[475])),
        (text, vec!["a 475".into()])
    );
    desk.devices.undo(&first).unwrap();
    assert!(desk.values(0, &[475]).is_empty());
    assert_eq!(fs::read_dir(desk.path("own")).unwrap().count(), 0);
}

#[test]
fn the_file_of_an_earlier_run_is_not_taken_for_this_units() {
    let mut desk = naming(&[]);
    desk.add(0, "a");
    let mut later = Desk::naming(desk.folder, &[]);
    assert!(later.values(0, &[1]).is_empty());
    assert!(later.add(0, "b").path.ends_with("unit-1-2.toml"));
}

#[test]
fn a_built_in_is_built_on_and_keeps_its_options() {
    let spec = "1=zlg-pah,channels=2";
    let mut desk = naming(&[spec]);
    let count = desk.target().fields().len();
    assert_eq!(desk.target().home, Home::OnBuiltIn);
    let saved = desk.add(0x7777, "extra");
    assert!(desk.text("own/zlg-pah.toml").contains("extends = \"zlg-pah\""));
    assert_eq!(desk.target().fields().len(), count + 1);

    let again = Catalog::with_folder(&desk.path("own")).load(&spec[2..]).unwrap();
    assert_eq!(again.fields().len(), count + 1);
    desk.devices.undo(&saved).unwrap();
    assert_eq!((desk.target().fields().len(), desk.target().home), (count, Home::OnBuiltIn));
}

#[test]
fn a_field_of_a_base_is_renamed_or_taken_away() {
    let mut desk = naming(&["1=eastron-sdm630"]);
    desk.change("voltage_a", |it| it.name = "kitchen".into());
    desk.save(&Change { old: Some("voltage_b".into()), ..Change::default() }).unwrap();
    let target = desk.target();
    assert!(target.field("voltage_a").or(target.field("voltage_b")).is_none());
    assert_eq!(target.field("kitchen").unwrap().unit.as_deref(), Some("V"));
}

#[test]
fn the_copy_of_any_built_in_field_says_all_that_the_original_does() {
    let catalog = Catalog::default();
    for entry in catalog.listed() {
        let original = entry.dissector(&catalog).unwrap();
        let mut seen = std::collections::HashSet::new();
        let is_new = |it: &&Field| {
            it.coding.terms.is_empty() && seen.insert(std::sync::Arc::as_ptr(&it.coding))
        };
        let fields: Vec<_> = original.fields().iter().filter(is_new).collect();
        let mut text = format!("extends = \"{}\"\n", entry.id());
        for table in fields.chunk_by(|a, b| a.table == b.table) {
            let order = original.origin.as_ref().map_or(Order::Abcd, |origin| origin.order);
            let row = |it: &&Field| keys::copy(it, i64::from(it.address).into(), order).unwrap();
            text += &format!(
                "{} = {}\n",
                table[0].table,
                toml_edit::Array::from_iter(table.iter().map(row))
            );
        }
        let source = catalog.with_bases(crate::device::Source::new("copy.toml", text)).unwrap();
        let copied =
            catalog.build(&source, &[]).unwrap_or_else(|why| panic!("{}: {why}", entry.id()));
        // One register has no order of words.
        let told = |it: &Field| {
            let order = it.coding.order;
            let order = if it.coding.kind.is_number() && it.width() > 1 {
                order as u16
            } else {
                order.word(1)
            };
            let coding =
                crate::device::field::Coding { order: Order::Abcd, ..(*it.coding).clone() };
            format!("{order} {:?}", Field { coding: coding.into(), ..it.clone() })
        };
        for field in fields {
            assert_eq!(told(copied.field(&field.name).unwrap()), told(field), "{}", entry.id());
        }
    }
}

#[test]
fn an_import_whose_file_is_gone_is_kept_in_the_users_folder() {
    let mut desk = Desk::with_file(&format!("# Imported\nid = \"eastron-sdm630\"\n{PLAIN}"));
    fs::remove_file(desk.path("mine.toml")).unwrap();
    // It must not take the place of the built-in one that has its id.
    assert!(desk.add(1, "b").path.ends_with("own/eastron-sdm630-2.toml"));
    assert!(
        desk.text("own/eastron-sdm630-2.toml").starts_with("# Imported\nid = \"eastron-sdm630-2\"")
    );
    assert_eq!(desk.values(0, &[1, 2]), ["a 1", "b 2"]);
}

#[test]
fn a_file_that_was_changed_meanwhile_is_not_overwritten() {
    let mut desk = Desk::with_file(PLAIN);
    let (saved, target) = (desk.add(1, "b"), desk.target());
    let theirs = format!("# theirs\n{PLAIN}");
    fs::write(desk.path("mine.toml"), &theirs).unwrap();
    for error in
        [desk.devices.save(&target, &adding(2, "c")).err(), desk.devices.undo(&saved).err()]
    {
        assert!(format!("{:#}", error.unwrap()).ends_with("it has been changed elsewhere"));
    }
    assert_eq!(desk.text("mine.toml"), theirs);
    assert_eq!(fs::read_dir(desk.folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_link_and_the_permissions_stay() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let mut desk = Desk::with_file(PLAIN);
    let real = desk.path("real.toml");
    fs::rename(desk.path("mine.toml"), &real).unwrap();
    symlink(&real, desk.path("mine.toml")).unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    desk.add(1, "b");
    assert!(desk.path("mine.toml").is_symlink() && desk.text("real.toml").contains("\"b\""));
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);

    fs::set_permissions(&real, fs::Permissions::from_mode(0o444)).unwrap();
    assert!(desk.save(&adding(2, "c")).err().unwrap().ends_with("it is read-only"));
}

#[test]
fn a_file_edited_elsewhere_is_read_again_and_a_mistake_leaves_the_last_good_version() {
    let (mut desk, mut watch) = (Desk::with_file(PLAIN), Watch::default());
    assert_eq!(desk.devices.reload(&mut watch), None);
    fs::write(desk.path("mine.toml"), format!("\n{}", PLAIN.replace("name", "nmae"))).unwrap();
    assert_eq!(desk.devices.reload(&mut watch), Some(vec![]));
    assert!(watch.mistake.as_ref().unwrap().contains("mine.toml:2: unknown key `nmae`"));
    assert_eq!((desk.devices.reload(&mut watch), desk.values(0, &[1])), (None, vec!["a 1".into()]));

    fs::write(desk.path("mine.toml"), PLAIN.replace("\"a\"", "\"mended\"")).unwrap();
    assert_eq!(desk.devices.reload(&mut watch), Some(vec![UNIT]));
    assert_eq!((watch.mistake, desk.values(0, &[1])), (None, vec!["mended 1".into()]));
    assert_eq!(Definition::of(&desk.target().fields()[0]).name, "mended");
}
