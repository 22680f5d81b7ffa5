//! HTTP/3 frames and field sections (RFC 9114) on one QUIC connection. TypeScript interprets them.
//!
//! The `h3` crate is not used, because it rejects WebSockets (RFC 9220), rejects targets and
//! authorities that the other connectors forward or respond to, and buffers a frame of any length.

pub mod code;
mod frame;
mod peer_streams;
mod qpack;
mod request;
mod session;
mod static_table;
mod stream_reader;
mod stream_writer;

pub use request::Request;
pub use session::Session;
