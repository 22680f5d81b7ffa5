//! Learns which name a client wants before its handshake begins.
//!
//! rustls asks for a certificate synchronously, and a look-up takes time. So the real endpoint
//! holds the client's Initial packets, while copies go to a throw-away endpoint whose handshake
//! ends, unheard, at that question. quinn and rustls do all the decrypting and reassembling.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use quinn_proto::{Connection, DatagramEvent, Endpoint, EndpointConfig};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;

use super::config::ServerConfigs;
use crate::udp::Datagram;

pub enum Finding {
    /// The ClientHello spans more packets.
    Incomplete,
    /// With no name if it has none, or is invalid.
    Hello(Option<String>),
    /// It only looked like an Initial packet.
    Junk,
}

#[derive(Debug, Default)]
struct NameTaker(OnceLock<String>);

impl ResolvesServerCert for NameTaker {
    fn resolve(&self, hello: ClientHello) -> Option<Arc<CertifiedKey>> {
        self.0.set(hello.server_name()?.to_owned()).ok();
        None
    }
}

pub struct Scout {
    endpoint: Endpoint,
    connection: Option<Connection>,
    name: Arc<NameTaker>,
}

impl Scout {
    pub fn new(config: Arc<EndpointConfig>, configs: &ServerConfigs) -> Self {
        let name = Arc::new(NameTaker::default());
        let server = configs.with_resolver(name.clone());

        // Nothing that it makes is sent, so it needs no real randomness.
        let endpoint = Endpoint::new(config, Some(server), false, Some([0; 32]));
        Self { endpoint, connection: None, name }
    }

    pub fn read(&mut self, now: Instant, datagram: Datagram) -> Finding {
        let Datagram { remote, local_ip, ecn, bytes } = datagram;
        let unsent = &mut Vec::new();
        let event = self.endpoint.handle(now, remote, local_ip, ecn, bytes, unsent);

        match (event, &mut self.connection) {
            (Some(DatagramEvent::NewConnection(incoming)), _) => {
                match self.endpoint.accept(incoming, now, unsent, None) {
                    Ok((_, connection)) => self.connection = Some(connection),
                    Err(error) if error.response.is_none() => return Finding::Junk,
                    Err(_) => {}
                }
            }
            (Some(DatagramEvent::ConnectionEvent(_, event)), Some(connection)) => {
                connection.handle_event(event);
            }
            _ => {}
        }

        match &self.connection {
            Some(connection) if !connection.is_closed() => Finding::Incomplete,
            _ => Finding::Hello(self.name.0.get().cloned()),
        }
    }
}
