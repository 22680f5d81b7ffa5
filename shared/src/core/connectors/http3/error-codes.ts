// The error codes for closing a stream or a connection (RFC 9114 §8.1).

export const NO_ERROR = 0x100;
export const INTERNAL_ERROR = 0x102;
export const EXCESSIVE_LOAD = 0x107;
export const REQUEST_CANCELLED = 0x10c;
export const MESSAGE_ERROR = 0x10e;
