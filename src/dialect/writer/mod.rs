//! Writes a form as a template. Each file adds the methods for one part of a statement.

mod compare;
mod expr;
mod function;
mod insert;
mod list;
mod property;
mod scope;
mod select;
mod source;
mod target;
mod text;
mod update;

use std::mem::{replace, take};

use self::scope::Binding;
use super::Dialect;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::query::form::{Cte, Form, Params, Slot, too_deep};
use crate::query::template::Piece;
use crate::statement::Read;

/// Expressions and subqueries within each other. Parameters that name each other could otherwise loop.
const MAX_DEPTH: usize = 300;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// To be run as the current tenant.
    Scoped,
    /// To be run on the rows of all tenants.
    Unscoped,
    /// To be read, or pasted into another query: lists are plain, and parameters may be missing.
    Rendered,
}

/// Which of a batch's two templates to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    General,
    Bulk,
}

#[derive(Debug, Default)]
pub struct Written {
    pub pieces: Vec<Piece>,
    pub reads: Vec<Read>,
    /// The first thing in the statement that belongs to tenants.
    pub tenant_subject: Option<String>,
    /// The slots in which the caller gave values for a tenant column.
    pub claims: Vec<Slot>,
    /// For a batch: the slot of its row count, and those of its columns.
    pub batch: Option<(Slot, Vec<Slot>)>,
    /// The batch can also be written in `Layout::Bulk`.
    pub has_bulk: bool,
    /// Some of the SQL is the user's, and may name tables that the planner does not see.
    pub hand_written: bool,
}

pub struct Writer<'a> {
    model: &'a Model,
    dialect: &'a Dialect,
    mode: Mode,
    layout: Layout,
    out: Written,
    /// The sources in view, innermost last.
    scope: Vec<Binding<'a>>,
    params: Vec<&'a Params>,
    place: Place,
    bare_names: bool,
    /// The tenant's scope does not apply here.
    lifted: bool,
    depth: usize,
}

/// Where the writer is, relative to the table that a statement writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    /// The table is the only one in view, so its columns need no qualifier.
    Write,
    /// The proposed row is in view too.
    Conflict,
    Select,
}

impl<'a> Writer<'a> {
    pub fn new(model: &'a Model, dialect: &'a Dialect, mode: Mode, layout: Layout) -> Self {
        let (out, scope, params) = Default::default();
        Self {
            model,
            dialect,
            mode,
            layout,
            out,
            scope,
            params,
            place: Place::Select,
            bare_names: false,
            lifted: mode == Mode::Unscoped,
            depth: 0,
        }
    }

    pub fn write(mut self, form: &'a Form) -> Result<Written> {
        self.form(form, true)?;
        Ok(self.out)
    }

    /// Only the `outermost` statement's outputs reach the caller.
    fn form(&mut self, form: &'a Form, outermost: bool) -> Result<()> {
        match form {
            Form::Select(select) => self.select(select, outermost),
            Form::Insert(insert) => self.insert(insert, outermost),
            Form::Update(update) => self.update(update, outermost),
            Form::UpdateEach(update) => self.update_each(update, outermost),
            Form::Delete(delete) => self.delete(delete, outermost),
            Form::Truncate { table, cascade } => self.truncate(*table, *cascade),
            Form::Raw(expr) => self.expr(expr),
            Form::Verbatim(sql, _) => self.sql(sql),
        }
    }

    /// Runs `write` with a statement's own parameters in view, and forgets the aliases that it declares.
    fn statement(
        &mut self,
        params: &'a Params,
        bare_names: bool,
        place: Place,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let outer = (self.scope.len(), replace(&mut self.place, place), self.bare_names);
        self.bare_names |= bare_names;
        self.params.push(params);
        self.nested(write)?;
        self.params.pop();
        self.scope.truncate(outer.0);
        (self.place, self.bare_names) = (outer.1, outer.2);
        Ok(())
    }

    fn nested(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.depth == MAX_DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        write(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn comment(&mut self, comment: Option<&str>) {
        let Some(mut comment) = comment.map(|comment| comment.replace('\0', "")) else { return };
        while comment.contains("*/") {
            comment = comment.replace("*/", "");
        }
        // Comments nest on PostgreSQL.
        self.push(&format!("/* {} */ ", comment.replace("/*", "/ *")));
    }

    fn with(&mut self, ctes: &'a [Cte]) -> Result<()> {
        if ctes.is_empty() {
            return Ok(());
        }
        self.push(if ctes.iter().any(|cte| cte.recursive) { "WITH RECURSIVE " } else { "WITH " });
        self.separated(ctes, ", ", Self::cte)?;
        self.push(" ");
        Ok(())
    }

    fn cte(&mut self, cte: &'a Cte) -> Result<()> {
        let can = self.dialect.capabilities();
        let reads = matches!(cte.body, Form::Select(_) | Form::Raw(_));
        self.dialect.require(reads || can.writable_cte, "writes in a common table expression")?;
        self.name(&cte.name)?;
        if !cte.columns.is_empty() {
            self.parenthesized(|w| w.separated(&cte.columns, ", ", |w, column| w.name(column)))?;
        }
        // Without the hint the result is the same, and TypeORM too leaves it out where it is unknown.
        self.push(match cte.materialized.filter(|_| can.materialized_cte) {
            Some(true) => " AS MATERIALIZED ",
            Some(false) => " AS NOT MATERIALIZED ",
            None => " AS ",
        });
        let place = replace(&mut self.place, Place::Select);
        self.parenthesized(|w| w.form(&cte.body, false))?;
        self.place = place;
        Ok(())
    }

    fn push(&mut self, sql: &str) {
        match self.out.pieces.last_mut() {
            Some(Piece::Sql(last)) => last.push_str(sql),
            _ => self.out.pieces.push(Piece::Sql(sql.to_owned())),
        }
    }

    /// `push`, where a result is wanted.
    fn sql(&mut self, sql: &str) -> Result<()> {
        self.push(sql);
        Ok(())
    }

    fn piece(&mut self, piece: Piece) {
        match piece {
            Piece::Sql(sql) => self.push(&sql),
            piece => self.out.pieces.push(piece),
        }
    }

    /// The text since the last placeholder.
    fn tail(&self) -> &str {
        match self.out.pieces.last() {
            Some(Piece::Sql(last)) => last,
            _ => "",
        }
    }

    fn cut_tail(&mut self, length: usize) {
        if let Some(Piece::Sql(last)) = self.out.pieces.last_mut() {
            last.truncate(last.floor_char_boundary(length));
        }
    }

    /// Gives what `write` writes, in place of adding it to the statement.
    fn capture(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<Vec<Piece>> {
        let outer = take(&mut self.out.pieces);
        write(self)?;
        Ok(replace(&mut self.out.pieces, outer))
    }

    fn parenthesized(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.push("(");
        write(self)?;
        self.push(")");
        Ok(())
    }

    fn separated<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut write: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        items.into_iter().enumerate().try_for_each(|(index, item)| {
            self.push(if index == 0 { "" } else { separator });
            write(self, item)
        })
    }

    /// Writes a pattern, as `Syntax` describes them, for `count` arguments.
    fn pattern(
        &mut self,
        pattern: &str,
        count: usize,
        mut argument: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let mut rest = pattern;
        while let Some((before, after)) = rest.split_once('{') {
            let (mark, after) = after.split_once('}').unwrap_or((after, ""));
            self.push(before);
            match mark.parse() {
                Ok(index) if index < count => argument(self, index)?,
                Ok(_) => {
                    return Err(Error::invalid_query(format!(
                        "{pattern} needs more than {count} arguments."
                    )));
                }
                Err(_) => self.separated(0..count, ", ", &mut argument)?,
            }
            rest = after;
        }
        self.push(rest);
        Ok(())
    }

    /// Writes one thing, inside `pattern` if there is one.
    fn within(
        &mut self,
        pattern: Option<&str>,
        mut write: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.pattern(pattern.unwrap_or("{0}"), 1, |w, _| write(w))
    }

    fn quoted(&self, name: &str) -> Result<String> {
        if name.is_empty() || name.contains('\0') {
            return Err(Error::invalid_query(format!("{name:?} is not a valid name.")));
        }
        Ok(if self.bare_names { name.to_owned() } else { self.dialect.quote(name) })
    }

    fn name(&mut self, name: &str) -> Result<()> {
        let quoted = self.quoted(name)?;
        self.push(&quoted);
        Ok(())
    }

    fn path(&mut self, names: &[String]) -> Result<()> {
        self.separated(names, ".", |w, name| w.name(name))
    }
}
