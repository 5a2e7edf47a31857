//! Stand-ins for the addresses of hosts.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
};

use rustc_hash::FxHashMap;

use crate::model::Link;

/// These ranges are set aside for benchmarks (RFC 2544, RFC 5180), so they are nobody's.
const FIRST_V4: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 1);
const FIRST_V6: Ipv6Addr = Ipv6Addr::new(0x2001, 2, 0, 0, 0, 0, 0, 1);
/// Further hosts share one stand-in.
const MOST_HOSTS: usize = 65_536;

/// Numbers hosts in the order in which they are heard, so a stand-in says nothing of its host.
#[derive(Default)]
pub struct Hosts(FxHashMap<IpAddr, u32>);

impl Hosts {
    pub fn link(&mut self, link: &Link) -> Arc<Link> {
        Arc::new(Link { client: self.end(link.client), server: self.end(link.server), ..*link })
    }

    fn end(&mut self, end: SocketAddr) -> SocketAddr {
        let next = self.0.len() as u32;
        let number = match self.0.get(&end.ip()) {
            Some(&number) => number,
            None if self.0.len() < MOST_HOSTS => *self.0.entry(end.ip()).or_insert(next),
            None => next,
        };
        let host = match end {
            SocketAddr::V4(_) => IpAddr::V4((FIRST_V4.to_bits() + number).into()),
            SocketAddr::V6(_) => IpAddr::V6((FIRST_V6.to_bits() + u128::from(number)).into()),
        };
        SocketAddr::new(host, end.port())
    }
}
