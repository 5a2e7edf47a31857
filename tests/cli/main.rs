//! Drives the built binary as a user would.

mod alarms;
mod comparing;
mod decode;
mod demo;
mod devices;
mod doctor;
mod export;
mod extcap;
mod generate;
mod html;
mod import;
mod live;
mod logs;
mod logs_in_trouble;
mod maps;
mod net;
mod pcap;
mod publish;
mod read;
mod redact;
mod scenarios;
mod settings;
mod support;
#[path = "../../src/model/uart/simulated.rs"]
mod uart;
mod ui;
