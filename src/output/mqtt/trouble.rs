//! Why a connection to the broker failed, in words that say what to do.

use rumqttc::{ConnectReturnCode, ConnectionError, StateError, TlsError};
use rustls::CertificateError;

use super::PASSWORD_VARIABLE;

pub fn why(error: &ConnectionError) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
        ) => format!(
            "it refuses the login (give the user as mqtt://USER@HOST, and the password in \
             {PASSWORD_VARIABLE} or --mqtt-password-file)"
        ),
        ConnectionError::NetworkTimeout
        | ConnectionError::FlushTimeout
        | ConnectionError::MqttState(StateError::AwaitPingResp) => "it does not answer".to_owned(),
        ConnectionError::Tls(TlsError::Io(error)) => {
            match error.get_ref().and_then(|cause| cause.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
                    "its certificate is from an unknown authority (name that with --mqtt-ca)".into()
                }
                Some(rustls::Error::InvalidCertificate(why)) => {
                    format!("its certificate is refused: {why}")
                }
                _ => format!("TLS failed ({error}); is that its port for TLS?"),
            }
        }
        ConnectionError::Io(error) | ConnectionError::MqttState(StateError::Io(error)) => {
            error.to_string()
        }
        ConnectionError::MqttState(StateError::Deserialization(rumqttc::Error::Io(error))) => {
            error.to_string()
        }
        ConnectionError::MqttState(StateError::ConnectionAborted) => {
            "it closed the connection".to_owned()
        }
        // Its text would show the packet, and a server that echoes sends the password back.
        ConnectionError::NotConnAck(_)
        | ConnectionError::MqttState(StateError::Deserialization(_)) => {
            "it does not speak MQTT there (for TLS, use mqtts://)".to_owned()
        }
        other => other.to_string(),
    }
}
