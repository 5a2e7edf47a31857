//! The form that names a register: what is typed into it, and the field that this comes to.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use super::slots::{Shape, Slot};
use crate::{
    analysis::evidence::UnitEvidence,
    device::{
        Dissector, RawType,
        edit::{Change, Definition, Named, Target},
        field::{Coding, Kind, Order},
        number::{Decimal, Scale},
    },
    modbus::Table,
    model::Reading,
    ui::{
        keys::Key,
        state::{Editor, Place, Window},
    },
};

pub struct Form {
    pub target: Target,
    /// Where it starts, in the table that the master asks for.
    pub place: Place,
    /// The name that the field has so far.
    pub old: Option<String>,
    /// Where what is filled in comes from.
    pub basis: String,
    pub focus: Slot,
    pub window: Window,
    /// The dissector of the last state of the form that gave one, and the field's name in it.
    pub preview: Option<(Dissector, String)>,
    pub mistake: Option<String>,
    /// The uptime of the last key, until what it did has been tried.
    pub(super) untried: Option<Duration>,
    pub(super) start: Definition,
    pub(super) texts: BTreeMap<Slot, Editor>,
    pub(super) order: Order,
    pub(super) displaces: bool,
    pub(super) in_the_way: Vec<String>,
    /// The values and bits that the traffic has shown.
    pub(super) seen: BTreeSet<Slot>,
    shapes: Vec<Shape>,
    shape: usize,
    named: Named,
    /// The letters typed into a choice, which lead to the first one that starts so.
    sought: String,
}

impl Form {
    pub fn new(target: Target, place: Place, start: Definition, old: Option<String>) -> Self {
        let unless = |number: Decimal, plain| (number != plain).then(|| number.to_string());
        let fixed = [
            (Slot::Name, start.name.clone()),
            (Slot::Label, start.label.clone()),
            (Slot::Unit, start.unit.clone()),
            (Slot::Length, start.kind.width().to_string()),
            (Slot::Scale, unless(start.scale.factor(), Decimal::ONE).unwrap_or_default()),
            (Slot::Offset, unless(start.scale.offset(), Decimal::ZERO).unwrap_or_default()),
        ];
        let slot = if start.named == Named::Bits { Slot::Bit } else { Slot::Value };
        let names = start.names.iter().map(|(&number, name)| (slot(number), name.clone()));
        let texts = fixed.into_iter().chain(names).map(|(slot, text)| (slot, Editor::new(text)));
        let (shapes, shape) = Shape::choices(&start);
        Self {
            texts: texts.collect(),
            order: start.order,
            named: start.named,
            basis: String::new(),
            focus: Slot::Name,
            window: Window::default(),
            preview: None,
            mistake: None,
            untried: Some(Duration::ZERO),
            displaces: false,
            in_the_way: Vec::new(),
            seen: BTreeSet::new(),
            sought: String::new(),
            target,
            place,
            old,
            start,
            shapes,
            shape,
        }
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.shapes[self.shape]
    }

    /// A float keeps the names that its file gave its values.
    pub(super) fn can_name(&self) -> bool {
        let kind = &self.shape().kind;
        kind.is_whole() || *kind == self.start.kind && !self.start.names.is_empty()
    }

    pub(super) fn named(&self) -> Named {
        if self.shape().kind == Kind::Bool { Named::Values } else { self.named }
    }

    pub(super) fn bit_count(&self) -> u32 {
        let Shape { kind, bits } = self.shape();
        bits.as_ref().map_or(kind.bit_count(), |bits| bits.end - bits.start)
    }

    /// In registers.
    pub fn width(&self) -> u16 {
        self.kind().map_or(1, |kind| kind.width())
    }

    pub fn go(&mut self, by: isize) {
        let slots = self.slots();
        let at = slots.iter().position(|&slot| slot == self.focus).unwrap_or(0);
        self.focus = slots[(at as isize + by).rem_euclid(slots.len() as isize) as usize];
        self.sought.clear();
    }

    /// Takes the next or the previous of a slot's choices.
    pub fn turn(&mut self, by: isize) {
        let next = |at: usize, count: usize| (at as isize + by).rem_euclid(count as isize) as usize;
        match self.focus {
            Slot::Type => self.shape = next(self.shape, self.shapes.len()),
            Slot::Order => self.order = Order::ALL[next(self.order as usize, Order::ALL.len())].1,
            Slot::Overlap => self.displaces ^= true,
            Slot::Named if self.named == Named::Bits => self.named = Named::Values,
            Slot::Named => self.named = Named::Bits,
            _ => {}
        }
        self.sought.clear();
    }

    pub fn press(&mut self, key: Key) {
        match (key, self.focus) {
            (Key::Char(' '), slot) if slot.is_choice() => self.turn(1),
            (Key::Char(letter), Slot::Type) => {
                let names: Vec<_> = self.shapes.iter().map(Shape::name).collect();
                self.shape = self.seek(letter, &names).unwrap_or(self.shape);
            }
            (Key::Char(letter), Slot::Order) => {
                let found = self.seek(letter, &Order::ALL.map(|(name, _)| name.to_lowercase()));
                self.order = found.map_or(self.order, |at| Order::ALL[at].1);
            }
            (_, slot) if slot.is_choice() => self.sought.clear(),
            (_, slot) => self.texts.entry(slot).or_default().press(key),
        }
    }

    fn seek(&mut self, letter: char, names: &[String]) -> Option<usize> {
        let find = |start: &str| names.iter().position(|name| name.starts_with(start));
        self.sought.push(letter.to_ascii_lowercase());
        find(&self.sought).or_else(|| {
            self.sought = letter.to_ascii_lowercase().into();
            find(&self.sought)
        })
    }

    /// Lists the values and the bits that the register has shown, read as the present type.
    pub(super) fn observe(&mut self, evidence: &UnitEvidence) {
        let (Shape { kind, bits }, Place { table, address, .. }) =
            (self.shape().clone(), self.place);
        self.seen.clear();
        if kind == Kind::Bool {
            return self.seen.extend([0, 1].map(Slot::Value));
        }
        if !kind.is_whole() {
            return;
        }
        let mut samples = evidence.recent(table, address, kind.width());
        let trace = evidence.trace(table, address).filter(|_| kind.width() == 1);
        let values = trace.and_then(|trace| trace.values()).unwrap_or_default();
        samples.extend(values.iter().map(|&(value, _)| vec![value]));
        let coding = Coding { bits, ..RawType::new(kind, self.order).coding() };
        let mut pattern = samples.iter().fold(0, |all, words| all | coding.order.join(words));
        let flips = trace.map(|trace| trace.flips()).unwrap_or_default();
        let flipped = (0..flips.len()).filter(|&bit| flips[bit] > 0).map(|bit| 1 << bit).sum();
        pattern |= u64::from(coding.order.word(flipped));
        pattern = (pattern & coding.bit_mask()) >> coding.bit_span().start;
        self.seen.extend((0..64).filter(|bit| pattern >> bit & 1 == 1).map(Slot::Bit));
        for &(value, _) in values {
            if let Ok(Reading::Decimal { digits, .. }) = coding.read(&[value], Scale::NONE) {
                self.seen.insert(Slot::Value(digits));
            }
        }
    }

    fn text(&self, slot: Slot) -> &str {
        self.texts.get(&slot).map_or("", |editor| editor.text.trim())
    }

    fn kind(&self) -> Result<Kind, String> {
        let most = Table::Holding.read_limit();
        let length = self.text(Slot::Length).parse().ok().filter(|it| (1..=most).contains(it));
        match &self.shape().kind {
            Kind::Text(_) => {
                length.map(Kind::Text).ok_or(format!("a text takes 1 to {most} registers"))
            }
            kind => Ok(kind.clone()),
        }
    }

    fn scale(&self) -> Result<Scale, String> {
        let number = |slot: Slot, plain| match self.text(slot) {
            "" => Ok(plain),
            // Half of the world writes a comma.
            text => Decimal::parse(&text.replace(',', ".")).ok_or_else(|| {
                format!("the {} must be a number, such as 0.1 or -40", slot.title().to_lowercase())
            }),
        };
        Scale::new(number(Slot::Scale, Decimal::ONE)?, number(Slot::Offset, Decimal::ZERO)?)
            .ok_or_else(|| "the scale cannot be 0, and has at most 18 digits".to_owned())
    }

    /// A name in words, such as `Flow temperature`, is the label and gives `flow_temperature`.
    /// So is one word with a capital. `PV1` and `gridPower` are names, and so is the one it has.
    fn name_and_label(&self) -> (String, String) {
        let (name, label) = (self.text(Slot::Name), self.text(Slot::Label));
        let is_word = name
            .strip_prefix(|c: char| c.is_ascii_uppercase())
            .is_some_and(|rest| !rest.is_empty() && rest.chars().all(|c| c.is_ascii_lowercase()));
        let is_name = !is_word && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if is_name || self.old.as_deref() == Some(name) {
            return (name.to_owned(), label.to_owned());
        }
        let plain = deunicode::deunicode(name).to_lowercase();
        let words = plain.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
        let is_own = !label.is_empty() && label != self.start.label;
        (words.collect::<Vec<_>>().join("_"), if is_own { label } else { name }.to_owned())
    }

    /// Its name is empty until one has been typed.
    pub fn change(&self) -> Result<Change, String> {
        let (kind, (name, label), named) = (self.kind()?, self.name_and_label(), self.named());
        let entry = |slot| match slot {
            Slot::Value(number) | Slot::Bit(number) => Some((number, self.text(slot).to_owned())),
            _ => None,
        };
        let names = self.slots().into_iter().filter_map(entry).filter(|(_, it)| !it.is_empty());
        let is_as_guessed = kind == self.start.kind && self.shape().bits == self.start.bits;
        let new = Definition {
            bits: self.shape().bits.clone(),
            order: self.order,
            scale: if kind.is_number() { self.scale()? } else { Scale::NONE },
            unit: if kind.is_number() { self.text(Slot::Unit) } else { "" }.to_owned(),
            names: names.collect(),
            markers: if is_as_guessed { self.start.markers.clone() } else { Vec::new() },
            name,
            label,
            named,
            kind,
            ..self.start.clone()
        };
        Ok(Change { old: self.old.clone(), new: Some(new), displaces: self.displaces })
    }

    /// Builds the dissector that saving would give, to show its value or what is wrong with it.
    pub(super) fn try_out(&mut self) {
        const STAND_IN: &str = "not_named_yet";
        self.untried = None;
        let mut change = match self.change() {
            Ok(change) => change,
            Err(mistake) => return self.mistake = Some(mistake),
        };
        let in_the_way = self.target.in_the_way(&change).into_iter();
        self.in_the_way = in_the_way.map(|field| field.name.to_string()).collect();
        self.displaces &= !self.in_the_way.is_empty();
        change.displaces = true;
        let Some(new) = &mut change.new else { return };
        if new.name.is_empty() {
            new.name = self.old.clone().unwrap_or_else(|| STAND_IN.to_owned());
        }
        let name = new.name.clone();
        self.mistake = match self.target.preview(&change) {
            Ok(dissector) => {
                self.preview = Some((dissector, name));
                let other = self.in_the_way.first().filter(|_| !self.displaces);
                other.map(|other| {
                    format!("it overlaps `{other}`; the line Overlap can replace that")
                })
            }
            Err(mistake) => Some(format!("{mistake:#}")),
        };
    }
}
