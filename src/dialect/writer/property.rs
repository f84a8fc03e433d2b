//! Properties named by `Expressions`, which know neither the model nor the query that they will be part of.

use super::scope::Binding;
use super::{Mode, Writer};
use crate::error::{Error, Result};
use crate::model::Column;
use crate::query::form::{AggregateFunction, Expr, JsonStep, Property};

/// Functions whose result is one of the values of their first argument.
const PICKING: &[&str] = &[
    "coalesce",
    "nullif",
    "greatest",
    "least",
    "lag",
    "lead",
    "first_value",
    "last_value",
    "nth_value",
    "mode",
];

/// A property path, taken apart.
struct Found<'a, 'p> {
    alias: Option<&'p str>,
    /// The path after the alias.
    path: &'p [JsonStep],
    /// The entity's column, with its source and the number of steps that name it.
    column: Option<(Binding<'a>, &'a Column, usize)>,
}

impl<'a> Writer<'a> {
    pub(super) fn property(&mut self, property: &'a Property) -> Result<()> {
        let Found { alias, path, column } = self.look_up(property);
        let (sql, used) = match (column, path) {
            (Some((binding, column, used)), _) => (self.column_sql(&binding, &column.name, false)?, used),
            (None, [JsonStep::Key(name), ..]) => self.outside_model(alias, name, path)?,
            (None, _) => return Err(Error::invalid_query("A property path begins with a name.")),
        };
        match path.get(used..).unwrap_or_default() {
            [] => self.sql(&sql),
            steps => self.json_path(steps, property.kind.as_deref(), |w| w.sql(&sql)),
        }
    }

    /// The column whose values `expr` gives, if it is made of a property.
    pub(super) fn origin(&self, expr: &Expr) -> Option<&'a Column> {
        match expr {
            Expr::Property(property) => {
                let Found { path, column, .. } = self.look_up(property);
                column.filter(|&(_, _, used)| used == path.len()).map(|(_, column, _)| column)
            }
            Expr::Aggregate(of) if matches!(of.function, AggregateFunction::Min | AggregateFunction::Max) => {
                self.origin(of.of.first()?)
            }
            Expr::Call(name, arguments) if PICKING.contains(&name.as_str()) => {
                self.origin(arguments.first()?)
            }
            Expr::Window(window) => self.origin(&window.of),
            _ => None,
        }
    }

    fn look_up<'p>(&self, property: &'p Property) -> Found<'a, 'p> {
        let main = || {
            let level = self.scope.last()?.level;
            self.scope.iter().find(|binding| binding.level == level)
        };
        let column = |binding: Option<&Binding<'a>>, path: &[JsonStep]| {
            let (binding, keys) = (binding?, keys(path));
            (1..=keys.len()).rev().find_map(|used| {
                Some((binding.clone(), binding.table?.column_at(&keys.get(..used)?.join("."))?, used))
            })
        };
        let (alias, path) = match (property.alias.as_deref(), property.path.as_slice()) {
            (None, whole @ [JsonStep::Key(first), rest @ ..])
                if !rest.is_empty()
                    && (self.find(Some(first)).is_some() || column(main(), whole).is_none()) =>
            {
                (Some(first.as_str()), rest)
            }
            given => given,
        };
        Found { alias, path, column: column(alias.map_or_else(main, |_| self.find(alias)), path) }
    }

    /// An output's name, or a column of a source that is no entity.
    fn outside_model(&self, alias: Option<&str>, name: &str, path: &[JsonStep]) -> Result<(String, usize)> {
        let Some(alias) = alias else { return Ok((self.quoted(name)?, 1)) };
        let is_plain = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_');
        let words = keys(path);
        // Left for the query that this one is pasted into.
        if self.mode == Mode::Rendered
            && self.find(Some(alias)).is_none()
            && words.len() == path.len()
            && words.iter().copied().chain([alias]).all(is_plain)
        {
            return Ok((format!("{alias}.{}", words.join(".")), path.len()));
        }
        match self.resolve(Some(alias))? {
            Binding { table: Some(table), .. } => Err(Error::invalid_query(format!(
                "Property \"{name}\" was not found in \"{}\".",
                table.entity
            ))),
            binding => Ok((self.column_sql(&binding, name, false)?, 1)),
        }
    }
}

/// The names that `path` begins with.
fn keys(path: &[JsonStep]) -> Vec<&str> {
    path.iter()
        .map_while(|step| if let JsonStep::Key(key) = step { Some(key.as_str()) } else { None })
        .collect()
}
