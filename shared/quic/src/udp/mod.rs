//! Sends and receives datagrams for one of the workers that share a port.

mod relay;
mod socket;

use std::net::{IpAddr, SocketAddr};

use bytes::BytesMut;
use quinn_proto::EcnCodepoint;

pub use relay::Relay;
pub use socket::Socket;

#[derive(Clone, Debug, PartialEq)]
pub struct Datagram {
    pub remote: SocketAddr,
    /// The address that it was sent to. On a wildcard bind, replies must come from this address.
    pub local_ip: Option<IpAddr>,
    pub ecn: Option<EcnCodepoint>,
    pub bytes: BytesMut,
}
