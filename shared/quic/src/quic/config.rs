use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use quinn_proto::crypto::rustls::QuicServerConfig;
use quinn_proto::{EndpointConfig, ServerConfig, TransportConfig, VarInt};
use ring::hmac;
use rustls::crypto::{CryptoProvider, ring::cipher_suite};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use rustls::server::{NoServerSessionStorage, ResolvesServerCert, ResolvesServerCertUsingSni};
use rustls::sign::CertifiedKey;

use super::connection_id::WorkerIds;

/// HTTP/3 needs three. The rest are for streams of reserved types, which clients open to check that
/// servers ignore them (greasing).
const MAX_UNIDIRECTIONAL_STREAMS: u32 = 8;
/// How many bytes are buffered from a client while its certificate is being looked up.
const MAX_PENDING_HANDSHAKE_BYTES: u64 = 16 * 1024;

/// Each of these is explained in `addon.ts`.
#[napi(object, object_to_js = false)]
pub struct Options {
    pub ip: String,
    pub port: u16,
    pub is_ipv6_only: bool,
    pub worker_index: u16,
    pub worker_count: u16,
    pub secret: Buffer,
    pub max_connections: u32,
    pub max_handshakes: u32,
    pub max_unvalidated_handshakes: u32,
    pub max_streams: u32,
    pub max_head_bytes: u32,
    pub stream_window_bytes: u32,
    pub receive_window_bytes: u32,
    pub send_window_bytes: u32,
    pub keep_alive_ms: u32,
    pub silence_timeout_ms: u32,
}

impl Options {
    pub fn key_for(&self, purpose: &str) -> hmac::Key {
        let secret = hmac::Key::new(hmac::HMAC_SHA256, &self.secret);
        hmac::Key::new(hmac::HMAC_SHA256, hmac::sign(&secret, purpose.as_bytes()).as_ref())
    }

    pub fn endpoint_config(&self) -> Arc<EndpointConfig> {
        // A worker's replacement has the same key, so it can reset the old worker's connections.
        let reset_key = self.key_for("stateless resets");
        let worker = self.worker_index;

        let mut config = EndpointConfig::new(Arc::new(reset_key));
        config.cid_generator(move || Box::new(WorkerIds::new(worker)));
        config.supported_versions(vec![1]);
        Arc::new(config)
    }

    pub fn transport_config(&self) -> Arc<TransportConfig> {
        let mut config = TransportConfig::default();
        config
            .max_concurrent_bidi_streams(self.max_streams.into())
            .max_concurrent_uni_streams(MAX_UNIDIRECTIONAL_STREAMS.into())
            .stream_receive_window(self.stream_window_bytes.into())
            .receive_window(self.receive_window_bytes.into())
            .send_window(self.send_window_bytes.into())
            .keep_alive_interval(Some(Duration::from_millis(self.keep_alive_ms.into())))
            .max_idle_timeout(Some(VarInt::from(self.silence_timeout_ms).into()))
            .datagram_receive_buffer_size(None);
        Arc::new(config)
    }
}

/// Builds the config for each handshake. The configs differ only in their certificate.
pub struct ServerConfigs {
    tls: rustls::ServerConfig,
    /// The endpoint's own config, which has no certificate.
    pub base: Arc<ServerConfig>,
}

impl ServerConfigs {
    pub fn new(options: &Options) -> Self {
        let mut tls = rustls::ServerConfig::builder_with_provider(Arc::new(crypto_provider()))
            .with_protocol_versions(&[&rustls::version::TLS13])
            .expect("the suites are those of TLS 1.3")
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(ResolvesServerCertUsingSni::new()));
        tls.alpn_protocols = vec![b"h3".to_vec()];
        tls.ignore_client_order = true;

        // Sessions are not resumed, so there is no 0-RTT and every handshake presents the current
        // certificate.
        tls.session_storage = Arc::new(NoServerSessionStorage {});
        tls.send_tls13_tickets = 0;

        let mut base = ServerConfig::with_crypto(for_quic(tls.clone()));
        base.transport_config(options.transport_config());
        base.incoming_buffer_size(MAX_PENDING_HANDSHAKE_BYTES);
        Self { tls, base: Arc::new(base) }
    }

    pub fn with_resolver(&self, resolver: Arc<dyn ResolvesServerCert>) -> Arc<ServerConfig> {
        let mut tls = self.tls.clone();
        tls.cert_resolver = resolver;

        let mut config = ServerConfig::clone(&self.base);
        config.crypto = for_quic(tls);
        Arc::new(config)
    }
}

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but it builds in seconds")]
pub fn crypto_provider() -> CryptoProvider {
    CryptoProvider {
        cipher_suites: vec![
            cipher_suite::TLS13_AES_128_GCM_SHA256,
            cipher_suite::TLS13_AES_256_GCM_SHA384,
            cipher_suite::TLS13_CHACHA20_POLY1305_SHA256,
        ],
        ..rustls::crypto::ring::default_provider()
    }
}

fn for_quic(tls: rustls::ServerConfig) -> Arc<QuicServerConfig> {
    Arc::new(tls.try_into().expect("AES-128-GCM is among the suites"))
}

pub fn load_certificate(chain_pem: &str, key_pem: &str) -> Result<CertifiedKey, Box<dyn Error>> {
    let chain = CertificateDer::pem_slice_iter(chain_pem.as_bytes()).collect::<Result<_, _>>()?;
    let key = PrivateKeyDer::from_pem_slice(key_pem.as_bytes())?;

    Ok(CertifiedKey::from_der(chain, key, &crypto_provider())?)
}
