//! Admits new clients. A client is refused, is sent a Retry to validate its address, or waits until
//! TypeScript supplies a certificate.

use std::sync::Arc;
use std::time::Instant;

use quinn_proto::{ConnectionId, Incoming};
use rustls::server::ResolvesServerCert;

use super::Endpoint;
use crate::event::Event;
use crate::http3::code::Code;
use crate::quic::config::Options;
use crate::quic::panics::contain;
use crate::quic::sni_sniffer::{SniSniffer, SniffResult};
use crate::udp::Datagram;

impl Endpoint {
    /// Keeps no state for a client that is refused or is sent a Retry.
    pub(super) fn admit(
        &mut self,
        now: Instant,
        incoming: Incoming,
        initial_id: ConnectionId,
        copy: Datagram,
    ) {
        let Options { max_connections, max_handshakes, max_unvalidated_handshakes, .. } =
            self.options;
        let open = (self.handshakes.len() + self.connections.len()) as u32;
        let half_open = (self.handshakes.len() + self.connections.half_open()) as u32;

        if !self.is_accepting || open >= max_connections || half_open >= max_handshakes {
            self.refuse(incoming);
        } else if half_open >= max_unvalidated_handshakes && !incoming.remote_address_validated() {
            self.retry(incoming);
        } else {
            self.hold(now, incoming, initial_id, copy);
        }
    }

    fn hold(&mut self, now: Instant, incoming: Incoming, initial_id: ConnectionId, copy: Datagram) {
        let mut sniffer = SniSniffer::new(self.config.clone(), &self.server_configs);
        let result = contain(|| sniffer.read(now, copy)).unwrap_or_else(|panicked| {
            self.events.push(panicked);
            SniffResult::Invalid
        });
        if let SniffResult::Invalid = result {
            return self.quic.ignore(incoming);
        }

        let connection = self.next_id();
        let address = incoming.remote_address().ip().to_canonical().to_string();
        self.handshakes.hold(connection, incoming, initial_id);
        self.events.push(Event::Opened { connection, address });

        match result {
            SniffResult::Hello(server_name) => {
                self.events.push(Event::Hello { connection, server_name })
            }
            _ => self.handshakes.await_hello(connection, initial_id, sniffer),
        }
    }

    /// Continues a pending handshake with the given certificate.
    pub fn accept(&mut self, id: u32, certificate: Arc<dyn ResolvesServerCert>) {
        let Some(incoming) = self.handshakes.take(id) else { return };
        let config = self.server_configs.with_resolver(certificate);
        let mut buffer = Vec::new();
        let now = Instant::now();
        let accept =
            || self.quic.accept(incoming, now, &mut buffer, Some(config)).map_err(Box::new);

        let reason = match contain(accept) {
            Ok(Ok((handle, quic))) => return self.add_connection(id, handle, quic),
            Ok(Err(error)) => {
                if let Some(response) = error.response {
                    self.socket.send(response, &buffer);
                }
                error.cause.to_string()
            }
            Err(panicked) => {
                self.events.push(panicked);
                "panicked".to_owned()
            }
        };
        self.events.push(Event::Closed { connection: id, reason });
    }

    /// Closes a connection, or refuses it if its handshake is still pending.
    pub fn disconnect(&mut self, id: u32, code: Code) {
        if let Some(incoming) = self.handshakes.take(id) {
            self.refuse(incoming);
            self.events.push(Event::Closed { connection: id, reason: "refused".to_owned() });
        } else {
            self.with_connection(id, |connection, events| connection.close(code, events));
        }
    }

    /// RFC 9000 §8.1.2
    fn retry(&mut self, incoming: Incoming) {
        let mut buffer = Vec::new();

        match self.quic.retry(incoming, &mut buffer) {
            Ok(retry) => self.socket.send(retry, &buffer),
            Err(error) => self.refuse(error.into_incoming()),
        }
    }

    fn refuse(&mut self, incoming: Incoming) {
        let mut buffer = Vec::new();
        let refusal = self.quic.refuse(incoming, &mut buffer);
        self.socket.send(refusal, &buffer);
    }
}
