//! UPDATE, DELETE and TRUNCATE.

use super::scope::{Binding, Term};
use super::target::ROWS;
use super::{Layout, Place, Writer};
use crate::error::{Error, Result};
use crate::model::Table;
use crate::query::form::{Delete, Expr, Slot, Update, UpdateEach};
use crate::query::template::{Piece, Wrap};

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
            let keyed = update.keys.iter().filter(|(_, expr)| matches!(expr, Expr::Spread(_))).count();
            let arrays = w.array_columns(target.table, &spreads);
            let joinable = target.table.filter(|_| w.dialect.traits.extended_update);
            w.out.has_bulk = keyed > 0 && (arrays.is_some() || joinable.is_some());
            let bulk = w.layout == Layout::Bulk;

            w.with(&update.write.with)?;
            w.push("UPDATE ");
            if let Some(table) = joinable.filter(|_| bulk) {
                w.derived_rows(table, &spreads, keyed)?;
            }
            w.target_name(&update.write)?;
            w.push(" SET ");
            w.assignments(&update.set, target)?;
            if let Some((table, arrays)) = arrays.filter(|_| bulk) {
                w.unnest(table, &arrays)?;
            }
            w.push(" WHERE ");
            w.separated(&update.keys, " AND ", |w, (name, expr)| {
                let column = target.table.and_then(|table| table.column(name));
                // Compared with text, a 64-bit key would be rounded to a double.
                let exact =
                    bulk && joinable.is_some() && column.is_some_and(|column| column.kind == "bigint");
                w.name(name)?;
                w.within(Some(if exact { " = CAST({0} AS DECIMAL(20))" } else { " = {0}" }), |w| {
                    w.cell(column, expr)
                })
            })?;
            let filters = w.filters(target, true)?;
            w.conditions(" AND ", &filters)?;
            w.returning(&update.write, "UPDATE", w.dialect.capabilities().update_returning, outermost)
        })
    }

    /// A batch's rows as a table to join. The first `keyed` of `spreads` find the rows.
    fn derived_rows(&mut self, table: &Table, spreads: &[(&str, Slot)], keyed: usize) -> Result<()> {
        // The empty first branch names the columns, and lends each text key its column's collation.
        self.push("(SELECT ");
        self.separated(spreads.iter().enumerate(), ", ", |w, (index, (name, _))| {
            let is_text = table.column(name).is_some_and(|column| column.kind.contains("char"));
            let source = if index < keyed && is_text { w.quoted(name)? } else { "NULL".into() };
            w.push(&format!("{source} AS _{index}"));
            Ok(())
        })?;
        self.within(Some(" FROM {0} WHERE 0=1"), |w| w.table_name(table))?;
        let row = self.capture(|w| {
            w.push(" UNION ALL SELECT ");
            w.separated(spreads, ", ", |w, &(_, slot)| {
                w.piece(Piece::Cell { slot, wrap: Wrap::default(), default: "NULL".into() });
                Ok(())
            })
        })?;
        self.piece(Piece::Rows { row, separator: "" });
        // In this order the server looks each row up by its key, and locks no others.
        self.push(&format!(") AS {ROWS} STRAIGHT_JOIN "));
        Ok(())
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
