//! Which values do not survive a change of type. Outside strict mode the server would bend them without a word.

use super::MySql;
use super::types::{charset_of, has_charset, integer_bits, is_number};
use crate::schema::loss::{Misfit, decimal_fits};
use crate::schema::model::{Column, Table};

/// The most that a string type holds, and whether that counts characters or bytes.
fn capacity(column: &Column) -> Option<(u64, bool)> {
    Some(match column.kind.as_str() {
        "char" | "varchar" => (column.limit().unwrap_or(1), true),
        "binary" | "varbinary" => (column.limit().unwrap_or(1), false),
        "tinytext" | "tinyblob" => (0xff, false),
        "text" | "blob" => (0xffff, false),
        "mediumtext" | "mediumblob" => (0xff_ffff, false),
        "longtext" | "longblob" => (0xffff_ffff, false),
        _ => return None,
    })
}

/// MariaDB converts a UUID only to and from strings.
pub fn is_inconvertible(old: &Column, new: &Column) -> bool {
    let clashes = |uuid: &Column, other: &Column| {
        uuid.kind == "uuid" && other.kind != "uuid" && capacity(other).is_none()
    };
    clashes(old, new) || clashes(new, old)
}

fn range(column: &Column) -> Option<(i128, i128)> {
    let bits = integer_bits(&column.kind)?;
    Some(if column.unsigned { (0, (1 << bits) - 1) } else { (-(1 << (bits - 1)), (1 << (bits - 1)) - 1) })
}

/// A value as text that compares exactly.
fn exact(value: &str) -> String {
    format!("CAST(CONVERT({value} USING utf8mb4) AS BINARY)")
}

impl MySql<'_> {
    pub(super) fn find_misfit(&self, table: &Table, old: &Column, new: &Column) -> Option<Misfit> {
        let name = self.sql.quote(&old.name);
        let charset = charset_of(table, new).filter(|charset| {
            has_charset(&new.kind) && charset != "utf8mb4" && Some(charset) != charset_of(table, old).as_ref()
        });
        let recoded = charset.map(|charset| format!("CONVERT({name} USING {})", self.sql.quote(&charset)));
        let by_type = if self.type_text(old) == self.type_text(new) {
            None
        } else {
            self.misfit_by_type(&name, old, new)
        };
        let Some(recoded) = recoded else { return by_type };
        let garbled = format!("{} <> {}", exact(&recoded), exact(&name));
        Some(match by_type {
            Some(other) => Misfit::refused(format!("{garbled} OR {}", other.lost)),
            None => Misfit::cut(garbled, recoded),
        })
    }

    fn misfit_by_type(&self, name: &str, old: &Column, new: &Column) -> Option<Misfit> {
        let everything = || Some(Misfit::refused("1 = 1".to_owned()));
        let is_text = capacity(old).is_some();
        match (old.kind.as_str(), new.kind.as_str()) {
            ("enum", "enum") | ("set", "set")
                if old.members().iter().all(|it| new.members().contains(it)) =>
            {
                None
            }
            ("set", "set") => {
                let gone = old.members().iter().filter(|member| !new.members().contains(member));
                let tests: Vec<_> =
                    gone.map(|member| format!("FIND_IN_SET({}, {name})", self.sql.string(member))).collect();
                Some(Misfit::refused(tests.join(" OR ")))
            }
            // A number would be taken for a member's position.
            (from, "enum" | "set") if is_number(from) => everything(),
            (_, "enum" | "set") => {
                Some(Misfit::refused(format!("{} NOT IN ({})", exact(name), self.sql.strings(new.members()))))
            }
            _ if capacity(new).is_some() => string_misfit(name, old, new),
            (from, to) if is_number(to) && (is_number(from) || is_text) => number_misfit(name, old, new),
            (_, "json") if is_text => Some(Misfit::refused(format!("NOT JSON_VALID({name})"))),
            (_, "uuid") if is_text => Some(Misfit::refused(format!(
                "{name} NOT REGEXP '^[0-9a-f]{{8}}(-[0-9a-f]{{4}}){{3}}-[0-9a-f]{{12}}$'"
            ))),
            ("bit", "bit") if old.limit() <= new.limit() => None,
            ("date" | "datetime" | "timestamp", "date" | "datetime" | "timestamp") | ("time", "time") => {
                time_misfit(name, old, new)
            }
            _ => everything(),
        }
    }
}

fn string_misfit(name: &str, old: &Column, new: &Column) -> Option<Misfit> {
    let (limit, in_characters) = capacity(new)?;
    let from = capacity(old);
    // A character takes up to four bytes.
    let most = from.map(|(most, counts)| if counts && !in_characters { most * 4 } else { most });
    let mut tests = Vec::new();
    if most.is_none_or(|most| most > limit) && limit < 0xffff_ffff {
        tests.push(format!("{}({name}) > {limit}", if in_characters { "CHAR_LENGTH" } else { "LENGTH" }));
    }
    let refused = tests.first().cloned();
    match (old.kind.as_str(), new.kind.as_str()) {
        (from, "char") if from != "char" => tests.push(format!("{name} LIKE '% '")),
        (_, "binary") => tests.push(format!("LENGTH({name}) < {limit}")),
        _ => {}
    }
    if from.is_some() && !has_charset(&old.kind) && has_charset(&new.kind) {
        tests.push(format!("NOT ({} <=> {name})", exact(name)));
        return Some(Misfit::refused(tests.join(" OR ")));
    }
    let kept = if in_characters || !has_charset(&old.kind) { limit } else { limit / 4 };
    let remnant = from.map(|_| format!("LEFT({name}, {kept})"));
    (!tests.is_empty()).then(|| Misfit { lost: tests.join(" OR "), refused, remnant })
}

fn number_misfit(name: &str, old: &Column, new: &Column) -> Option<Misfit> {
    let digits = |column: &Column| Column { precision: column.precision.or(Some(10)), ..column.clone() };
    let keeps_sign = old.unsigned || !new.unsigned;
    let fits = match (old.kind.as_str(), new.kind.as_str()) {
        ("decimal", "decimal") => keeps_sign && decimal_fits(&digits(old), &digits(new)),
        ("float" | "tinyint" | "smallint" | "mediumint" | "int", "double") => {
            keeps_sign && new.scale.is_none()
        }
        _ => range(old).zip(range(new)).is_some_and(|(old, new)| new.0 <= old.0 && old.1 <= new.1),
    };
    if fits {
        return None;
    }
    let scale = new.scale.unwrap_or(0);
    let whole = i64::from(new.precision.unwrap_or(10)) - i64::from(scale);
    // A floating-point number counts as the digits that it is printed with.
    let as_shown = |value: &str| match integer_bits(&old.kind).is_some() || old.kind == "decimal" {
        true => format!("CAST(CAST({value} AS CHAR) AS DECIMAL(65,30))"),
        false => format!("CAST({value} AS CHAR)"),
    };
    let (outside, kept) = match (range(new), new.kind.as_str()) {
        (Some((least, most)), _) => {
            (format!("{name} NOT BETWEEN {least} AND {most}"), format!("CAST({name} AS DECIMAL(65,0))"))
        }
        (_, kind) if kind == "decimal" || new.scale.is_some() => {
            (format!("ABS({name}) >= 1e{whole}"), format!("CAST({name} AS DECIMAL(65,{scale}))"))
        }
        (_, "float") => (format!("ABS({name}) > 3.4e38"), as_shown(&format!("CAST({name} AS FLOAT)"))),
        _ => ("1 = 0".to_owned(), as_shown(&format!("{name} + 0e0"))),
    };
    let outside = if new.unsigned { format!("{outside} OR {name} < 0") } else { outside };
    if is_number(&old.kind) {
        return Some(Misfit {
            lost: format!("{outside} OR {name} <> {kept}"),
            refused: Some(outside),
            remnant: None,
        });
    }
    // CASE keeps what is no number away from the arithmetic, which an UPDATE in strict mode would refuse.
    let refused = format!("CASE WHEN {name} REGEXP '^-?[0-9]+([.][0-9]+)?$' THEN {outside} ELSE 1 END");
    Some(Misfit {
        lost: format!("{refused} OR {} <> {}", exact(name), exact(&kept)),
        refused: Some(refused),
        remnant: None,
    })
}

fn time_misfit(name: &str, old: &Column, new: &Column) -> Option<Misfit> {
    let mut tests = Vec::new();
    if new.kind == "timestamp" && old.kind != "timestamp" {
        tests.push(format!("{name} NOT BETWEEN '1970-01-02' AND '2038-01-18'"));
    }
    let refused = tests.first().cloned();
    let fraction = new.precision.unwrap_or(0);
    if new.kind == "date" {
        tests.push(format!("{name} <> CAST({name} AS DATE)"));
    } else if fraction < old.precision.unwrap_or(0) {
        tests.push(format!("MICROSECOND({name}) % {} <> 0", 10_u32.pow(6_u32.saturating_sub(fraction))));
    }
    (!tests.is_empty()).then(|| Misfit { lost: tests.join(" OR "), refused, remnant: None })
}
