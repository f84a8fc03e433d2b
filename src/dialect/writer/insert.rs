//! INSERT, and what it does on a conflict.

use super::scope::{Binding, Term};
use super::{Layout, Place, Writer};
use crate::error::{Error, Result};
use crate::query::form::{ConflictTarget, Expr, Insert, OnConflict, Query, Rows};
use crate::query::tenant::mismatch_error;

/// A column, and where each row has its value. With no such place the column takes its default, or the tenant.
type Filled<'a> = (&'a str, Option<usize>);

impl<'a> Writer<'a> {
    pub(super) fn insert(&mut self, insert: &'a Insert, outermost: bool) -> Result<()> {
        self.writing(&insert.write, |w, target| {
            let can = *w.dialect.capabilities();
            let skips = insert.on_conflict.as_ref().is_some_and(|conflict| conflict.set.is_empty());
            // Where no write can stand in a WITH clause, an insert may not follow one either.
            let leading_with = can.writable_cte || !matches!(insert.rows, Rows::Query(_));
            w.with(if leading_with { &insert.write.with } else { &[] })?;
            w.push(if skips && !can.conflict_target { "INSERT IGNORE INTO " } else { "INSERT INTO " });
            w.target_name(&insert.write)?;
            w.place = Place::Select;
            match &insert.rows {
                Rows::Values(rows) => w.values(insert, target, rows)?,
                Rows::Batch { cells, count } => w.batch_values(insert, target, cells, *count, outermost)?,
                Rows::Query(query) => w.selected(insert, target, query, !leading_with)?,
            }
            match &insert.on_conflict {
                Some(conflict) if can.conflict_target => w.on_conflict(conflict, target)?,
                Some(conflict) if !skips => {
                    // RETURNING gives the row in the way even if that stays unchanged, as another tenant's does.
                    let leaks = !insert.write.returning.is_empty() && w.tenant_column(target.table).is_some();
                    w.dialect.require(!leaks, "RETURNING on an upsert that is scoped to a tenant")?;
                    w.on_duplicate_key(conflict, target)?;
                }
                _ => {}
            }
            w.place = Place::Write;
            w.returning(&insert.write, "INSERT", can.insert_returning, outermost)
        })
    }

    pub(super) fn excluded(&mut self, name: &str) -> Result<()> {
        let pattern =
            if self.dialect.capabilities().conflict_target { "EXCLUDED.{0}" } else { "VALUES({0})" };
        self.within(Some(pattern), |w| w.name(name))
    }

    fn values(&mut self, insert: &'a Insert, target: &Binding<'a>, rows: &'a [Vec<Expr>]) -> Result<()> {
        let slices: Vec<&[Expr]> = rows.iter().map(Vec::as_slice).collect();
        let columns = self.columns(insert, target, &slices, rows.len() == 1)?;
        self.separated(rows, ", ", |w, row| w.row_of(target, &columns, row))
    }

    fn batch_values(
        &mut self,
        insert: &'a Insert,
        target: &Binding<'a>,
        cells: &'a [Expr],
        count: usize,
        outermost: bool,
    ) -> Result<()> {
        let spreads = self.batch(count, insert.columns.iter().map(String::as_str).zip(cells), outermost)?;
        let arrays = self.array_columns(target.table, &spreads);
        let groups = self.dialect.traits.reruns && insert.on_conflict.is_none() && !spreads.is_empty();
        self.out.has_bulk = arrays.is_some() || groups;
        if let Some((table, arrays)) = arrays.filter(|_| self.layout == Layout::Bulk) {
            let columns = self.filled(insert, target, &[cells])?;
            self.column_list(&columns, " SELECT ")?;
            self.fields(target, &columns, cells)?;
            return self.unnest(table, &arrays);
        }
        let columns = self.columns(insert, target, &[cells], self.dialect.traits.reruns)?;
        self.rows(", ", |w| w.row_of(target, &columns, cells))
    }

    /// Writes everything between the table's name and the first row. It gives no columns if there is no such row.
    fn columns(
        &mut self,
        insert: &'a Insert,
        target: &Binding<'a>,
        rows: &[&[Expr]],
        one_row: bool,
    ) -> Result<Vec<Filled<'a>>> {
        let mut columns = self.filled(insert, target, rows)?;
        if columns.is_empty() && one_row && insert.on_conflict.is_none() {
            self.push(self.dialect.traits.default_row);
            return Ok(columns);
        }
        if columns.is_empty() {
            let key = target.table.and_then(|table| table.primary_key().next()).map(|column| &column.name);
            let name = key
                .or(insert.columns.first())
                .ok_or_else(|| Error::invalid_query("An insert needs a column."))?;
            columns.push((name, None));
        }
        self.column_list(&columns, " VALUES ")?;
        Ok(columns)
    }

    /// Leaves out the columns that take their default in every row, and adds the tenant's.
    fn filled(
        &mut self,
        insert: &'a Insert,
        target: &Binding<'a>,
        rows: &[&[Expr]],
    ) -> Result<Vec<Filled<'a>>> {
        if rows.is_empty() || rows.iter().any(|row| row.len() != insert.columns.len()) {
            return Err(Error::invalid_query(
                "An insert needs at least one row, with one value for each column.",
            ));
        }
        let given = insert.columns.iter().enumerate();
        let given =
            given.filter(|&(index, _)| rows.iter().any(|row| !matches!(row.get(index), Some(Expr::Default))));
        let mut columns: Vec<Filled> = given.map(|(index, name)| (name.as_str(), Some(index))).collect();
        let tenant =
            self.tenant_column(target.table).filter(|tenant| columns.iter().all(|(name, _)| name != tenant));
        columns.extend(tenant.map(|name| (name, None)));
        Ok(columns)
    }

    fn column_list(&mut self, columns: &[Filled], then: &str) -> Result<()> {
        if !columns.is_empty() {
            self.parenthesized(|w| w.separated(columns, ", ", |w, (name, _)| w.name(name)))?;
        }
        self.push(then);
        Ok(())
    }

    fn row_of(&mut self, target: &Binding<'a>, columns: &[Filled], row: &'a [Expr]) -> Result<()> {
        if columns.is_empty() { Ok(()) } else { self.parenthesized(|w| w.fields(target, columns, row)) }
    }

    fn fields(&mut self, target: &Binding<'a>, columns: &[Filled], row: &'a [Expr]) -> Result<()> {
        self.separated(columns, ", ", |w, &(name, index)| {
            w.assigned(target, name, index.and_then(|index| row.get(index)).unwrap_or(&Expr::Default))
        })
    }

    fn selected(
        &mut self,
        insert: &'a Insert,
        target: &Binding<'a>,
        query: &'a Query,
        with: bool,
    ) -> Result<()> {
        let tenant = self.tenant_column(target.table);
        if tenant.is_some_and(|tenant| {
            insert.columns.is_empty() || insert.columns.iter().any(|name| name == tenant)
        }) {
            return Err(mismatch_error());
        }
        let columns: Vec<Filled> =
            insert.columns.iter().map(String::as_str).chain(tenant).map(|name| (name, None)).collect();
        self.column_list(&columns, " ")?;
        self.with(if with { &insert.write.with } else { &[] })?;
        // Without a WHERE before it, SQLite would take ON CONFLICT for a join's condition.
        let ambiguous = insert.on_conflict.is_some() && !self.dialect.traits.join_needs_on;
        let pattern = match tenant {
            Some(_) => "SELECT selected.*, {1} FROM ({0}) AS selected WHERE 1=1",
            None if ambiguous => "SELECT * FROM ({0}) AS selected WHERE 1=1",
            None => "{0}",
        };
        self.pattern(pattern, 2, |w, index| match query {
            _ if index == 1 => {
                w.tenant();
                Ok(())
            }
            Query::Select(select) => w.select(select, false),
            Query::Expr(expr) => w.expr(expr),
        })
    }

    fn on_conflict(&mut self, conflict: &'a OnConflict, target: &Binding<'a>) -> Result<()> {
        self.push(" ON CONFLICT");
        let names: Vec<&String> = match &conflict.target {
            Some(ConflictTarget::Constraint { constraint }) => {
                self.dialect
                    .require(self.dialect.traits.on_constraint, "a constraint's name as conflict target")?;
                self.within(Some(" ON CONSTRAINT {0}"), |w| w.name(constraint))?;
                Vec::new()
            }
            Some(ConflictTarget::Columns(names)) if !names.is_empty() => names.iter().collect(),
            _ if conflict.set.is_empty() => Vec::new(),
            _ => {
                target.table.iter().flat_map(|table| table.primary_key()).map(|column| &column.name).collect()
            }
        };
        if !names.is_empty() {
            self.within(Some(" ({0})"), |w| w.separated(&names, ", ", |w, name| w.name(name)))?;
        }
        self.place = Place::Write;
        self.conditions(" WHERE ", conflict.index_predicate.as_ref().map(Term::Given).as_slice())?;
        self.place = Place::Conflict;
        if conflict.set.is_empty() {
            self.push(" DO NOTHING");
            return Ok(());
        }
        self.push(" DO UPDATE SET ");
        self.assignments(&conflict.set, target)?;
        let terms = self.conflict_terms(conflict, target)?;
        self.conditions(" WHERE ", &terms)
    }

    fn on_duplicate_key(&mut self, conflict: &'a OnConflict, target: &Binding<'a>) -> Result<()> {
        self.dialect.require(conflict.index_predicate.is_none(), "partial indexes")?;
        self.place = Place::Conflict;
        self.push(" ON DUPLICATE KEY UPDATE ");
        let terms = self.conflict_terms(conflict, target)?;
        if terms.is_empty() {
            return self.assignments(&conflict.set, target);
        }
        // Each assignment sees the ones before it, so the condition is worked out once, ahead of them all.
        self.separated(conflict.set.iter().enumerate(), ", ", |w, (position, (name, expr))| {
            let pattern = match position {
                0 => "{0} = IF(@ironloom_upsert := (({1}) IS TRUE), {2}, {3})",
                _ => "{0} = IF(@ironloom_upsert, {2}, {3})",
            };
            w.pattern(pattern, 4, |w, index| match index {
                0 => w.name(name),
                1 => w.conditions("", &terms),
                2 if matches!(expr, Expr::Default) => w.within(Some("DEFAULT({0})"), |w| w.name(name)),
                2 => w.assigned(target, name, expr),
                _ => w.column_sql(target, name, true).map(|sql| w.push(&sql)),
            })
        })
    }

    /// The row in the way may be another tenant's, and must then stay as it is.
    fn conflict_terms(&mut self, conflict: &'a OnConflict, target: &Binding<'a>) -> Result<Vec<Term<'a>>> {
        Ok(conflict.filter.iter().map(Term::Given).chain(self.tenant_terms(target)?).collect())
    }
}
