//! One spelling for each of MySQL's types.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::MySql;
use crate::error::Result;
use crate::query::lexer::Kind;
use crate::schema::dialogue::Dialogue;
use crate::schema::model::{Column, Generation, Table};
use crate::schema::refusal;
use crate::schema::sql::{decimal, type_parts, when};

const CLOCKS: [&str; 4] = ["current_timestamp", "now", "localtime", "localtimestamp"];

pub fn integer_bits(kind: &str) -> Option<u32> {
    let sizes = [("tinyint", 8), ("smallint", 16), ("mediumint", 24), ("int", 32), ("bigint", 64)];
    sizes.iter().find(|(name, _)| *name == kind).map(|(_, bits)| *bits)
}

pub fn is_number(kind: &str) -> bool {
    integer_bits(kind).is_some() || matches!(kind, "decimal" | "float" | "double")
}

pub fn has_charset(kind: &str) -> bool {
    kind.ends_with("char") || kind.ends_with("text") || matches!(kind, "enum" | "set")
}

fn own_name(name: &str) -> &str {
    match name {
        "integer" => "int",
        "bool" | "boolean" => "tinyint",
        "double precision" | "real" => "double",
        "dec" | "numeric" | "fixed" => "decimal",
        "character" | "nchar" | "national char" => "char",
        "character varying" | "nvarchar" | "national varchar" => "varchar",
        "simple-enum" => "enum",
        "geomcollection" => "geometrycollection",
        other => other,
    }
}

/// `utf8` is the old name of `utf8mb3`, and servers report either.
fn charset_name(name: &str) -> String {
    let name = name.to_lowercase();
    if name == "utf8" || name.starts_with("utf8_") { name.replacen("utf8", "utf8mb3", 1) } else { name }
}

pub fn charset_of(table: &Table, column: &Column) -> Option<String> {
    let collation = column.collation.as_ref().or(table.collation.as_ref());
    column.charset.as_deref().or_else(|| collation?.split('_').next()).map(charset_name)
}

/// A column that names no character set keeps the one it has, as does one that names that very one.
pub fn inherit_collation(table: &Table, old: &Column, new: &mut Column) {
    let collation = old.collation.as_ref().or(table.collation.as_ref()).map(|name| charset_name(name));
    let keeps_charset =
        new.charset.as_deref().is_none_or(|name| Some(charset_name(name)) == charset_of(table, old));
    let keeps_collation = new.collation.as_deref().is_none_or(|name| Some(charset_name(name)) == collation);
    if keeps_charset && keeps_collation && has_charset(&old.kind) && has_charset(&new.kind) {
        (new.charset, new.collation) = (old.charset.clone(), old.collation.clone());
    }
}

impl MySql<'_> {
    /// Moves what the type's text says, as in `decimal(8,2) unsigned`, to the column's fields.
    pub(super) fn parse_type(&self, column: &mut Column) {
        let text = std::mem::take(&mut column.kind);
        let length = column.length.take();
        let (words, arguments) = type_parts(&text, length.as_deref());
        let name = words.replace(" zerofill", "").replace(" unsigned", "");
        let kind = own_name(&name);
        column.unsigned = (column.unsigned || name != words) && is_number(kind);
        if matches!(kind, "enum" | "set") && text.contains('(') {
            let strings = self.sql.tokens(&text).into_iter().filter(|token| token.kind == Kind::String);
            column.members = Some(strings.map(|token| self.sql.string_value(&token)).collect());
        }
        column.members.take_if(|_| !matches!(kind, "enum" | "set"));
        let first = arguments.first().copied();
        let takes_length = matches!(kind, "char" | "varchar" | "binary" | "varbinary" | "bit" | "vector");
        column.length = first.map(str::to_owned).filter(|_| takes_length);
        let precision = first.and_then(|it| it.parse().ok()).or(column.precision);
        let scale = arguments.get(1).and_then(|it| it.parse().ok()).or(column.scale);
        (column.precision, column.scale) = match kind {
            "decimal" => (precision, precision.map(|_| scale.unwrap_or(0))),
            "float" | "double" if precision.is_some() && scale.is_some() => (precision, scale),
            "time" | "datetime" | "timestamp" => (precision, None),
            _ => (None, None),
        };
        let is_double = kind == "float" && scale.is_none() && precision.is_some_and(|bits| bits > 24);
        column.kind = if is_double { "double" } else { kind }.to_owned();
        // A display width or ZEROFILL changes no value, but other programs may go by it.
        let (width, zerofill) =
            (first.or(name.starts_with("bool").then_some("1")), words.contains("zerofill"));
        if integer_bits(kind).is_some() && (width.is_some() || zerofill) {
            let width = width.map(|digits| format!("({digits})")).unwrap_or_default();
            let flags = format!("{}{}", when(column.unsigned, " UNSIGNED"), when(zerofill, " ZEROFILL"));
            column.declared = Some(format!("{kind}{width}{flags}"));
        } else if kind.contains(' ') {
            // A migration has put further clauses into the type.
            column.kind.clone_from(&text);
        }
    }

    pub(super) fn normalize_table(&self, table: &mut Table) -> Result<()> {
        table.without_rowid = false;
        table.engine = table
            .engine
            .take()
            .map(|it| if it.eq_ignore_ascii_case("innodb") { "InnoDB".into() } else { it });
        table.foreign_keys.iter_mut().for_each(|key| key.deferrable = None);
        for column in &mut table.columns {
            self.parse_type(column);
            if matches!(column.kind.as_str(), "enum" | "set") && column.members().is_empty() {
                return Err(refusal(format!(
                    "The column \"{}\".\"{}\" lists no values.",
                    table.id, column.name
                )));
            }
            let is_uuid = column.generation.take_if(|generation| *generation == Generation::Uuid).is_some();
            column.generation = column.generation.map(|_| Generation::Increment);
            if column.length.is_none() && matches!(column.kind.as_str(), "varchar" | "varbinary") {
                column.length = Some(if is_uuid { "36" } else { "255" }.to_owned());
            } else if column.length.is_none() && column.kind == "vector" {
                column.length = Some("2048".to_owned());
            }
            if !has_charset(&column.kind) {
                (column.charset, column.collation) = (None, None);
            }
            if column.is_computed() {
                column.generated_type.get_or_insert_with(|| "VIRTUAL".to_owned());
            }
            column.default.take_if(|_| column.generation.is_some() || column.as_expression.is_some());
            column.srid.take_if(|_| self.mariadb);
            (column.is_array, column.enum_type) = (false, None);
            (column.generated_identity, column.spatial_feature_type) = (None, None);
        }
        Ok(())
    }

    /// Arguments that only repeat the type's default are left out.
    pub(super) fn type_text(&self, column: &Column) -> String {
        let kind = column.kind.as_str();
        let arguments = match (&column.length, column.precision, column.scale) {
            _ if column.members.is_some() => format!(" ({})", self.sql.strings(column.members())),
            (Some(length), ..) if length != "1" || !matches!(kind, "char" | "binary" | "bit") => {
                format!("({length})")
            }
            (_, Some(precision), Some(scale)) if (kind, precision, scale) != ("decimal", 10, 0) => {
                format!("({precision},{scale})")
            }
            (_, Some(precision), None) if precision > 0 => format!("({precision})"),
            _ => String::new(),
        };
        format!("{kind}{arguments}{}", when(column.unsigned, " UNSIGNED"))
    }

    /// The common defaults are settled here. For the rest the server is asked to store both in a temporary table.
    pub(super) fn is_same_default(&self, db: &Dialogue, column: &Column, left: &str, right: &str) -> bool {
        let sql = self.sql;
        let meaning = |text: &str| match sql.canonical(text).as_slice() {
            // The column decides the precision of its clock.
            [clock, rest @ ..]
                if CLOCKS.contains(&clock.as_str())
                    && rest.len() <= 3
                    && rest.first().is_none_or(|it| it == "(") =>
            {
                Some("now".to_owned())
            }
            _ if is_number(&column.kind) => decimal(&sql.constant(text)?),
            _ => sql.constant(text).map(|value| format!("'{value}")),
        };
        if meaning(left).is_some() && meaning(left) == meaning(right) {
            return true;
        }
        let sample = |name: &str, default: &str| {
            let default = Some(default.to_owned());
            self.column_text(&Column { name: name.to_owned(), default, on_update: None, ..column.clone() })
        };
        let columns = format!("{}, {}", sample("a", left), sample("b", right));
        let name =
            format!("ironloom_probe_{:x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(&columns));
        db.attempt(format!("CREATE TEMPORARY TABLE {name} ({columns})"));
        let stored = db.attempt(format!("SHOW COLUMNS FROM {name}"));
        db.attempt(format!("DROP TEMPORARY TABLE IF EXISTS {name}"));
        matches!(stored, [a, b] if a.get("Default") == b.get("Default"))
    }
}
