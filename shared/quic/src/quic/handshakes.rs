use std::collections::HashMap;
use std::time::Instant;

use quinn_proto::{ConnectionId, Incoming};

use super::scout::{Finding, Scout};
use crate::event::Event;
use crate::udp::Datagram;

struct Held {
    incoming: Incoming,
    initial_id: ConnectionId,
}

/// Handshakes that have not been answered: their hello is incomplete, or their certificate is
/// being looked up.
#[derive(Default)]
pub struct HeldHandshakes {
    held: HashMap<u32, Held>,
    /// For those whose hello is incomplete, by the ID that their Initial packets are sent to.
    scouts: HashMap<ConnectionId, (u32, Scout)>,
}

impl HeldHandshakes {
    pub fn len(&self) -> usize {
        self.held.len()
    }

    pub fn hold(&mut self, connection: u32, incoming: Incoming, initial_id: ConnectionId) {
        self.held.insert(connection, Held { incoming, initial_id });
    }

    pub fn await_hello(&mut self, connection: u32, initial_id: ConnectionId, scout: Scout) {
        self.scouts.insert(initial_id, (connection, scout));
    }

    /// Shows a later Initial packet to the scout that waits for it, if one does.
    pub fn read(
        &mut self,
        now: Instant,
        initial_id: ConnectionId,
        datagram: Datagram,
    ) -> Option<Event> {
        let (connection, mut scout) = self.scouts.remove(&initial_id)?;

        if let Finding::Hello(server_name) = scout.read(now, datagram) {
            return Some(Event::Hello { connection, server_name });
        }
        self.await_hello(connection, initial_id, scout);
        None
    }

    /// The caller must hand it back to quinn, which keeps state for it until then.
    pub fn take(&mut self, connection: u32) -> Option<Incoming> {
        let Held { incoming, initial_id } = self.held.remove(&connection)?;
        self.scouts.remove(&initial_id);
        Some(incoming)
    }
}
