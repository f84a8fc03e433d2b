//! Binary results as the values that pg gives. `None` means that the bytes are malformed.

use super::encode::{EPOCH_DAYS, JSONB_VERSION, MICROS_PER_DAY};
use super::types::{Scalar, Shape, Type};
use super::{numeric, print};
use crate::driver::network::cell;
use crate::driver::network::clock::write_time;
use crate::statement::Read;
use crate::wire::Chunk;
use crate::wire::calendar::MS_PER_DAY;

pub const MOST_DIMENSIONS: usize = 6;

/// How to read one result column.
#[derive(Clone, Copy)]
pub struct Decoder {
    pub scalar: Scalar,
    pub read: Read,
    pub is_array: bool,
}

impl Decoder {
    pub fn new(ty: Type, read: Read) -> Self {
        match (ty.shape, read) {
            (Shape::Array(_), Read::Natural) if !ty.is_array_under_pg() => {
                Self { scalar: Scalar::Other, read, is_array: false }
            }
            (Shape::Array(_), Read::Natural) if ty.scalar == Scalar::Numeric => {
                Self { scalar: ty.scalar, read: Read::Number, is_array: true }
            }
            _ => Self { scalar: ty.scalar, read, is_array: matches!(ty.shape, Shape::Array(_)) },
        }
    }

    /// Whether `binary` can read the column. If not, the server has to print it first.
    pub fn reads_binary(self) -> bool {
        match self.scalar {
            Scalar::Other => false,
            Scalar::Timestamptz | Scalar::Point | Scalar::Circle | Scalar::Bytea => self.read != Read::Text,
            _ => true,
        }
    }

    /// `scratch` is only lent for its capacity.
    #[inline]
    pub fn binary(self, cells: &mut Chunk, bytes: &[u8], scratch: &mut String) -> Option<()> {
        if self.is_array { self.array(cells, bytes, scratch) } else { self.single(cells, bytes, scratch) }
    }

    #[inline]
    fn single(self, cells: &mut Chunk, bytes: &[u8], scratch: &mut String) -> Option<()> {
        let read = self.read;
        match self.scalar {
            Scalar::Text | Scalar::Other => cell::text(cells, bytes, read),
            Scalar::Bool => boolean(cells, bytes == [1], read),
            Scalar::Int2 => cell::integer(cells, i16::from_be_bytes(fixed(bytes)?).into(), read),
            Scalar::Int4 => cell::integer(cells, i32::from_be_bytes(fixed(bytes)?).into(), read),
            Scalar::Oid => cell::integer(cells, u32::from_be_bytes(fixed(bytes)?).into(), read),
            Scalar::Int8 => cell::int8(cells, i64::from_be_bytes(fixed(bytes)?).into(), read),
            Scalar::Float4 => cell::float(cells, real(f32::from_be_bytes(fixed(bytes)?)), read),
            Scalar::Float8 => cell::float(cells, f64::from_be_bytes(fixed(bytes)?), read),
            Scalar::Bytea => cells.bytes(bytes),
            Scalar::Char => cells.text(bytes.strip_suffix(&[0]).unwrap_or(bytes)),
            Scalar::Json => cell::json(cells, bytes, read),
            Scalar::Jsonb => cell::json(cells, bytes.strip_prefix(&[JSONB_VERSION])?, read),
            Scalar::Uuid => cells.text(print::uuid(&fixed(bytes)?)),
            Scalar::Point | Scalar::Circle => {
                figure(cells, bytes.as_chunks().0.iter().map(|&number| f64::from_be_bytes(number)));
            }
            Scalar::Date => match i32::from_be_bytes(fixed(bytes)?) {
                days @ (i32::MIN | i32::MAX) => infinity(cells, days > 0, read),
                days => self.moment(cells, days.into(), 0, scratch),
            },
            Scalar::Timestamp | Scalar::Timestamptz => match i64::from_be_bytes(fixed(bytes)?) {
                micros @ (i64::MIN | i64::MAX) => infinity(cells, micros > 0, read),
                micros => {
                    self.moment(
                        cells,
                        micros.div_euclid(MICROS_PER_DAY),
                        micros.rem_euclid(MICROS_PER_DAY),
                        scratch,
                    );
                }
            },
            Scalar::Numeric | Scalar::Time | Scalar::Interval | Scalar::Inet | Scalar::Bit => {
                return self.printed(cells, bytes, scratch);
            }
        }
        Some(())
    }

    fn printed(self, cells: &mut Chunk, bytes: &[u8], text: &mut String) -> Option<()> {
        text.clear();
        match self.scalar {
            Scalar::Numeric => numeric::write(text, bytes)?,
            Scalar::Time => write_time(text, u64::from_be_bytes(fixed(bytes)?), 0),
            Scalar::Interval => print::interval(text, bytes)?,
            Scalar::Inet => print::inet(text, bytes)?,
            _ => print::bits(text, bytes)?,
        }
        self.single_text(cells, text.as_bytes())
    }

    #[inline]
    fn moment(self, cells: &mut Chunk, days: i64, micros: i64, text: &mut String) {
        let days = days + EPOCH_DAYS;
        if self.read != Read::Text {
            let ms = (days * MS_PER_DAY + micros / 1000) as f64;
            return if self.scalar == Scalar::Timestamptz { cells.instant(ms) } else { cells.wall(ms) };
        }
        text.clear();
        print::date(text, days, |text| {
            if self.scalar != Scalar::Date {
                text.push(' ');
                write_time(text, micros.unsigned_abs(), 0);
            }
        });
        cells.text(text);
    }

    fn array(self, cells: &mut Chunk, bytes: &[u8], scratch: &mut String) -> Option<()> {
        let (header, rest) = bytes.split_first_chunk::<12>()?;
        let dimensions = u32::from_be_bytes(*header.first_chunk()?) as usize;
        let (bounds, mut rest) = rest.split_at_checked(8 * dimensions.min(MOST_DIMENSIONS))?;
        if dimensions == 0 {
            cells.array(0);
            return Some(());
        }
        self.elements(cells, bounds.as_chunks().0, &mut rest, scratch)
    }

    /// Each of `bounds` is a length and a first index. Like pg, this drops the index.
    fn elements(
        self,
        cells: &mut Chunk,
        bounds: &[[u8; 8]],
        rest: &mut &[u8],
        scratch: &mut String,
    ) -> Option<()> {
        if let Some((bound, deeper)) = bounds.split_first() {
            let length = u32::from_be_bytes(*bound.first_chunk()?) as usize;
            cells.array(length);
            return (0..length).try_for_each(|_| self.elements(cells, deeper, rest, scratch));
        }
        let Ok(length) = usize::try_from(i32::from_be_bytes(fixed(rest.split_off(..4)?)?)) else {
            cells.null();
            return Some(());
        };
        self.single(cells, rest.split_off(..length)?, scratch)
    }
}

pub fn boolean(cells: &mut Chunk, value: bool, read: Read) {
    match read {
        Read::Text => cells.text(if value { "t" } else { "f" }),
        Read::Number | Read::Int8 => cell::integer(cells, value.into(), read),
        _ => cells.boolean(value),
    }
}

/// No Date can stand for an infinite date, so pg gives a number.
pub fn infinity(cells: &mut Chunk, future: bool, read: Read) {
    match read {
        Read::Text => cells.text(if future { "infinity" } else { "-infinity" }),
        _ => cells.number(if future { f64::INFINITY } else { f64::NEG_INFINITY }),
    }
}

/// A point, or a circle.
pub fn figure(cells: &mut Chunk, numbers: impl ExactSizeIterator<Item = f64>) {
    let fields = ["x", "y", "radius"].into_iter().zip(numbers);
    cells.record(fields.len());
    for (name, number) in fields {
        cells.text(name);
        cells.number(number);
    }
}

/// The server prints more digits rather than a number that lies half way to the next float.
fn real(value: f32) -> f64 {
    let shortest = cell::widen(value);
    let is_clear = |number: &f64| number.next_down() as f32 == value && number.next_up() as f32 == value;
    let longer = (5..9).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
    std::iter::once(shortest).chain(longer).find(is_clear).unwrap_or(shortest)
}

fn fixed<const N: usize>(bytes: &[u8]) -> Option<[u8; N]> {
    bytes.try_into().ok()
}
