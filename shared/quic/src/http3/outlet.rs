use std::collections::VecDeque;

use bytes::Bytes;
use quinn_proto::{Connection, StreamId};

use super::code::Code;

/// The sending half of a stream. It keeps what flow control does not let through yet, and counts
/// on the writer to pause while there is any.
pub struct Outlet {
    id: StreamId,
    backlog: VecDeque<Bytes>,
    is_finishing: bool,
}

impl Outlet {
    pub fn new(id: StreamId) -> Self {
        Self { id, backlog: VecDeque::new(), is_finishing: false }
    }

    /// Returns whether QUIC took all of it.
    pub fn write(&mut self, quic: &mut Connection, bytes: Bytes) -> bool {
        self.backlog.push_back(bytes);
        self.flush(quic)
    }

    pub fn finish(&mut self, quic: &mut Connection) {
        self.is_finishing = true;
        self.flush(quic);
    }

    /// Returns whether the backlog is gone.
    pub fn flush(&mut self, quic: &mut Connection) -> bool {
        // A stream that fails here is either blocked or stopped, and quinn has an event for each.
        let mut stream = quic.send_stream(self.id);

        while !self.backlog.is_empty() {
            match stream.write_chunks(self.backlog.make_contiguous()) {
                Ok(written) => drop(self.backlog.drain(..written.chunks)),
                Err(_) => return false,
            }
        }

        if self.is_finishing {
            stream.finish().ok();
        }
        true
    }

    /// Does nothing to a stream that has been delivered.
    pub fn reset(&mut self, quic: &mut Connection, code: Code) {
        self.backlog.clear();
        quic.send_stream(self.id).reset(code).ok();
    }
}
