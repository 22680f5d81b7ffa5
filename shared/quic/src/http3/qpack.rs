//! Field sections in QPACK (RFC 9204) with no dynamic table, so that no stream waits for another.
//!
//! Fields are alternating names and values. Each character stands for one byte, as in `node:http`.

use std::borrow::Cow;

use octets::{BufferTooShortError, Octets, OctetsMut};

use super::code::{self, Code};
use super::static_table::STATIC_TABLE;

/// The flag bits at the start of an integer's first byte, and the number of bits that remain for
/// the integer (§4.1.1).
#[derive(Clone, Copy)]
struct Prefix(u8, u32);

const INSERT_COUNT: Prefix = Prefix(0, 8);
const BASE: Prefix = Prefix(0, 7);
const STATIC_FIELD: Prefix = Prefix(0b1100_0000, 6);
const STATIC_NAME: Prefix = Prefix(0b0101_0000, 4);
const LITERAL_NAME: Prefix = Prefix(0b0010_0000, 3);
const VALUE: Prefix = Prefix(0, 7);

/// RFC 9114 §4.2.2
const FIELD_OVERHEAD_BYTES: usize = 32;

struct Malformed;

impl From<BufferTooShortError> for Malformed {
    fn from(_: BufferTooShortError) -> Self {
        Self
    }
}

pub fn decode(section: &[u8], max_bytes: usize) -> Result<Vec<String>, Code> {
    let malformed = |Malformed| code::QPACK_DECOMPRESSION_FAILED;
    let mut input = Octets::with_slice(section);
    let mut fields = Vec::new();
    let mut bytes = 0;

    take_section_prefix(&mut input).map_err(malformed)?;

    while input.cap() > 0 {
        let (name, value) = take_field(&mut input).map_err(malformed)?;

        bytes += name.len() + value.len() + FIELD_OVERHEAD_BYTES;
        if bytes > max_bytes {
            return Err(code::EXCESSIVE_LOAD);
        }
        fields.extend([to_text(name), to_text(value)]);
    }
    Ok(fields)
}

fn take_section_prefix(input: &mut Octets) -> Result<(), Malformed> {
    let required_inserts = take_integer(input, INSERT_COUNT)?;
    take_integer(input, BASE)?;

    if required_inserts == 0 { Ok(()) } else { Err(Malformed) }
}

fn take_field(input: &mut Octets) -> Result<(Vec<u8>, Vec<u8>), Malformed> {
    let entry = |index: usize| STATIC_TABLE.get(index).ok_or(Malformed);

    // §4.5.2, §4.5.4 and §4.5.6. Every other form refers to the dynamic table.
    match input.peek_u8()? >> 4 {
        0b1100..=0b1111 => {
            let &(name, value) = entry(take_integer(input, STATIC_FIELD)?)?;
            Ok((name.into(), value.into()))
        }
        0b0101 | 0b0111 => {
            let &(name, _) = entry(take_integer(input, STATIC_NAME)?)?;
            Ok((name.into(), take_string(input, VALUE)?))
        }
        0b0010 | 0b0011 => Ok((take_string(input, LITERAL_NAME)?, take_string(input, VALUE)?)),
        _ => Err(Malformed),
    }
}

fn take_string(input: &mut Octets, prefix: Prefix) -> Result<Vec<u8>, Malformed> {
    let is_huffman = input.peek_u8()? & (1 << prefix.1) != 0;
    let length = take_integer(input, prefix)?;
    let mut string = input.get_bytes(length)?;

    Ok(if is_huffman { string.get_huffman_decoded()? } else { string.to_vec() })
}

fn take_integer(input: &mut Octets, Prefix(_, bits): Prefix) -> Result<usize, Malformed> {
    let all_ones = (1 << bits) - 1;
    let mut value = usize::from(input.get_u8()?) & all_ones;
    if value < all_ones {
        return Ok(value);
    }

    // 28 more bits are enough for any length or index that could be valid.
    for shift in [0, 7, 14, 21] {
        let byte = input.get_u8()?;
        value += usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Malformed)
}

pub fn encode(fields: &[String]) -> Vec<u8> {
    let mut output = Vec::with_capacity(512);
    put_integer(&mut output, INSERT_COUNT, 0);
    put_integer(&mut output, BASE, 0);

    for [name, value] in fields.as_chunks().0 {
        put_field(&mut output, name, value);
    }
    output
}

fn put_field(output: &mut Vec<u8>, name: &str, value: &str) {
    let Some(first) = STATIC_TABLE.iter().position(|entry| entry.0 == name) else {
        put_string(output, LITERAL_NAME, name);
        return put_string(output, VALUE, value);
    };

    match STATIC_TABLE[first..].iter().position(|&entry| entry == (name, value)) {
        Some(offset) => put_integer(output, STATIC_FIELD, first + offset),
        None => {
            put_integer(output, STATIC_NAME, first);
            put_string(output, VALUE, value);
        }
    }
}

fn put_string(output: &mut Vec<u8>, Prefix(flags, bits): Prefix, text: &str) {
    let bytes = to_bytes(text);

    // This fails if the Huffman code would be longer than the plain text.
    let Ok(length) = octets::huffman_encoding_len::<false>(&bytes) else {
        put_integer(output, Prefix(flags, bits), bytes.len());
        return output.extend_from_slice(&bytes);
    };

    put_integer(output, Prefix(flags | 1 << bits, bits), length);
    let start = output.len();
    output.resize(start + length, 0);
    OctetsMut::with_slice(&mut output[start..])
        .put_huffman_encoded::<false>(&bytes)
        .expect("its length was measured");
}

fn put_integer(output: &mut Vec<u8>, Prefix(flags, bits): Prefix, value: usize) {
    let all_ones = (1 << bits) - 1;
    output.push(flags | value.min(all_ones) as u8);

    let Some(mut rest) = value.checked_sub(all_ones) else { return };
    while rest >= 0x80 {
        output.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    output.push(rest as u8);
}

fn to_text(bytes: Vec<u8>) -> String {
    if bytes.is_ascii() {
        return String::from_utf8(bytes).expect("ASCII is UTF-8");
    }
    bytes.into_iter().map(char::from).collect()
}

fn to_bytes(text: &str) -> Cow<'_, [u8]> {
    if text.is_ascii() {
        return text.as_bytes().into();
    }
    text.chars().map(|character| character as u8).collect()
}

#[cfg(test)]
mod tests;
