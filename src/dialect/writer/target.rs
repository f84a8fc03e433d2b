//! What inserts, updates and deletes share: the table, its values, and RETURNING.

use super::scope::Binding;
use super::select::Delivery;
use super::{Layout, Place, Writer};
use crate::error::{Error, Result};
use crate::model::{Column, Table};
use crate::query::form::{Assignment, Expr, Slot, TableRef, Write};
use crate::query::template::{Piece, Wrap};
use crate::query::tenant::mismatch_error;

/// The alias of a batch's rows when they come as arrays. Its columns are `_0`, `_1` and so on.
const ROWS: &str = "_rows";

impl<'a> Writer<'a> {
    /// Runs `body` with the written table in view. No alias is declared, as not every server takes one.
    pub(super) fn writing(
        &mut self,
        write: &'a Write,
        body: impl FnOnce(&mut Self, &Binding<'a>) -> Result<()>,
    ) -> Result<()> {
        self.statement(&write.params, write.bare_names, Place::Write, |w| {
            let (table, name) = match &write.table {
                TableRef::Model(id) => w.model.table(*id).map(|table| (Some(table), table.name.as_str()))?,
                TableRef::Named(path) => (None, path.last().map_or("", String::as_str)),
            };
            let target = Binding {
                alias: write.alias.clone(),
                sql: w.quoted(name)?,
                table,
                is_target: true,
                level: w.depth,
            };
            w.comment(write.comment.as_deref());
            w.scope.push(target.clone());
            body(w, &target)
        })
    }

    pub(super) fn target_name(&mut self, write: &Write) -> Result<()> {
        match &write.table {
            TableRef::Model(id) => self.table_name(self.model.table(*id)?),
            TableRef::Named(path) => self.path(path),
        }
    }

    pub(super) fn returning(
        &mut self,
        write: &'a Write,
        verb: &str,
        can: bool,
        outermost: bool,
    ) -> Result<()> {
        if write.returning.is_empty() {
            return Ok(());
        }
        self.dialect.require(can, &format!("RETURNING on {verb}"))?;
        self.push(" RETURNING ");
        self.outputs(&write.returning, if outermost { Delivery::Direct } else { Delivery::Inner })
    }

    /// Marks the statement as a batch, and gives the columns that have a value for each row.
    pub(super) fn batch<'b>(
        &mut self,
        count: Slot,
        cells: impl Iterator<Item = (&'b str, &'b Expr)>,
        outermost: bool,
    ) -> Result<Vec<(&'b str, Slot)>> {
        if !outermost {
            return Err(Error::invalid_query("A batch cannot be part of another statement."));
        }
        let spreads =
            cells.filter_map(
                |(name, expr)| if let Expr::Spread(slot) = expr { Some((name, *slot)) } else { None },
            );
        let spreads: Vec<_> = spreads.collect();
        self.out.batch = Some((count, spreads.iter().map(|&(_, slot)| slot).collect()));
        Ok(spreads)
    }

    /// What `write` writes is repeated for each row of a batch.
    pub(super) fn rows(
        &mut self,
        separator: &'static str,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let row = self.capture(write)?;
        self.piece(Piece::Rows { row, separator });
        Ok(())
    }

    /// The columns of a batch, if each can travel as one array.
    pub(super) fn array_columns(
        &self,
        table: Option<&'a Table>,
        spreads: &[(&str, Slot)],
    ) -> Option<(&'a Table, Vec<(&'a Column, Slot)>)> {
        let table = table.filter(|_| self.uses_arrays() && !spreads.is_empty())?;
        let flat =
            |&(name, slot): &(&str, Slot)| Some((table.column(name).filter(|column| !column.array)?, slot));
        Some((table, spreads.iter().map(flat).collect::<Option<_>>()?))
    }

    pub(super) fn unnest(&mut self, table: &Table, columns: &[(&Column, Slot)]) -> Result<()> {
        self.push(" FROM unnest(");
        self.separated(columns, ", ", |w, &(column, slot)| {
            if w.wrap(Some(column)) == Wrap::default() {
                return w.array_like(Piece::Cells(slot), table, column);
            }
            w.piece(Piece::Cells(slot));
            w.push("::text[]");
            Ok(())
        })?;
        let names: Vec<_> = (0..columns.len()).map(|index| format!("_{index}")).collect();
        self.push(&format!(") AS {ROWS}({})", names.join(", ")));
        Ok(())
    }

    pub(super) fn assignments(&mut self, set: &'a [Assignment], target: &Binding<'a>) -> Result<()> {
        if set.is_empty() {
            return Err(Error::invalid_query("An update needs at least one column to set."));
        }
        self.separated(set, ", ", |w, (name, expr)| {
            w.name(name)?;
            w.push(" = ");
            w.assigned(target, name, expr)
        })
    }

    /// The new value of a column. A tenant column gets the current tenant, whatever the form says.
    pub(super) fn assigned(&mut self, target: &Binding<'a>, name: &str, expr: &'a Expr) -> Result<()> {
        if self.tenant_column(target.table) != Some(name) {
            return self.cell(target.column(name), expr);
        }
        match expr {
            Expr::Value(slot) | Expr::Spread(slot) => self.out.claims.push(*slot),
            Expr::Default | Expr::Literal(serde_json::Value::Null) => {}
            Expr::Excluded(column) | Expr::Column(None, column) if column == name => {}
            _ => return Err(mismatch_error()),
        }
        self.tenant();
        Ok(())
    }

    pub(super) fn cell(&mut self, column: Option<&'a Column>, expr: &'a Expr) -> Result<()> {
        let position = |slot| self.out.batch.as_ref()?.1.iter().position(|cell| cell == slot);
        match expr {
            Expr::Value(slot) => self.typed_value(*slot, column),
            Expr::Default => self.default_sql(column).map(|sql| self.push(&sql)),
            Expr::Spread(slot) if let Some(index) = position(slot) => {
                let wrap = self.wrap(column);
                let piece = if self.layout == Layout::Bulk && self.uses_arrays() {
                    Piece::Sql(format!("{}{ROWS}._{index}{}", wrap.0, wrap.1))
                } else {
                    Piece::Cell { slot: *slot, wrap, default: self.default_sql(column)? }
                };
                self.piece(piece);
                Ok(())
            }
            _ => self.expr(expr),
        }
    }

    fn default_sql(&mut self, column: Option<&'a Column>) -> Result<String> {
        if self.dialect.traits.default_keyword {
            return Ok("DEFAULT".into());
        }
        let Some(default) = column.and_then(|column| column.default.as_ref()) else {
            return Ok("NULL".into());
        };
        match self.capture(|w| w.expr(default))?.as_slice() {
            [Piece::Sql(sql)] => Ok(sql.clone()),
            _ => Err(Error::internal("A column's default holds a placeholder")),
        }
    }
}
