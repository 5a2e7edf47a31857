//! Where an HTML report keeps its traffic: the lines of `--format jsonl`, in a block that browsers
//! neither run nor show.

use memchr::memmem;

const OPENING: &str = r#"<script type="application/x-ndjson" id="modtap-traffic">"#;
const CLOSING: &str = "</script>";
/// JSON has a `<` only in a string, where this means the same. No text can then end the block.
const LESS_THAN: &str = "\\u003c";
/// Near the top of every page.
const GENERATOR: &str = r#"<meta name="generator" content="modtap "#;

pub fn embed(lines: &str) -> String {
    format!("{OPENING}\n{}{CLOSING}", lines.replace('<', LESS_THAN))
}

pub fn embedded_length(line: &[u8]) -> usize {
    line.len() + (LESS_THAN.len() - 1) * memchr::memchr_iter(b'<', line).count()
}

/// Whether a file that starts with `head` is such a page.
pub fn recognises(head: &[u8]) -> bool {
    head.trim_ascii_start().starts_with(b"<") && memmem::find(head, GENERATOR.as_bytes()).is_some()
}

/// The lines in a page; in one that is cut short, those up to the cut.
pub fn lines(page: &[u8]) -> Option<&[u8]> {
    let block = &page[memmem::find(page, OPENING.as_bytes())? + OPENING.len()..];
    Some(&block[..memmem::find(block, CLOSING.as_bytes()).unwrap_or(block.len())])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_in_the_data_ends_its_block() {
        let entry = serde_json::json!({"text": "</script><!--<script>"});
        let page = format!("<html>{}<p>", embed(&entry.to_string()));
        assert_eq!(page.matches('<').count(), 4);
        let read: serde_json::Value =
            serde_json::from_slice(lines(page.as_bytes()).unwrap()).unwrap();
        assert_eq!(read, entry);
    }
}
