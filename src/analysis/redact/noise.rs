//! Noise with filler in place of its bytes, which may be the remains of any frame.

use crate::{
    modbus::Function,
    model::{Noise, NoiseKind},
};

/// Not 00 or FF, which would pass for the glitches of an idle line.
pub const FILLER: u8 = 0xEE;
/// Tell the texts of a run apart. None is in the words that follow it.
const TEXT_NAMES: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZcfghjklm";

/// Keeps the few traits by which the doctor tells one kind of noise from another. `text` is from
/// `Clues::text_in`.
pub fn bytes(noise: &Noise, text: Option<(usize, bool)>, is_unit: impl Fn(u8) -> bool) -> Vec<u8> {
    let heard = &noise.bytes;
    if noise.kind == NoiseKind::Glitch {
        return heard.iter().map(|&byte| if byte == 0 { 0 } else { 0xFF }).collect();
    }
    if let Some((number, is_banner)) = text {
        let name = TEXT_NAMES[number.min(TEXT_NAMES.len() - 1)];
        let word = if is_banner { b" boot" } else { b" text" };
        let filler = [name].into_iter().chain(*word).chain(std::iter::repeat(b'.'));
        return filler.take(heard.len()).collect();
    }
    let mut bytes = vec![FILLER; heard.len()];
    if let [unit, code, ..] = heard[..]
        && Function(code).table().is_some()
    {
        bytes[..2].copy_from_slice(&[if is_unit(unit) { unit } else { FILLER }, code]);
    }
    // The protocol id of Modbus TCP.
    if noise.link.is_some() && heard.get(2..4) == Some(&[0, 0]) {
        bytes[2..4].fill(0);
    }
    bytes
}
