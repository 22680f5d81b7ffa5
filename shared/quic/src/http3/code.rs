//! The error codes for closing a stream or a connection (RFC 9114 §8.1, RFC 9204 §6).

pub type Code = quinn_proto::VarInt;

pub const STREAM_CREATION_ERROR: Code = Code::from_u32(0x103);
pub const CLOSED_CRITICAL_STREAM: Code = Code::from_u32(0x104);
pub const FRAME_UNEXPECTED: Code = Code::from_u32(0x105);
pub const FRAME_ERROR: Code = Code::from_u32(0x106);
pub const EXCESSIVE_LOAD: Code = Code::from_u32(0x107);
pub const SETTINGS_ERROR: Code = Code::from_u32(0x109);
pub const MISSING_SETTINGS: Code = Code::from_u32(0x10a);
pub const REQUEST_REJECTED: Code = Code::from_u32(0x10b);
pub const REQUEST_INCOMPLETE: Code = Code::from_u32(0x10d);
pub const QPACK_DECOMPRESSION_FAILED: Code = Code::from_u32(0x200);
