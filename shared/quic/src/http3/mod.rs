//! HTTP/3 (RFC 9114) over one QUIC connection: frames and field sections, but not what they mean.
//!
//! The `h3` crate would do this, but it refuses WebSockets (RFC 9220), refuses targets and
//! authorities that the other connectors pass on or answer, and buffers a frame of any length.

pub mod code;
mod frame;
mod inlet;
mod outlet;
mod peer_streams;
mod qpack;
mod request;
mod session;
mod static_table;

pub use request::Request;
pub use session::Session;
