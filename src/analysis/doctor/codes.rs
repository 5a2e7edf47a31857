//! The codes that findings have.

/// Each has a section in docs/guides/troubleshooting.md.
pub const CODES: &[&str] = &[
    "address-conflict",
    "bad-write",
    "bus-load",
    "bus-silent",
    "capture-gaps",
    "character-gaps",
    "damaged-frames",
    "destructive-write",
    "dropouts",
    "echo",
    "exceptions",
    "foreign-traffic",
    "idle-glitches",
    "late-replies",
    "line-errors",
    "malformed-frames",
    "no-traffic",
    "off-by-one",
    "one-sided",
    "over-limit",
    "partial-capture",
    "repeated-writes",
    "reply-mismatch",
    "second-master",
    "shifted-replies",
    "short-turnaround",
    "silent-unit",
    "slow-replies",
    "stray-replies",
    "swapped-ab",
    "swapped-crc",
    "table-full",
    "timeouts",
    "word-order",
    "wrong-baud",
];

#[cfg(test)]
mod tests {
    #[test]
    fn every_code_that_the_guide_explains_is_listed() {
        let guide = include_str!("../../../docs/guides/troubleshooting.md");
        for code in guide.lines().filter_map(|line| line.strip_prefix("### `")?.strip_suffix('`')) {
            assert!(super::CODES.contains(&code), "{code}");
        }
    }
}
