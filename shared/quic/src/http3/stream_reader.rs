use bytes::Bytes;
use quinn_proto::{Connection, ReadError, StreamId};

use super::code::{self, Code};
use super::frame::{Frame, FrameReader, VarIntReader};

const MAX_READ_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum StreamEnd {
    Finished,
    Reset(Code),
}

pub enum Received {
    Frame(Frame),
    End(StreamEnd),
    Nothing,
}

/// The receiving half of a stream. It reads only on demand, so QUIC's flow control limits the rest.
pub struct StreamReader {
    id: StreamId,
    frames: FrameReader,
    unread: Bytes,
    ending: Option<StreamEnd>,
}

impl StreamReader {
    pub fn new(id: StreamId, max_buffered_bytes: usize) -> Self {
        Self {
            id,
            frames: FrameReader::new(max_buffered_bytes),
            unread: Bytes::new(),
            ending: None,
        }
    }

    pub fn buffered_bytes(&self) -> usize {
        self.frames.buffered_bytes()
    }

    pub fn has_ended(&self) -> bool {
        self.ending.is_some()
    }

    pub fn next(&mut self, quic: &mut Connection) -> Result<Received, Code> {
        while self.fill(quic) {
            if let Some(frame) = self.frames.next(&mut self.unread)? {
                return Ok(Received::Frame(frame));
            }
        }

        match self.ending {
            Some(StreamEnd::Finished) if !self.frames.is_between_frames() => Err(code::FRAME_ERROR),
            Some(ending) => Ok(Received::End(ending)),
            None => Ok(Received::Nothing),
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

    /// Whether the peer has finished the stream and all of it has been read.
    pub fn is_at_finish(&mut self, quic: &mut Connection) -> bool {
        !self.fill(quic) && self.ending == Some(StreamEnd::Finished)
    }

    /// Checks for a reset without reading any data.
    pub fn reset_code(&mut self, quic: &mut Connection) -> Option<Code> {
        match self.ending {
            Some(StreamEnd::Reset(code)) => Some(code),
            Some(StreamEnd::Finished) => None,
            None => quic.recv_stream(self.id).received_reset().ok().flatten(),
        }
    }

    pub fn stop(&mut self, quic: &mut Connection, code: Code) {
        if quic.recv_stream(self.id).stop(code).is_ok() {
            // quinn may have freed the stream, but it would not let the peer open another until the
            // next packet arrived. Setting the limit again makes it do so at once.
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
                Ok(None) => self.ending = Some(StreamEnd::Finished),
                Err(ReadError::Reset(code)) => self.ending = Some(StreamEnd::Reset(code)),
                Err(ReadError::Blocked) => {}
            }
        }

        !self.unread.is_empty()
    }
}
