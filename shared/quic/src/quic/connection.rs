use std::mem;
use std::time::Instant;

use bytes::Bytes;
use quinn_proto::{ConnectionHandle, StreamId};

use crate::event::Event;
use crate::http3::{Request, Session, code::Code};
use crate::udp::Socket;

/// This limit keeps one connection from starving the others, and the rest of the process.
const MAX_WRITES_PER_TURN: usize = 16;

/// A QUIC connection, and HTTP/3 on it from the end of its handshake until it closes.
pub struct Connection {
    id: u32,
    max_head_bytes: usize,
    pub handle: ConnectionHandle,
    pub quic: quinn_proto::Connection,
    pub session: Option<Session>,
    pub was_established: bool,
    is_reported_closed: bool,
}

impl Connection {
    pub fn new(
        id: u32,
        handle: ConnectionHandle,
        quic: quinn_proto::Connection,
        max_head_bytes: usize,
    ) -> Self {
        Self {
            id,
            max_head_bytes,
            handle,
            quic,
            session: None,
            was_established: false,
            is_reported_closed: false,
        }
    }

    pub fn with_request<T>(
        &mut self,
        stream: StreamId,
        act: impl FnOnce(&mut Request, &mut quinn_proto::Connection) -> T,
    ) -> Option<T> {
        self.session.as_mut()?.with_request(stream, |request| act(request, &mut self.quic))
    }

    pub fn resume(&mut self, stream: StreamId, events: &mut Vec<Event>) {
        if let Some(session) = &mut self.session
            && let Err(code) = session.resume(&mut self.quic, stream, events)
        {
            self.close(code, events);
        }
    }

    pub fn go_away(&mut self) {
        if let Some(session) = &mut self.session {
            session.go_away(&mut self.quic);
        }
    }

    pub fn close(&mut self, code: Code, events: &mut Vec<Event>) {
        self.quic.close(Instant::now(), code, Bytes::new());
        self.report_closed(format!("closed here: {code}"), events);
    }

    pub fn report_closed(&mut self, reason: String, events: &mut Vec<Event>) {
        self.session = None;
        if !mem::replace(&mut self.is_reported_closed, true) {
            events.push(Event::Closed { connection: self.id, reason });
        }
    }

    /// Handles the events that packets and timers have caused since the last call.
    pub fn poll(&mut self, endpoint: &mut quinn_proto::Endpoint, events: &mut Vec<Event>) {
        while let Some(event) = self.quic.poll_endpoint_events() {
            // The drained event frees the handle, so it is sent only when the connection is
            // removed.
            if !event.is_drained()
                && let Some(reply) = endpoint.handle_event(self.handle, event)
            {
                self.quic.handle_event(reply);
            }
        }

        while let Some(event) = self.quic.poll() {
            if let Err(code) = self.on_event(event, events) {
                self.close(code, events);
            }
        }
    }

    /// Returns whether there may be more to send.
    pub fn transmit(&mut self, socket: &mut Socket, buffer: &mut Vec<u8>) -> bool {
        for _ in 0..MAX_WRITES_PER_TURN {
            if socket.is_blocked() {
                break;
            }

            buffer.clear();
            match self.quic.poll_transmit(Instant::now(), socket.max_segments(), buffer) {
                Some(transmit) => socket.send(transmit, buffer),
                None => return false,
            }
        }
        true
    }

    fn on_event(&mut self, event: quinn_proto::Event, events: &mut Vec<Event>) -> Result<(), Code> {
        use quinn_proto::Event::{Connected, ConnectionLost, Stream};

        match (event, &mut self.session) {
            (Connected, _) if !self.is_reported_closed => {
                self.session = Some(Session::start(&mut self.quic, self.id, self.max_head_bytes)?);
                self.was_established = true;
                events.push(Event::Established { connection: self.id });
            }
            (Stream(event), Some(session)) => {
                session.on_stream_event(&mut self.quic, event, events)?
            }
            (ConnectionLost { reason }, _) => self.report_closed(reason.to_string(), events),
            _ => {}
        }
        Ok(())
    }
}
