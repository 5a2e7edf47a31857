//! When a key applies.

use crate::ui::state::{App, Dialog, Mode, View};

pub fn always(_: &App) -> bool {
    true
}

pub fn browsing(app: &App) -> bool {
    app.dialog.is_none()
}

pub fn help(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Help(_)))
}

pub fn moving(app: &App) -> bool {
    browsing(app) || help(app)
}

fn typing(app: &App) -> bool {
    !moving(app)
}

pub fn choosing(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Device(_))) || found(app)
}

pub fn accepting(app: &App) -> bool {
    typing(app) && !naming(app) && !found(app)
}

pub fn cancelling(app: &App) -> bool {
    typing(app) && !searching(app)
}

pub fn naming(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Form(_)))
}

pub fn on_a_choice(app: &App) -> bool {
    matches!(&app.dialog, Some(Dialog::Form(form)) if form.focus.is_choice())
}

pub fn renaming(app: &App) -> bool {
    matches!(&app.dialog, Some(Dialog::Form(form)) if form.old.is_some())
}

pub fn searching(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Find)) && app.naming.finder.has_clues()
}

pub fn retractable(app: &App) -> bool {
    searching(app) && found(app)
}

pub fn found(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Find)) && app.naming.finder.is_browsing()
}

pub fn saving(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Save(_)))
}

pub fn saving_filtered(app: &App) -> bool {
    saving(app) && app.traffic.is_narrowed()
}

pub fn traffic(app: &App) -> bool {
    browsing(app) && app.view == View::Traffic
}

pub fn list(app: &App) -> bool {
    traffic(app) && app.traffic.field.is_none()
}

pub fn growing(app: &App) -> bool {
    list(app) && (app.capture.end.is_none() || app.is_held())
}

pub fn fields(app: &App) -> bool {
    traffic(app) && app.traffic.field.is_some()
}

pub fn registers(app: &App) -> bool {
    browsing(app) && app.view == View::Registers && app.chart.is_none()
}

pub fn values(app: &App) -> bool {
    registers(app) && app.naming.bit.is_none()
}

pub fn bits(app: &App) -> bool {
    registers(app) && app.naming.bit.is_some()
}

pub fn undoable(app: &App) -> bool {
    registers(app) && app.naming.files.can_undo()
}

pub fn chart(app: &App) -> bool {
    browsing(app) && app.chart.is_some()
}

pub fn raw_chart(app: &App) -> bool {
    browsing(app) && app.chart.as_ref().is_some_and(|chart| chart.line.subject.as_type.is_some())
}

pub fn timeline(app: &App) -> bool {
    browsing(app) && app.view == View::Timeline
}

pub fn plotted(app: &App) -> bool {
    timeline(app) || chart(app)
}

pub fn units(app: &App) -> bool {
    browsing(app) && app.view == View::Units
}

pub fn findings(app: &App) -> bool {
    browsing(app) && app.view == View::Findings && !app.report().findings.is_empty()
}

pub fn filtered_figures(app: &App) -> bool {
    browsing(app) && matches!(app.view, View::Units | View::Findings) && app.traffic.query.is_some()
}

pub fn followed(app: &App) -> bool {
    browsing(app) && app.capture.is_followed() && app.capture.end.is_none()
}

pub fn running(app: &App) -> bool {
    browsing(app) && app.player.mode == Mode::Current && app.capture.end.is_none()
}

pub fn playing(app: &App) -> bool {
    browsing(app) && app.is_playing()
}

pub fn held(app: &App) -> bool {
    browsing(app) && matches!(app.player.mode, Mode::Frozen | Mode::Paused)
}

pub fn held_or_playing(app: &App) -> bool {
    held(app) || playing(app)
}

pub fn stored(app: &App) -> bool {
    browsing(app) && !app.capture.is_listening() && !app.player.is_replaying()
}

pub fn replaying(app: &App) -> bool {
    browsing(app) && app.player.is_replaying()
}
