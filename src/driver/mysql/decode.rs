//! Results as the values that mysql2 gives. `None` means that the bytes are malformed.

use sqlx::mysql::{MySql, MySqlTypeInfo};
use sqlx::{Type, TypeInfo};

use super::geometry;
use crate::driver::config::MySqlSession;
use crate::driver::network::cell::{self, parse};
use crate::driver::network::clock::{Stamp, write_date, write_time};
use crate::statement::Read;
use crate::wire::Chunk;
use crate::wire::calendar::Civil;

const DATETIME_WIDTH: usize = "YYYY-MM-DD HH:MM:SS.".len();
const TIME_WIDTH: usize = "-HHH:MM:SS.".len();

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Integer {
        unsigned: bool,
    },
    BigInt {
        unsigned: bool,
    },
    Float,
    Double,
    Text,
    Bytes,
    Bit,
    Json,
    /// A date or a timestamp, to be read as a Date.
    Moment,
    DateText,
    /// With the number of digits in its fraction.
    DateTimeText(usize),
    Time(usize),
    Geometry,
    Vector,
}

/// How to read one result column.
#[derive(Clone, Copy)]
pub struct Decoder {
    form: Form,
    read: Read,
}

impl Decoder {
    pub fn new(info: &MySqlTypeInfo, mut read: Read, session: &MySqlSession) -> Self {
        let natural = read == Read::Natural;
        // sqlx shows a column's flags and collation only through what it would decode it to.
        let unsigned = <u64 as Type<MySql>>::compatible(info);
        let name = info.name();
        let form = match name.trim_end_matches(" UNSIGNED") {
            _ if <str as Type<MySql>>::compatible(info) => Form::Text,
            "INT" | "BOOLEAN" | "TINYINT" | "SMALLINT" | "MEDIUMINT" | "YEAR" => Form::Integer { unsigned },
            "BIGINT" => Form::BigInt { unsigned },
            "FLOAT" => Form::Float,
            "DOUBLE" => Form::Double,
            "DECIMAL" | "SET" => Form::Text,
            "DATE" | "DATETIME" | "TIMESTAMP" => {
                let as_text =
                    read == Read::Text || (natural && session.date_strings.iter().any(|n| n == name));
                match (as_text, name) {
                    (false, _) => Form::Moment,
                    (true, "DATE") => Form::DateText,
                    (true, _) => Form::DateTimeText(fraction_digits(info, DATETIME_WIDTH)),
                }
            }
            "TIME" => Form::Time(fraction_digits(info, TIME_WIDTH)),
            "JSON" if natural && session.json_strings => Form::Text,
            "JSON" => Form::Json,
            "BIT" if !natural => Form::Bit,
            "GEOMETRY" => Form::Geometry,
            "VECTOR" => Form::Vector,
            _ if natural => Form::Bytes,
            _ => Form::Text,
        };
        if natural && session.decimal_numbers && name == "DECIMAL" {
            read = Read::Number;
        }
        Self { form, read }
    }

    /// `scratch` is only lent for its capacity.
    #[inline]
    pub fn binary(self, cells: &mut Chunk, bytes: &[u8], scratch: &mut String) -> Option<()> {
        let read = self.read;
        match self.form {
            Form::Integer { unsigned } => cell::integer(cells, integer(bytes, unsigned)? as i64, read),
            Form::BigInt { unsigned } => cell::int8(cells, integer(bytes, unsigned)?, read),
            Form::Float => cell::float(cells, cell::widen(f32::from_le_bytes(bytes.try_into().ok()?)), read),
            Form::Double => cell::float(cells, f64::from_le_bytes(bytes.try_into().ok()?), read),
            Form::Text if read != Read::Instant => cell::text(cells, bytes, read),
            Form::Moment => match date_time(bytes) {
                // A zero date stands for no day at all.
                (Civil { month: 0, .. } | Civil { day: 0, .. }, _) => cells.instant(f64::NAN),
                (date, micros) => cells.wall((date.to_ms() + (micros / 1000) as i64) as f64),
            },
            Form::DateText | Form::DateTimeText(_) | Form::Time(_) => {
                scratch.clear();
                self.print(scratch, bytes);
                cells.text(scratch);
            }
            _ => return self.text(cells, bytes),
        }
        Some(())
    }

    /// Also reads the forms that are the same in both protocols.
    pub fn text(self, cells: &mut Chunk, bytes: &[u8]) -> Option<()> {
        let read = self.read;
        match self.form {
            Form::Integer { .. } => cell::integer(cells, parse(bytes)?, read),
            Form::BigInt { .. } => cell::int8(cells, parse(bytes)?, read),
            Form::Float | Form::Double => cell::float(cells, parse(bytes)?, read),
            Form::Text if read != Read::Instant => cell::text(cells, bytes, read),
            Form::Moment | Form::Text => match Stamp::parse(bytes) {
                Some(stamp) => cells.wall(stamp.wall_ms() as f64),
                None => cells.instant(f64::NAN),
            },
            Form::DateText | Form::DateTimeText(_) | Form::Time(_) => cells.text(bytes),
            Form::Bytes => cells.bytes(bytes),
            Form::Bit => cell::int8(
                cells,
                bytes.iter().take(8).fold(0, |all, &byte| all << 8 | i128::from(byte)),
                read,
            ),
            Form::Json => cell::json(cells, bytes, read),
            Form::Geometry => geometry::decode(cells, bytes)?,
            Form::Vector => {
                let (numbers, _) = bytes.as_chunks();
                cells.array(numbers.len());
                numbers.iter().for_each(|&number| cells.number(f32::from_le_bytes(number).into()));
            }
        }
        Some(())
    }

    fn print(self, out: &mut String, bytes: &[u8]) {
        if let Form::Time(digits) = self.form {
            let [_, negative, d0, d1, d2, d3, clock @ ..] = zero_filled::<13>(bytes);
            out.extend((negative != 0).then_some('-'));
            let days = u64::from(u32::from_le_bytes([d0, d1, d2, d3]).min(1 << 20));
            return write_time(out, days * 86_400_000_000 + micros(clock), digits);
        }
        let (date, micros) = date_time(bytes);
        write_date(out, date.year.unsigned_abs().into(), date.month, date.day);
        if let Form::DateTimeText(digits) = self.form {
            out.push(' ');
            write_time(out, micros, digits);
        }
    }
}

#[inline]
fn integer(bytes: &[u8], unsigned: bool) -> Option<i128> {
    Some(match (bytes, unsigned) {
        (&[a], true) => a.into(),
        (&[a], false) => a.cast_signed().into(),
        (&[a, b], true) => u16::from_le_bytes([a, b]).into(),
        (&[a, b], false) => i16::from_le_bytes([a, b]).into(),
        (&[a, b, c, d], true) => u32::from_le_bytes([a, b, c, d]).into(),
        (&[a, b, c, d], false) => i32::from_le_bytes([a, b, c, d]).into(),
        (_, true) => u64::from_le_bytes(bytes.try_into().ok()?).into(),
        (_, false) => i64::from_le_bytes(bytes.try_into().ok()?).into(),
    })
}

/// The day, and the microseconds since its midnight.
#[inline]
fn date_time(bytes: &[u8]) -> (Civil, u64) {
    let [_, y0, y1, month, day, clock @ ..] = zero_filled::<12>(bytes);
    (Civil { year: u16::from_le_bytes([y0, y1]).into(), month, day, ..Civil::default() }, micros(clock))
}

fn micros([hour, minute, second, fraction @ ..]: [u8; 7]) -> u64 {
    let seconds = (u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second);
    seconds * 1_000_000 + u64::from(u32::from_le_bytes(fraction))
}

/// A temporal value starts with its length, and leaves out trailing fields that are zero.
#[inline]
fn zero_filled<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0))
}

/// Text has as many digits in its fraction as the column declares. That follows from the column's width, which
/// sqlx shows only when debugging. Failing that, a value gets the digits that it needs.
fn fraction_digits(info: &MySqlTypeInfo, whole_width: usize) -> usize {
    let shown = format!("{info:?}");
    let width =
        shown.rsplit_once("max_size: Some(").and_then(|(_, rest)| rest.split(')').next()?.parse().ok());
    width.and_then(|width: usize| width.checked_sub(whole_width)).filter(|&digits| digits <= 6).unwrap_or(0)
}
