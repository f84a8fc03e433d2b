//! One spelling for each of PostgreSQL's types.

use super::Postgres;
use crate::error::Result;
use crate::schema::model::{Column, Generation, Name, Table};
use crate::schema::refusal;
use crate::schema::rename::sequence_name;
use crate::schema::sql::{clause, split_type, type_parts, when};

pub const UUID_DEFAULTS: [&str; 2] = ["uuid_generate_v4()", "gen_random_uuid()"];
const LONGEST_NAME: usize = 63;

/// What a type takes in parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Takes {
    Nothing,
    Length,
    Digits,
    Fraction,
    Shape,
}

/// The server's own name for a type that has several, or that takes arguments.
fn known(name: &str) -> Option<(&'static str, Takes)> {
    Some(match name {
        "int2" | "smallint" | "smallserial" | "serial2" => ("smallint", Takes::Nothing),
        "int" | "int4" | "integer" | "serial" | "serial4" => ("integer", Takes::Nothing),
        "int8" | "bigint" | "bigserial" | "serial8" => ("bigint", Takes::Nothing),
        "float4" | "real" => ("real", Takes::Nothing),
        "float" | "float8" | "double precision" => ("double precision", Takes::Nothing),
        "bool" | "boolean" => ("boolean", Takes::Nothing),
        "enum" | "simple-enum" => ("enum", Takes::Nothing),
        "decimal" | "numeric" => ("numeric", Takes::Digits),
        "varchar" | "character varying" => ("character varying", Takes::Length),
        "char" | "character" => ("character", Takes::Length),
        "bit" => ("bit", Takes::Length),
        "varbit" | "bit varying" => ("bit varying", Takes::Length),
        "vector" => ("vector", Takes::Length),
        "halfvec" => ("halfvec", Takes::Length),
        "time" | "time without time zone" => ("time without time zone", Takes::Fraction),
        "timetz" | "time with time zone" => ("time with time zone", Takes::Fraction),
        "timestamp" | "timestamp without time zone" => ("timestamp without time zone", Takes::Fraction),
        "timestamptz" | "timestamp with time zone" => ("timestamp with time zone", Takes::Fraction),
        "interval" => ("interval", Takes::Fraction),
        "geometry" => ("geometry", Takes::Shape),
        "geography" => ("geography", Takes::Shape),
        _ => return None,
    })
}

/// The server cuts longer names, and reports them cut.
pub fn shorten(name: &mut String) {
    while name.len() > LONGEST_NAME {
        name.pop();
    }
}

pub fn default_enum_type(table: &Name, column: &str) -> Name {
    let mut name = format!("{}_{}_enum", table.name, column.to_lowercase());
    shorten(&mut name);
    table.sibling(name)
}

/// Moves what the type's text says, as in `varchar(40)[]`, to the column's fields. An unknown type stays as it is.
pub fn parse_type(column: &mut Column) {
    let text = std::mem::take(&mut column.kind);
    let element = text.trim().trim_end_matches("[]");
    column.is_array |= element.len() < text.trim().len();
    let length = column.length.take();
    let (name, arguments) = type_parts(element, length.as_deref());
    let (kind, takes) = known(&name).unwrap_or(("", Takes::Nothing));
    let (first, second) = (arguments.first().copied(), arguments.get(1).copied());
    let precision = first.and_then(|it| it.parse().ok()).or(column.precision);
    column.kind = match kind {
        "" if element.contains(['"', '\'']) => element.to_owned(),
        "" => element.to_lowercase(),
        _ if name == "float" && precision.is_some_and(|bits| bits <= 24) => "real".to_owned(),
        _ => kind.to_owned(),
    };
    if name.contains("serial") && !kind.is_empty() {
        column.generation = Some(Generation::Increment);
    }
    let has_precision = matches!(takes, Takes::Digits | Takes::Fraction);
    column.length = first.map(str::to_owned).filter(|_| takes == Takes::Length);
    column.precision = precision.filter(|_| has_precision);
    let scale = second.and_then(|it| it.parse().ok()).or(column.scale).unwrap_or(0);
    column.scale = (takes == Takes::Digits && column.precision.is_some()).then_some(scale);
    let shape = first.map(str::to_owned).or(column.spatial_feature_type.take());
    column.spatial_feature_type = shape.filter(|_| takes == Takes::Shape);
    column.srid = second.and_then(|it| it.parse().ok()).or(column.srid).filter(|_| takes == Takes::Shape);
}

/// TypeORM writes the clock functions as old servers stored them, and finds a change in any other spelling.
pub fn clock_default(default: &str) -> Option<String> {
    let (name, arguments) = split_type(default);
    let precision = arguments.first().map(|digits| format!("({digits})")).unwrap_or_default();
    let kind = match name.as_str() {
        "current_timestamp" if precision.is_empty() => return Some("now()".to_owned()),
        "current_timestamp" => format!("timestamp{precision} with time zone"),
        "localtimestamp" => format!("timestamp{precision} without time zone"),
        "current_time" => format!("time{precision} with time zone"),
        "localtime" => format!("time{precision} without time zone"),
        "current_date" => "date".to_owned(),
        _ => return None,
    };
    Some(format!("('now'::text)::{kind}"))
}

impl Postgres<'_> {
    pub(super) fn normalize_table(&self, table: &mut Table) -> Result<()> {
        (table.engine, table.without_rowid) = (None, false);
        let mut names = vec![];
        shorten(&mut table.id.name);
        for column in &mut table.columns {
            shorten(&mut column.name);
            self.normalize_column(&table.id, column)?;
        }
        for key in table.primary_key.iter_mut().chain(&mut table.uniques) {
            names.extend(key.name.iter_mut().chain(&mut key.column_names));
        }
        names.extend(table.checks.iter_mut().chain(&mut table.exclusions).flat_map(|rule| &mut rule.name));
        for key in &mut table.foreign_keys {
            names.extend(
                key.name.iter_mut().chain(&mut key.column_names).chain(&mut key.referenced_column_names),
            );
            names.push(&mut key.references.name);
        }
        names.into_iter().for_each(shorten);
        Ok(())
    }

    fn normalize_column(&self, table: &Name, column: &mut Column) -> Result<()> {
        parse_type(column);
        (column.unsigned, column.charset, column.on_update) = (false, None, None);
        column.collation.take_if(|collation| collation == "default");
        if column.kind == "enum" {
            if column.members.is_none() && column.enum_type.is_none() {
                return Err(refusal(format!(
                    "The enum column \"{table}\".\"{}\" lists no values.",
                    column.name
                )));
            }
            shorten(&mut column.enum_type.get_or_insert_with(|| default_enum_type(table, &column.name)).name);
        } else {
            (column.members, column.enum_type) = (None, None);
        }

        column.as_expression.take_if(|_| column.generated_type.is_none());
        // Before version 18 there are no virtual columns, and a stored one reads the same.
        if column.is_computed() && self.sql.server().version < [18, 0, 0] {
            column.generated_type = Some("STORED".to_owned());
        }

        if column.kind == "uuid"
            && column.default.as_deref().is_some_and(|default| UUID_DEFAULTS.contains(&default))
        {
            column.generation = Some(Generation::Uuid);
        }
        match column.generation {
            Some(Generation::Uuid) if column.default.is_none() => {
                let [ossp, pgcrypto] = UUID_DEFAULTS;
                column.default = Some(if self.sql.settings.pgcrypto { pgcrypto } else { ossp }.to_owned());
            }
            Some(Generation::Increment) if serial_type(&column.kind).is_none() => {
                let (name, kind) = (&column.name, &column.kind);
                return Err(refusal(format!(
                    "\"{table}\".\"{name}\" counts up, so it must be an integer, not {kind}."
                )));
            }
            Some(Generation::Increment | Generation::Identity) => {
                (column.default, column.is_nullable) = (None, false)
            }
            _ => {}
        }
        // Only a UUID column with one of the usual defaults can be told from an ordinary one.
        if column.kind != "uuid"
            || !column.default.as_deref().is_some_and(|default| UUID_DEFAULTS.contains(&default))
        {
            column.generation.take_if(|generation| *generation == Generation::Uuid);
        }
        let is = |generation| column.generation == Some(generation);
        let sequence = column.sequence.take().unwrap_or_else(|| sequence_name(&table.name, &column.name));
        let identity = column.generated_identity.take().unwrap_or_else(|| "BY DEFAULT".to_owned());
        column.sequence = is(Generation::Increment).then_some(sequence);
        column.generated_identity = is(Generation::Identity).then_some(identity);
        Ok(())
    }

    /// Arguments that only repeat the type's default are left out.
    pub(super) fn type_text(&self, column: &Column) -> String {
        let kind = column.kind.as_str();
        let arguments = match (&column.length, column.precision, column.scale) {
            (Some(length), ..) if length == "1" && matches!(kind, "character" | "bit") => None,
            (Some(length), ..) => Some(length.clone()),
            (_, Some(precision), Some(scale)) => Some(format!("{precision},{scale}")),
            (_, Some(precision), None) => Some(precision.to_string()).filter(|_| precision != 6),
            _ => shape(column),
        };
        let arguments = arguments.map(|list| format!("({list})")).unwrap_or_default();
        let element = match (&column.enum_type, kind.split_once(' ')) {
            (Some(id), _) => self.type_path(id),
            (_, Some((name @ ("time" | "timestamp"), zone))) => {
                format!(
                    "{}{arguments}{}",
                    name.to_uppercase(),
                    when(zone == "with time zone", " WITH TIME ZONE")
                )
            }
            _ => format!("{kind}{arguments}"),
        };
        format!("{element}{}", when(column.is_array, "[]"))
    }
}

fn shape(column: &Column) -> Option<String> {
    let unset = if column.kind == "geography" { 4326 } else { 0 };
    let srid = column.srid.filter(|srid| *srid != unset && *srid != 0);
    let feature = column.spatial_feature_type.as_deref().unwrap_or("geometry").to_lowercase();
    (srid.is_some() || feature != "geometry").then(|| format!("{feature}{}", clause(",", srid)))
}

pub fn serial_type(kind: &str) -> Option<&'static str> {
    match kind {
        "smallint" => Some("SMALLSERIAL"),
        "integer" => Some("SERIAL"),
        "bigint" => Some("BIGSERIAL"),
        _ => None,
    }
}
