//! Values in the binary form of the types that the server inferred for them.
//!
//! Each codec takes only what it is sure of, and gives `None` for the rest. The server then converts the value
//! from text, so every spelling that it knows works and every refusal is in its own words.

use std::net::IpAddr;

use sqlx::encode::{Encode, IsNull};
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArgumentBuffer, PgTypeInfo, Postgres};

use super::numeric;
use super::types::{Scalar, Shape, Type};
use crate::dialect::postgres_text;
use crate::driver::network::clock::{MICROS_PER_SECOND, Stamp, parse_time};
use crate::wire::Value;
use crate::wire::calendar::MS_PER_DAY;

/// From 1970-01-01 to 2000-01-01, where PostgreSQL counts from.
pub const EPOCH_DAYS: i64 = 10_957;
pub const MICROS_PER_DAY: i64 = MS_PER_DAY * 1000;
pub const JSONB_VERSION: u8 = 1;

/// Adding it to sqlx's arguments fails, and adds nothing, if no codec takes the value.
pub struct Parameter<'a> {
    pub value: &'a Value,
    pub info: &'a PgTypeInfo,
}

impl sqlx::Type<Postgres> for Parameter<'_> {
    fn type_info() -> PgTypeInfo {
        <str as sqlx::Type<Postgres>>::type_info()
    }
}

impl Encode<'_, Postgres> for Parameter<'_> {
    fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        let ty = Type::of(self.info);
        let written = match (self.value, ty.shape) {
            (Value::Null, _) => return Ok(IsNull::Yes),
            // As under pg, bytes are taken to be in the binary form of whatever type is wanted.
            (Value::Bytes(bytes), _) => put(out, bytes),
            (Value::List(items), Shape::Array(element)) => array(out, items, element, ty.scalar),
            (value, Shape::Single) => scalar(out, value, ty.scalar),
            _ => None,
        };
        written.map(|()| IsNull::No).ok_or_else(|| std::fmt::Error.into())
    }

    /// sqlx declares this type when it prepares the statement anew.
    fn produces(&self) -> Option<PgTypeInfo> {
        Some(self.info.clone())
    }
}

fn put(out: &mut Vec<u8>, bytes: impl AsRef<[u8]>) -> Option<()> {
    out.extend_from_slice(bytes.as_ref());
    Some(())
}

fn scalar(out: &mut Vec<u8>, value: &Value, ty: Scalar) -> Option<()> {
    match ty {
        Scalar::Text | Scalar::Json => put(out, postgres_text(value).as_bytes()),
        Scalar::Jsonb => {
            out.push(JSONB_VERSION);
            put(out, postgres_text(value).as_bytes())
        }
        Scalar::Bool => put(out, [boolean(value)?.into()]),
        Scalar::Int2 => put(out, i16::try_from(integer(value)?).ok()?.to_be_bytes()),
        Scalar::Int4 => put(out, i32::try_from(integer(value)?).ok()?.to_be_bytes()),
        Scalar::Int8 => put(out, integer(value)?.to_be_bytes()),
        Scalar::Oid => put(out, u32::try_from(integer(value)?).ok()?.to_be_bytes()),
        Scalar::Float4 => put(out, real(value)?.to_be_bytes()),
        Scalar::Float8 => put(out, double(value)?.to_be_bytes()),
        Scalar::Numeric => numeric::encode(&postgres_text(value), out),
        Scalar::Uuid => put(out, uuid(text(value)?)?),
        Scalar::Bytea => match value {
            Value::Bytes(bytes) => put(out, bytes),
            _ => put(out, text(value).filter(|text| !text.contains(['\\', '\0']))?),
        },
        Scalar::Date => put(out, i32::try_from(stamp(value)?.days - EPOCH_DAYS).ok()?.to_be_bytes()),
        Scalar::Time => put(out, parse_time(text(value)?.as_bytes())?.to_be_bytes()),
        Scalar::Timestamp => put(out, micros(&stamp(value)?, 0)?.to_be_bytes()),
        Scalar::Timestamptz => {
            let stamp = stamp(value)?;
            put(out, micros(&stamp, stamp.offset?)?.to_be_bytes())
        }
        Scalar::Inet => match text(value)?.parse().ok()? {
            IpAddr::V4(address) => put(out, [2, 32, 0, 4]).and(put(out, address.octets())),
            IpAddr::V6(address) => put(out, [3, 128, 0, 16]).and(put(out, address.octets())),
        },
        Scalar::Char | Scalar::Interval | Scalar::Point | Scalar::Circle | Scalar::Bit | Scalar::Other => {
            None
        }
    }
}

fn text(value: &Value) -> Option<&str> {
    match value {
        Value::Text(text) | Value::BigInt(text) => Some(text),
        _ => None,
    }
}

fn boolean(value: &Value) -> Option<bool> {
    if let Value::Bool(value) = value {
        return Some(*value);
    }
    match postgres_text(value).as_ref() {
        "true" | "t" | "1" => Some(true),
        "false" | "f" | "0" => Some(false),
        _ => None,
    }
}

fn integer(value: &Value) -> Option<i64> {
    match value {
        Value::Int(value) => Some(*value),
        _ => text(value)?.parse().ok(),
    }
}

// Rust rounds an overflow to infinity and an underflow to zero, where the server refuses both.
fn double(value: &Value) -> Option<f64> {
    match value {
        Value::Int(value) => Some(*value as f64),
        Value::Float(value) => Some(*value),
        _ => text(value)?.parse().ok().filter(|value: &f64| value.is_normal()),
    }
}

fn real(value: &Value) -> Option<f32> {
    match value {
        Value::Int(value) => Some(*value as f32),
        _ => postgres_text(value).parse().ok().filter(|value: &f32| value.is_normal()),
    }
}

fn uuid(text: &str) -> Option<[u8; 16]> {
    let text: &[u8; 36] = text.as_bytes().try_into().ok()?;
    let mut value = 0_u128;
    for (index, &byte) in text.iter().enumerate() {
        match index {
            8 | 13 | 18 | 23 => (byte == b'-').then_some(())?,
            _ => value = value << 4 | u128::from(char::from(byte).to_digit(16)?),
        }
    }
    Some(value.to_be_bytes())
}

fn stamp(value: &Value) -> Option<Stamp> {
    let Value::Date(moment) = value else { return Stamp::parse(text(value)?.as_bytes()) };
    let (days, ms) = (moment.wall_ms().div_euclid(MS_PER_DAY), moment.wall_ms().rem_euclid(MS_PER_DAY));
    Some(Stamp { days, micros: ms * 1000, offset: Some(moment.offset.into()) })
}

fn micros(stamp: &Stamp, offset: i64) -> Option<i64> {
    (stamp.days - EPOCH_DAYS)
        .checked_mul(MICROS_PER_DAY)?
        .checked_add(stamp.micros - offset * MICROS_PER_SECOND)
}

fn array(out: &mut Vec<u8>, items: &[Value], element: u32, ty: Scalar) -> Option<()> {
    let levels = std::iter::successors(Some(items), |level| match level.first() {
        Some(Value::List(inner)) => Some(inner),
        _ => None,
    });
    let lengths: Vec<usize> = levels.map(<[Value]>::len).collect();
    // The server works out for itself whether there are nulls.
    let header = [lengths.len() as u32, 0, element];
    let bounds = lengths.iter().flat_map(|&length| [length as u32, 1]);
    header.into_iter().chain(bounds).for_each(|field| out.extend(field.to_be_bytes()));
    elements(out, items, &lengths, ty)
}

fn elements(out: &mut Vec<u8>, items: &[Value], lengths: &[usize], ty: Scalar) -> Option<()> {
    let (_, deeper) = lengths.split_first().filter(|(length, _)| **length == items.len())?;
    for item in items {
        match item {
            Value::List(inner) if inner.is_empty() => return None,
            Value::List(inner) => elements(out, inner, deeper, ty)?,
            _ if !deeper.is_empty() => return None,
            Value::Null => out.extend((-1_i32).to_be_bytes()),
            _ => {
                let start = out.len();
                out.extend([0; 4]);
                scalar(out, item, ty)?;
                let length = i32::try_from(out.len() - start - 4).ok()?;
                *out.get_mut(start..)?.first_chunk_mut()? = length.to_be_bytes();
            }
        }
    }
    Some(())
}
