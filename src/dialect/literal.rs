//! Values as SQL text, for the constants of a shape and for places where no placeholder can stand.

use std::borrow::Cow;

use super::Dialect;
use crate::error::{Error, Result};
use crate::query::bind::check;
use crate::server::Product;
use crate::wire::calendar::Civil;
use crate::wire::{Moment, Value};

impl Dialect {
    /// Appends a literal that the server reads as it would read the bound value.
    pub fn literal(&self, sql: &mut String, value: &Value) -> Result<()> {
        check(value, self)?;
        let literal = match (self.server.product, value) {
            (_, Value::Null) => "NULL".to_owned(),
            // A quoted literal has no type yet, just like a parameter.
            (Product::Postgres, value) => self.string(&postgres_text(value))?,
            (_, Value::Text(text) | Value::Json(text)) => self.string(text)?,
            (_, Value::Bytes(bytes)) => format!("X'{}'", hex(bytes)),
            (Product::Sqlite, Value::Date(moment)) => format!("'{}'", Civil::from_ms(moment.epoch_ms)),
            (_, Value::Date(moment)) => format!("'{}'", Civil::from_ms(moment.wall_ms())),
            (_, Value::Float(number)) if !number.is_finite() => {
                return Err(Error::invalid_value(format!("{} has no number {number}.", self.name())));
            }
            (_, value) => postgres_text(value).into_owned(),
        };
        // Keeps `LIMIT?` from becoming one word, and `-?` a comment.
        if sql.ends_with(|c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '\'')) {
            sql.push(' ');
        }
        sql.push_str(&literal);
        Ok(())
    }

    /// A string literal. Quotes are doubled, which is safe whatever the session does with backslashes.
    pub fn string(&self, text: &str) -> Result<String> {
        let quoted = format!("'{}'", text.replace('\'', "''"));
        Ok(match self.server.product {
            Product::Postgres if text.contains('\0') => {
                return Err(Error::invalid_value("PostgreSQL cannot take the NUL character in text."));
            }
            Product::Postgres if text.contains('\\') => format!("E{}", quoted.replace('\\', r"\\")),
            Product::Sqlite if text.contains('\0') => format!("CAST(X'{}' AS TEXT)", hex(text.as_bytes())),
            _ if self.server.backslash_escapes => quoted.replace('\\', r"\\"),
            _ => quoted,
        })
    }
}

/// PostgreSQL's input syntax. For numbers and booleans it is every database's.
pub fn postgres_text(value: &Value) -> Cow<'_, str> {
    Cow::Owned(match value {
        Value::BigInt(text) | Value::Text(text) | Value::Json(text) => return Cow::Borrowed(text),
        Value::Null | Value::Default | Value::Unbindable(_) => return Cow::Borrowed("NULL"),
        Value::Bool(flag) => flag.to_string(),
        Value::Int(number) => number.to_string(),
        Value::Float(number) => ryu_js::Buffer::new().format(*number).to_owned(),
        Value::Bytes(bytes) => format!("\\x{}", hex(bytes)),
        Value::Date(moment) => zoned(*moment),
        Value::List(items) => {
            let element = |item: &Value| match item {
                Value::Null | Value::List(_) => postgres_text(item).into_owned(),
                _ => array_element(&postgres_text(item)),
            };
            format!("{{{}}}", items.iter().map(element).collect::<Vec<_>>().join(","))
        }
    })
}

pub fn array_element(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}

/// As pg spells a Date, since a text column keeps the spelling.
fn zoned(moment: Moment) -> String {
    let civil = Civil::from_ms(moment.wall_ms());
    let (year, era) = if civil.year > 0 { (civil.year, "") } else { (1 - civil.year, " BC") };
    let (sign, offset) = (if moment.offset < 0 { '-' } else { '+' }, moment.offset.unsigned_abs());
    let clock = Civil { year, ..civil }.to_string().replace(' ', "T");
    let seconds = if offset % 60 == 0 { String::new() } else { format!(":{:02}", offset % 60) };
    format!("{clock}{sign}{:02}:{:02}{seconds}{era}", offset / 3600, offset / 60 % 60)
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}
