//! UPDATE, DELETE and TRUNCATE.

use super::scope::{Binding, Term};
use super::{Layout, Place, Writer};
use crate::error::{Error, Result};
use crate::model::Table;
use crate::query::form::{Assignment, Delete, Expr, Update, UpdateEach};

impl<'a> Writer<'a> {
    pub(super) fn update(&mut self, update: &'a Update, outermost: bool) -> Result<()> {
        self.writing(&update.write, |w, target| {
            w.with(&update.write.with)?;
            w.within(Some("UPDATE {0} SET "), |w| w.target_name(&update.write))?;
            w.assignments(&update.set, target)?;
            let terms = w.row_filter(update.filter.as_ref(), target)?;
            let choose = |w: &mut Self| {
                w.conditions(" WHERE ", &terms)?;
                w.order_by(" ORDER BY ", &update.order_by)?;
                w.paging(update.limit.as_ref(), None)
            };
            match target.table {
                _ if w.dialect.traits.extended_update => choose(w)?,
                // Without a limit the order changes nothing.
                _ if update.limit.is_none() => w.conditions(" WHERE ", &terms)?,
                Some(table) if table.primary_key().next().is_some() => w.chosen_by_key(table, choose)?,
                _ => return Err(w.dialect.lacks("a LIMIT on updating a table whose primary key is unknown")),
            }
            w.returning(&update.write, "UPDATE", w.dialect.capabilities().update_returning, outermost)
        })
    }

    fn chosen_by_key(&mut self, table: &Table, choose: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.pattern(" WHERE ({0}) IN (SELECT {0} FROM {1}", 2, |w, index| match index {
            0 => w.separated(table.primary_key(), ", ", |w, column| w.name(&column.name)),
            _ => w.table_name(table),
        })?;
        choose(self)?;
        // The lock makes the server test the condition again on a row that was changed meanwhile.
        self.push(if self.dialect.capabilities().row_locks { " FOR UPDATE)" } else { ")" });
        Ok(())
    }

    pub(super) fn update_each(&mut self, update: &'a UpdateEach, outermost: bool) -> Result<()> {
        if update.keys.is_empty() {
            return Err(Error::invalid_query("An update of many rows needs a column to find each by."));
        }
        self.writing(&update.write, |w, target| {
            let cells = update.keys.iter().chain(&update.set).map(|(name, expr)| (name.as_str(), expr));
            let spreads = w.batch(update.count, cells, outermost)?;
            let arrays = w.array_columns(target.table, &spreads);
            let is_keyed = update.keys.iter().any(|(_, expr)| matches!(expr, Expr::Spread(_)));
            let by_cases = w.dialect.traits.extended_update
                && update.set.iter().filter(|set| update.is_key(set)).count() <= 1;
            w.out.has_bulk = is_keyed && (arrays.is_some() || by_cases);
            let bulk = w.layout == Layout::Bulk;

            w.with(&update.write.with)?;
            w.within(Some("UPDATE {0} SET "), |w| w.target_name(&update.write))?;
            if bulk && by_cases {
                w.cases(update, target)?;
            } else {
                w.assignments(&update.set, target)?;
                if let Some((table, arrays)) = arrays.filter(|_| bulk) {
                    w.unnest(table, &arrays)?;
                }
                w.push(" WHERE ");
                w.key_match(&update.keys, target)?;
            }
            let filters = w.filters(target, true)?;
            w.conditions(" AND ", &filters)?;
            w.returning(&update.write, "UPDATE", w.dialect.capabilities().update_returning, outermost)
        })
    }

    fn key_match(&mut self, keys: &'a [Assignment], target: &Binding<'a>) -> Result<()> {
        self.separated(keys, " AND ", |w, (name, expr)| {
            w.name(name)?;
            w.push(" = ");
            w.cell(target.column(name), expr)
        })
    }

    /// Many rows' values as one CASE for each column.
    ///
    /// Joining a UNION of placeholders would be shorter, but MariaDB 10.11 crashes if such a prepared statement
    /// runs again with values of other sizes.
    fn cases(&mut self, update: &'a UpdateEach, target: &Binding<'a>) -> Result<()> {
        // Each assignment sees the ones before it, so a column that finds the rows is changed last.
        let (last, first): (Vec<_>, Vec<_>) = update.set.iter().partition(|set| update.is_key(set));
        let tenant = self.tenant_column(target.table);
        self.separated(first.into_iter().chain(last), ", ", |w, (name, expr)| {
            w.within(Some("{0} = "), |w| w.name(name))?;
            if !matches!(expr, Expr::Spread(_)) || tenant == Some(name) {
                return w.assigned(target, name, expr);
            }
            w.push("CASE");
            w.rows("", |w| {
                w.within(Some(" WHEN {0} THEN "), |w| w.key_match(&update.keys, target))?;
                w.cell(target.column(name), expr)
            })?;
            w.within(Some(" ELSE {0} END"), |w| w.name(name))
        })?;
        self.push(" WHERE ");
        self.separated(update.keys.chunks(1), " AND ", |w, key| w.among_rows(key, target))?;
        if update.keys.len() == 1 {
            return Ok(());
        }
        // IS TRUE keeps it from the indexes, as `Traits::slow_row_lists` asks.
        self.within(Some(" AND ({0}) IS TRUE"), |w| w.among_rows(&update.keys, target))
    }

    fn among_rows(&mut self, keys: &'a [Assignment], target: &Binding<'a>) -> Result<()> {
        self.within(Some("({0}) IN ("), |w| w.separated(keys, ", ", |w, (name, _)| w.name(name)))?;
        self.rows(", ", |w| {
            w.parenthesized(|w| w.separated(keys, ", ", |w, (name, expr)| w.cell(target.column(name), expr)))
        })?;
        self.sql(")")
    }

    pub(super) fn delete(&mut self, delete: &'a Delete, outermost: bool) -> Result<()> {
        self.writing(&delete.write, |w, target| {
            w.with(&delete.write.with)?;
            w.push("DELETE FROM ");
            w.target_name(&delete.write)?;
            let terms = w.row_filter(delete.filter.as_ref(), target)?;
            w.conditions(" WHERE ", &terms)?;
            w.returning(&delete.write, "DELETE", w.dialect.capabilities().delete_returning, outermost)
        })
    }

    /// A table that also holds the rows of other tenants or classes loses only its own.
    pub(super) fn truncate(&mut self, id: usize, cascade: bool) -> Result<()> {
        let table = self.model.table(id)?;
        let target = Binding {
            alias: None,
            sql: self.quoted(&table.name)?,
            table: Some(table),
            is_target: true,
            level: 0,
        };
        self.place = Place::Write;
        let filters = self.filters(&target, true)?;
        let whole = filters.is_empty() && self.dialect.traits.truncate;
        let cascades = whole && self.dialect.traits.truncate_cascade;
        self.dialect.require(
            cascades || !cascade,
            &format!("clearing table with cascade option ({})", table.entity),
        )?;
        self.push(if whole { "TRUNCATE TABLE " } else { "DELETE FROM " });
        self.table_name(table)?;
        self.push(if cascade { " CASCADE" } else { "" });
        self.conditions(" WHERE ", &filters)
    }

    fn row_filter(&mut self, given: Option<&'a Expr>, target: &Binding<'a>) -> Result<Vec<Term<'a>>> {
        Ok(given.map(Term::Given).into_iter().chain(self.filters(target, true)?).collect())
    }
}
