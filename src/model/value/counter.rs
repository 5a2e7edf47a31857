//! Which way a counter can move. A dashboard takes the fall of an ordinary one for a new start from
//! zero, and would then count all of it again.

use super::{Class, ValueRole, class::has_word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterKind {
    /// It only rises, until somebody resets it.
    Lifetime,
    /// It starts from zero each day, month or year.
    Periodic,
    /// One direction is subtracted from the other, so it also runs backwards.
    Net,
    /// The sum of a period that is over, such as yesterday. It jumps either way.
    Past,
}

impl Class {
    /// The kind of counter that a value with this standard name is, if it is one.
    pub fn counter(self, name: &str) -> Option<CounterKind> {
        if self.role != ValueRole::Counter {
            return None;
        }
        let is_periodic = has_word(name, &["today", "daily", "day", "week", "month", "year"]);
        let is_past = has_word(name, &["yesterday", "last", "previous"])
            || name.strip_prefix("month_").is_some_and(|rest| rest.starts_with(char::is_numeric));
        Some(match name {
            _ if is_past => CounterKind::Past,
            _ if has_word(name, &["net"]) || name.contains("combined") => CounterKind::Net,
            _ if is_periodic => CounterKind::Periodic,
            _ => CounterKind::Lifetime,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{CounterKind::*, *};

    #[test]
    fn a_counters_name_tells_whether_it_can_fall() {
        let class = Class { quantity: None, role: ValueRole::Counter };
        for (name, kind) in [
            ("active_energy_import_total", Lifetime),
            ("pv_energy_month", Periodic),
            ("active_energy_net_total", Net),
            ("reactive_energy_combined1_total", Net),
            ("pv_energy_yesterday", Past),
            ("pv_energy_last_month", Past),
            ("month_3_active_energy_total", Past),
        ] {
            assert_eq!(class.counter(name), Some(kind), "{name}");
        }
        assert_eq!(Class::default().counter("active_power_net"), None);
    }
}
