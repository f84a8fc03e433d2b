//! `query(text, params)`: the user's text with the database's own placeholders.

use std::sync::Arc;

use serde_json::{Map, Value as Json};

use super::bind::{Binder, check, missing_parameter};
use super::lexer::{Kind, tokens};
use super::template::{Piece, Template, Usage};
use super::verbs::{commands, groups_by_value};
use crate::dialect::{Dialect, RawParams};
use crate::error::{Code, Error, Result};
use crate::statement::{Command, Origin, Statement};
use crate::wire::Value;

pub fn bind_raw(dialect: &Dialect, sql: &str, values: Vec<Value>) -> Result<Statement> {
    let commands = commands(sql, dialect.server());
    let (sql, params): (Arc<str>, _) = match dialect.traits().raw_params {
        _ if values.is_empty() => (sql.into(), values),
        RawParams::Bound => (sql.into(), values),
        RawParams::Flattened => flatten(dialect, sql, values)?,
        RawParams::Expanded => expand(dialect, sql, values, needs_literals(dialect, sql, &commands))?,
    };
    params.iter().try_for_each(|value| check(value, dialect))?;
    Ok(Statement { params, commands: commands.into(), origin: Origin::Raw, ..Statement::control(sql) })
}

/// mysql2 writes values into the text, so its users put `?` where a prepared statement takes none: in DDL, in SHOW,
/// in several statements at once, and in an expression that is both selected and grouped by.
pub fn needs_literals(dialect: &Dialect, sql: &str, commands: &[Command]) -> bool {
    let preparable =
        matches!(commands, [Command::Select | Command::Insert | Command::Update | Command::Delete]);
    dialect.traits().raw_params == RawParams::Expanded
        && (!preparable || groups_by_value(sql, dialect.server()))
}

/// As under better-sqlite3: arrays fill several placeholders, and an object fills `:name`, `@name` and `$name`.
fn flatten(dialect: &Dialect, sql: &str, values: Vec<Value>) -> Result<(Arc<str>, Vec<Value>)> {
    let mut flat = Vec::with_capacity(values.len());
    for value in values {
        match value {
            Value::List(items) => flat.extend(items),
            value => flat.push(value),
        }
    }
    let mut marked = String::with_capacity(sql.len());
    let (mut named, mut position) = (None::<Map<String, Json>>, 0);
    let mut rest = tokens(sql, dialect.server());
    while let Some(token) = rest.next() {
        let name = match token.text.split_at_checked(1) {
            // SQLite takes `$2` for a name and numbers names as they come, but takes `?2` for the second value.
            Some(("$", number)) if token.kind == Kind::Numbered => {
                marked.extend(["?", number]);
                continue;
            }
            Some((":" | "$", name)) if matches!(token.kind, Kind::Named | Kind::Word) => name,
            Some(("@", _)) => rest.next().map_or("", |word| word.text),
            _ => {
                position += usize::from(token.kind == Kind::Question);
                marked.push_str(token.text);
                continue;
            }
        };
        if named.is_none()
            && let Some(at) = flat.iter().position(|value| matches!(value, Value::Json(_)))
            && let Value::Json(object) = flat.remove(at)
        {
            named = Some(serde_json::from_str(&object)?);
        }
        let value =
            named.as_ref().and_then(|object| object.get(name)).ok_or_else(|| missing_parameter(name))?;
        flat.insert(position.min(flat.len()), super::from_json(value));
        position += 1;
        marked.push('?');
    }
    Ok((marked.into(), flat))
}

/// As under mysql2: an array is a list, `??` is a name, `SET ?` takes an object, and spare values are ignored.
fn expand(
    dialect: &Dialect,
    sql: &str,
    mut values: Vec<Value>,
    inline: bool,
) -> Result<(Arc<str>, Vec<Value>)> {
    let given = values.len();
    let (mut pieces, mut slot, mut copied, mut previous) = (Vec::new(), 0, 0, "");
    for token in tokens(sql, dialect.server()).filter(|token| token.is_code()) {
        if token.kind == Kind::Question {
            pieces.push(Piece::Sql(sql.get(copied..token.start).unwrap_or_default().to_owned()));
            let assigns = ["SET", "UPDATE"].iter().any(|word| previous.eq_ignore_ascii_case(word));
            match values.get(slot).filter(|_| slot < given).ok_or_else(|| too_few(given))? {
                name if token.text == "??" => pieces.push(Piece::Sql(names(dialect, name)?)),
                Value::Json(object) if assigns => {
                    let fields: Map<_, _> = serde_json::from_str(object)?;
                    for (index, (name, field)) in fields.into_iter().enumerate() {
                        let comma = if index == 0 { "" } else { ", " };
                        pieces.push(Piece::Sql(format!("{comma}{} = ", dialect.quote(&name))));
                        pieces.push(Piece::Value(values.len(), Usage::Typed));
                        values.push(super::from_json(&field));
                    }
                }
                _ if dialect.wants_literal(previous) => pieces.push(Piece::Value(slot, Usage::Literal)),
                _ => pieces.push(Piece::Value(slot, Usage::Free)),
            }
            (slot, copied) = (slot + 1, token.end());
        }
        previous = token.text;
    }
    pieces.push(Piece::Sql(sql.get(copied..).unwrap_or_default().to_owned()));
    let template = Template::new(pieces);
    let mut binder = Binder::new(dialect, &template, &mut values);
    binder.inline |= inline;
    binder.fill(None)?;
    Ok((binder.sql.into(), binder.params))
}

fn names(dialect: &Dialect, value: &Value) -> Result<String> {
    match value {
        Value::Text(path) => {
            Ok(path.split('.').map(|name| dialect.quote(name)).collect::<Vec<_>>().join("."))
        }
        Value::List(items) => {
            Ok(items.iter().map(|item| names(dialect, item)).collect::<Result<Vec<_>>>()?.join(", "))
        }
        _ => Err(Error::invalid_value("The value for ?? must be a name or an array of names.")),
    }
}

fn too_few(given: usize) -> Error {
    Error::new(Code::MissingPlaceholder, format!("The query has more placeholders than its {given} values."))
}
