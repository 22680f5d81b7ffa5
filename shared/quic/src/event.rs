use napi::bindgen_prelude::Buffer;
use napi_derive::napi;

/// The events that `turn` returns, in the order that they happened. `addon.ts` has the same list.
#[napi(discriminant_case = "camelCase", object_from_js = false)]
#[rustfmt::skip]
pub enum Event {
    /// A client has started a handshake. A `Closed` event always follows eventually.
    Opened { connection: u32, address: String },
    /// The ClientHello has arrived. The handshake waits for `accept` or `disconnect`.
    Hello { connection: u32, server_name: Option<String> },
    Established { connection: u32 },
    GoingAway { connection: u32 },
    /// This is the last event for the connection and its streams.
    Closed { connection: u32, reason: String },

    /// After `Head`, and after each `Data`, the stream is paused until `resume` is called.
    Head { connection: u32, stream: i64, fields: Vec<String>, is_last: bool },
    Data { connection: u32, stream: i64, chunk: Buffer },
    Trailers { connection: u32, stream: i64, fields: Vec<String> },
    End { connection: u32, stream: i64 },
    /// The peer has reset the stream, so what it sent is incomplete.
    Reset { connection: u32, stream: i64, code: i64 },

    /// The stream can take more data, after a `send_data` that returned false.
    Drained { connection: u32, stream: i64 },
    /// The peer has acknowledged everything up to `finish`.
    Delivered { connection: u32, stream: i64 },
    /// The peer has sent STOP_SENDING, and will read no more.
    Stopped { connection: u32, stream: i64, code: i64 },

    /// The addon panicked. At most one connection was closed because of it.
    Panicked { message: String },
}
