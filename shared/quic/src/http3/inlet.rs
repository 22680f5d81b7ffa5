use bytes::Bytes;
use quinn_proto::{Connection, ReadError, StreamId};

use super::code::{self, Code};
use super::frame::{Frame, FrameReader, VarIntReader};

const MAX_READ_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Finished,
    Reset(Code),
}

pub enum Arrival {
    Frame(Frame),
    Ending(Ending),
    Nothing,
}

/// The receiving half of a stream. What is not asked for stays under QUIC's flow control.
pub struct Inlet {
    id: StreamId,
    frames: FrameReader,
    unread: Bytes,
    ending: Option<Ending>,
}

impl Inlet {
    pub fn new(id: StreamId, max_held_bytes: usize) -> Self {
        Self { id, frames: FrameReader::new(max_held_bytes), unread: Bytes::new(), ending: None }
    }

    pub fn held_bytes(&self) -> usize {
        self.frames.held_bytes()
    }

    pub fn has_ended(&self) -> bool {
        self.ending.is_some()
    }

    pub fn next(&mut self, quic: &mut Connection) -> Result<Arrival, Code> {
        while self.fill(quic) {
            if let Some(frame) = self.frames.next(&mut self.unread)? {
                return Ok(Arrival::Frame(frame));
            }
        }

        match self.ending {
            Some(Ending::Finished) if !self.frames.is_between_frames() => Err(code::FRAME_ERROR),
            Some(ending) => Ok(Arrival::Ending(ending)),
            None => Ok(Arrival::Nothing),
        }
    }

    pub fn next_varint(&mut self, quic: &mut Connection, number: &mut VarIntReader) -> Option<u64> {
        while self.fill(quic) {
            if let Some(value) = number.next(&mut self.unread) {
                return Some(value);
            }
        }
        None
    }

    pub fn discard(&mut self, quic: &mut Connection) {
        while self.fill(quic) {
            self.unread.clear();
        }
    }

    /// Whether the stream is known to finish right here.
    pub fn is_at_finish(&mut self, quic: &mut Connection) -> bool {
        !self.fill(quic) && self.ending == Some(Ending::Finished)
    }

    /// Looks for a reset without reading.
    pub fn reset_code(&mut self, quic: &mut Connection) -> Option<Code> {
        match self.ending {
            Some(Ending::Reset(code)) => Some(code),
            Some(Ending::Finished) => None,
            None => quic.recv_stream(self.id).received_reset().ok().flatten(),
        }
    }

    pub fn stop(&mut self, quic: &mut Connection, code: Code) {
        if quic.recv_stream(self.id).stop(code).is_ok() {
            // quinn may have freed the stream, but would not offer the peer another in its place
            // before the next packet came in. Setting the limit anew makes it.
            let limit = quic.max_concurrent_streams(self.id.dir());
            quic.set_max_concurrent_streams(self.id.dir(), Code::from_u32(limit as u32));
        }
    }

    /// Returns whether there are unread bytes.
    fn fill(&mut self, quic: &mut Connection) -> bool {
        if self.unread.is_empty()
            && self.ending.is_none()
            && let Ok(mut chunks) = quic.recv_stream(self.id).read(true)
        {
            match chunks.next(MAX_READ_BYTES) {
                Ok(Some(chunk)) => self.unread = chunk.bytes,
                Ok(None) => self.ending = Some(Ending::Finished),
                Err(ReadError::Reset(code)) => self.ending = Some(Ending::Reset(code)),
                Err(ReadError::Blocked) => {}
            }
        }

        !self.unread.is_empty()
    }
}
