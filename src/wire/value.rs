//! Values on their way in, as `lib/engine/pack.ts` writes them: a tag byte, then a little-endian payload.

use crate::error::{Error, Result};

#[derive(Debug, Clone, PartialEq, Default)]
pub enum Value {
    #[default]
    Null,
    /// "Not provided" in a row of a batch: the column's default applies.
    Default,
    Bool(bool),
    /// A JavaScript number that is a safe integer.
    Int(i64),
    Float(f64),
    /// The digits of a JavaScript BigInt, of any size.
    BigInt(String),
    Text(String),
    /// The JSON text of a plain object.
    Json(String),
    Bytes(Vec<u8>),
    Date(Moment),
    List(Vec<Value>),
    /// Names what no database can take, such as a function. It is an error only if a placeholder uses it.
    Unbindable(String),
}

/// A JavaScript Date, with the offset that the data source's zone had at that instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    pub epoch_ms: i64,
    /// Seconds east of UTC.
    pub offset: i32,
}

impl Moment {
    /// What a clock in that zone showed, in milliseconds since 1970.
    pub fn wall_ms(self) -> i64 {
        self.epoch_ms + i64::from(self.offset) * 1000
    }
}

/// Reads values up to the end of `bytes`.
pub fn unpack(bytes: &[u8]) -> Result<Vec<Value>> {
    let mut reader = Reader(bytes);
    let mut values = Vec::new();
    while !reader.0.is_empty() {
        values.push(reader.value()?);
    }
    Ok(values)
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    // Recursion is safe: the writer refuses lists nested more than a few levels deep.
    fn value(&mut self) -> Result<Value> {
        let [tag] = self.array()?;
        Ok(match tag {
            0 => Value::Null,
            1 => Value::Default,
            2 => Value::Bool(false),
            3 => Value::Bool(true),
            4 => Value::Int(self.number()? as i64),
            5 => Value::Float(self.number()?),
            6 => Value::BigInt(self.text()?),
            7 => Value::Text(self.text()?),
            8 => Value::Json(self.text()?),
            9 => Value::Bytes(self.bytes()?.to_vec()),
            10 => Value::Date(Moment { epoch_ms: self.number()? as i64, offset: self.number()? as i32 }),
            11 => {
                let length = self.length()?;
                let mut items = Vec::with_capacity(length.min(self.0.len()));
                for _ in 0..length {
                    items.push(self.value()?);
                }
                Value::List(items)
            }
            12 => Value::Unbindable(self.text()?),
            _ => return Err(malformed()),
        })
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*head)
    }

    fn number(&mut self) -> Result<f64> {
        self.array().map(f64::from_le_bytes)
    }

    fn length(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.array()?) as usize)
    }

    fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.length()?;
        let (head, rest) = self.0.split_at_checked(length).ok_or_else(malformed)?;
        self.0 = rest;
        Ok(head)
    }

    fn text(&mut self) -> Result<String> {
        str::from_utf8(self.bytes()?).map(str::to_owned).map_err(|_| malformed())
    }
}

fn malformed() -> Error {
    Error::internal("The packed values are malformed: the addon and the package may be of different versions")
}
