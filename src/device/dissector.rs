//! A device's register map and its limits.

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use super::{
    Field,
    about::About,
    map::Map,
    names::{Label, Meaning},
    number::Decimal,
    origin::Origin,
};
use crate::{modbus::Table, model::Transaction};

/// One device's register map, with its options settled.
#[derive(Debug)]
pub struct Dissector {
    pub(super) id: Arc<str>,
    pub(super) title: Label,
    pub(super) about: About,
    pub(super) settings: Vec<Setting>,
    /// What factors are taken to be until they are heard.
    pub(super) given: Vec<(Arc<str>, Decimal)>,
    pub(super) limits: Limits,
    pub(super) map: Map,
    pub(super) input_is_holding: bool,
    pub(super) exceptions: Arc<[Meaning]>,
    pub(super) caveat: Option<String>,
    /// `None` for one that was put together from several, such as that of a family.
    pub(super) origin: Option<Origin>,
}

/// One of a dissector's options, and the value that it has.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: String,
    pub value: String,
    /// Empty for a factor that was given, which may be any number.
    pub choices: Vec<String>,
    pub label: Label,
}

/// What a device cannot do, and what it promises.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// Registers in one read.
    pub read: Option<u16>,
    /// Registers in one write.
    pub write: Option<u16>,
    /// The tables in which the device refuses a request for part of a field.
    pub whole_fields: Vec<Table>,
    pub silent_on_errors: bool,
    pub reply_times: Vec<ReplyTime>,
}

/// A promise to answer in time.
#[derive(Clone, Debug)]
pub struct ReplyTime {
    pub within: Duration,
    /// The addresses that it holds for; `None` for every request.
    pub area: Option<(Table, RangeInclusive<u16>)>,
}

impl Dissector {
    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn title(&self) -> &Label {
        &self.title
    }

    pub fn about(&self) -> &About {
        &self.about
    }

    /// The table whose fields answer a request for `asked`.
    pub fn table_for(&self, asked: Table) -> Table {
        if self.input_is_holding && asked == Table::Input { Table::Holding } else { asked }
    }

    /// The device's own names for exception codes.
    pub fn exceptions(&self) -> &[Meaning] {
        &self.exceptions
    }

    /// Whether any field takes a factor from another, so that earlier exchanges matter.
    pub fn has_factors(&self) -> bool {
        self.map.factors().len() > 0
    }

    /// Every option, whether it was given or has its default.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// What had to be guessed to read its file.
    pub fn caveat(&self) -> Option<&str> {
        self.caveat.as_deref()
    }

    /// By table, then by address.
    pub fn fields(&self) -> &[Field] {
        self.map.fields()
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        self.map.field(name)
    }

    /// Whether the device answers a bad request with silence, and not with an exception.
    pub fn is_silent_on_errors(&self) -> bool {
        self.limits.silent_on_errors
    }

    /// The time within which the manual promises a reply to this exchange's request.
    pub fn promised_reply(&self, transaction: &Transaction) -> Option<Duration> {
        if self.limits.reply_times.is_empty() {
            return None;
        }
        let asked = transaction.access().and_then(|access| {
            let first = access.address?;
            Some((access.table, first, first.checked_add(access.count.checked_sub(1)?)?))
        });
        let holds = |promise: &&ReplyTime| match (&promise.area, asked) {
            (None, _) => true,
            (Some((of, area)), Some((table, first, last))) => {
                self.table_for(*of) == self.table_for(table)
                    && area.contains(&first)
                    && area.contains(&last)
            }
            (Some(_), None) => false,
        };
        self.limits.reply_times.iter().filter(holds).map(|promise| promise.within).min()
    }
}
