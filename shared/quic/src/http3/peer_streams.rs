//! The unidirectional streams that a peer opens (RFC 9114 §6.2).

use bytes::Bytes;
use quinn_proto::{Connection, StreamId, VarInt, coding::Codec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{self, Code};
use super::frame::{self, Frame, VarIntReader};
use super::stream_reader::{Received, StreamReader};

pub const CONTROL_STREAM: u64 = 0x0;
const PUSH_STREAM: u64 = 0x1;
const QPACK_DECODER_STREAM: u64 = 0x3;

const MAX_CONTROL_FRAME_BYTES: usize = 4096;

struct PeerStream {
    reader: StreamReader,
    kind: Option<u64>,
    kind_reader: VarIntReader,
}

#[derive(Default)]
pub struct PeerStreams {
    streams: FxHashMap<StreamId, PeerStream>,
    has_settings: bool,
    pub is_going_away: bool,
}

impl PeerStreams {
    pub fn accept(&mut self, quic: &mut Connection, id: StreamId) -> Result<(), Code> {
        let reader = StreamReader::new(id, MAX_CONTROL_FRAME_BYTES);
        let stream = PeerStream { reader, kind: None, kind_reader: VarIntReader::default() };

        self.streams.insert(id, stream);
        self.read(quic, id)
    }

    pub fn read(&mut self, quic: &mut Connection, id: StreamId) -> Result<(), Code> {
        let Some(mut stream) = self.streams.remove(&id) else { return Ok(()) };
        let PeerStream { reader, kind, kind_reader } = &mut stream;
        *kind = kind.or_else(|| reader.next_varint(quic, kind_reader));

        match *kind {
            None if reader.has_ended() => return Ok(()),
            None => {}
            Some(PUSH_STREAM) => return Err(code::STREAM_CREATION_ERROR),
            Some(unknown) if unknown > QPACK_DECODER_STREAM => {
                reader.stop(quic, code::STREAM_CREATION_ERROR);
                return Ok(());
            }
            Some(_) if self.streams.values().any(|other| other.kind == *kind) => {
                return Err(code::STREAM_CREATION_ERROR);
            }
            Some(CONTROL_STREAM) => {
                while let Received::Frame(frame) = reader.next(quic)? {
                    self.on_control_frame(frame)?;
                }
            }
            // With no dynamic table, QPACK's encoder and decoder streams carry nothing of use.
            Some(_) => reader.discard(quic),
        }

        if reader.has_ended() {
            return Err(code::CLOSED_CRITICAL_STREAM);
        }
        self.streams.insert(id, stream);
        Ok(())
    }

    fn on_control_frame(&mut self, Frame { kind, mut payload }: Frame) -> Result<(), Code> {
        match (kind, self.has_settings) {
            (frame::SETTINGS, false) => {
                self.has_settings = true;
                check_settings(payload)
            }
            (_, false) => Err(code::MISSING_SETTINGS),
            (frame::GOAWAY | frame::MAX_PUSH_ID | frame::CANCEL_PUSH, true) => {
                self.is_going_away |= kind == frame::GOAWAY;
                take_varint(&mut payload)?;
                if payload.is_empty() { Ok(()) } else { Err(code::FRAME_ERROR) }
            }
            (_, true) => Err(code::FRAME_UNEXPECTED),
        }
    }
}

/// Only validates the settings (RFC 9114 §7.2.4). None of them affects this server, which uses
/// neither push nor a dynamic table.
fn check_settings(mut payload: Bytes) -> Result<(), Code> {
    let mut seen = FxHashSet::default();

    while !payload.is_empty() {
        let identifier = take_varint(&mut payload)?;
        take_varint(&mut payload)?;

        let is_from_http2 = matches!(identifier, 0x0 | 0x2..=0x5);
        if is_from_http2 || !seen.insert(identifier) {
            return Err(code::SETTINGS_ERROR);
        }
    }
    Ok(())
}

fn take_varint(payload: &mut Bytes) -> Result<u64, Code> {
    VarInt::decode(payload).map(u64::from).map_err(|_| code::FRAME_ERROR)
}
