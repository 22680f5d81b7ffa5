//! Forwards datagrams to the worker that owns their connection.
//!
//! The kernel picks a worker by a client's address, so it picks another when a NAT rebinds or when
//! a worker starts or stops. Each worker therefore has an inbox, a Unix socket in Linux's abstract
//! namespace. Only incoming datagrams take this path: any worker can send from the shared port.

use std::io::{self, Read};
use std::net::{IpAddr, SocketAddr, SocketAddrV6};
use std::os::fd::{AsRawFd, RawFd};

use bytes::BufMut;
use octets::Octets;
use quinn_proto::EcnCodepoint;
use ring::hmac;
use rustc_hash::FxHashMap;
use socket2::{Domain, SockAddr, Socket, Type};

use super::Datagram;

/// An inbox may hold as few as ten messages (`max_dgram_qlen`), so datagrams travel in bundles.
const FULL_BUNDLE_BYTES: usize = 60 * 1024;
/// This has room for an almost full bundle, the largest possible datagram and the HMAC tag.
const MAX_MESSAGE_BYTES: usize = 128 * 1024;
const MAX_MESSAGES_PER_TURN: usize = 16;
const TAG_BYTES: usize = 32;

pub struct Relay {
    socket: Socket,
    group: String,
    /// Authenticates messages. Any local process can write to an inbox, and could otherwise spoof a
    /// client's address.
    key: hmac::Key,
    bundles: FxHashMap<u16, Vec<u8>>,
    message: Vec<u8>,
}

impl Relay {
    /// Workers with the same key find each other.
    pub fn bind(worker: u16, key: hmac::Key) -> io::Result<Self> {
        let name = hmac::sign(&key, b"the name of the group");
        let group: String = name.as_ref()[..12].iter().map(|byte| format!("{byte:02x}")).collect();

        let socket = Socket::new(Domain::UNIX, Type::DGRAM, None)?;
        socket.set_nonblocking(true)?;
        socket.set_send_buffer_size(MAX_MESSAGES_PER_TURN * MAX_MESSAGE_BYTES)?;
        socket.bind(&inbox(&group, worker)?)?;

        let message = vec![0; MAX_MESSAGE_BYTES];
        Ok(Self { socket, group, key, bundles: FxHashMap::default(), message })
    }

    /// Queues a datagram for `worker`. It is sent by the next `flush` at the latest.
    pub fn forward(&mut self, worker: u16, datagram: &Datagram) {
        let bundle = self.bundles.entry(worker).or_default();
        put_datagram(bundle, datagram);

        if bundle.len() >= FULL_BUNDLE_BYTES {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        for (worker, mut bundle) in self.bundles.drain() {
            let tag = hmac::sign(&self.key, &bundle);
            bundle.extend_from_slice(tag.as_ref());

            // If the inbox is full or gone, QUIC recovers as it does from any packet loss.
            inbox(&self.group, worker).and_then(|inbox| self.socket.send_to(&bundle, &inbox)).ok();
        }
    }

    pub fn receive(&mut self) -> Vec<Datagram> {
        let mut datagrams = Vec::new();

        for _ in 0..MAX_MESSAGES_PER_TURN {
            let Ok(length) = self.socket.read(&mut self.message) else { break };
            let (bundle, tag) = self.message[..length].split_at(length.saturating_sub(TAG_BYTES));

            if hmac::verify(&self.key, bundle, tag).is_ok() {
                let mut input = Octets::with_slice(bundle);
                datagrams.extend(std::iter::from_fn(|| take_datagram(&mut input)));
            }
        }
        datagrams
    }
}

impl AsRawFd for Relay {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

fn inbox(group: &str, worker: u16) -> io::Result<SockAddr> {
    SockAddr::unix(format!("\0lintel-quic-{group}-{worker}"))
}

fn put_datagram(output: &mut Vec<u8>, Datagram { remote, local_ip, ecn, bytes }: &Datagram) {
    put_ip(output, Some(remote.ip()));
    output.put_u16(remote.port());
    if let SocketAddr::V6(remote) = remote {
        output.put_u32(remote.scope_id());
    }

    put_ip(output, *local_ip);
    output.put_u8(ecn.map_or(0, |ecn| ecn as u8));
    output.put_u16(bytes.len() as u16);
    output.put_slice(bytes);
}

fn take_datagram(input: &mut Octets) -> Option<Datagram> {
    let remote = match (take_ip(input)?, input.get_u16().ok()?) {
        (IpAddr::V6(ip), port) => SocketAddrV6::new(ip, port, 0, input.get_u32().ok()?).into(),
        address => address.into(),
    };

    Some(Datagram {
        remote,
        local_ip: take_ip(input),
        ecn: EcnCodepoint::from_bits(input.get_u8().ok()?),
        bytes: input.get_bytes_with_u16_length().ok()?.buf().into(),
    })
}

fn put_ip(output: &mut Vec<u8>, ip: Option<IpAddr>) {
    let octets: &[u8] = match ip {
        Some(IpAddr::V4(ip)) => &ip.octets(),
        Some(IpAddr::V6(ip)) => &ip.octets(),
        None => &[],
    };
    output.put_u8(octets.len() as u8);
    output.put_slice(octets);
}

fn take_ip(input: &mut Octets) -> Option<IpAddr> {
    let octets = input.get_bytes_with_u8_length().ok()?.buf();
    let ipv4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);

    ipv4.or_else(|_| <[u8; 16]>::try_from(octets).map(IpAddr::from)).ok()
}

#[cfg(all(test, target_os = "linux"))]
mod tests;
