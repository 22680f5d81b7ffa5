mod admission;

use std::io;
use std::mem;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;
use std::time::{Duration, Instant};

use quinn_proto::{DatagramEvent, EndpointConfig};

use super::config::{Options, ServerConfigs};
use super::connection::Connection;
use super::connection_id::{Destination, destination};
use super::connections::Connections;
use super::handshakes::PendingHandshakes;
use super::panics::contain;
use crate::event::Event;
use crate::udp::{Datagram, Relay, Socket};

/// How long to wait when the kernel's send buffer is full.
const BLOCKED_PAUSE: Duration = Duration::from_millis(1);

/// One worker's share of a UDP port.
pub struct Endpoint {
    options: Options,
    config: Arc<EndpointConfig>,
    server_configs: ServerConfigs,
    socket: Socket,
    relay: Option<Relay>,
    quic: quinn_proto::Endpoint,
    handshakes: PendingHandshakes,
    connections: Connections,
    last_id: u32,
    events: Vec<Event>,
    pub is_accepting: bool,
}

impl Endpoint {
    pub fn bind(options: Options) -> io::Result<Self> {
        let ip = options.ip.parse().map_err(io::Error::other)?;
        let is_shared = options.worker_count > 1;
        let socket =
            Socket::bind(SocketAddr::new(ip, options.port), options.is_ipv6_only, is_shared)?;

        // Other kernels give all of a shared port's datagrams to one socket.
        let needs_relay = is_shared && cfg!(target_os = "linux");
        let relay =
            needs_relay.then(|| Relay::bind(options.worker_index, options.key_for("the relay")));

        let config = options.endpoint_config();
        let server_configs = ServerConfigs::new(&options);
        let base = Some(server_configs.base.clone());

        Ok(Self {
            quic: quinn_proto::Endpoint::new(config.clone(), base, !socket.may_fragment(), None),
            options,
            config,
            server_configs,
            socket,
            relay: relay.transpose()?,
            handshakes: PendingHandshakes::default(),
            connections: Connections::default(),
            last_id: 0,
            events: Vec::new(),
            is_accepting: true,
        })
    }

    pub fn port(&self) -> io::Result<u16> {
        self.socket.port()
    }

    /// Returns the descriptors to watch. Call `turn` when one of them is readable.
    pub fn descriptors(&self) -> impl Iterator<Item = RawFd> {
        self.relay.iter().map(Relay::as_raw_fd).chain([self.socket.as_raw_fd()])
    }

    /// Receives, runs timers and sends. Returns the events since the last turn, and how soon the
    /// next turn is due.
    pub fn turn(&mut self, is_readable: bool) -> (Vec<Event>, Option<Duration>) {
        if is_readable {
            self.receive();
        }

        self.socket.unblock();
        self.connections.expire(Instant::now(), &mut self.events);
        self.connections.drive(&mut self.quic, &mut self.socket, &mut self.events);

        let wait = if self.socket.is_blocked() {
            Some(BLOCKED_PAUSE)
        } else if self.connections.has_work() {
            Some(Duration::ZERO)
        } else {
            self.connections.next_deadline().map(|deadline| deadline - Instant::now())
        };
        (mem::take(&mut self.events), wait)
    }

    pub fn with_connection<T>(
        &mut self,
        id: u32,
        act: impl FnOnce(&mut Connection, &mut Vec<Event>) -> T,
    ) -> Option<T> {
        self.connections.with(id, &mut self.events, act)
    }

    #[cfg(feature = "test-client")]
    pub fn connect(
        &mut self,
        mut config: quinn_proto::ClientConfig,
        remote: SocketAddr,
        server_name: &str,
    ) -> Result<u32, quinn_proto::ConnectError> {
        config.transport_config(self.options.transport_config());
        let (handle, quic) = self.quic.connect(Instant::now(), config, remote, server_name)?;

        let id = self.next_id();
        self.add_connection(id, handle, quic);
        Ok(id)
    }

    fn receive(&mut self) {
        let relayed = self.relay.as_mut().map(Relay::receive).unwrap_or_default();
        let datagrams = self.socket.receive();
        let now = Instant::now();

        for datagram in relayed.into_iter().chain(datagrams) {
            if let Err(panicked) = contain(|| self.route(now, datagram)) {
                self.events.push(panicked);
            }
        }

        if let Some(relay) = &mut self.relay {
            relay.flush();
        }
    }

    fn route(&mut self, now: Instant, datagram: Datagram) {
        let Options { worker_index, worker_count, .. } = self.options;

        let initial = match (destination(&datagram.bytes), &mut self.relay) {
            (Destination::Worker(worker), Some(relay))
                if worker != worker_index && worker < worker_count =>
            {
                return relay.forward(worker, &datagram);
            }
            (Destination::Initial(id), _) => Some((id, datagram.clone())),
            _ => None,
        };

        let Datagram { remote, local_ip, ecn, bytes } = datagram;
        let mut buffer = Vec::new();

        match (self.quic.handle(now, remote, local_ip, ecn, bytes, &mut buffer), initial) {
            (Some(DatagramEvent::ConnectionEvent(handle, event)), _) => {
                if let Some(id) = self.connections.id_of(handle) {
                    self.with_connection(id, |connection, _| connection.quic.handle_event(event));
                }
            }
            (Some(DatagramEvent::NewConnection(incoming)), Some((id, copy))) => {
                self.admit(now, incoming, id, copy);
            }
            (Some(DatagramEvent::NewConnection(incoming)), None) => self.quic.ignore(incoming),
            (Some(DatagramEvent::Response(response)), _) => self.socket.send(response, &buffer),
            (None, Some((id, copy))) => self.events.extend(self.handshakes.read(now, id, copy)),
            (None, None) => {}
        }
    }

    fn add_connection(
        &mut self,
        id: u32,
        handle: quinn_proto::ConnectionHandle,
        quic: quinn_proto::Connection,
    ) {
        let connection = Connection::new(id, handle, quic, self.options.max_head_bytes as usize);
        self.connections.insert(id, connection);
    }

    fn next_id(&mut self) -> u32 {
        self.last_id = self.last_id.wrapping_add(1);
        self.last_id
    }
}
