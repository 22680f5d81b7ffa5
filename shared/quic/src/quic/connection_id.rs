//! A connection ID identifies the worker that owns the connection. It is two bytes of worker index,
//! followed by eight random bytes.

use std::time::Duration;

use quinn_proto::{ConnectionId, ConnectionIdGenerator, RandomConnectionIdGenerator};

const RANDOM_BYTES: usize = 8;
const ID_BYTES: usize = 2 + RANDOM_BYTES;

pub struct WorkerIds {
    worker: u16,
    random: RandomConnectionIdGenerator,
}

impl WorkerIds {
    pub fn new(worker: u16) -> Self {
        Self { worker, random: RandomConnectionIdGenerator::new(RANDOM_BYTES) }
    }
}

impl ConnectionIdGenerator for WorkerIds {
    fn generate_cid(&mut self) -> ConnectionId {
        ConnectionId::new(&[&self.worker.to_be_bytes(), &*self.random.generate_cid()].concat())
    }

    fn cid_len(&self) -> usize {
        ID_BYTES
    }

    fn cid_lifetime(&self) -> Option<Duration> {
        None
    }
}

#[derive(Debug, PartialEq)]
pub enum Destination {
    /// An Initial packet. The client may have chosen its ID, so that identifies no worker.
    Initial(ConnectionId),
    /// A packet of an established connection. Only those can change address (RFC 9000 §9).
    Worker(u16),
    Other,
}

/// Reads only the unencrypted part of the packet header (RFC 9000 §17.2, §17.3).
pub fn destination(datagram: &[u8]) -> Destination {
    const FORM_AND_TYPE: u8 = 0b1011_0000;
    const LONG_INITIAL: u8 = 0b1000_0000;

    match *datagram {
        [0..0x80, high, low, ..] => Destination::Worker(u16::from_be_bytes([high, low])),
        [first, 0, 0, 0, 1, length @ 0..=20, ref rest @ ..]
            if first & FORM_AND_TYPE == LONG_INITIAL =>
        {
            let id = rest.get(..length.into()).map(ConnectionId::new);
            id.map_or(Destination::Other, Destination::Initial)
        }
        _ => Destination::Other,
    }
}

#[cfg(test)]
mod tests;
