//! QUIC, built on quinn's state machines and rustls. This module does their I/O and runs their
//! timers.

pub mod config;
mod connection;
mod connection_id;
mod connections;
mod endpoint;
mod handshakes;
mod panics;
mod sni_sniffer;

pub use connection::Connection;
pub use endpoint::Endpoint;
