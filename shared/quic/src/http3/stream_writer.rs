use std::collections::VecDeque;

use bytes::Bytes;
use quinn_proto::{Connection, StreamId};

use super::code::Code;

/// The sending half of a stream. It queues what flow control does not accept yet, and relies on the
/// caller to pause while that backlog exists.
pub struct StreamWriter {
    id: StreamId,
    backlog: VecDeque<Bytes>,
    is_finishing: bool,
}

impl StreamWriter {
    pub fn new(id: StreamId) -> Self {
        Self { id, backlog: VecDeque::new(), is_finishing: false }
    }

    /// Returns whether QUIC accepted all of the bytes.
    pub fn write(&mut self, quic: &mut Connection, bytes: Bytes) -> bool {
        self.backlog.push_back(bytes);
        self.flush(quic)
    }

    pub fn finish(&mut self, quic: &mut Connection) {
        self.is_finishing = true;
        self.flush(quic);
    }

    /// Returns whether the backlog is empty.
    pub fn flush(&mut self, quic: &mut Connection) -> bool {
        // A write fails only if the stream is blocked or stopped. quinn reports both as events.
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
