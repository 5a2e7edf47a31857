//! A change touches its own row and nothing else, however the file is written.

use super::{Desk, adding, tenths};
use crate::device::{
    Source,
    edit::{Change, Named},
    field::{Kind, Order},
};

fn added(text: &str, address: u16) -> String {
    let mut desk = Desk::with_file(text);
    desk.add(address, "new");
    desk.text("mine.toml")
}

const COMMENTED: &str = r#"# My pump
title = "Pump"

holding = [ # function 3
    # from the display
    { at = 0x10, name = "a" }, # sure
    { at = 0x20, name = "b", scale = 0.01 },   # not sure
    # more to come
]
"#;

#[test]
fn a_row_goes_among_its_neighbours_and_leaves_each_comment_with_its_own() {
    let row = |at| format!("    {{ at = {at}, name = \"new\", type = \"u16\" }},\n");
    for (address, at, after) in [
        (1, "0x0001", "function 3\n"),
        (0x11, "0x0011", "# sure\n"),
        (0x21, "0x0021", "not sure\n"),
    ] {
        assert_eq!(
            added(COMMENTED, address),
            COMMENTED.replace(after, &(after.to_owned() + &row(at)))
        );
    }
}

#[test]
fn a_row_is_added_in_the_form_of_its_list() {
    let new = r#"{ at = 5, name = "new", type = "u16" }"#;
    let old = r#"{ at = 1, name = "a" }"#;
    for (before, after) in [
        (format!("holding = [{old}]\n"), format!("holding = [{old}, {new}]\n")),
        (format!("holding = {old} # one\n"), format!("holding = [{old}, {new}] # one\n")),
        (
            format!("holding = [\n\t{old} # a\n]\n"),
            format!("holding = [\n\t{old}, # a\n\t{new}\n]\n"),
        ),
        (
            format!("[[holding]]\nfields = [\n  {old},\n]\n"),
            format!("[[holding]]\nfields = [\n  {old},\n  {new},\n]\n"),
        ),
        (
            format!("input = [{old}]\n\n[lists]\nx = [\"y\"]\n"),
            format!("input = [{old}]\nholding = [\n  {new},\n]\n\n[lists]\nx = [\"y\"]\n"),
        ),
    ] {
        assert_eq!(added(&before, 5), after);
    }
}

#[test]
fn a_new_row_takes_nothing_from_a_group() {
    let before =
        "[[holding]]\nscale = 0.1\nfields = [{ at = 1, name = \"a\" }]\n\n[enums.x]\n0 = \"y\"\n";
    let section = "\n[[holding]]\nat = 2\nname = \"new\"\ntype = \"u16\"\n\n[enums";
    assert_eq!(added(before, 2), before.replace("\n[enums", section));
}

#[test]
fn line_ends_and_a_byte_order_mark_stay() {
    let text = added("\u{feff}# a\r\nholding = [\r\n  { at = 1, name = \"a\" },\r\n]\r\n", 2);
    assert!(
        text.starts_with("\u{feff}# a\r\n") && text.ends_with("\"u16\" },\r\n]\r\n"),
        "{text:?}"
    );
}

#[test]
fn only_the_keys_that_differ_are_touched() {
    let mut desk = Desk::with_file(COMMENTED);
    desk.change("b", |it| (it.name, it.scale, it.unit) = ("flow".into(), tenths(), "l/s".into()));
    let row = r#"name = "flow", scale = 0.1, unit = "l/s" }"#;
    assert_eq!(desk.text("mine.toml"), COMMENTED.replace(r#"name = "b", scale = 0.01 }"#, row));

    let before = "[[holding]]\nat = 1\nname = 'a'  # keep\naccess = \"r\"\n";
    let mut desk = Desk::with_file(before);
    desk.change("a", |it| it.name = "b".into());
    assert_eq!(desk.text("mine.toml"), before.replace("'a'", "\"b\""));
}

#[test]
fn what_a_group_hands_down_is_overruled_in_the_row() {
    let mut desk = Desk::with_file(
        "[[holding]]\nat = 10\nname = \"pv_{}\"\nscale = 0.1\nunit = \"V\"\nfields = [{ at = 0, name = \"a\" }, { at = 1, name = \"b\" }]",
    );
    desk.change("pv_b", |it| {
        (it.name, it.scale, it.unit) = ("pv_count".into(), super::Scale::NONE, String::new());
    });
    assert_eq!(desk.values(10, &[15, 15]), ["pv_a 1.5 V", "pv_count 15"]);
    let error = desk.save(&desk.changing("pv_a", |it| it.name = "a".into())).err().unwrap();
    assert_eq!(error, "its group makes the name pv_…");
}

#[test]
fn one_copy_of_a_repeat_is_not_changed() {
    let mut desk = Desk::with_file(r#"holding = [{ at = 0, for = "n in 1..3", name = "t_{n}" }]"#);
    let error = desk.save(&desk.changing("t_2", |it| it.scale = tenths())).err().unwrap();
    assert!(error.starts_with("`t_2` is made by a repeat"), "{error}");
}

#[test]
fn typed_text_stays_text() {
    let mut desk = Desk::with_file(COMMENTED);
    let odd = r#"a "b" {c} \n ''' # ] }, { at = 9"#;
    desk.change("a", |it| {
        (it.label, it.unit, it.names) = (odd.into(), odd.into(), [(1, odd.into())].into())
    });
    let field = super::Definition::of(desk.target().field("a").unwrap());
    assert_eq!([&field.label, &field.unit, &field.names[&1]], [odd; 3]);
    assert_eq!(desk.target().fields().len(), 2);
}

#[test]
fn names_of_values_are_edited_where_they_are_unless_they_are_shared() {
    let before = r#"holding = [
  { at = 0, name = "mode", enum = "mode" },
  { at = 1, name = "pump", enum = "switch" },
  { at = 2, name = "fan", enum = "switch" },
]
[enums.mode]
0x01 = ["heat", "制热"] # winter
[enums.switch]
0 = "off"
"#;
    let mut desk = Desk::with_file(before);
    desk.change("mode", |it| it.names = [(1, "heating".into()), (2, "cooling".into())].into());
    desk.change("fan", |it| _ = it.names.insert(1, "on".into()));
    let after = before
        .replace(
            "[\"heat\", \"制热\"] # winter\n",
            "[\"heating\", \"制热\"] # winter\n2 = \"cooling\"\n",
        )
        .replace(r#""fan", enum = "switch""#, r#""fan", enum = { 0 = "off", 1 = "on" }"#);
    assert_eq!(desk.text("mine.toml"), after);
    desk.change("pump", |it| (it.named, it.names) = (Named::Bits, [(11, "defrost".into())].into()));
    assert!(desk.text("mine.toml").contains(r#""pump", flags = { 11 = "defrost" } }"#));
}

#[test]
fn a_clash_is_refused_unless_the_other_field_is_to_go() {
    let mut desk = Desk::with_file(COMMENTED);
    assert_eq!(desk.save(&adding(5, "b")).err().unwrap(), "the name `b` is taken by holding 32");
    let mut wide = adding(0x0F, "wide");
    wide.new.iter_mut().for_each(|it| it.kind = Kind::Float(2));
    assert_eq!(desk.save(&wide).err().unwrap(), "it overlaps `a` at holding 16");
    assert!(desk.save(&adding(5, "1st")).err().unwrap().starts_with("the name `1st`: expected"));
    assert_eq!(desk.text("mine.toml"), COMMENTED);

    desk.save(&Change { displaces: true, ..wide }).unwrap();
    let text = desk.text("mine.toml");
    assert!(text.contains("# from the display") && !text.contains("\"a\""), "{text}");
}

#[test]
fn a_field_is_cut_out_of_reserved_addresses() {
    let after =
        added("holding = [\n  { at = 0, name = \"a\" },\n  { at = 1, reserved = 9 },\n]\n", 4);
    let rows = "{ at = 1, reserved = 3 },\n  { at = 4, name = \"new\", type = \"u16\" },\n  { at = 5, reserved = 5 },";
    assert!(after.contains(rows), "{after}");
}

#[test]
fn examples_follow_the_fields() {
    let mut desk = Desk::with_file(
        r#"holding = [{ at = 0, name = "a" }]
[[examples]]
request = "01 03 00 00 00 02 C4 0B"
response = "01 03 04 00 06 00 05 DA 31"
values = { a = 6 }
notes = ["unknown-address"]
"#,
    );
    desk.change("a", |it| {
        (it.name, it.kind, it.order) = ("b".into(), Kind::Unsigned(2), Order::Cdab)
    });
    // 5 × 65536 + 6.
    assert!(desk.text("mine.toml").ends_with("values = { b = 327686 }\n"));
    assert!(Source::open(&desk.path("mine.toml")).unwrap().check().unwrap().failures.is_empty());
}
