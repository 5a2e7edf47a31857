//! A dissector for a unit of which only the family can be told.

use std::sync::Arc;

use crate::{
    device::{
        Dissector, Field,
        about::About,
        dissector::Limits,
        map::Map,
        names::{Label, Names},
    },
    modbus::Table,
    model::Operation,
};

/// The fields on which all `models` agree. The others' addresses are reserved: they are no mistake
/// of the master's, but what they hold is not known.
pub fn common(family: &str, models: &[&Arc<Dissector>]) -> Option<Dissector> {
    let first = models.first()?;
    let shared = |field: &Field| {
        models[1..].iter().try_fold(field.clone(), |field, model| {
            let mut here = model.map.within(field.table, Operation::Read, field.addresses());
            let twin = model.field(&field.name).filter(|it| is_same(&field, it));
            Some(merged(&field, twin.or_else(|| here.find(|it| is_same(&field, it)))?))
        })
    };
    let mut reserved = Vec::new();
    for (model, table) in models.iter().flat_map(|model| Table::ALL.map(|table| (model, table))) {
        let (mut next, end) = (0, 1 << u16::BITS);
        for gap in model.map.unknown(table, 0..end).into_iter().chain(std::iter::once(end..end)) {
            reserved.extend((next < gap.start).then_some((table, next..gap.start)));
            next = gap.end;
        }
    }
    let about = first.about();
    Some(Dissector {
        id: family.into(),
        title: Label::new(family, None),
        about: About {
            maker: about.maker.clone(),
            family: about.family.clone(),
            ..About::default()
        },
        settings: Vec::new(),
        given: Vec::new(),
        limits: Limits::default(),
        map: Map::new(first.fields().iter().filter_map(shared).collect(), &reserved),
        input_is_holding: models.iter().all(|model| model.input_is_holding),
        exceptions: Arc::default(),
        caveat: None,
        origin: None,
    })
}

/// The `voltage` of a one-phase model is the `voltage_a` of its sibling.
fn is_same(a: &Field, b: &Field) -> bool {
    let is_phase_a = |short: &str, long: &str| long.strip_prefix(short) == Some("_a");
    let stands_alone =
        |it: &Field| it.factors.is_empty() && it.scale_from.is_none() && it.coding.terms.is_empty();
    let meanings = |it: &Field| match &it.coding.names {
        Some(Names::Enum(all) | Names::Flags(all)) => {
            all.iter().map(|it| (it.numbers.clone(), it.label.en.clone())).collect()
        }
        None => Vec::new(),
    };
    let (x, y) = (&a.coding, &b.coding);
    (a.name == b.name || is_phase_a(&a.name, &b.name) || is_phase_a(&b.name, &a.name))
        && (a.table, a.address, &a.unit, x.alone) == (b.table, b.address, &b.unit, y.alone)
        && (&x.kind, x.order, &x.bits, x.mask, &x.scattered)
            == (&y.kind, y.order, &y.bits, y.mask, &y.scattered)
        && (x.scale, x.raw_offset, x.divisor, x.epoch)
            == (y.scale, y.raw_offset, y.divisor, y.epoch)
        && stands_alone(a)
        && stands_alone(b)
        && meanings(a) == meanings(b)
}

/// With the name that is true of both, and the markers of both.
fn merged(a: &Field, b: &Field) -> Field {
    let (mut field, other) =
        if b.name.len() > a.name.len() { (b.clone(), a) } else { (a.clone(), b) };
    if (&field.coding.states, field.coding.range) != (&other.coding.states, other.coding.range) {
        let coding = Arc::make_mut(&mut field.coding);
        coding.states = coding.states.iter().chain(other.coding.states.iter()).cloned().collect();
        coding.range = coding.range.filter(|&range| Some(range) == other.coding.range);
    }
    field
}
