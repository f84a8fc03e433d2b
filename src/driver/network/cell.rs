//! Writes a decoded value as the `Read` of its column asks.

use std::str::FromStr;

use crate::statement::Read;
use crate::wire::Chunk;

pub fn parse<T: FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// An integer of a type that always fits a number.
#[inline]
pub fn integer(cells: &mut Chunk, value: i64, read: Read) {
    match read {
        Read::Natural | Read::Number => cells.integer(value),
        _ => int8(cells, value.into(), read),
    }
}

/// An integer of a 64-bit type.
pub fn int8(cells: &mut Chunk, value: i128, read: Read) {
    match read {
        Read::Natural | Read::Int8 => cells.int8(value),
        Read::Boolean => cells.boolean(value != 0),
        Read::Text => cells.text(itoa::Buffer::new().format(value)),
        Read::Number | Read::Json | Read::Instant => cells.number(value as f64),
    }
}

#[inline]
pub fn float(cells: &mut Chunk, value: f64, read: Read) {
    match read {
        Read::Text => cells.text(ryu_js::Buffer::new().format(value)),
        Read::Boolean => cells.boolean(value != 0.0),
        _ => cells.number(value),
    }
}

/// The number that the shortest spelling of `value` stands for: 0.1, and not 0.10000000149.
pub fn widen(value: f32) -> f64 {
    if value.fract() == 0.0 && value.abs() <= 16_777_216.0 {
        return value.into();
    }
    ryu_js::Buffer::new().format(value).parse().unwrap_or(value.into())
}

/// Text, or the digits of a decimal. What cannot be read as asked stays text.
#[inline]
pub fn text(cells: &mut Chunk, text: &[u8], read: Read) {
    match read {
        Read::Natural | Read::Text | Read::Instant => cells.text(text),
        Read::Json => cells.json(text),
        Read::Number | Read::Int8 | Read::Boolean => digits(cells, text, read),
    }
}

pub fn json(cells: &mut Chunk, text: &[u8], read: Read) {
    if read == Read::Text { cells.text(text) } else { cells.json(text) }
}

fn digits(cells: &mut Chunk, text: &[u8], read: Read) {
    if let Some(value) = parse::<i64>(text) {
        return int8(cells, value.into(), read);
    }
    match parse(text) {
        Some(value) if read != Read::Int8 => float(cells, value, read),
        _ => cells.text(text),
    }
}
