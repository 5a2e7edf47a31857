//! Tells the name of a port from that of a file, without opening it.

/// Whether `target` names a port or a gateway rather than a file, even one that is not there.
pub fn is_live(target: &str) -> bool {
    target.contains("://") || is_port(target)
}

#[cfg(unix)]
fn is_port(name: &str) -> bool {
    use std::os::unix::fs::FileTypeExt;

    match std::fs::metadata(name) {
        // These are the ways to name a pipe, a terminal or nothing as a file.
        _ if name.starts_with("/dev/fd/") || ["/dev/stdin", "/dev/null"].contains(&name) => false,
        Ok(metadata) => metadata.file_type().is_char_device(),
        Err(_) => name.starts_with("/dev/") && !name.starts_with("/dev/shm/"),
    }
}

#[cfg(windows)]
fn is_port(name: &str) -> bool {
    let name = name.trim_start_matches(r"\\.\").to_ascii_uppercase();
    name.strip_prefix("COM").is_some_and(|number| number.parse::<u16>().is_ok())
}
