//! QUIC, which is quinn's state machines and rustls, driven by hand.

pub mod config;
mod connection;
mod connection_id;
mod connections;
mod endpoint;
mod handshakes;
mod panics;
mod scout;

pub use connection::Connection;
pub use endpoint::Endpoint;
