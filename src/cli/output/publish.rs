//! The flags of MQTT and Prometheus.

use std::{
    convert::Infallible,
    env,
    ffi::OsString,
    fmt,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};

use super::{Extra, Role, bus_name};
use crate::{
    cli::Usage,
    output::{
        Narrowing,
        mqtt::{self, Address, BadAddress, Broker, PASSWORD_VARIABLE},
        prometheus::Endpoint,
        publish::{Publish, Settings},
    },
};

const HEADING: &str = "MQTT and Prometheus";
/// MQTT gives a password's length in 16 bits.
const MAX_PASSWORD: usize = u16::MAX as usize;
const MAX_PREFIX: usize = 255;

#[derive(Debug, clap::Args)]
#[command(group(clap::ArgGroup::new("published").multiple(true)))]
pub struct PublishArgs {
    /// Publish the values to a broker, for Home Assistant: mqtt://[USER@]HOST[:PORT], or mqtts://
    /// for TLS. The password is taken from MODTAP_MQTT_PASSWORD
    #[arg(long, value_name = "URL", value_parser = Url::hide, group = "published", help_heading = HEADING)]
    mqtt: Option<Url>,
    /// Take the broker's password from this file
    #[arg(long, value_name = "FILE", requires = "mqtt", help_heading = HEADING)]
    mqtt_password_file: Option<PathBuf>,
    /// With mqtts://, trust the certificates in this PEM file, in place of the system's
    #[arg(long, value_name = "FILE", requires = "mqtt", help_heading = HEADING)]
    mqtt_ca: Option<PathBuf>,
    /// What the values' topics start with [default: modtap]
    #[arg(long, value_name = "PREFIX", value_parser = prefix, requires = "mqtt", help_heading = HEADING)]
    mqtt_prefix: Option<String>,
    /// Home Assistant's discovery prefix, or off to announce nothing [default: homeassistant]
    #[arg(long, value_name = "PREFIX|off", value_parser = prefix, requires = "mqtt", help_heading = HEADING)]
    mqtt_discovery: Option<String>,
    /// Serve the values at /metrics for Prometheus. A bare port is reached only from this computer
    #[arg(long, value_name = "[HOST:]PORT", value_parser = listening, group = "published", help_heading = HEADING)]
    prometheus: Option<String>,
    /// The bus's name in topics, ids and labels [default: made from this computer and the adapter]
    #[arg(long, value_name = "NAME", value_parser = bus_name::parse, requires = "published", help_heading = HEADING)]
    bus_name: Option<String>,
    /// With `read`, publish values as the present ones even if their times are old or missing
    #[arg(long, requires = "published", help_heading = HEADING)]
    assume_fresh: bool,
}

/// A URL that has not been checked for a password yet. clap would quote one that its parser refused.
#[derive(Clone)]
struct Url(String);

impl Url {
    fn hide(text: &str) -> Result<Self, Infallible> {
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Url(..)")
    }
}

impl PublishArgs {
    /// A flag that was given and that asks for publishing.
    pub fn flag(&self) -> Option<&'static str> {
        match (&self.mqtt, &self.prometheus) {
            (Some(_), _) => Some("--mqtt"),
            (None, Some(_)) => Some("--prometheus"),
            (None, None) => None,
        }
    }

    pub fn prepare(&self, narrowing: &Narrowing) -> anyhow::Result<Option<Extra>> {
        let Some(flag) = self.flag() else { return Ok(None) };
        let bind = |address: &String| {
            Endpoint::bind(address)
                .with_context(|| format!("--prometheus: cannot listen on {address}"))
        };
        let given = self.bus_name.clone();
        let settings = Settings {
            mqtt: self.mqtt.as_ref().map(|url| self.mqtt(url)).transpose()?,
            prometheus: self.prometheus.as_ref().map(bind).transpose()?,
            bus_name: Box::new(|source| given.unwrap_or_else(|| bus_name::of(source))),
            assume_fresh: self.assume_fresh,
        };
        let output = Box::new(Publish::new(settings, narrowing.clone()));
        Ok(Some(Extra { flag, role: Role::Destination, output }))
    }

    fn mqtt(&self, Url(url): &Url) -> anyhow::Result<mqtt::Settings> {
        let address: Address = url.parse().map_err(|why| Usage(format!("--mqtt: {why}")))?;
        if self.mqtt_ca.is_some() && !address.has_tls {
            bail!(Usage("--mqtt-ca is for TLS, so the URL must start with mqtts://".to_owned()));
        }
        let password = match &self.mqtt_password_file {
            Some(file) => Some(read_password(file)?),
            None => env::var_os(PASSWORD_VARIABLE)
                .filter(|it| !it.is_empty())
                .map(|it| it.to_string_lossy().into_owned()),
        };
        if password.is_some() && address.user.is_none() {
            bail!(Usage("--mqtt: a password needs its user, as in mqtt://USER@HOST".to_owned()));
        }
        let tls = address.has_tls.then(|| mqtt::trusting(self.mqtt_ca.as_deref())).transpose()?;
        let discovery = self.mqtt_discovery.as_deref().unwrap_or("homeassistant");
        Ok(mqtt::Settings {
            broker: Broker { address, password, tls },
            prefix: self.mqtt_prefix.as_deref().unwrap_or("modtap").to_owned(),
            discovery: (discovery != "off").then(|| discovery.to_owned()),
        })
    }
}

/// Refuses a broker's URL with a password wherever it stands. In the wrong place it would be quoted,
/// as an unknown argument or as a port that cannot be opened.
pub fn refuse_passwords(args: impl Iterator<Item = OsString>) -> Result<(), Usage> {
    let mut args = args.map(|arg| arg.to_string_lossy().to_ascii_lowercase());
    let has_password = |arg: String| {
        let url = arg.find("mqtt://").or(arg.find("mqtts://")).map(|start| &arg[start..]);
        // An --exec command may hold a URL of its own.
        !arg.contains(' ')
            && url.is_some_and(|url| url.parse::<Address>() == Err(BadAddress::Password))
    };
    if args.any(has_password) { Err(Usage(BadAddress::Password.to_string())) } else { Ok(()) }
}

/// The first line of a file. The path is not quoted, in case it is the password itself.
fn read_password(path: &Path) -> anyhow::Result<String> {
    let mut text = String::new();
    File::open(path)
        .and_then(|file| file.take(MAX_PASSWORD as u64 + 1).read_to_string(&mut text))
        .context("cannot read the file that --mqtt-password-file names")?;
    let password = text.trim_start_matches('\u{feff}').lines().next().unwrap_or_default();
    ensure!(
        (1..=MAX_PASSWORD).contains(&password.len()),
        "the first line of the file that --mqtt-password-file names is empty, or too long"
    );
    Ok(password.to_owned())
}

fn prefix(text: &str) -> Result<String, &'static str> {
    let prefix = text.trim_end_matches('/');
    let is_syntax = |c: char| c.is_control() || "+#$".contains(c);
    if !(1..=MAX_PREFIX).contains(&prefix.len()) || prefix.contains(is_syntax) {
        return Err("expected a topic of up to 255 bytes with no +, # or $, such as home/modbus");
    }
    Ok(prefix.to_owned())
}

fn listening(text: &str) -> Result<String, &'static str> {
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let port: u16 = port.parse().map_err(|_| "expected a port such as 9502, or HOST:PORT")?;
    Ok(format!("{}:{port}", if host.is_empty() { "127.0.0.1" } else { host }))
}
