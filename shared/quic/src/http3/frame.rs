//! The frames of a stream (RFC 9114 §7).

use std::mem;

use bytes::{Buf, Bytes};
use quinn_proto::{VarInt, coding::Codec};

use super::code::{self, Code};

pub const DATA: u64 = 0x0;
pub const HEADERS: u64 = 0x1;
pub const CANCEL_PUSH: u64 = 0x3;
pub const SETTINGS: u64 = 0x4;
pub const GOAWAY: u64 = 0x7;
pub const MAX_PUSH_ID: u64 = 0xd;

#[derive(Debug, PartialEq)]
pub struct Frame {
    pub kind: u64,
    /// The whole payload, except that a DATA frame is returned in pieces as it arrives.
    pub payload: Bytes,
}

pub fn encode(kind: u64, payload: &[u8]) -> Bytes {
    let mut frame = Vec::with_capacity(payload.len() + 9);
    put_varint(&mut frame, kind);
    put_varint(&mut frame, payload.len() as u64);
    frame.extend_from_slice(payload);
    frame.into()
}

pub fn put_varint(output: &mut Vec<u8>, value: u64) {
    let value = VarInt::from_u64(value).expect("types, lengths and stream IDs are below 2^62");
    value.encode(output);
}

/// Reads a variable-length integer (RFC 9000 §16) that may arrive in pieces.
#[derive(Default)]
pub struct VarIntReader {
    value: u64,
    missing_bytes: u8,
}

impl VarIntReader {
    pub fn next(&mut self, input: &mut Bytes) -> Option<u64> {
        loop {
            let byte = input.try_get_u8().ok()?;

            if self.missing_bytes == 0 {
                self.value = u64::from(byte & 0x3f);
                self.missing_bytes = (1 << (byte >> 6)) - 1;
            } else {
                self.value = self.value << 8 | u64::from(byte);
                self.missing_bytes -= 1;
            }

            if self.missing_bytes == 0 {
                return Some(self.value);
            }
        }
    }
}

enum Expecting {
    Kind,
    Length { kind: u64 },
    Payload { kind: u64, missing_bytes: u64 },
}

pub struct FrameReader {
    max_buffered_bytes: u64,
    expecting: Expecting,
    number: VarIntReader,
    buffer: Vec<u8>,
}

impl FrameReader {
    pub fn new(max_buffered_bytes: usize) -> Self {
        Self {
            max_buffered_bytes: max_buffered_bytes as u64,
            expecting: Expecting::Kind,
            number: VarIntReader::default(),
            buffer: Vec::new(),
        }
    }

    pub fn buffered_bytes(&self) -> usize {
        self.buffer.len()
    }

    pub fn is_between_frames(&self) -> bool {
        matches!(self.expecting, Expecting::Kind) && self.number.missing_bytes == 0
    }

    /// Consumes and returns the next frame. If no frame is complete, it consumes all of `input` and
    /// returns `None`. Frames of unknown types are skipped.
    pub fn next(&mut self, input: &mut Bytes) -> Result<Option<Frame>, Code> {
        loop {
            match self.expecting {
                Expecting::Kind => match self.number.next(input) {
                    Some(kind) => self.expecting = Expecting::Length { kind },
                    None => return Ok(None),
                },
                Expecting::Length { kind } => match self.number.next(input) {
                    Some(length) if is_buffered(kind) && length > self.max_buffered_bytes => {
                        return Err(code::EXCESSIVE_LOAD);
                    }
                    Some(missing_bytes) => self.expect_payload(kind, missing_bytes),
                    None => return Ok(None),
                },
                Expecting::Payload { missing_bytes: 1.., .. } if input.is_empty() => {
                    return Ok(None);
                }
                Expecting::Payload { kind, missing_bytes } => {
                    if let Some(payload) = self.take_payload(kind, missing_bytes, input) {
                        return Ok(Some(Frame { kind, payload }));
                    }
                }
            }
        }
    }

    fn expect_payload(&mut self, kind: u64, missing_bytes: u64) {
        self.expecting = Expecting::Payload { kind, missing_bytes };
    }

    fn take_payload(&mut self, kind: u64, missing_bytes: u64, input: &mut Bytes) -> Option<Bytes> {
        let piece = input.split_to(missing_bytes.min(input.len() as u64) as usize);
        let missing_bytes = missing_bytes - piece.len() as u64;

        match missing_bytes {
            0 => self.expecting = Expecting::Kind,
            _ => self.expect_payload(kind, missing_bytes),
        }

        if !is_buffered(kind) {
            return (kind == DATA).then_some(piece);
        }
        self.buffer.extend_from_slice(&piece);
        (missing_bytes == 0).then(|| mem::take(&mut self.buffer).into())
    }
}

/// Whether a frame type is buffered until it is complete. That includes the types reserved from
/// HTTP/2, so that the caller sees and rejects them.
fn is_buffered(kind: u64) -> bool {
    matches!(kind, HEADERS..=0x9 | MAX_PUSH_ID)
}

#[cfg(test)]
mod tests;
