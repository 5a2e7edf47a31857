//! The one table of keys, from which come the actions, the hints and the help.

mod table;
mod when;

pub use self::table::{BINDINGS, DIALOGS, REGISTERS, TIMELINE, TRAFFIC, UNITS};
use super::state::{App, Motion, View};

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
    if let Key::Click { column, row } = key {
        return app.spots.at(column, row).filter(|_| when::browsing(app));
    }
    let mut keys = active(app).flat_map(|binding| binding.keys);
    keys.find(|(bound, _)| *bound == key).map(|&(_, action)| action)
}
