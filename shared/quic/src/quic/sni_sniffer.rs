//! Reads the server name (SNI) from a client's Initial packets before its handshake begins.
//!
//! rustls asks for a certificate synchronously, but a look-up takes time. So the real endpoint
//! buffers the Initial packets, while copies go to a throw-away endpoint. Its handshake stops when
//! rustls asks for the certificate, and its output is never sent. This way quinn and rustls do all
//! the decryption and reassembly.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use quinn_proto::{Connection, DatagramEvent, Endpoint, EndpointConfig};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;

use super::config::ServerConfigs;
use crate::udp::Datagram;

pub enum SniffResult {
    /// The ClientHello spans more packets.
    Incomplete,
    /// The ClientHello is complete. The name is `None` if it has no SNI or is invalid.
    Hello(Option<String>),
    /// The datagram looked like an Initial packet, but is not a valid one.
    Invalid,
}

#[derive(Debug, Default)]
struct NameRecorder(OnceLock<String>);

impl ResolvesServerCert for NameRecorder {
    fn resolve(&self, hello: ClientHello) -> Option<Arc<CertifiedKey>> {
        self.0.set(hello.server_name()?.to_owned()).ok();
        None
    }
}

pub struct SniSniffer {
    endpoint: Endpoint,
    connection: Option<Connection>,
    name: Arc<NameRecorder>,
}

impl SniSniffer {
    pub fn new(config: Arc<EndpointConfig>, configs: &ServerConfigs) -> Self {
        let name = Arc::new(NameRecorder::default());
        let server = configs.with_resolver(name.clone());

        // Its output is never sent, so a fixed random seed is safe.
        let endpoint = Endpoint::new(config, Some(server), false, Some([0; 32]));
        Self { endpoint, connection: None, name }
    }

    pub fn read(&mut self, now: Instant, datagram: Datagram) -> SniffResult {
        let Datagram { remote, local_ip, ecn, bytes } = datagram;
        let unsent = &mut Vec::new();
        let event = self.endpoint.handle(now, remote, local_ip, ecn, bytes, unsent);

        match (event, &mut self.connection) {
            (Some(DatagramEvent::NewConnection(incoming)), _) => {
                match self.endpoint.accept(incoming, now, unsent, None) {
                    Ok((_, connection)) => self.connection = Some(connection),
                    Err(error) if error.response.is_none() => return SniffResult::Invalid,
                    Err(_) => {}
                }
            }
            (Some(DatagramEvent::ConnectionEvent(_, event)), Some(connection)) => {
                connection.handle_event(event);
            }
            _ => {}
        }

        match &self.connection {
            Some(connection) if !connection.is_closed() => SniffResult::Incomplete,
            _ => SniffResult::Hello(self.name.0.get().cloned()),
        }
    }
}
