//! The one table of keys, from which come the actions, the hints and the help.

use super::state::{App, Dialog, Mode, Motion, View};

/// A key, free of any terminal's way to send it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Char(char),
    Ctrl(char),
    Up,
    Down,
    Left,
    Right,
    PageUp,
    PageDown,
    Home,
    End,
    Tab,
    BackTab,
    Enter,
    Esc,
    Backspace,
    Delete,
    F1,
    WheelUp,
    WheelDown,
    Click { column: u16, row: u16 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Go(Motion),
    Sideways(isize),
    Show(View),
    NextView(isize),
    Open,
    Back,
    Problem {
        forward: bool,
    },
    Follow,
    Noise,
    ChangesOnly,
    Times,
    Addresses,
    Filter,
    Mark,
    Device,
    Save,
    Hold,
    Step,
    Replay,
    Speed(isize),
    /// Moves the cursor of the timeline or of a chart, by columns.
    Cursor(Motion),
    /// A click in the timeline.
    Point {
        lane: usize,
        column: usize,
    },
    Zoom {
        closer: bool,
    },
    ReadAs(isize),
    Overlay,
    Window,
    ApplyFilter,
    Incident {
        forward: bool,
    },
    Bell,
    Name,
    /// Takes a field's name away.
    Unname,
    Undo,
    Bits,
    NextBit(isize),
    Mute,
    UnnamedOnly,
    Find,
    Followers,
    Help,
    Quit,
}

/// One line of the help.
pub struct Binding {
    pub section: &'static str,
    /// The keys as people read them.
    pub label: &'static str,
    pub help: &'static str,
    /// The word that the bottom line shows for it, room permitting, in the order of the table.
    pub hint: Option<&'static str>,
    pub keys: &'static [(Key, Action)],
    applies: fn(&App) -> bool,
}

/// The bindings that work at this moment.
pub fn active(app: &App) -> impl Iterator<Item = &'static Binding> {
    BINDINGS.iter().filter(|binding| (binding.applies)(app))
}

pub fn action(app: &App, key: Key) -> Option<Action> {
    if let Click { column, row } = key {
        return app.spots.at(column, row).filter(|_| browsing(app));
    }
    let mut keys = active(app).flat_map(|binding| binding.keys);
    keys.find(|(bound, _)| *bound == key).map(|&(_, action)| action)
}

macro_rules! table {
    ($($section:literal { $(
        $applies:ident, $label:literal, $hint:literal, $help:literal, [$($key:expr => $action:expr),+];
    )+ })+) => {
        &[$($(Binding {
            section: $section,
            label: $label,
            help: $help,
            hint: if $hint.is_empty() { None } else { Some($hint) },
            keys: &[$(($key, $action)),+],
            applies: $applies,
        }),+),+]
    };
}

use Action::*;
use Key::*;
use Motion::*;

/// The section of keys that work only in a dialog, whose hints say all that there is to say.
pub const DIALOGS: &str = "Dialogs";
/// The sections of the views.
pub const TRAFFIC: &str = "Traffic";
pub const REGISTERS: &str = "Registers";
pub const TIMELINE: &str = "Timeline and charts";
pub const UNITS: &str = "Units and findings";

pub const BINDINGS: &[Binding] = table! {
    "Dialogs" {
        found, "Enter", "go there", "Go to the register", [Enter => Open];
        found, "e", "name", "Name it", [Char('e') => Name];
        naming, "Enter", "save", "Save", [Enter => Open];
        accepting, "Enter", "accept", "Accept", [Enter => Open];
        naming, "↑↓", "line", "Previous, next line", [Up => Go(Lines(-1)), Down => Go(Lines(1)),
            BackTab => Go(Lines(-1)), Tab => Go(Lines(1))];
        on_a_choice, "←→", "choose", "Choose", [Left => Sideways(-1), Right => Sideways(1)];
        renaming, "Ctrl-D", "remove the field", "Remove the field", [Ctrl('d') => Unname];
        choosing, "↑↓", "choose", "Choose", [Up => Go(Lines(-1)), Down => Go(Lines(1)),
            WheelUp => Go(Lines(-1)), WheelDown => Go(Lines(1))];
        saving, "Tab", "format", "JSON, pcapng or HTML", [Tab => NextView(1)];
        saving_filtered, "↑↓", "filtered or all", "What to save",
            [Up => Go(Lines(-1)), Down => Go(Lines(1))];
        searching, "Ctrl-N", "new", "Start a new search", [Ctrl('n') => Find];
        searching, "Esc", "close", "Close, and keep the search", [Esc => Back];
        retractable, "Bksp", "undo", "Take the last clue back", [Backspace => Undo];
        cancelling, "Esc", "cancel", "Cancel", [Esc => Back];
        help, "Esc", "close", "Close", [Esc => Back, Enter => Back, Char('q') => Back,
            Char('?') => Back, F1 => Back];
    }
    "Traffic" {
        list, "Enter", "fields", "Move in the fields, with their bytes marked", [Enter => Open];
        fields, "Esc", "back", "Back to the list", [Esc => Back, Enter => Back];
        traffic, "n N", "problem", "Next, previous problem",
            [Char('n') => Problem { forward: true }, Char('N') => Problem { forward: false }];
        traffic, "/", "filter", "Filter; Esc clears it", [Char('/') => Filter];
        growing, "f", "follow", "Follow the newest row", [Char('f') => Follow];
        list, "c", "changes", "Only the polls and the values that changed", [Char('c') => ChangesOnly];
        list, "x", "noise", "Unfold noise (~ marks the row after it)", [Char('x') => Noise];
        traffic, "t", "times", "Absolute, relative or delta times", [Char('t') => Times];
    }
    "Registers" {
        bits, "←→", "bit", "In the grid: previous, next bit", [Left => NextBit(-1),
            Right => NextBit(1), Char('h') => NextBit(-1), Char('l') => NextBit(1)];
        values, "←→", "unit", "Previous, next unit", [Left => Sideways(-1), Right => Sideways(1),
            Char('h') => Sideways(-1), Char('l') => Sideways(1)];
        values, "Enter", "chart", "Chart the value over time", [Enter => Open];
        registers, "e", "name", "Name the register or the bit, or edit its field", [Char('e') => Name];
        undoable, "u", "undo", "Undo the last name that was saved", [Char('u') => Undo];
        registers, "F", "find", "Find a value that the device's display shows", [Char('F') => Find];
        registers, "b", "bits", "The grid of bits, and back", [Char('b') => Bits];
        registers, "c", "since mark", "Only what changed since the mark (*)",
            [Char('c') => ChangesOnly];
        registers, "M", "mute", "Mute what has always drifted, and back", [Char('M') => Mute];
        registers, "U", "unnamed", "Only what has no name yet", [Char('U') => UnnamedOnly];
        values, "R", "related", "Find the unnamed registers that follow this one", [Char('R') => Followers];
        bits, "< >", "unit", "In the grid: previous, next unit",
            [Char('<') => Sideways(-1), Char('>') => Sideways(1)];
    }
    "Timeline and charts" {
        plotted, "←→", "cursor", "Move the cursor; g and G: start, end", [Left => Cursor(Lines(-1)),
            Right => Cursor(Lines(1)), Char('h') => Cursor(Lines(-1)), Char('l') => Cursor(Lines(1))];
        plotted, "H L", "", "Move it in long steps",
            [Char('H') => Cursor(Pages(-1)), Char('L') => Cursor(Pages(1))];
        plotted, "z Z", "zoom", "Zoom in on the cursor, zoom out",
            [Char('z') => Zoom { closer: true }, Char('Z') => Zoom { closer: false }];
        plotted, "Enter", "traffic", "Go to the traffic at the cursor", [Enter => Open];
        plotted, "i I", "incident", "Next, previous incident; in every view",
            [Char('i') => Incident { forward: true }, Char('I') => Incident { forward: false }];
        timeline, "w", "window", "Narrow the views: press it at each end", [Char('w') => Window];
        timeline, "n N", "failure", "Next, previous failure in the lane",
            [Char('n') => Problem { forward: true }, Char('N') => Problem { forward: false }];
        chart, "o", "overlay", "Keep this chart, and lay it over others", [Char('o') => Overlay];
        raw_chart, "t T", "type", "Chart a bare register as another type",
            [Char('t') => ReadAs(1), Char('T') => ReadAs(-1)];
        chart, "Esc", "back", "Close the chart; zoom out, drop the window", [Esc => Back];
    }
    "Units and findings" {
        units, "Enter", "its traffic", "Show a unit's traffic", [Enter => Open];
        findings, "Enter", "evidence", "Go to a finding's evidence", [Enter => Open];
        filtered_figures, "f", "apply filter", "Narrow both views by the filter; / types one",
            [Char('f') => ApplyFilter];
        browsing, "d", "device", "Give the unit a dissector", [Char('d') => Device];
    }
    "Capture" {
        running, "Space", "freeze", "Freeze the view; capture goes on", [Char(' ') => Hold];
        playing, "Space", "pause", "Pause a replay", [Char(' ') => Hold];
        held, "Space", "resume", "Resume", [Char(' ') => Hold];
        browsing, "m", "mark", "Set a mark, such as \"pump on\"", [Char('m') => Mark];
        browsing, "s", "save", "Save as JSON, pcapng or an HTML page", [Char('s') => Save];
        followed, "B", "bell", "Ring the bell when a finding opens", [Char('B') => Bell];
        stored, "r", "replay", "Replay a file from the selected row", [Char('r') => Replay];
        replaying, "r", "stop", "End the replay", [Char('r') => Replay];
        replaying, "+ -", "speed", "Replay faster, slower",
            [Char('+') => Speed(1), Char('=') => Speed(1), Char('-') => Speed(-1)];
        held_or_playing, ".", "step", "Step to the next exchange", [Char('.') => Step];
    }
    "Everywhere" {
        browsing, "Tab", "view", "Next view; Shift-Tab: previous",
            [Tab => NextView(1), BackTab => NextView(-1)];
        browsing, "1 to 5", "", "Traffic, Registers, Units, Findings, Timeline",
            [Char('1') => Show(View::Traffic), Char('2') => Show(View::Registers),
            Char('3') => Show(View::Units), Char('4') => Show(View::Findings),
            Char('5') => Show(View::Timeline)];
        moving, "↑↓ j k", "", "Move; so do the mouse wheel and a click",
            [Up => Go(Lines(-1)), Down => Go(Lines(1)), Char('k') => Go(Lines(-1)),
            Char('j') => Go(Lines(1)), WheelUp => Go(Lines(-3)), WheelDown => Go(Lines(3))];
        moving, "PgUp PgDn", "", "Move by a page", [PageUp => Go(Pages(-1)), PageDown => Go(Pages(1))];
        moving, "g G", "", "First, last; so do Home and End",
            [Char('g') => Go(First), Home => Go(First), Char('G') => Go(Last), End => Go(Last)];
        browsing, "a", "addresses", "Decimal, hex or 4xxxx addresses", [Char('a') => Addresses];
        browsing, "Esc", "", "Back", [Esc => Back, Char('/') => Filter, Char('F') => Find,
            Char('i') => Incident { forward: true }, Char('I') => Incident { forward: false }];
        browsing, "?", "help", "This help", [Char('?') => Help, F1 => Help];
        browsing, "q", "quit", "Quit", [Char('q') => Quit];
        always, "Ctrl-C", "", "Quit, even from a dialog", [Ctrl('c') => Quit];
    }
};

fn always(_: &App) -> bool {
    true
}

fn browsing(app: &App) -> bool {
    app.dialog.is_none()
}

fn help(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Help(_)))
}

fn moving(app: &App) -> bool {
    browsing(app) || help(app)
}

fn typing(app: &App) -> bool {
    !moving(app)
}

fn choosing(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Device(_))) || found(app)
}

fn accepting(app: &App) -> bool {
    typing(app) && !naming(app) && !found(app)
}

fn cancelling(app: &App) -> bool {
    typing(app) && !searching(app)
}

fn naming(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Form(_)))
}

fn on_a_choice(app: &App) -> bool {
    matches!(&app.dialog, Some(Dialog::Form(form)) if form.focus.is_choice())
}

fn renaming(app: &App) -> bool {
    matches!(&app.dialog, Some(Dialog::Form(form)) if form.old.is_some())
}

fn searching(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Find)) && app.naming.finder.has_clues()
}

fn retractable(app: &App) -> bool {
    searching(app) && found(app)
}

fn found(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Find)) && app.naming.finder.is_browsing()
}

fn saving(app: &App) -> bool {
    matches!(app.dialog, Some(Dialog::Save(_)))
}

fn saving_filtered(app: &App) -> bool {
    saving(app) && app.traffic.is_narrowed()
}

fn traffic(app: &App) -> bool {
    browsing(app) && app.view == View::Traffic
}

fn list(app: &App) -> bool {
    traffic(app) && app.traffic.field.is_none()
}

fn growing(app: &App) -> bool {
    list(app) && (app.capture.end.is_none() || app.is_held())
}

fn fields(app: &App) -> bool {
    traffic(app) && app.traffic.field.is_some()
}

fn registers(app: &App) -> bool {
    browsing(app) && app.view == View::Registers && app.chart.is_none()
}

fn values(app: &App) -> bool {
    registers(app) && app.naming.bit.is_none()
}

fn bits(app: &App) -> bool {
    registers(app) && app.naming.bit.is_some()
}

fn undoable(app: &App) -> bool {
    registers(app) && app.naming.files.can_undo()
}

fn chart(app: &App) -> bool {
    browsing(app) && app.chart.is_some()
}

fn raw_chart(app: &App) -> bool {
    browsing(app) && app.chart.as_ref().is_some_and(|chart| chart.line.subject.as_type.is_some())
}

fn timeline(app: &App) -> bool {
    browsing(app) && app.view == View::Timeline
}

fn plotted(app: &App) -> bool {
    timeline(app) || chart(app)
}

fn units(app: &App) -> bool {
    browsing(app) && app.view == View::Units
}

fn findings(app: &App) -> bool {
    browsing(app) && app.view == View::Findings && !app.report().findings.is_empty()
}

fn filtered_figures(app: &App) -> bool {
    browsing(app) && matches!(app.view, View::Units | View::Findings) && app.traffic.query.is_some()
}

fn followed(app: &App) -> bool {
    browsing(app) && app.capture.is_followed() && app.capture.end.is_none()
}

fn running(app: &App) -> bool {
    browsing(app) && app.player.mode == Mode::Current && app.capture.end.is_none()
}

fn playing(app: &App) -> bool {
    browsing(app) && app.is_playing()
}

fn held(app: &App) -> bool {
    browsing(app) && matches!(app.player.mode, Mode::Frozen | Mode::Paused)
}

fn held_or_playing(app: &App) -> bool {
    held(app) || playing(app)
}

fn stored(app: &App) -> bool {
    browsing(app) && !app.capture.is_listening() && !app.player.is_replaying()
}

fn replaying(app: &App) -> bool {
    browsing(app) && app.player.is_replaying()
}
