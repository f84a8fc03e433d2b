//! How values get from one type to another, and which of them do not arrive.

use super::Postgres;
use crate::schema::loss::{Misfit, decimal_fits};
use crate::schema::model::Column;
use crate::schema::sql::when;

/// Types of one group can be cast to each other. Between groups the way is through text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Group {
    Number,
    Instant,
    Text,
    Other,
}

fn group(column: &Column) -> Group {
    match column.kind.as_str() {
        "smallint" | "integer" | "bigint" | "numeric" | "real" | "double precision" => Group::Number,
        "date" | "timestamp without time zone" | "timestamp with time zone" => Group::Instant,
        "text" | "citext" | "character varying" | "character" => Group::Text,
        _ => Group::Other,
    }
}

fn integer_bits(column: &Column) -> Option<u32> {
    [("smallint", 16), ("integer", 32), ("bigint", 64)]
        .iter()
        .find(|(kind, _)| *kind == column.kind)
        .map(|(_, bits)| *bits)
}

/// The most characters that a text type holds.
fn capacity(column: &Column) -> Option<u64> {
    column.limit().or((column.kind == "character").then_some(1))
}

impl Postgres<'_> {
    fn cast(&self, value: &str, old: &Column, new: &Column) -> String {
        let target = self.type_text(new);
        let element = |column: &Column| Column { is_array: false, ..column.clone() };
        let is_flag =
            |flag: &Column, number: &Column| flag.kind == "boolean" && integer_bits(number).is_some();
        match (old.is_array, new.is_array) {
            (false, true) => {
                format!(
                    "CASE WHEN {value} IS NOT NULL THEN ARRAY[{}] END",
                    self.cast(value, old, &element(new))
                )
            }
            (true, false) if group(new) != Group::Text => {
                self.cast(&format!("({value})[1]"), &element(old), new)
            }
            (false, false) if is_flag(old, new) || is_flag(new, old) => format!("{value}::integer::{target}"),
            _ if (old.kind == new.kind && old.kind != "enum")
                || (group(old) == group(new) && group(old) != Group::Other) =>
            {
                format!("{value}::{target}")
            }
            _ => format!("{value}::\"text\"::{target}"),
        }
    }

    /// Left out where the server converts by itself. It then refuses a text that is too long, which a cast would cut.
    pub(super) fn using(&self, old: &Column, new: &Column) -> Option<String> {
        let is_implicit = match (old.is_array, new.is_array) {
            (false, true) => false,
            (_, false) if group(new) == Group::Text => true,
            (from, to) => {
                from == to
                    && old.kind != "enum"
                    && (old.kind == new.kind || (group(old), group(new)) == (Group::Text, Group::Text))
            }
        };
        (!is_implicit).then(|| self.cast(&self.sql.quote(&old.name), old, new))
    }

    pub(super) fn find_misfit(&self, old: &Column, new: &Column) -> Option<Misfit> {
        let name = self.sql.quote(&old.name);
        let is_scalar = !old.is_array && !new.is_array;
        if new.kind == "enum" && old.is_array == new.is_array {
            if old.members.is_some() && old.members().iter().all(|member| new.members().contains(member)) {
                return None;
            }
            let members = format!("ARRAY[{}]::text[]", self.sql.strings(new.members()));
            if is_scalar {
                return Some(Misfit::refused(format!("{name}::text <> ALL ({members})")));
            }
            let kept =
                format!("ARRAY(SELECT item FROM unnest({name}) item WHERE item::text = ANY ({members}))");
            return Some(Misfit::cut(format!("NOT array_remove({name}::text[], NULL) <@ {members}"), kept));
        }
        if new.kind == "enum" {
            // The new type may not exist yet, so the trip is made through text.
            let text = Column { kind: "text".to_owned(), is_array: new.is_array, ..Column::default() };
            let value = format!("({name}){}::text", when(old.is_array, "[1]"));
            let trip = self.cast(&format!("({})", self.cast(&name, old, &text)), &text, old);
            let members = self.sql.strings(new.members());
            let extra =
                if old.is_array { format!("cardinality({name}) > 1") } else { format!("({trip}) IS NULL") };
            return Some(Misfit::refused(format!("{value} NOT IN ({members}) OR {extra}")));
        }
        if group(new) == Group::Text && !new.is_array {
            let limit = capacity(new)?;
            let is_text = group(old) == Group::Text && !old.is_array;
            if is_text && capacity(old).is_some_and(|old| old <= limit) {
                return None;
            }
            let lost = format!("length({name}::text) > {limit}");
            return Some(if is_text {
                Misfit::cut(lost, format!("left({name}, {limit})"))
            } else {
                Misfit::refused(lost)
            });
        }
        if old.is_array == new.is_array && widens(old, new) {
            return None;
        }
        if is_scalar && let (Some(_), Some(bits)) = (integer_bits(old), integer_bits(new)) {
            let largest = (1_i128 << (bits - 1)) - 1;
            return Some(Misfit::refused(format!("{name} NOT BETWEEN {} AND {largest}", -largest - 1)));
        }
        // Whatever comes back changed from a round trip has not survived it.
        let there = format!("({})", self.cast(&name, old, new));
        let as_value = if group(old) == Group::Number { "" } else { "::text" };
        Some(Misfit::rounded(format!(
            "({}){as_value} IS DISTINCT FROM {name}{as_value}",
            self.cast(&there, new, old)
        )))
    }
}

fn widens(old: &Column, new: &Column) -> bool {
    let fraction = |column: &Column| column.precision.unwrap_or(6);
    match (old.kind.as_str(), new.kind.as_str()) {
        ("numeric", "numeric") => decimal_fits(old, new),
        ("real", "double precision") | ("json", "jsonb") | ("jsonb", "json") => true,
        (_, "numeric") => integer_bits(old).is_some() && new.precision.is_none(),
        _ if group(new) == Group::Text => {
            capacity(new).is_none_or(|new| capacity(old).is_some_and(|old| old <= new))
        }
        (from, to) if from == to => fraction(old) <= fraction(new) && old.length == new.length,
        _ => integer_bits(old).zip(integer_bits(new)).is_some_and(|(old, new)| old <= new),
    }
}
