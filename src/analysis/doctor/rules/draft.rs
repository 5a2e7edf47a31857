//! Puts a finding together, and says how grave it is.

use super::case::Group;
use crate::analysis::doctor::{
    Finding, Severity,
    facts::Tally,
    finding::{Common, Evidence},
    words::sentence,
};

/// How grave it is that `count` of `of` exchanges went wrong. Every bus drops a frame now and then,
/// so a lone failure among many is only worth knowing.
pub fn weigh(count: u64, of: u64) -> Severity {
    let one_in = of / count.max(1);
    match count {
        3.. if 2 * count > of => Severity::Error,
        1.. if one_in <= 10 => Severity::Warning,
        2.. if one_in <= 100 => Severity::Warning,
        10.. if one_in <= 1000 => Severity::Warning,
        _ => Severity::Info,
    }
}

/// A finding that lacks its advice.
pub struct Draft(Finding);

impl Draft {
    pub fn new(code: &'static str, severity: Severity, message: impl AsRef<str>) -> Self {
        Self(Finding {
            code,
            severity,
            unit_id: None,
            server: None,
            units: Vec::new(),
            message: sentence(message.as_ref()),
            evidence: Evidence::default(),
            advice: String::new(),
        })
    }

    /// For a fault that the traffic survives, however often it strikes.
    pub fn at_most_a_warning(mut self) -> Self {
        self.0.severity = self.0.severity.max(Severity::Warning);
        self
    }

    pub fn about(mut self, group: &Group<'_>) -> Self {
        self.0.units = group.keys();
        if let [only] = self.0.units[..] {
            (self.0.unit_id, self.0.server) = (Some(only.unit), only.server);
        }
        self
    }

    pub fn shown_by(mut self, tally: &Tally) -> Self {
        self.0.evidence.example = tally.first.as_deref().cloned();
        self.counting(tally.count)
    }

    pub fn counting(mut self, count: u64) -> Self {
        self.0.evidence.count = count;
        self
    }

    /// Adds a sentence of evidence for each of `details`; an `Option` serves for a single one.
    pub fn adding(mut self, details: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.0.evidence.details.extend(details.into_iter().map(|text| sentence(text.as_ref())));
        self
    }

    pub fn sharing(mut self, common: Common) -> Self {
        self.0.evidence.in_common.push(common);
        self
    }

    pub fn finish(self, advice: String) -> Finding {
        Finding { advice, ..self.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_weigh_by_their_number_and_their_share() {
        assert_eq!(weigh(0, 5), Severity::Info);
        assert_eq!(weigh(1, 100), Severity::Info);
        assert_eq!(weigh(1, 2), Severity::Warning);
        assert_eq!(weigh(2, 200), Severity::Warning);
        assert_eq!(weigh(50, 1_000_000), Severity::Info);
        assert_eq!(weigh(60, 100), Severity::Error);
    }
}
