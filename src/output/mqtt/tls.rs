//! Whose certificates a broker may show.

use std::{path::Path, sync::Arc};

use anyhow::{Context, anyhow, ensure};
use rumqttc::TlsConfiguration;
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

/// Trusts the authorities in a PEM file, or else those of the system.
pub fn trusting(file: Option<&Path>) -> anyhow::Result<TlsConfiguration> {
    let Some(file) = file else {
        // rumqttc has no way to load them that returns its error.
        return std::panic::catch_unwind(TlsConfiguration::default).map_err(|_| {
            anyhow!("cannot read the system's certificates; name the broker's with --mqtt-ca")
        });
    };
    let certificates = CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .with_context(|| format!("cannot read {}", file.display()))?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    ensure!(!roots.is_empty(), "{} holds no certificate in PEM form", file.display());
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum ciphers, but is far easier to build for ARM"
    )]
    let config = ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
    Ok(TlsConfiguration::Rustls(Arc::new(config)))
}
