//! Lays a dissector over a transaction: a value for each field, and remarks.

use std::borrow::Cow;

use super::{
    Dissector, Field,
    decode::{PARTIAL, SCALE_NOT_HEARD, UNKNOWN_SCALE, WRITE_ONLY},
    factor::{Factor, Recall, Unscaled},
    names::Meaning,
    note,
    remarks::{destructive, listed, out_of_range},
    window::Window,
};
use crate::model::{
    Access, Dissection, Lang, Note, Operation, Reading, Status, Transaction, Value,
};

impl Dissector {
    /// The values and remarks of a transaction, taken by itself. A corrupt one has neither.
    pub fn dissect(&self, transaction: &Transaction, lang: Lang) -> Dissection {
        self.dissect_with(transaction, lang, &|_| None)
    }

    /// The same, with the factors that earlier exchanges showed.
    pub(super) fn dissect_with(
        &self,
        transaction: &Transaction,
        lang: Lang,
        recall: Recall<'_>,
    ) -> Dissection {
        let (device, values, notes) = (self.id.clone(), Vec::new(), Vec::new());
        let mut dissection = Dissection { device, inferred: false, values, notes, exception: None };
        if transaction.status == Status::Exception {
            dissection.exception =
                transaction.exception().and_then(|code| self.exception_name(code, lang));
        }
        if transaction.status != Status::Corrupt {
            for access in transaction.accesses() {
                if let Some(window) = self.window(&access) {
                    self.add(&window, lang, recall, &mut dissection);
                }
            }
        }
        dissection
    }

    /// What an access shows, as a part of the table that holds its fields.
    pub(super) fn window<'a>(&self, access: &'a Access) -> Option<Window<'a>> {
        let mut window = Window::new(access)?;
        window.table = self.table_for(window.table);
        Some(window)
    }

    fn add(
        &self,
        window: &Window<'_>,
        lang: Lang,
        recall: Recall<'_>,
        dissection: &mut Dissection,
    ) {
        let Window { table, operation, .. } = *window;
        let Dissection { values, notes, .. } = dissection;
        let (mut split, mut read_only) = (Vec::new(), Vec::new());
        let fields = || self.map.within(table, operation, window.span.clone());
        values.reserve_exact(if window.has_data() { fields().count() } else { 0 });
        for field in fields() {
            if !window.covers(field) {
                split.push(&*field.name);
            }
            if operation == Operation::Write && !field.coding.permission.allows(operation) {
                read_only.push(&*field.name);
            }
            let value = window.has_data().then(|| self.value(field, window, lang, recall));
            if operation == Operation::Write {
                notes.extend(destructive(field, value.as_ref()));
            }
            if let Some(value) = value {
                notes.extend(out_of_range(field, &value));
                values.push(value);
            }
        }
        if !read_only.is_empty() {
            let message = format!("writes to {}, which can only be read", listed(&read_only));
            notes.push(Note::new(note::READ_ONLY, message));
        }
        if !split.is_empty() {
            let refused = self.limits.whole_fields.contains(&table);
            let outcome = if refused { ", which the device refuses" } else { "" };
            let message = format!("covers only part of {}{outcome}", listed(&split));
            notes.push(Note::new(note::SPLIT_FIELD, message));
        }
        notes.extend(self.over_limit(window));
        notes.extend(self.unknown(window));
    }

    /// The value of a field that `window`, which has data, touches.
    pub(super) fn value(
        &self,
        field: &Field,
        window: &Window<'_>,
        lang: Lang,
        recall: Recall<'_>,
    ) -> Value {
        let mut value = Value {
            operation: window.operation,
            address: field.address,
            width: field.width(),
            name: field.name.clone(),
            label: field.label.get(lang).clone(),
            reading: Reading::Null,
            unit: field.unit.clone(),
            text: None,
            flags: None,
            offsets: field.coding.scattered.clone(),
            state: None,
            class: field.class,
        };
        value.state = self.fill(&mut value, field, window, lang, recall).err();
        value
    }

    fn fill(
        &self,
        value: &mut Value,
        field: &Field,
        window: &Window<'_>,
        lang: Lang,
        recall: Recall<'_>,
    ) -> Result<(), Cow<'static, str>> {
        let coding = &field.coding;
        let registers = &*window.registers(field).ok_or(PARTIAL)?;
        if value.operation == Operation::Read && !coding.permission.allows(Operation::Read) {
            return Err(WRITE_ONLY.into());
        }
        let mut scale = coding.scale;
        if let Some(source) = &field.scale_from {
            let meaning = self.meaning(source, window).ok_or(UNKNOWN_SCALE)?;
            if let Some(state) = &meaning.state {
                return Err(state.to_string().into());
            }
            (scale, value.unit) = (meaning.scale, meaning.unit.clone());
        }
        let reading = coding.read(registers, scale)?;
        value.reading = match &*field.factors {
            [] => reading,
            factors => match self.with_factors(&reading, factors, window, recall) {
                Ok(scaled) => scaled,
                Err(Unscaled::State(state)) => return Err(state),
                Err(Unscaled::NotHeard) => {
                    let factors: Vec<_> = factors.iter().map(Factor::spelled).collect();
                    value.text = Some(format!("{reading} {}", factors.join(" ")).into());
                    return Err(SCALE_NOT_HEARD.into());
                }
            },
        };
        if let Some((names, number, pattern)) = coding.named(registers) {
            (value.text, value.flags) = names.spell(number, pattern, lang);
        }
        Ok(())
    }

    fn meaning(&self, name: &str, window: &Window<'_>) -> Option<&Meaning> {
        let field = self.field(name)?;
        let (names, number, pattern) = field.coding.named(&window.registers(field)?)?;
        names.choice(number, pattern)
    }
}
