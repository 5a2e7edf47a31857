//! What shapes a run's outputs: a settings file, and the patterns of `--only` and `--deadband`.

use super::exchange;
use crate::{analysis::only::Only, device::Devices, output::DeadBand};

/// A settings file for `modtap live`. A mistake must name one of its lines.
pub fn settings(data: &[u8]) {
    crate::cli::settings::exercise(&String::from_utf8_lossy(data));
}

/// Patterns. Those that are accepted must be accepted again as a report's header spells them.
pub fn only(data: &[u8]) {
    let text = String::from_utf8_lossy(data).into_owned();
    let _ = text.parse::<DeadBand>();
    let Ok(only) = Only::parse(&[text]) else { return };
    assert_eq!(
        Only::parse(only.patterns()).map(|it| it.patterns().len()),
        Ok(only.patterns().len())
    );
    let devices = Devices::new(&["1=eaton-iq200".to_owned()], Default::default());
    let devices = devices.expect("a built-in dissector");
    for reply in [&[3, 4, 0x43, 0x55, 0x66, 0x80][..], &[0x83, 2]] {
        for mut event in exchange(&[3, 0, 0x88, 0, 2], reply) {
            devices.relabel(&mut event);
            let _ = event.transaction().is_some_and(|exchange| only.concerns(exchange, &devices));
        }
    }
}
