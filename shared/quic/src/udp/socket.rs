use std::io::{self, ErrorKind, IoSliceMut};
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use quinn_proto::{EcnCodepoint, Transmit};
use quinn_udp::{BATCH_SIZE, RecvMeta, UdpSocketState};
use socket2::{Domain, Type};

use super::Datagram;

/// The size requested for the receive and send buffers. The kernel caps it at `net.core.rmem_max`
/// and `wmem_max`.
const KERNEL_BUFFER_BYTES: usize = 4 * 1024 * 1024;
/// The most that one read can return when the kernel coalesces datagrams (GRO).
const SLOT_BYTES: usize = 64 * 1024;
/// This limit keeps a flood from starving the rest of the process.
const MAX_DATAGRAMS_PER_TURN: usize = 512;
/// The most datagrams in one write. Even with segmentation offload (GSO), a write must stay below
/// 64 KiB.
const MAX_SEGMENTS: usize = 40;

pub struct Socket {
    socket: socket2::Socket,
    state: UdpSocketState,
    slots: Vec<u8>,
    /// A write that did not fit in the kernel's send buffer.
    unsent: Option<(Transmit, Vec<u8>)>,
}

impl Socket {
    pub fn bind(address: SocketAddr, is_ipv6_only: bool, is_shared: bool) -> io::Result<Self> {
        let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(is_ipv6_only)?;
        }
        socket.set_reuse_port(is_shared)?;
        socket.set_recv_buffer_size(KERNEL_BUFFER_BYTES).ok();
        socket.set_send_buffer_size(KERNEL_BUFFER_BYTES).ok();
        socket.bind(&address.into())?;

        let state = UdpSocketState::new((&socket).into())?;
        Ok(Self { socket, state, slots: vec![0; BATCH_SIZE * SLOT_BYTES], unsent: None })
    }

    pub fn port(&self) -> io::Result<u16> {
        Ok(self.socket.local_addr()?.as_socket().map_or(0, |address| address.port()))
    }

    pub fn may_fragment(&self) -> bool {
        self.state.may_fragment()
    }

    pub fn max_segments(&self) -> usize {
        self.state.max_gso_segments().min(MAX_SEGMENTS)
    }

    pub fn receive(&mut self) -> Vec<Datagram> {
        let mut datagrams = Vec::new();
        let mut metas = [RecvMeta::default(); BATCH_SIZE];
        let mut slots: Vec<_> = self.slots.chunks_mut(SLOT_BYTES).map(IoSliceMut::new).collect();

        for _ in 0..MAX_DATAGRAMS_PER_TURN / BATCH_SIZE {
            let count = self.state.recv((&self.socket).into(), &mut slots, &mut metas).unwrap_or(0);

            for (meta, slot) in metas.iter().zip(&slots).take(count) {
                // Each datagram is copied, so that retaining one does not retain the whole batch.
                datagrams.extend(slot[..meta.len].chunks(meta.stride.max(1)).map(|bytes| {
                    Datagram {
                        remote: meta.addr,
                        local_ip: meta.dst_ip,
                        ecn: meta.ecn.and_then(|ecn| EcnCodepoint::from_bits(ecn as u8)),
                        bytes: bytes.into(),
                    }
                }));
            }

            if count < BATCH_SIZE || datagrams.len() >= MAX_DATAGRAMS_PER_TURN {
                break;
            }
        }
        datagrams
    }

    /// While the socket is blocked, further writes may be lost. `unblock` retries the unsent one.
    pub fn is_blocked(&self) -> bool {
        self.unsent.is_some()
    }

    pub fn unblock(&mut self) {
        if let Some((transmit, bytes)) = self.unsent.take() {
            self.send(transmit, &bytes);
        }
    }

    pub fn send(&mut self, transmit: Transmit, buffer: &[u8]) {
        let contents = &buffer[..transmit.size];
        let outgoing = quinn_udp::Transmit {
            destination: transmit.destination,
            ecn: transmit.ecn.and_then(|ecn| quinn_udp::EcnCodepoint::from_bits(ecn as u8)),
            contents,
            segment_size: transmit.segment_size,
            src_ip: transmit.src_ip,
        };

        // Any failure other than `WouldBlock` counts as packet loss, which QUIC recovers from.
        let outcome = self.state.try_send((&self.socket).into(), &outgoing);
        if outcome.is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
            self.unsent.get_or_insert_with(|| (transmit, contents.to_vec()));
        }
    }
}

impl AsRawFd for Socket {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
