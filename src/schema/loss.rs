//! What a step may destroy, and how to find out whether it would.

use serde::Serialize;

use super::diff::{TableChange, is_retyped};
use super::flavor::Flavor;
use super::model::{Column, Name, Table};

#[derive(Debug, Serialize)]
pub struct Loss {
    description: String,
    /// Yields a row, or fails, if any stored value would be lost.
    probe: String,
    /// Gives up the values that would make the step fail.
    remedy: Vec<String>,
    /// Takes the place of `remedy` when the probe fails.
    wipe: Vec<String>,
}

/// The values that do not survive a change of type, as conditions on a row.
#[derive(Debug)]
pub struct Misfit {
    pub lost: String,
    /// Those of them that the database refuses to convert. The rest it rounds.
    pub refused: Option<String>,
    /// What can be kept of a refused value. Otherwise it becomes NULL, or the default.
    pub remnant: Option<String>,
}

impl Misfit {
    pub fn rounded(lost: String) -> Self {
        Self { lost, refused: None, remnant: None }
    }

    pub fn refused(lost: String) -> Self {
        Self { refused: Some(lost.clone()), lost, remnant: None }
    }

    pub fn cut(lost: String, remnant: String) -> Self {
        Self { remnant: Some(remnant), ..Self::refused(lost) }
    }
}

impl Loss {
    fn new(flavor: &dyn Flavor, table: &Name, description: String, condition: &str) -> Self {
        let probe = format!("SELECT 1 FROM {}{condition} LIMIT 1", flavor.sql().path(table));
        Self { description, probe, remedy: Vec::new(), wipe: Vec::new() }
    }

    pub fn of_table(flavor: &dyn Flavor, table: &Table) -> Self {
        Self::new(flavor, &table.id, format!("drops table \"{}\"", table.id), "")
    }

    /// A computed column holds nothing of its own.
    pub fn of_dropped(flavor: &dyn Flavor, table: &Table, column: &Column) -> Option<Self> {
        Self::of_all_values(flavor, table, column, "drops")
    }

    fn of_all_values(flavor: &dyn Flavor, table: &Table, column: &Column, verb: &str) -> Option<Self> {
        let description = format!("{verb} column \"{}\".\"{}\"", table.id, column.name);
        let condition = format!(" WHERE {} IS NOT NULL", flavor.sql().quote(&column.name));
        (!column.is_computed()).then(|| Self::new(flavor, &table.id, description, &condition))
    }

    pub fn of_altered(flavor: &dyn Flavor, table: &Table, old: &Column, new: &Column) -> Option<Self> {
        if new.is_computed() {
            return Self::of_all_values(flavor, table, old, "overwrites");
        }
        if !is_retyped(flavor, old, new) {
            return None;
        }
        let Misfit { lost, refused, remnant } = flavor.misfit(table, old, new)?;
        let (sql, id) = (flavor.sql(), &table.id);
        let name = sql.quote(&old.name);
        let update = |value: &str, condition: &str| {
            // Forgiving a NULL that the column cannot take would make up a value for it.
            let verb = if value == "NULL" && !new.is_nullable { "UPDATE" } else { flavor.forgiving_update() };
            format!("{verb} {} SET {name} = {value} WHERE {name} IS NOT NULL AND ({condition})", sql.path(id))
        };
        let discard = |condition: &str| -> Vec<String> {
            let loosen = flavor.allow_null(id, old).filter(|_| new.is_nullable && !old.is_nullable);
            let value = new.default.as_deref().filter(|_| !new.is_nullable).unwrap_or("NULL");
            loosen.into_iter().chain([update(value, condition)]).collect()
        };
        let remedy = match (refused, remnant) {
            (Some(refused), Some(remnant)) => vec![update(&remnant, &refused)],
            (Some(refused), None) => discard(&refused),
            (None, _) => Vec::new(),
        };
        let description = format!("changes \"{id}\".\"{}\" {}", old.name, describe(flavor, old, new));
        let probing = Self::new(flavor, id, description, &format!(" WHERE {name} IS NOT NULL AND ({lost})"));
        Some(Self { remedy, wipe: discard("1 = 1"), ..probing })
    }

    /// For a database that makes all of a table's changes in one step.
    pub fn of_change(flavor: &dyn Flavor, change: &TableChange) -> Vec<Self> {
        let dropped =
            change.dropped.iter().filter_map(|column| Self::of_dropped(flavor, change.before, column));
        let altered =
            change.altered.iter().filter_map(|(old, new)| Self::of_altered(flavor, change.before, old, new));
        dropped.chain(altered).collect()
    }
}

fn describe(flavor: &dyn Flavor, old: &Column, new: &Column) -> String {
    let removed: Vec<_> = old.members().iter().filter(|member| !new.members().contains(member)).collect();
    if new.members.is_some() && !removed.is_empty() {
        return format!("so that it cannot hold {}", flavor.sql().strings(removed));
    }
    let spelt = |column: &Column| match &column.charset {
        Some(charset) if old.charset != new.charset => format!("{} in {charset}", flavor.type_of(column)),
        _ => flavor.type_of(column),
    };
    format!("from {} to {}", spelt(old), spelt(new))
}

/// Whether every value of a decimal type fits another. A missing precision is unlimited.
pub fn decimal_fits(old: &Column, new: &Column) -> bool {
    let digits = |column: &Column| {
        let scale = i64::from(column.scale.unwrap_or(0));
        column.precision.map(|precision| (i64::from(precision) - scale, scale))
    };
    digits(new).is_none_or(|new| digits(old).is_some_and(|old| old.0 <= new.0 && old.1 <= new.1))
}
