//! How the command line names a dissector, and the units that it is for.

use std::{
    fmt,
    net::{IpAddr, SocketAddr},
    path::Path,
    str::FromStr,
};

use super::number;
use crate::{modbus::UnitId, model::UnitKey};

/// A unit, an id or an option that cannot be meant as it was typed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadSpec(pub(super) String);

/// `ID|FILE[,OPTION=VALUE...]`.
pub struct Spec<'a> {
    pub name: &'a str,
    pub options: Vec<(&'a str, &'a str)>,
}

impl<'a> Spec<'a> {
    /// Options are taken off the end, because a file's name may hold commas.
    pub fn parse(mut name: &'a str) -> Self {
        let mut options = Vec::new();
        while let Some((rest, last)) = name.rsplit_once(',')
            && let Some((option, value)) = last.split_once('=')
            && !Path::new(name).is_file()
        {
            options.insert(0, (option.trim(), value.trim()));
            name = rest;
        }
        Self { name: name.trim(), options }
    }
}

/// `[HOST[:PORT]/]UNIT`. What it leaves out matches anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selector {
    host: Option<IpAddr>,
    port: Option<u16>,
    unit: UnitId,
}

impl Selector {
    /// The unit of this id on a serial bus, and on every server.
    pub fn everywhere(unit: UnitId) -> Self {
        Self { host: None, port: None, unit }
    }

    /// Splits a value of `--device` into its units and the rest.
    pub fn split(text: &str) -> Result<(Self, &str), BadSpec> {
        let bad = |why: String| BadSpec(format!("--device {text}: {why}"));
        let (units, rest) = text
            .split_once('=')
            .filter(|(units, rest)| !units.contains(',') && !rest.is_empty())
            .ok_or_else(|| bad("expected UNIT=ID or UNIT=FILE, such as 5=./mine.toml".into()))?;
        Ok((units.parse().map_err(bad)?, rest))
    }

    pub fn matches(&self, key: UnitKey) -> bool {
        self.unit == key.unit
            && self.host.is_none_or(|host| key.server.is_some_and(|server| server.ip() == host))
            && self.port.is_none_or(|port| key.server.is_some_and(|server| server.port() == port))
    }

    /// Of two selectors that match, the one with more of this wins.
    pub fn precision(&self) -> impl Ord + use<> {
        (self.host.is_some(), self.port.is_some())
    }

    /// The unit that it stands for before any has been heard; `None` while the port is open.
    pub fn key(&self) -> Option<UnitKey> {
        let server = match self.host {
            Some(host) => Some(SocketAddr::new(host, self.port?)),
            None => None,
        };
        Some(UnitKey { server, unit: self.unit })
    }
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(units: &str) -> Result<Self, String> {
        let (server, unit) = units.rsplit_once('/').map_or((None, units), |(a, b)| (Some(a), b));
        let unit = number::whole(unit)
            .and_then(|unit| unit.try_into().ok().map(UnitId))
            .ok_or_else(|| format!("`{unit}` is not a unit id from 0 to 255"))?;
        let (host, port) = match server.map(|server| (server, server.parse::<SocketAddr>())) {
            None => (None, None),
            Some((_, Ok(server))) => (Some(server.ip()), Some(server.port())),
            Some((host, Err(_))) => match host.trim_matches(['[', ']']).parse() {
                Ok(host) => (Some(host), None),
                Err(_) => return Err(format!("`{host}` is not an IP address or IP:PORT")),
            },
        };
        Ok(Self { host, port, unit })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.host, self.port) {
            (Some(host), Some(port)) => write!(f, "{}/{}", SocketAddr::new(host, port), self.unit),
            (Some(host), None) => write!(f, "{host}/{}", self.unit),
            (None, _) => self.unit.fmt(f),
        }
    }
}
