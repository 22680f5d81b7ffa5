use napi::bindgen_prelude::Buffer;
use napi_derive::napi;

/// What a turn reports, in the order that it happened. `addon.ts` has the same list.
#[napi(discriminant_case = "camelCase", object_from_js = false)]
#[rustfmt::skip]
pub enum Event {
    /// A client has begun a handshake. A `Closed` always follows, sooner or later.
    Opened { connection: u32, address: String },
    /// The handshake waits for `accept` or `disconnect`.
    Hello { connection: u32, server_name: Option<String> },
    Established { connection: u32 },
    GoingAway { connection: u32 },
    /// Nothing more is reported of this connection or its streams.
    Closed { connection: u32, reason: String },

    /// After a head, and after each `Data`, a stream is not read until `resume`.
    Head { connection: u32, stream: i64, fields: Vec<String>, is_last: bool },
    Data { connection: u32, stream: i64, chunk: Buffer },
    Trailers { connection: u32, stream: i64, fields: Vec<String> },
    End { connection: u32, stream: i64 },
    /// The peer will send no more, and what it sent is incomplete.
    Reset { connection: u32, stream: i64, code: i64 },

    /// Follows a `send_data` that returned false.
    Drained { connection: u32, stream: i64 },
    /// The peer has acknowledged everything up to `finish`.
    Delivered { connection: u32, stream: i64 },
    /// The peer will read no more.
    Stopped { connection: u32, stream: i64, code: i64 },

    /// A bug, which cost at most one connection.
    Panicked { message: String },
}
