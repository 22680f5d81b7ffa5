//! The extra calls that the tests' HTTP/3 client needs. The addon that Lintel loads omits them.

use std::error::Error;
use std::sync::Arc;

use napi::Result;
use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;
use quinn_proto::crypto::rustls::QuicClientConfig;
use quinn_proto::{ClientConfig, Dir};
use rustls::RootCertStore;
use rustls::pki_types::{CertificateDer, pem::PemObject};

use super::Endpoint;
use crate::quic::config::crypto_provider;

#[napi]
impl Endpoint {
    /// `remote` is an IP address and a port.
    #[napi]
    pub fn connect(&mut self, remote: String, server_name: String, ca_pem: String) -> Result<u32> {
        let mut connect = || -> std::result::Result<u32, Box<dyn Error>> {
            let endpoint = self.open.as_mut().ok_or("the endpoint is closed")?;
            Ok(endpoint.connect(trusting(&ca_pem)?, remote.parse()?, &server_name)?)
        };
        connect().map_err(|error| napi::Error::from_reason(error.to_string()))
    }

    /// Returns `None` if the server's stream limit has been reached.
    #[napi]
    pub fn open_request(&mut self, connection: u32) -> Option<i64> {
        self.with_connection(connection, |connection, _| {
            let id = connection.session.as_mut()?.open_request(&mut connection.quic)?;
            Some(u64::from(id) as i64)
        })?
    }

    #[napi]
    pub fn send_raw(&mut self, connection: u32, stream: i64, bytes: BufferSlice) {
        self.with_request(connection, stream, |request, quic| request.send_raw(quic, &bytes));
    }

    /// Writes on the control stream, or else on a new unidirectional stream.
    #[napi]
    pub fn send_unidirectional(&mut self, connection: u32, bytes: BufferSlice, is_control: bool) {
        self.with_connection(connection, |connection, _| {
            let quic = &mut connection.quic;
            let control = quinn_proto::StreamId::new(quic.side(), Dir::Uni, 0);
            let id = if is_control { control } else { quic.streams().open(Dir::Uni)? };

            quic.send_stream(id).write(&bytes).ok()
        });
    }

    #[napi]
    pub fn panic(&mut self, connection: u32) {
        self.with_connection(connection, |_, _| panic!("a test asked for it"));
    }
}

fn trusting(ca_pem: &str) -> std::result::Result<ClientConfig, Box<dyn Error>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(CertificateDer::pem_slice_iter(ca_pem.as_bytes()).flatten());

    let mut tls = rustls::ClientConfig::builder_with_provider(Arc::new(crypto_provider()))
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    tls.alpn_protocols = vec![b"h3".to_vec()];
    Ok(ClientConfig::new(Arc::new(QuicClientConfig::try_from(tls)?)))
}
