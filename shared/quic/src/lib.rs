//! The transport under Lintel's `http3` connector. It contains no policy: TypeScript handles
//! names, certificates, limits, timeouts and the meaning of a request.
//!
//! ```text
//! udp ─▶ quic ─▶ http3 ─▶ events ─▶ node ─▶ TypeScript
//!  ▲                                  │
//!  └──────────── commands ◀───────────┘
//! ```
//!
//! It has no threads and no async runtime. Node's event loop reports when a socket is readable.
//! One call of `turn` then receives datagrams, runs timers, sends, and returns the events.

#![deny(unsafe_code)]
// Only Node calls into the binding, and the unit tests run without it.
#![cfg_attr(test, allow(dead_code))]

mod event;
#[cfg(test)]
mod fuzzing;
mod http3;
mod node;
mod quic;
mod udp;
