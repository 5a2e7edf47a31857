//! What the keys do in a chart.

use crate::ui::{
    keys::Action,
    state::{App, Chart, Neighbours, Type},
};

impl App {
    pub(super) fn act_in_chart(&mut self, action: Action) {
        match action {
            Action::Go(motion) => {
                self.register.go(&self.places(), motion);
                self.open_chart();
            }
            Action::Sideways(by) => self.chart.iter_mut().for_each(|chart| chart.turn(by)),
            Action::Zoom(by) => self.zoom(self.chart_zoom().saturating_add_signed(by)),
            Action::Back => self.chart = None,
            _ => {}
        }
    }

    pub(super) fn open_chart(&mut self) {
        let chart = || {
            let (unit, bank) = (self.selected_unit()?, self.bank()?);
            let register = bank.get(self.register.current(&self.places())?)?;
            let as_type = Neighbours::of(register, bank).map(|near| match near.plausible() {
                Type::Text => Type::U16,
                numeric => numeric,
            });
            Some(Chart::new(unit, register.place, as_type))
        };
        let zoom = self.chart_zoom();
        self.chart = chart();
        self.zoom(zoom);
    }

    fn chart_zoom(&self) -> u32 {
        self.chart.as_ref().map_or(0, |chart| chart.zoom)
    }

    pub(super) fn zoom(&mut self, zoom: u32) {
        let whole = self.history.start()..self.horizon();
        if let Some(chart) = &mut self.chart {
            chart.set_zoom(zoom, whole);
        }
    }
}
