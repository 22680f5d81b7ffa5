use std::mem;

use quinn_proto::{Connection, StreamId};

use super::code::{self, Code};
use super::frame::{self, Frame};
use super::qpack;
use super::stream_reader::{Received, StreamEnd, StreamReader};
use super::stream_writer::StreamWriter;
use crate::event::Event;

/// A `Data` event is emitted as soon as it has collected this many bytes.
const FULL_CHUNK_BYTES: usize = 128 * 1024;

/// What may come next on the receiving half (RFC 9114 §4.1).
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Head,
    Content,
    AfterTrailers,
    Ended,
}

/// The stream of one request and its response.
pub struct Request {
    connection: u32,
    stream: i64,
    max_head_bytes: usize,
    reader: StreamReader,
    writer: StreamWriter,
    phase: Phase,
    is_paused: bool,
    is_sending: bool,
    needs_drain: bool,
    /// Whether TypeScript knows of the stream. It learns of it from the `Head` event.
    pub(super) is_announced: bool,
}

impl Request {
    pub(super) fn new(connection: u32, id: StreamId, max_head_bytes: usize) -> Self {
        Self {
            connection,
            stream: u64::from(id) as i64,
            max_head_bytes,
            reader: StreamReader::new(id, max_head_bytes),
            writer: StreamWriter::new(id),
            phase: Phase::Head,
            is_paused: false,
            is_sending: true,
            needs_drain: false,
            is_announced: false,
        }
    }

    pub fn send_fields(&mut self, quic: &mut Connection, fields: &[String]) {
        self.writer.write(quic, frame::encode(frame::HEADERS, &qpack::encode(fields)));
    }

    pub fn send_data(&mut self, quic: &mut Connection, chunk: &[u8]) -> bool {
        let is_taken = self.writer.write(quic, frame::encode(frame::DATA, chunk));
        self.needs_drain |= !is_taken;
        is_taken
    }

    #[cfg(feature = "test-client")]
    pub fn send_raw(&mut self, quic: &mut Connection, bytes: &[u8]) {
        self.writer.write(quic, bytes.to_vec().into());
    }

    pub fn finish(&mut self, quic: &mut Connection) {
        self.writer.finish(quic);
    }

    /// Resets whichever directions of the stream are still open.
    pub fn abort(&mut self, quic: &mut Connection, code: Code) {
        self.reader.stop(quic, code);
        self.writer.reset(quic, code);
        self.phase = Phase::Ended;
        self.is_sending = false;
    }

    pub(super) fn is_done(&self) -> bool {
        self.phase == Phase::Ended && !self.is_sending
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        self.reader.buffered_bytes()
    }

    pub(super) fn unpause(&mut self) {
        self.is_paused = false;
    }

    /// Aborts the stream, and reports that as a reset by the peer.
    pub(super) fn fail(&mut self, quic: &mut Connection, code: Code, events: &mut Vec<Event>) {
        self.abort(quic, code);
        if self.is_announced {
            self.on_end(quic, StreamEnd::Reset(code), events);
        }
    }

    pub(super) fn on_writable(&mut self, quic: &mut Connection, events: &mut Vec<Event>) {
        if self.writer.flush(quic) && mem::take(&mut self.needs_drain) {
            events.push(Event::Drained { connection: self.connection, stream: self.stream });
        }
    }

    pub(super) fn on_delivered(&mut self, events: &mut Vec<Event>) {
        self.is_sending = false;
        events.push(Event::Delivered { connection: self.connection, stream: self.stream });
    }

    pub(super) fn on_stopped(
        &mut self,
        quic: &mut Connection,
        code: Code,
        events: &mut Vec<Event>,
    ) {
        let Self { connection, stream, .. } = *self;
        if !self.is_announced {
            return self.abort(quic, code::REQUEST_INCOMPLETE);
        }

        self.writer.reset(quic, code);
        self.is_sending = false;
        events.push(Event::Stopped { connection, stream, code: u64::from(code) as i64 });
    }

    pub(super) fn read(
        &mut self,
        quic: &mut Connection,
        events: &mut Vec<Event>,
    ) -> Result<(), Code> {
        let mut content = Vec::new();

        while !self.is_paused && self.phase != Phase::Ended {
            let received = self.reader.next(quic)?;

            if let Received::Frame(Frame { kind: frame::DATA, payload }) = &received
                && self.phase == Phase::Content
            {
                content.extend_from_slice(payload);
                if content.len() >= FULL_CHUNK_BYTES {
                    self.report_content(&mut content, events);
                }
                continue;
            }

            self.report_content(&mut content, events);
            match received {
                Received::Frame(frame) => self.on_frame(quic, frame, events)?,
                Received::End(ending) => self.on_end(quic, ending, events),
                Received::Nothing => return Ok(()),
            }
        }

        // A reset is reported at once, even while the stream is paused.
        if self.phase != Phase::Ended
            && let Some(code) = self.reader.reset_code(quic)
        {
            self.on_end(quic, StreamEnd::Reset(code), events);
        }
        Ok(())
    }

    fn report_content(&mut self, content: &mut Vec<u8>, events: &mut Vec<Event>) {
        if content.is_empty() {
            return;
        }

        let Self { connection, stream, .. } = *self;
        self.is_paused = true;
        events.push(Event::Data { connection, stream, chunk: mem::take(content).into() });
    }

    fn on_frame(
        &mut self,
        quic: &mut Connection,
        Frame { kind, payload }: Frame,
        events: &mut Vec<Event>,
    ) -> Result<(), Code> {
        let Self { connection, stream, phase, .. } = *self;
        if kind != frame::HEADERS || phase == Phase::AfterTrailers {
            return Err(code::FRAME_UNEXPECTED);
        }

        let fields = qpack::decode(&payload, self.max_head_bytes)?;
        if phase == Phase::Content {
            self.phase = Phase::AfterTrailers;
            events.push(Event::Trailers { connection, stream, fields });
            return Ok(());
        }

        let is_last = self.reader.is_at_finish(quic);
        self.phase = match &fields[..] {
            _ if is_last => Phase::Ended,
            [name, status, ..] if name == ":status" && status.starts_with('1') => Phase::Head,
            _ => Phase::Content,
        };
        self.is_paused = true;
        self.is_announced = true;
        events.push(Event::Head { connection, stream, fields, is_last });
        Ok(())
    }

    fn on_end(&mut self, quic: &mut Connection, ending: StreamEnd, events: &mut Vec<Event>) {
        let Self { connection, stream, .. } = *self;
        if !self.is_announced {
            return self.abort(quic, code::REQUEST_INCOMPLETE);
        }

        self.phase = Phase::Ended;
        events.push(match ending {
            StreamEnd::Finished => Event::End { connection, stream },
            StreamEnd::Reset(code) => {
                Event::Reset { connection, stream, code: u64::from(code) as i64 }
            }
        });
    }
}
