//! Datagrams in and out, for one worker among those that share a port.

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
    /// Where it was sent, and so where the answer must come from on a wildcard bind.
    pub local_ip: Option<IpAddr>,
    pub ecn: Option<EcnCodepoint>,
    pub bytes: BytesMut,
}
