//! Has the server convert between text and the binary form of a type that has no codec here.

use std::collections::HashMap;

use sqlx::postgres::types::Oid;
use sqlx::postgres::{PgArguments, PgConnection, PgTypeInfo};
use sqlx::{Arguments, AssertSqlSafe, Row};

use super::encode::Parameter;
use super::types::Type;
use crate::dialect::postgres_text;
use crate::wire::Value;

/// Batches are padded to one of these sizes, so that a type adds few statements to the cache.
const BATCH_SIZES: [usize; 3] = [1, 32, LARGEST_BATCH];
const LARGEST_BATCH: usize = 1024;
/// A cast from `bpchar` goes through the type's input function, where one from `text` may have rules of its own.
const BPCHAR: u32 = 1042;

/// What a connection has learnt from the catalog. It is forgotten along with the prepared statements.
#[derive(Default)]
pub struct Catalog {
    names: HashMap<u32, String>,
    arrays: HashMap<u32, bool>,
}

impl Catalog {
    /// The catalog's own name: a cast to `character` or `bit` would cut the value short.
    async fn name(&mut self, connection: &mut PgConnection, oid: u32) -> sqlx::Result<String> {
        if let Some(name) = self.names.get(&oid) {
            return Ok(name.clone());
        }
        let name = attribute(connection, "format('%s.%I', typnamespace::regnamespace, typname)", oid).await?;
        self.names.insert(oid, name.clone());
        Ok(name)
    }

    pub fn knows_array(&self, oid: u32) -> Option<bool> {
        self.arrays.get(&oid).copied()
    }

    pub async fn learn_array(&mut self, connection: &mut PgConnection, oid: u32) -> sqlx::Result<()> {
        self.arrays.insert(oid, attribute(connection, "typcategory::text", oid).await? == "A");
        Ok(())
    }

    /// Encodes each value to its parameter's type, with a round trip for each type whose codec fails.
    pub async fn bind(
        &mut self,
        connection: &mut PgConnection,
        values: &[Value],
        types: &[PgTypeInfo],
    ) -> sqlx::Result<PgArguments> {
        let (arguments, refused) = encode(values.iter(), types);
        if refused.is_empty() {
            return Ok(arguments);
        }
        let mut converted = HashMap::new();
        for (oid, indices) in refused {
            let cast = format!("$n::{}", self.name(connection, oid).await?);
            let texts = indices.iter().filter_map(|&index| values.get(index));
            let texts: Vec<_> = texts.map(|value| Value::Text(postgres_text(value).into_owned())).collect();
            let binary = apply(connection, &cast, BPCHAR, &texts).await?;
            converted.extend(indices.into_iter().zip(binary.into_iter().map(Value::Bytes)));
        }
        let values = values.iter().enumerate().map(|(index, value)| converted.get(&index).unwrap_or(value));
        Ok(encode(values, types).0)
    }
}

/// The text of each binary value, as the type's own output function prints it. A cast may print otherwise.
pub async fn print(connection: &mut PgConnection, oid: u32, values: &[Value]) -> sqlx::Result<Vec<Vec<u8>>> {
    apply(connection, "pg_catalog.format('%s', $n)", oid, values).await
}

/// Also gives the indices of the values that no codec took, by their type.
fn encode<'a>(
    values: impl Iterator<Item = &'a Value>,
    types: &[PgTypeInfo],
) -> (PgArguments, Vec<(u32, Vec<usize>)>) {
    let mut arguments = PgArguments::default();
    arguments.reserve(types.len(), 32 * types.len());
    let mut refused: Vec<(u32, Vec<usize>)> = Vec::new();
    for (index, (value, info)) in values.zip(types).enumerate() {
        if arguments.add(Parameter { value, info }).is_err() {
            let oid = Type::of(info).oid;
            match refused.iter_mut().find(|(known, _)| *known == oid) {
                Some((_, indices)) => indices.push(index),
                None => refused.push((oid, vec![index])),
            }
        }
    }
    (arguments, refused)
}

/// Evaluates `expression` for each value, which takes the place of `$n` as a parameter of the type `oid`.
async fn apply(
    connection: &mut PgConnection,
    expression: &str,
    oid: u32,
    values: &[Value],
) -> sqlx::Result<Vec<Vec<u8>>> {
    let info = PgTypeInfo::with_oid(Oid(oid));
    let mut results = Vec::with_capacity(values.len());
    for batch in values.chunks(LARGEST_BATCH) {
        let size = BATCH_SIZES.into_iter().find(|&size| size >= batch.len()).unwrap_or(LARGEST_BATCH);
        let columns: Vec<_> = (1..=size).map(|n| expression.replacen("$n", &format!("${n}"), 1)).collect();
        // sqlx's cache is keyed by the text alone, so the text has to name the type.
        let mut query = sqlx::query(AssertSqlSafe(format!("SELECT {} -- from {oid}", columns.join(", "))));
        for index in 0..size {
            query = query.bind(Parameter { value: batch.get(index).unwrap_or(&Value::Null), info: &info });
        }
        let row = query.fetch_one(&mut *connection).await?;
        for index in 0..batch.len() {
            results.push(row.try_get_unchecked(index)?);
        }
    }
    Ok(results)
}

/// Uses the simple protocol, which also serves a connection that may prepare nothing. A dropped type gets a
/// name that the server refuses, which marks the statement that asked for it as stale.
async fn attribute(connection: &mut PgConnection, expression: &str, oid: u32) -> sqlx::Result<String> {
    let sql = format!(
        "SELECT coalesce(min({expression}), 'dropped_type') FROM pg_catalog.pg_type WHERE oid = {oid}"
    );
    sqlx::raw_sql(AssertSqlSafe(sql)).fetch_one(connection).await?.try_get_unchecked(0)
}
