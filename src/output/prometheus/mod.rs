//! `--prometheus`: the latest values and each unit's health, on a page for Prometheus to scrape.

mod family;
mod page;
mod server;
#[cfg(test)]
mod tests;

pub use self::server::{Endpoint, Server};
