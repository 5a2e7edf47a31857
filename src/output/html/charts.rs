//! Chooses the charts of a page.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{
    Material,
    drawing::{self, COLUMNS, Chart},
};

const MAX_CHARTS: usize = 24;
/// Where the user chose none.
const SOME_VALUES: usize = 6;

#[derive(Serialize)]
pub struct Charts {
    heading: &'static str,
    about: String,
    charts: Vec<Chart>,
}

/// Units that a finding names come first.
pub fn of_latency(material: &Material) -> Charts {
    let units = material.report.units.iter().filter(|unit| unit.latency.is_some());
    let mut units: Vec<_> = units.map(|unit| unit.key()).collect();
    units.sort_by_key(|unit| !material.report.findings.iter().any(|it| it.units.contains(unit)));
    let about = "How long each unit took to answer. The line is the mean, the band reaches from \
        the fastest reply to the slowest, and incidents are shaded.";
    Charts {
        heading: "Latency",
        about: format!("{about}{}", left_out(units.len())),
        charts: units
            .iter()
            .take(MAX_CHARTS)
            .filter_map(|&it| drawing::latency(material, it))
            .collect(),
    }
}

/// The values that `--only` chooses; without it, a few that change, from each unit in turn.
pub fn of_values(material: &Material) -> Charts {
    let mut series: Vec<_> = material.series.series.iter().collect();
    let about = if material.only.keeps_all() {
        series.retain(|it| it.varies());
        let mut turns = FxHashMap::default();
        series.sort_by_cached_key(|it| {
            let turn: &mut usize = turns.entry(it.unit).or_default();
            *turn += 1;
            (*turn, Reverse(it.is_named))
        });
        series.truncate(SOME_VALUES);
        "Some of the values that changed. --only chooses others.".to_owned()
    } else {
        format!("The values that were chosen.{}", left_out(series.len()))
    };
    let span = material.course.span();
    let charts = series.iter().take(MAX_CHARTS).filter_map(|it| {
        drawing::chart(material, it.unit, it.title.clone(), &it.columns(&span, COLUMNS), None)
    });
    Charts { heading: "Values", about, charts: charts.collect() }
}

fn left_out(count: usize) -> String {
    if count > MAX_CHARTS { format!(" {MAX_CHARTS} of {count} are drawn.") } else { String::new() }
}
