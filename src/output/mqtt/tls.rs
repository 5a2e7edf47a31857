//! Whose certificates a broker may show.

use std::{path::Path, sync::Arc};

use anyhow::{Context, ensure};
use rumqttc::TlsConfiguration;
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

/// Trusts the authorities in a PEM file, or else those of the system.
pub fn trusting(file: Option<&Path>) -> anyhow::Result<TlsConfiguration> {
    let mut roots = RootCertStore::empty();
    if let Some(file) = file {
        let certificates = CertificateDer::pem_file_iter(file)
            .and_then(Iterator::collect::<Result<Vec<_>, _>>)
            .with_context(|| format!("cannot read {}", file.display()))?;
        roots.add_parsable_certificates(certificates);
        ensure!(!roots.is_empty(), "{} holds no certificate in PEM form", file.display());
    } else {
        // One file that cannot be read does not spoil the others.
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        ensure!(!roots.is_empty(), "the system has no certificates; name some with --mqtt-ca");
    }
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum ciphers, but is far easier to build for ARM"
    )]
    let config = ClientConfig::builder().with_root_certificates(roots).with_no_client_auth();
    Ok(TlsConfiguration::Rustls(Arc::new(config)))
}
