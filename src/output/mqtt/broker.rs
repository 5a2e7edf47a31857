//! Where the broker is, and how to log in to it. No message here quotes a URL or a password.

use std::{fmt, net::Ipv6Addr};

use rumqttc::{MqttOptions, TlsConfiguration, Transport};

const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;
/// Where the password is looked for, if no file is named.
pub const PASSWORD_VARIABLE: &str = "MODTAP_MQTT_PASSWORD";

/// A parsed `mqtt://[USER@]HOST[:PORT]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub has_tls: bool,
    pub user: Option<String>,
    /// An IPv6 address has no brackets.
    pub host: String,
    pub port: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadAddress {
    #[error(
        "a password in the broker's URL could be seen by every user of this computer: give only \
         mqtt://USER@HOST, and put the password in {PASSWORD_VARIABLE} or in --mqtt-password-file"
    )]
    Password,
    #[error("the broker's URL must start with mqtt://, or mqtts:// for TLS")]
    Scheme,
    #[error("the broker's URL must be mqtt://[USER@]HOST[:PORT], with nothing after it")]
    Form,
}

impl std::str::FromStr for Address {
    type Err = BadAddress;

    fn from_str(url: &str) -> Result<Self, BadAddress> {
        let (scheme, rest) = url.split_once("://").unwrap_or(("mqtt", url));
        let (user, place) = rest.rsplit_once('@').map_or((None, rest), |(a, b)| (Some(a), b));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(BadAddress::Password);
        }
        let has_tls = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" => false,
            "mqtts" => true,
            _ => return Err(BadAddress::Scheme),
        };
        let (host, port) = host_and_port(place.trim_end_matches('/')).ok_or(BadAddress::Form)?;
        Ok(Self {
            has_tls,
            user: user.filter(|user| !user.is_empty()).map(str::to_owned),
            host: host.to_owned(),
            port: port.unwrap_or(if has_tls { TLS_PORT } else { PLAIN_PORT }),
        })
    }
}

fn host_and_port(place: &str) -> Option<(&str, Option<u16>)> {
    let (host, port) = match place.strip_prefix('[') {
        Some(rest) => rest.split_once(']').filter(|(host, _)| host.parse::<Ipv6Addr>().is_ok())?,
        None => {
            let is_of_a_name = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
            place.split_at(place.find(|c| !is_of_a_name(c)).unwrap_or(place.len()))
        }
    };
    let port = match port {
        "" => None,
        _ => Some(port.strip_prefix(':')?.parse().ok().filter(|&port| port > 0)?),
    };
    (!host.is_empty()).then_some((host, port))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port, .. } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// All that a connection needs. It has no `Debug`, because of the password.
pub struct Broker {
    pub address: Address,
    pub password: Option<String>,
    pub tls: Option<TlsConfiguration>,
}

impl Broker {
    pub fn options(&self, client_id: String) -> MqttOptions {
        let Self { address, password, tls } = self;
        let mut options = MqttOptions::new(client_id, &address.host, address.port);
        if let Some(user) = &address.user {
            options.set_credentials(user, password.as_deref().unwrap_or_default());
        }
        if let Some(tls) = tls {
            options.set_transport(Transport::Tls(tls.clone()));
        }
        options
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_the_user_the_host_and_the_usual_port() {
        for (url, has_tls, user, place) in [
            ("mqtt://broker.lan", false, None, "broker.lan:1883"),
            ("broker.lan:1884", false, None, "broker.lan:1884"),
            ("MQTTS://me@example.org@10.0.0.2/", true, Some("me@example.org"), "10.0.0.2:8883"),
            ("mqtt://[fd00::2]:1", false, None, "[fd00::2]:1"),
        ] {
            let address: Address = url.parse().unwrap();
            assert_eq!((address.has_tls, address.user.as_deref()), (has_tls, user), "{url}");
            assert_eq!(address.to_string(), place);
        }
    }

    #[test]
    fn any_other_url_is_refused_for_its_own_reason() {
        for (url, why) in [
            ("mqtt://me:secret@host", BadAddress::Password),
            ("ws://me:se/c@ret@host", BadAddress::Password),
            ("me:secret@host", BadAddress::Password),
            ("http://host", BadAddress::Scheme),
            ("mqtt://host?password=secret", BadAddress::Form),
            ("mqtt://me:secret", BadAddress::Form),
            ("mqtt://host:0", BadAddress::Form),
            ("mqtt://[host]", BadAddress::Form),
            ("mqtt://", BadAddress::Form),
        ] {
            assert_eq!(url.parse::<Address>(), Err(why), "{url}");
        }
    }
}
