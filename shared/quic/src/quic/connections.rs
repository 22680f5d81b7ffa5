use std::collections::{BTreeSet, VecDeque};
use std::mem;
use std::time::Instant;

use quinn_proto::{ConnectionHandle, EndpointEvent};
use rustc_hash::{FxHashMap, FxHashSet};

use super::connection::Connection;
use super::panics::contain;
use crate::event::Event;
use crate::udp::Socket;

struct Entry {
    /// `None` after a panic. The next `drive` then removes the entry.
    connection: Option<Box<Connection>>,
    handle: ConnectionHandle,
    deadline: Option<Instant>,
    is_due: bool,
}

/// An endpoint's connections, with their timers and the queue of those that have work to do. They
/// have their own IDs, because quinn reuses a handle while TypeScript may still refer to it.
#[derive(Default)]
pub struct Connections {
    entries: FxHashMap<u32, Entry>,
    ids: FxHashMap<ConnectionHandle, u32>,
    half_open: FxHashSet<u32>,
    deadlines: BTreeSet<(Instant, u32)>,
    due: VecDeque<u32>,
    buffer: Vec<u8>,
}

impl Connections {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn half_open(&self) -> usize {
        self.half_open.len()
    }

    pub fn id_of(&self, handle: ConnectionHandle) -> Option<u32> {
        self.ids.get(&handle).copied()
    }

    pub fn has_work(&self) -> bool {
        !self.due.is_empty()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.deadlines.first().map(|&(deadline, _)| deadline)
    }

    pub fn insert(&mut self, id: u32, connection: Connection) {
        let handle = connection.handle;
        let connection = Some(Box::new(connection));

        self.entries.insert(id, Entry { connection, handle, deadline: None, is_due: true });
        self.ids.insert(handle, id);
        self.half_open.insert(id);
        self.due.push_back(id);
    }

    /// Runs `act` on a connection if it still exists, and queues the connection for the next
    /// `drive`.
    pub fn with<T>(
        &mut self,
        id: u32,
        events: &mut Vec<Event>,
        act: impl FnOnce(&mut Connection, &mut Vec<Event>) -> T,
    ) -> Option<T> {
        let entry = self.entries.get_mut(&id)?;
        if !mem::replace(&mut entry.is_due, true) {
            self.due.push_back(id);
        }

        entry.run(events, act)
    }

    pub fn expire(&mut self, now: Instant, events: &mut Vec<Event>) {
        while let Some(&(deadline, id)) = self.deadlines.first()
            && deadline <= now
        {
            self.set_deadline(id, None);
            self.with(id, events, |connection, _| connection.quic.handle_timeout(now));
        }
    }

    /// Lets each queued connection report its events and send its packets, once.
    pub fn drive(
        &mut self,
        endpoint: &mut quinn_proto::Endpoint,
        socket: &mut Socket,
        events: &mut Vec<Event>,
    ) {
        for _ in 0..self.due.len() {
            let Some(id) = self.due.pop_front() else { break };
            let Some(entry) = self.entries.get_mut(&id) else { continue };

            let progress = entry.run(events, |connection, events| {
                connection.poll(endpoint, events);
                if connection.was_established {
                    self.half_open.remove(&id);
                }

                let has_more = connection.transmit(socket, &mut self.buffer);
                (!connection.quic.is_drained()).then(|| (has_more, connection.quic.poll_timeout()))
            });

            let Some((has_more, deadline)) = progress.flatten() else {
                self.remove(id, endpoint, events);
                continue;
            };

            entry.is_due = has_more;
            self.set_deadline(id, deadline);
            if has_more {
                self.due.push_back(id);
            }

            // The connections that have not been served stay at the front of the queue.
            if socket.is_blocked() {
                break;
            }
        }
    }

    fn set_deadline(&mut self, id: u32, deadline: Option<Instant>) {
        let Some(entry) = self.entries.get_mut(&id) else { return };

        if let Some(old) = mem::replace(&mut entry.deadline, deadline) {
            self.deadlines.remove(&(old, id));
        }
        self.deadlines.extend(deadline.map(|deadline| (deadline, id)));
    }

    fn remove(&mut self, id: u32, endpoint: &mut quinn_proto::Endpoint, events: &mut Vec<Event>) {
        self.set_deadline(id, None);
        let Some(Entry { connection, handle, .. }) = self.entries.remove(&id) else { return };

        self.ids.remove(&handle);
        self.half_open.remove(&id);
        endpoint.handle_event(handle, EndpointEvent::drained());

        if let Some(mut connection) = connection {
            connection.report_closed("lost".to_owned(), events);
        }
    }
}

impl Entry {
    fn run<T>(
        &mut self,
        events: &mut Vec<Event>,
        act: impl FnOnce(&mut Connection, &mut Vec<Event>) -> T,
    ) -> Option<T> {
        let connection = self.connection.as_mut()?;

        match contain(|| act(connection, events)) {
            Ok(result) => Some(result),
            Err(panicked) => {
                events.push(panicked);
                self.connection.take()?.report_closed("panicked".to_owned(), events);
                None
            }
        }
    }
}
