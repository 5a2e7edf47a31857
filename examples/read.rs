//! Prints the named values in a capture file: `cargo run --example read -- FILE`.

use modtap::{Capture, Event};

fn main() -> Result<(), modtap::Error> {
    let path = std::env::args().nth(1).unwrap_or("captures/inverter-and-meter.pcapng".to_owned());
    for event in Capture::open(path)? {
        if let Event::Transaction(exchange) = event? {
            for value in exchange.values() {
                println!("unit {}: {} = {value}", exchange.unit_id(), value.name());
            }
        }
    }
    Ok(())
}
