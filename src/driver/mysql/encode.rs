//! Values as parameters. Each run names their types anew, so a cached statement cannot misread one.

use sqlx::Arguments;
use sqlx::mysql::MySqlArguments;

use crate::driver::network::clock::{write_date, write_time};
use crate::error::{Error, Result};
use crate::wire::calendar::{Civil, MS_PER_DAY};
use crate::wire::{Moment, Value};

pub fn arguments(values: &[Value]) -> Result<MySqlArguments> {
    let mut arguments = MySqlArguments::default();
    arguments.reserve(values.len(), 16 * values.len());
    let mut scratch = String::new();
    for value in values {
        let added = match value {
            Value::Null => arguments.add(None::<&str>),
            Value::Bool(value) => arguments.add(i32::from(*value)),
            // `SELECT ?` then gives a number, as does the literal that mysql2 would write.
            Value::Int(value) => match i32::try_from(*value) {
                Ok(value) => arguments.add(value),
                Err(_) => arguments.add(*value),
            },
            Value::Float(value) if value.is_finite() => arguments.add(*value),
            Value::BigInt(digits) => match (digits.parse::<i64>(), digits.parse::<u64>()) {
                (Ok(value), _) => arguments.add(value),
                (_, Ok(value)) => arguments.add(value),
                _ => arguments.add(digits.as_str()),
            },
            Value::Text(text) | Value::Json(text) => arguments.add(text.as_str()),
            Value::Bytes(bytes) => arguments.add(bytes.as_slice()),
            Value::Date(moment) => arguments.add(date(&mut scratch, *moment)?),
            Value::Float(_) => return Err(Error::invalid_value("MySQL has no NaN and no infinite numbers")),
            Value::List(_) => return Err(Error::invalid_value("MySQL cannot take an array as one value")),
            Value::Default | Value::Unbindable(_) => {
                return Err(Error::internal("A value was left unresolved"));
            }
        };
        added.map_err(|error| Error::invalid_value(error.to_string()))?;
    }
    Ok(arguments)
}

/// As text, like mysql2, so that a Date also suits a DATE, a TIME or a text column.
fn date(out: &mut String, moment: Moment) -> Result<&str> {
    let Civil { year, month, day, .. } = Civil::from_ms(moment.wall_ms());
    let year =
        u64::try_from(year).map_err(|_| Error::invalid_value("MySQL has no dates before the year 0"))?;
    out.clear();
    write_date(out, year, month, day);
    out.push(' ');
    write_time(out, moment.wall_ms().rem_euclid(MS_PER_DAY).unsigned_abs() * 1000, 3);
    Ok(out)
}
