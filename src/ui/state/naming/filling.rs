//! Opens the form, filled in with the best that is known, and takes its keys.

use std::time::Duration;

use super::{Form, Slot};
use crate::{
    analysis::{
        find::{Match, Spot},
        guess::Nature,
    },
    device::{
        Field,
        edit::{Change, Definition, Named, Target},
        field::Kind,
    },
    modbus::Table,
    model::Value,
    ui::{
        keys::{Action, Key},
        state::{App, Dialog, Motion, Place},
    },
};

/// A dissector of more fields takes too long to build at each key, so it waits for a pause.
const QUICK_FIELDS: usize = 8000;
const PAUSE: Duration = Duration::from_millis(400);

impl App {
    /// For the selected register, or the selected bit of it.
    pub(in crate::ui::state) fn ask_name(&mut self) {
        let Some((unit, place)) = self.selected_unit().zip(self.selected_place()) else { return };
        let spot = Spot { unit, table: place.table, address: place.address };
        let found = self.naming.finder.match_at(spot).filter(|_| self.naming.bit.is_none());
        let name = self.row(place).and_then(|row| Some(row.register.field()?.name.to_string()));
        self.open_form(spot, name.as_deref(), found.cloned().as_ref(), self.selected_bit());
    }

    pub(super) fn open_form(
        &mut self,
        spot: Spot,
        name: Option<&str>,
        found: Option<&Match>,
        bit: Option<u8>,
    ) {
        let target = match Target::of(&self.run.devices, spot.unit) {
            Ok(target) => target,
            Err(error) => return self.complain(format!("Nothing can be named: {error:#}")),
        };
        let table = target.table_for(spot.table);
        let mut fields = fields_at(target.fields(), table, spot.address, bit);
        let field = fields.clone().find(|it| Some(&*it.name) == name).or_else(|| fields.next());
        drop(fields);
        let way = found.and_then(|found| found.way.as_ref());
        // A match inside a field is a new value, and no other way to read that field.
        let field = field.filter(|field| way.is_none() || field.address == spot.address);
        let is_shared = fields_at(target.fields(), table, spot.address, None).next().is_some();
        let (bare, old) =
            (Definition::new(table, spot.address), field.map(|it| it.name.to_string()));
        let (mut start, mut basis) = match (field, bit.filter(|_| !table.holds_bits())) {
            (Some(field), _) => (Definition::of(field), String::new()),
            (None, Some(bit)) if is_shared => {
                let bits = Some(bit.into()..u32::from(bit) + 1);
                (Definition { kind: Kind::Bool, bits, ..bare }, String::new())
            }
            (None, Some(_)) => {
                (Definition { name: format!("bits_{}", spot.address), ..bare }, String::new())
            }
            (None, None) => self.guessed(spot, bare),
        };
        if let Some(way) = way {
            let (coding, finder) = (way.coding(), &self.naming.finder);
            start.markers.retain(|_| start.kind == coding.kind);
            (start.kind, start.order, start.bits) = (coding.kind, coding.order, coding.bits);
            start.scale = way.scale;
            start.unit = finder.unit().map_or(start.unit, str::to_owned);
            basis = format!("Found by {}", finder.trail());
        }
        let flag = bit.and_then(|bit| flag_of(&start, spot.address, bit));
        start.named = if flag.is_some() { Named::Bits } else { start.named };
        let place = Place { table: spot.table, address: start.address, field: None };
        let mut form = Form::new(target, place, start, old);
        (form.basis, form.focus) = (basis, flag.map_or(Slot::Name, Slot::Bit));
        self.dialog = Some(Dialog::Form(Box::new(form)));
    }

    /// A register inside a guessed value gets no guess: whoever picks it does not believe that one.
    fn guessed(&self, spot: Spot, bare: Definition) -> (Definition, String) {
        let guess = self.guesses(spot.unit).and_then(|it| it.at(spot.table, spot.address));
        let Some(guess) = guess.filter(|guess| guess.address == spot.address) else {
            return (bare, String::new());
        };
        let start = Definition {
            kind: if spot.table.holds_bits() { Kind::Bool } else { guess.raw_type.kind.clone() },
            order: guess.raw_type.order,
            named: if guess.nature == Nature::Flags { Named::Bits } else { Named::Values },
            markers: guess.markers.clone(),
            ..bare
        };
        (start, format!("Guessed: {}", guess.reason))
    }

    pub(in crate::ui::state) fn type_in_form(&mut self, key: Key) {
        if let Some(Dialog::Form(form)) = &mut self.dialog {
            form.press(key);
            form.untried = Some(self.uptime);
        }
    }

    pub(in crate::ui::state) fn act_in_form(&mut self, action: Action) {
        let Some(Dialog::Form(form)) = &mut self.dialog else { return };
        let change = match action {
            Action::Go(Motion::Lines(by)) => return form.go(by),
            Action::Sideways(by) => {
                form.untried = Some(self.uptime);
                return form.turn(by);
            }
            Action::Unname => Ok(Change { old: form.old.clone(), ..Change::default() }),
            Action::Open => form.change(),
            _ => return self.dialog = None,
        };
        match change {
            Ok(change) if change.new.as_ref().is_some_and(|new| new.name.is_empty()) => {
                (form.focus, form.untried) = (Slot::Name, None);
                form.mistake = Some("it needs a name, such as flow_temperature".to_owned());
            }
            Ok(change) => self.save_form(&change),
            Err(mistake) => form.mistake = Some(mistake),
        }
    }

    /// Follows the traffic, and tries what was typed; returns whether it tried.
    pub(super) fn step_form(&mut self) -> bool {
        let Some(Dialog::Form(form)) = &mut self.dialog else { return false };
        self.digest
            .analysis
            .evidence
            .unit(form.target.unit)
            .into_iter()
            .for_each(|it| form.observe(it));
        let is_quick = form.target.fields().len() < QUICK_FIELDS;
        let is_due = form.untried.is_some_and(|typed| is_quick || self.uptime >= typed + PAUSE);
        if is_due {
            form.try_out();
        }
        is_due
    }

    /// What the field of the form makes of the register's latest exchange.
    pub fn previewed(&self, form: &Form) -> Option<Value> {
        let (dissector, name) = form.preview.as_ref()?;
        let bank = self.digest.analysis.registers.bank(form.target.unit)?;
        let named = Place { field: Some(0), ..form.place };
        let register = bank.get(form.place).or(bank.get(named)).or_else(|| bank.before(named))?;
        let event = self.history.get(register.last.id)?;
        let dissection = self.run.devices.dissect_by(dissector, event.transaction()?);
        dissection.values.into_iter().rfind(|value| *value.name == **name)
    }
}

/// The fields that have this bit of the register at `address`, or any of its bits.
pub(super) fn fields_at(
    fields: &[Field],
    table: Table,
    address: u16,
    bit: Option<u8>,
) -> impl Iterator<Item = &Field> + Clone {
    let wanted = bit.map_or(u16::MAX, |bit| 1 << bit);
    fields.iter().filter(move |field| {
        let mut registers =
            (0..).zip(field.registers()).filter(|&(_, at)| at == u32::from(address));
        field.table == table
            && registers.any(|(index, _)| field.coding.register_mask(index) & wanted != 0)
    })
}

/// The number that a bit of the register at `address` has among the flags of a field. `None` if
/// the field is not one whose bits can have names.
pub(super) fn flag_of(field: &Definition, address: u16, bit: u8) -> Option<i128> {
    let is_enum = field.named == Named::Values && !field.names.is_empty();
    if is_enum || !field.kind.is_whole() || !field.kind.is_number() {
        return None;
    }
    let (index, width) = (address.checked_sub(field.address)?, field.kind.width());
    let mut bits = field.bits.clone().unwrap_or(0..field.kind.bit_count());
    let is_it =
        |own: u32| index < width && field.order.register(1 << own, index, width) == 1 << bit;
    bits.position(is_it).map(|number| number as i128)
}
