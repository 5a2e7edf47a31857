//! Each row has when it applies, its keys as people read them, its hint, its help and its actions.

use super::{Action::*, Binding, Key::*, when};
use crate::ui::state::{Motion::*, View};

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
            applies: when::$applies,
        }),+),+]
    };
}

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
