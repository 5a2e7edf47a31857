//! Makes one dissector of a layout, by putting each model's fields at its address.

use std::{collections::BTreeSet, ops::Range, sync::Arc};

use rustc_hash::FxHashSet;

use super::{
    layout::{AFTER_COMMON, BASES, Layout, MARKER, Model},
    models::{self, Definition, HEADER, Maker, Place},
};
use crate::{
    device::{Dissector, Field, factor::Factor, map::Map, names::Label},
    modbus::Table,
};

/// A gap of this many registers may hide an inverter.
const ROOM_FOR_INVERTER: u32 = 52;
/// A gap of this many may hide a further meter with its common model.
const ROOM_FOR_METER: u32 = 174;

/// What goes before the names and the labels of a model.
struct Prefix {
    name: String,
    label: String,
}

#[derive(Default)]
struct Fields {
    all: Vec<Field>,
    names: FxHashSet<Arc<str>>,
}

/// `file` is that of the id `sunspec`, to which a user may have added a maker's own registers.
pub fn compose(file: &Dissector, layout: &Layout) -> Dissector {
    let base = layout.base().unwrap_or(BASES[1]);
    let mut fields = Fields::default();
    let spans: Vec<_> = layout.models().iter().map(|model| model.span()).collect();
    let (mut widest_gap, mut end) = (0, u32::from(base + AFTER_COMMON));
    for (index, &model) in layout.models().iter().enumerate() {
        widest_gap = widest_gap.max(model.span().start.saturating_sub(end));
        end = end.max(model.span().end);
        let Some(definition) = Definition::of(model.id) else { continue };
        let Some(usual) = definition.points(Maker::Other) else { continue };
        let is_the_devices_own = match definition.place {
            Place::Device => model.address == base + MARKER,
            Place::Meter => widest_gap < ROOM_FOR_INVERTER && !fields.has_any_of(usual),
            _ => !fields.has_any_of(usual),
        };
        let earlier = &layout.models()[..index];
        let prefix =
            (!is_the_devices_own).then(|| prefix(definition, model, earlier, base, widest_gap));
        // Only behind an inverter is a meter's sign in doubt.
        let maker = match layout.maker {
            Maker::Unheard if is_the_devices_own => Maker::Other,
            maker => maker,
        };
        fields.add(definition.points(maker), model.span(), prefix.as_ref());
    }
    for address in headers(layout) {
        let span = u32::from(address)..u32::from(address) + u32::from(HEADER);
        let (name, label) = (format!("header_{address}_"), String::new());
        fields.add(models::header(), span, Some(&Prefix { name, label }));
    }
    for field in file.fields() {
        let is_marker = field.table == Table::Holding && field.address == BASES[1];
        let field =
            Field { address: if is_marker { base } else { field.address }, ..field.clone() };
        if field.table != Table::Holding || !spans.iter().any(|span| field.touches(span)) {
            fields.push(field);
        }
    }
    let reserved: Vec<_> = spans.into_iter().map(|span| (Table::Holding, span)).collect();
    Dissector {
        id: file.id.clone(),
        title: file.title.clone(),
        about: file.about.clone(),
        settings: layout.settings(),
        given: file.given.clone(),
        limits: file.limits.clone(),
        map: Map::new(fields.all, &reserved),
        input_is_holding: file.input_is_holding,
        exceptions: file.exceptions.clone(),
        caveat: file.caveat.clone(),
        origin: None,
    }
}

/// A model is counted among its kind. Where a gap may hide another, its address serves instead, so
/// that one name never stands for two meters.
fn prefix(
    definition: &Definition,
    model: Model,
    earlier: &[Model],
    base: u16,
    widest_gap: u32,
) -> Prefix {
    let is_alike = |other: &&Model| match definition.place {
        Place::Device => definition.is_for(other.id) && other.address != base + MARKER,
        Place::Inverter if !is_inverter(model.id) => definition.is_for(other.id),
        Place::Inverter => is_inverter(other.id),
        place => Definition::of(other.id).is_some_and(|it| it.place == place),
    };
    // The first device is the one that holds the chain, heard or not.
    let first = if definition.place == Place::Device { 2 } else { 1 };
    let number = match widest_gap {
        ROOM_FOR_METER.. => model.address.into(),
        _ => first + earlier.iter().filter(is_alike).count(),
    };
    let (name, label) = definition.place.words();
    Prefix { name: format!("{name}_{number}_"), label: format!("{label} {number}: ") }
}

/// Unlike the models that add to an inverter.
fn is_inverter(id: u16) -> bool {
    matches!(id, 101..=103 | 111..=113)
}

/// The header of each model, and the one that follows it, which may be the chain's end.
fn headers(layout: &Layout) -> BTreeSet<u16> {
    let is_free = |&address: &u16| layout.has_room_for(Model { address, id: 0, length: 0 });
    let following = layout.models().iter().filter_map(|model| model.next()).filter(is_free);
    layout.models().iter().map(|model| model.address).chain(following).collect()
}

impl Fields {
    fn has_any_of(&self, points: &Dissector) -> bool {
        points.fields().iter().any(|field| self.names.contains(&field.name))
    }

    fn push(&mut self, field: Field) {
        if self.names.insert(field.name.clone()) {
            self.all.push(field);
        }
    }

    /// The device's length holds, so points that reach past `span` are left out.
    fn add(&mut self, points: Option<&Dissector>, span: Range<u32>, prefix: Option<&Prefix>) {
        let end = span.end.min(1 << u16::BITS);
        let all = points.map_or(&[][..], Dissector::fields).iter();
        for point in all.filter(|point| span.start + point.addresses().end <= end) {
            let address = (span.start + u32::from(point.address)) as u16;
            let field = Field { address, ..point.clone() };
            self.push(match prefix {
                Some(prefix) => prefix.before(field),
                None => field,
            });
        }
    }
}

impl Prefix {
    fn before(&self, field: Field) -> Field {
        let name = |name: &str| Arc::from(format!("{}{name}", self.name));
        let factor = |factor: &Factor| Factor { effect: factor.effect, name: name(&factor.name) };
        Field {
            name: name(&field.name),
            label: Label::new(&format!("{}{}", self.label, field.label.en), None),
            factors: field.factors.iter().map(factor).collect(),
            ..field
        }
    }
}
