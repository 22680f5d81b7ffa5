//! The transport under Lintel's `http3` connector. It moves bytes and decides nothing: names,
//! certificates, limits, deadlines and the meaning of a request are all TypeScript's.
//!
//! ```text
//! udp ─▶ quic ─▶ http3 ─▶ events ─▶ node ─▶ TypeScript
//!  ▲                                  │
//!  └──────────── commands ◀───────────┘
//! ```
//!
//! There is no thread and no runtime. Node's loop says when a socket is readable, and one call of
//! `turn` then receives, runs timers, sends, and returns all that happened.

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
