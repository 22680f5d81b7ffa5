use quinn_proto::{Connection, Dir, StreamEvent, StreamId};
use rustc_hash::FxHashMap;

use super::code::{self, Code};
use super::frame::{self, put_varint};
use super::peer_streams::{CONTROL_STREAM, PeerStreams};
use super::request::Request;
use super::stream_writer::StreamWriter;
use crate::event::Event;

const MAX_FIELD_SECTION_SIZE: u64 = 0x6;
const ENABLE_CONNECT_PROTOCOL: u64 = 0x8;

/// A partly received head is buffered outside flow control. A connection's buffers together may be
/// at most this many times `max_head_bytes`.
const MAX_BUFFERED_HEADS: usize = 16;

/// HTTP/3 on an established connection. An `Err` from a method is the code to close it with.
pub struct Session {
    connection: u32,
    max_head_bytes: usize,
    control: StreamWriter,
    peer_streams: PeerStreams,
    requests: FxHashMap<StreamId, Request>,
    buffered_bytes: usize,
    /// The lowest stream ID that has not been accepted. GOAWAY carries it.
    next_request: u64,
    is_going_away: bool,
}

impl Session {
    pub fn start(
        quic: &mut Connection,
        connection: u32,
        max_head_bytes: usize,
    ) -> Result<Self, Code> {
        let id = quic.streams().open(Dir::Uni).ok_or(code::STREAM_CREATION_ERROR)?;
        let mut control = StreamWriter::new(id);

        let mut settings = Vec::new();
        for number in [MAX_FIELD_SECTION_SIZE, max_head_bytes as u64, ENABLE_CONNECT_PROTOCOL, 1] {
            put_varint(&mut settings, number);
        }
        control.write(quic, vec![CONTROL_STREAM as u8].into());
        control.write(quic, frame::encode(frame::SETTINGS, &settings));

        Ok(Self {
            connection,
            max_head_bytes,
            control,
            peer_streams: PeerStreams::default(),
            requests: FxHashMap::default(),
            buffered_bytes: 0,
            next_request: 0,
            is_going_away: false,
        })
    }

    /// Sends GOAWAY. Later requests are rejected with a code that lets the client retry them (RFC
    /// 9114 §5.2).
    pub fn go_away(&mut self, quic: &mut Connection) {
        let mut payload = Vec::new();
        put_varint(&mut payload, self.next_request);

        self.control.write(quic, frame::encode(frame::GOAWAY, &payload));
        self.is_going_away = true;
    }

    /// Runs `act` on a request if it still exists, and removes the request if it is then done.
    pub fn with_request<T>(
        &mut self,
        id: StreamId,
        act: impl FnOnce(&mut Request) -> T,
    ) -> Option<T> {
        let request = self.requests.get_mut(&id)?;
        self.buffered_bytes -= request.buffered_bytes();
        let result = act(request);

        if request.is_done() {
            self.requests.remove(&id);
        } else {
            self.buffered_bytes += request.buffered_bytes();
        }
        Some(result)
    }

    pub fn resume(
        &mut self,
        quic: &mut Connection,
        id: StreamId,
        events: &mut Vec<Event>,
    ) -> Result<(), Code> {
        self.with_request(id, Request::unpause);
        self.read_request(quic, id, events)
    }

    pub fn on_stream_event(
        &mut self,
        quic: &mut Connection,
        event: StreamEvent,
        events: &mut Vec<Event>,
    ) -> Result<(), Code> {
        let was_peer_going_away = self.peer_streams.is_going_away;

        match event {
            StreamEvent::Opened { dir } => {
                while let Some(id) = quic.streams().accept(dir) {
                    match dir {
                        Dir::Uni => self.peer_streams.accept(quic, id)?,
                        Dir::Bi => self.accept_request(quic, id, events)?,
                    }
                }
            }
            StreamEvent::Readable { id } => match id.dir() {
                Dir::Uni => self.peer_streams.read(quic, id)?,
                Dir::Bi => self.read_request(quic, id, events)?,
            },
            StreamEvent::Writable { id } if id.dir() == Dir::Uni => {
                self.control.flush(quic);
            }
            StreamEvent::Writable { id } => {
                self.with_request(id, |request| request.on_writable(quic, events));
            }
            StreamEvent::Stopped { id, .. } if id.dir() == Dir::Uni => {
                return Err(code::CLOSED_CRITICAL_STREAM);
            }
            StreamEvent::Stopped { id, error_code } => {
                self.with_request(id, |request| request.on_stopped(quic, error_code, events));
            }
            StreamEvent::Finished { id } => {
                self.with_request(id, |request| request.on_delivered(events));
            }
            StreamEvent::Available { .. } => {}
        }

        if self.peer_streams.is_going_away && !was_peer_going_away {
            events.push(Event::GoingAway { connection: self.connection });
        }
        Ok(())
    }

    #[cfg(feature = "test-client")]
    pub fn open_request(&mut self, quic: &mut Connection) -> Option<StreamId> {
        let id = quic.streams().open(Dir::Bi)?;
        let mut request = Request::new(self.connection, id, self.max_head_bytes);

        request.is_announced = true;
        self.requests.insert(id, request);
        Some(id)
    }

    fn accept_request(
        &mut self,
        quic: &mut Connection,
        id: StreamId,
        events: &mut Vec<Event>,
    ) -> Result<(), Code> {
        let mut request = Request::new(self.connection, id, self.max_head_bytes);
        if self.is_going_away {
            request.abort(quic, code::REQUEST_REJECTED);
            return Ok(());
        }

        self.next_request = u64::from(id) + 4;
        self.requests.insert(id, request);
        self.read_request(quic, id, events)
    }

    fn read_request(
        &mut self,
        quic: &mut Connection,
        id: StreamId,
        events: &mut Vec<Event>,
    ) -> Result<(), Code> {
        let outcome = self.with_request(id, |request| request.read(quic, events)).unwrap_or(Ok(()));
        let is_over_budget = self.buffered_bytes > MAX_BUFFERED_HEADS * self.max_head_bytes;

        match outcome {
            Ok(()) if !is_over_budget => Ok(()),
            // A head that is too large resets only its own stream.
            Ok(()) | Err(code::EXCESSIVE_LOAD) => {
                self.with_request(id, |request| request.fail(quic, code::EXCESSIVE_LOAD, events));
                Ok(())
            }
            Err(code) => Err(code),
        }
    }
}
