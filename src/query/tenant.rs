//! The checks on a call's tenant, which comes last among its values.

use std::borrow::Cow;

use super::form::Slot;
use crate::dialect::Dialect;
use crate::error::{Code, Error, Result};
use crate::statement::Statement;
use crate::wire::Value;

/// In rendered text these parameter names stand for the tenant, so that the text stays scoped when it is pasted.
pub const VALUE_NAME: &str = "orm_tenant";
pub const SCHEMA_NAME: &str = "orm_tenant_schema";

pub fn missing(subject: &str) -> Error {
    Error::new(
        Code::MissingTenantContext,
        format!(
            "{subject} belongs to tenants, and none is set. Call it inside withTenant() or withoutTenantScope()."
        ),
    )
}

/// Refuses a write whose own values, in the `claims` slots, name another tenant.
pub fn check_claims(tenant: &Value, claims: &[Slot], values: &[Value]) -> Result<()> {
    let tenant = spelling(tenant);
    let foreign = |value: &Value| !matches!(value, Value::Null | Value::Default) && spelling(value) != tenant;
    let mismatch = claims.iter().filter_map(|&slot| values.get(slot)).any(|claim| match claim {
        Value::List(cells) => cells.iter().any(foreign),
        value => foreign(value),
    });
    if mismatch { Err(mismatch_error()) } else { Ok(()) }
}

pub fn mismatch_error() -> Error {
    Error::new(Code::TenantMismatch, "A write can set the tenant column only to the current tenant.")
}

/// The quoted name of the tenant's schema.
pub fn schema(tenant: &Value, dialect: &Dialect) -> Result<String> {
    let limit = dialect.capabilities().max_alias_length;
    // The server would cut a longer name short, and two tenants would share a schema.
    match spelling(tenant).filter(|name| name.len() <= limit && !name.contains('\0')) {
        Some(name) => Ok(dialect.quote(&name)),
        None => {
            Err(Error::invalid_value(format!("A tenant names a schema: at most {limit} bytes, and no NUL.")))
        }
    }
}

/// Surrounds `statements` so that they, and nothing after them in the same transaction, find the tenant's tables.
pub fn on_search_path(schema: &str, statements: Vec<Statement>, dialect: &Dialect) -> Vec<Statement> {
    let shared = dialect.quote(dialect.server().schema.as_deref().unwrap_or("public"));
    // A text of its own for each tenant: a prepared statement keeps the types of the schema that it first saw.
    let mark: String = schema.bytes().map(|byte| format!("{byte:02x}")).collect();
    let marked = statements
        .into_iter()
        .map(|statement| Statement { sql: format!("{}\n/* {mark} */", statement.sql).into(), ..statement });
    let enter = Statement::control(format!("SET LOCAL search_path TO {schema}, {shared}"));
    [enter]
        .into_iter()
        .chain(marked)
        .chain([Statement::control("SET LOCAL search_path TO DEFAULT")])
        .collect()
}

fn spelling(value: &Value) -> Option<Cow<'_, str>> {
    match value {
        Value::Text(text) | Value::BigInt(text) => Some(text.into()),
        Value::Int(number) => Some(number.to_string().into()),
        _ => None,
    }
}
