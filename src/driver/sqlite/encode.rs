//! Values as SQLite stores them under TypeORM: booleans as 0 and 1, and dates as UTC text.

use super::ffi::{Cell, Run};
use crate::error::{Code, Error, Result};
use crate::statement::Origin;
use crate::wire::Value;
use crate::wire::calendar::Civil;

/// SQLite would take a missing parameter for NULL.
pub fn check_count(wanted: usize, given: usize) -> Result<()> {
    if wanted == given {
        return Ok(());
    }
    let code = if given < wanted { Code::MissingPlaceholder } else { Code::InvalidQuery };
    Err(Error::new(code, format!("The statement takes {wanted} parameters, but {given} were given")))
}

pub fn bind<'a>(run: &mut Run<'a>, values: &'a [Value], origin: Origin) -> Result<()> {
    for (index, value) in values.iter().enumerate() {
        let refuse = |what: &str| {
            Error::invalid_value(format!("SQLite cannot take {what} as parameter {}", index + 1))
        };
        let cell = match value {
            Value::Null | Value::Default => Cell::Null,
            Value::Bool(value) => Cell::Integer((*value).into()),
            // better-sqlite3 binds every number as a real, and arithmetic in hand-written SQL relies on it.
            Value::Int(value) if origin == Origin::Raw => Cell::Real(*value as f64),
            Value::Int(value) => Cell::Integer(*value),
            Value::Float(value) if value.is_nan() && origin != Origin::Raw => {
                return Err(refuse("NaN, which it would store as NULL,"));
            }
            Value::Float(value) => Cell::Real(*value),
            Value::BigInt(digits) => {
                Cell::Integer(digits.parse().map_err(|_| refuse("a BigInt of over 64 bits"))?)
            }
            Value::Json(_) if origin == Origin::Raw => return Err(refuse("an object")),
            Value::Text(text) | Value::Json(text) => Cell::Text(text.as_bytes()),
            Value::Bytes(bytes) => Cell::Blob(bytes),
            Value::Date(moment) => {
                run.bind_copy(index, Cell::Text(Civil::from_ms(moment.epoch_ms).to_string().as_bytes()))?;
                continue;
            }
            Value::List(_) => return Err(refuse("an array")),
            Value::Unbindable(what) => return Err(refuse(what)),
        };
        run.bind(index, cell)?;
    }
    Ok(())
}
