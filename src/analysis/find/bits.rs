//! A register's change, told by its bits.

/// With more than this many, it is a number that changed.
const MOST_FLIPPED: u32 = 3;

/// `bit 11 set`, or `bits 0, 3 set, bit 4 cleared`. `None` if no bit differs, or if the change
/// looks like that of a number: many bits, or a step of one with a carry, as from 3 to 4.
pub fn bits_changed(before: u16, after: u16) -> Option<String> {
    let flipped = (before ^ after).count_ones();
    if !(1..=MOST_FLIPPED).contains(&flipped) || flipped > 1 && before.abs_diff(after) == 1 {
        return None;
    }
    let part = |(mask, verb): (u16, &str)| {
        let bits = (0..u16::BITS).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit.to_string());
        let noun = if mask.count_ones() == 1 { "bit" } else { "bits" };
        (mask != 0).then(|| format!("{noun} {} {verb}", bits.collect::<Vec<_>>().join(", ")))
    };
    let parts = [(after & !before, "set"), (before & !after, "cleared")];
    Some(parts.into_iter().filter_map(part).collect::<Vec<_>>().join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_bits_are_named_and_a_number_is_not_taken_apart() {
        assert_eq!(bits_changed(292, 2340).unwrap(), "bit 11 set");
        assert_eq!(bits_changed(0b1_0000, 0b1001).unwrap(), "bits 0, 3 set, bit 4 cleared");
        for (before, after) in [(7, 7), (3, 4), (450, 2301)] {
            assert_eq!(bits_changed(before, after), None);
        }
    }
}
