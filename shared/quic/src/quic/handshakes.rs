use std::collections::HashMap;
use std::time::Instant;

use quinn_proto::{ConnectionId, Incoming};

use super::sni_sniffer::{SniSniffer, SniffResult};
use crate::event::Event;
use crate::udp::Datagram;

struct Pending {
    incoming: Incoming,
    initial_id: ConnectionId,
}

/// Handshakes that the server has not responded to yet, because the ClientHello is incomplete or
/// the certificate is being looked up.
#[derive(Default)]
pub struct PendingHandshakes {
    pending: HashMap<u32, Pending>,
    /// The sniffers of incomplete ClientHellos, by the destination ID of their Initial packets.
    sniffers: HashMap<ConnectionId, (u32, SniSniffer)>,
}

impl PendingHandshakes {
    pub fn len(&self) -> usize {
        self.pending.len()
    }

    pub fn hold(&mut self, connection: u32, incoming: Incoming, initial_id: ConnectionId) {
        self.pending.insert(connection, Pending { incoming, initial_id });
    }

    pub fn await_hello(&mut self, connection: u32, initial_id: ConnectionId, sniffer: SniSniffer) {
        self.sniffers.insert(initial_id, (connection, sniffer));
    }

    /// Passes a later Initial packet to the sniffer that is waiting for it, if there is one.
    pub fn read(
        &mut self,
        now: Instant,
        initial_id: ConnectionId,
        datagram: Datagram,
    ) -> Option<Event> {
        let (connection, mut sniffer) = self.sniffers.remove(&initial_id)?;

        if let SniffResult::Hello(server_name) = sniffer.read(now, datagram) {
            return Some(Event::Hello { connection, server_name });
        }
        self.await_hello(connection, initial_id, sniffer);
        None
    }

    /// The caller must pass the result back to quinn, which keeps state for it until then.
    pub fn take(&mut self, connection: u32) -> Option<Incoming> {
        let Pending { incoming, initial_id } = self.pending.remove(&connection)?;
        self.sniffers.remove(&initial_id);
        Some(incoming)
    }
}
