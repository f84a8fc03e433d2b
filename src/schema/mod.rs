//! Introspection, diff and DDL.
//!
//! Nothing here touches a connection. A request that needs rows is answered with the queries that yield them, and is
//! then made again with those rows (`dialogue`). Every change, be it a whole `synchronize` or one `addColumn`, is the
//! difference between two schemas (`diff`), and its undoing is the same difference taken the other way (`plan`).

mod command;
mod dialogue;
mod diff;
mod flavor;
mod ledger;
mod loss;
mod model;
mod mysql;
mod plan;
mod postgres;
mod reconcile;
mod rename;
mod script;
mod sql;
mod sqlite;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::dialect::Dialect;
use crate::error::{Code, Error, Result};
use crate::server::Product;
use dialogue::{Answers, Dialogue};
use flavor::Flavor;
use model::Name;
use sql::{Settings, Sql};

#[derive(Deserialize)]
struct Envelope<T> {
    settings: Settings,
    answers: Answers,
    request: T,
}

#[derive(Deserialize)]
struct Selection {
    names: Option<Vec<Name>>,
}

#[derive(Deserialize)]
struct Namespaces {
    namespaces: Vec<Option<String>>,
}

pub fn ask(dialect: &Dialect, topic: &str, json: &str) -> Result<String> {
    match topic.trim_start_matches("schema.") {
        "literal" => Ok(serde_json::to_string(&dialect.string(&serde_json::from_str::<String>(json)?)?)?),
        "command" => {
            let settings = Settings::default();
            let statements =
                command::write(&*flavor(Sql::new(dialect, &settings)), &serde_json::from_str(json)?)?;
            Ok(serde_json::to_string(&statements)?)
        }
        "survey" => converse(dialect, json, |flavor, db, Selection { names }| {
            flavor.survey(db, &names.unwrap_or_default())
        }),
        "inspect" => {
            converse(dialect, json, |flavor, db, Selection { names }| plan::inspect(flavor, db, names))
        }
        "synchronize" => converse(dialect, json, plan::synchronize),
        "alter" => converse(dialect, json, plan::alter),
        "ledger" => converse(dialect, json, |flavor, db, _: Value| ledger::ensure(flavor, db)),
        "clear" => converse(dialect, json, |flavor, db, Namespaces { mut namespaces }| {
            namespaces.sort();
            namespaces.dedup();
            flavor.clear(db, &namespaces)
        }),
        other => Err(Error::internal(format!("The schema module has no topic \"{other}\"."))),
    }
}

fn flavor<'a>(sql: Sql<'a>) -> Box<dyn Flavor<'a> + 'a> {
    match sql.server().product {
        Product::Postgres => Box::new(postgres::Postgres::new(sql)),
        Product::MySql | Product::MariaDb => Box::new(mysql::MySql::new(sql)),
        Product::Sqlite => Box::new(sqlite::Sqlite::new(sql)),
    }
}

fn converse<Request: DeserializeOwned, Reply: Serialize>(
    dialect: &Dialect,
    json: &str,
    respond: impl for<'a> FnOnce(&mut (dyn Flavor<'a> + 'a), &Dialogue, Request) -> Result<Reply>,
) -> Result<String> {
    let Envelope { settings, answers, request } = serde_json::from_str(json).map_err(|error| {
        refusal(format!("A table, a column or a constraint is described wrongly: {error}"))
    })?;
    let db = Dialogue::new(answers);
    let reply = respond(&mut *flavor(Sql::new(dialect, &settings)), &db, request);
    let questions = db.into_questions();
    if !questions.is_empty() {
        return Ok(json!({ "questions": questions }).to_string());
    }
    let mut result = serde_json::to_value(reply?)?;
    omit_nulls(&mut result);
    Ok(json!({ "result": result }).to_string())
}

/// TypeScript wants an absent member to be undefined. The depth is that of our own types.
fn omit_nulls(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.values_mut().for_each(omit_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(omit_nulls),
        _ => {}
    }
}

fn refusal(message: impl Into<String>) -> Error {
    Error::new(Code::SchemaError, message)
}
