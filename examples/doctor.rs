//! Says what is wrong in a capture file: `cargo run --example doctor -- FILE`.

use modtap::{Capture, Severity};

fn main() -> Result<(), modtap::Error> {
    let path = std::env::args().nth(1).unwrap_or("captures/faulty-bus.pcapng".to_owned());
    let diagnosis = Capture::open(path)?.diagnose()?;
    for finding in diagnosis.findings.iter().filter(|finding| finding.severity != Severity::Info) {
        println!("{}: {}\n  Try: {}", finding.code, finding.message, finding.advice);
    }
    for incident in &diagnosis.incidents {
        println!("{}", incident.message);
    }
    if let Some(verdict) = diagnosis.verdict {
        println!("{verdict}");
    }
    Ok(())
}
