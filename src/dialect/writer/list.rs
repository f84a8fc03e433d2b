//! Lists of any length: one array where the server has arrays, and otherwise placeholders.

use super::{Mode, Writer};
use crate::error::Result;
use crate::model::{Column, Table};
use crate::query::form::{Expr, Select, Slot};
use crate::query::lexer::{Kind, Token, code};
use crate::query::template::{List, Piece, Usage, Wrap};

impl<'a> Writer<'a> {
    pub(super) fn in_list(&mut self, left: &'a [Expr], slot: Slot) -> Result<()> {
        let columns: Vec<_> = left.iter().map(|expr| self.column_of(expr)).collect();
        let wraps: Vec<Wrap> = columns.iter().map(|&column| self.wrap(column)).collect();
        let fits_array = |column: &Column| !column.array && self.dialect.syntax.writing(column).is_none();
        if self.uses_arrays() && columns.iter().flatten().all(|column| fits_array(column)) {
            let stored: Option<Vec<_>> = left.iter().map(|expr| self.stored_column(expr)).collect();
            match (left, stored) {
                ([only], _) => return self.any_of(only, slot),
                (_, Some(stored)) => return self.in_arrays(left, &stored, slot),
                _ => {}
            }
        }
        let tuples = left.len() > 1;
        let by_field = tuples && self.dialect.traits.slow_row_lists;
        let (open, tail) = if tuples { self.dialect.traits.row_list } else { ("(", ")") };
        let mut head_of = |fields| self.capture(|w| w.row(fields).map(|()| w.push(&format!(" IN {open}"))));
        let head = head_of(left)?;
        let field_heads = left.chunks(1).filter(|_| by_field).map(head_of).collect::<Result<_>>()?;
        self.piece(Piece::List(Box::new(List {
            slot,
            head,
            tail,
            empty: "0=1".into(),
            wraps,
            tuples,
            padded: true,
            field_heads,
        })));
        Ok(())
    }

    pub(super) fn in_query(&mut self, left: &'a [Expr], select: &'a Select) -> Result<()> {
        self.row(left)?;
        let restricted = self.dialect.traits.restricted_subqueries
            && (select.limit.is_some() || select.offset.is_some() || self.find(None).is_some());
        self.push(" IN ");
        self.within(restricted.then_some("(SELECT * FROM {0} AS list)"), |w| w.subquery(select))
    }

    /// A list in the user's SQL. `closed` tells that a parenthesis follows it.
    pub(super) fn spread(&mut self, slot: Slot, closed: bool) -> Result<()> {
        let arrays = self.dialect.capabilities().arrays;
        let mut list = List { slot, tuples: !arrays, ..List::default() };
        if let Some(open) = closed.then(|| self.open_in()).flatten() {
            if self.uses_arrays() && open.as_any {
                self.cut_tail(open.start);
                self.push(if open.negated { "!= ALL(" } else { "= ANY(" });
                self.piece(Piece::Value(slot, Usage::Array));
                return Ok(());
            }
            list.empty = format!(
                "SELECT {}{} WHERE 0=1",
                vec!["NULL"; open.width].join(", "),
                self.dialect.traits.no_table
            );
            (list.tuples, list.padded) = (!arrays || open.width > 1, true);
        }
        self.piece(Piece::List(Box::new(list)));
        Ok(())
    }

    /// An array parameter whose elements have the type that this column really has, whatever the model says.
    pub(super) fn array_like(&mut self, array: Piece, table: &Table, column: &Column) -> Result<()> {
        self.push("COALESCE(");
        self.piece(array);
        let shadowed = table.schema.is_none() && self.dialect.syntax.is_type_name(&table.name);
        let pattern =
            if shadowed { ", ARRAY(SELECT {1} FROM {0} LIMIT 0))" } else { ", ARRAY[(NULL::{0}).{1}])" };
        self.pattern(
            pattern,
            2,
            |w, index| if index == 0 { w.table_name(table) } else { w.name(&column.name) },
        )
    }

    pub(super) fn uses_arrays(&self) -> bool {
        self.dialect.capabilities().arrays && self.mode != Mode::Rendered
    }

    fn any_of(&mut self, left: &'a Expr, slot: Slot) -> Result<()> {
        self.operand(left)?;
        self.push(" = ANY(");
        self.piece(Piece::Value(slot, Usage::Array));
        self.push(")");
        Ok(())
    }

    fn in_arrays(&mut self, left: &'a [Expr], columns: &[(&Table, &Column)], slot: Slot) -> Result<()> {
        self.row(left)?;
        self.pattern(" IN (SELECT * FROM unnest({*}))", columns.len(), |w, index| {
            let array = Piece::Value(slot, Usage::Field(index));
            columns.get(index).map_or(Ok(()), |(table, column)| w.array_like(array, table, column))
        })
    }

    fn stored_column(&self, expr: &Expr) -> Option<(&'a Table, &'a Column)> {
        let Expr::Column(alias, name) = expr else { return None };
        let table = self.find(alias.as_deref())?.table?;
        Some((table, table.column(name).filter(|column| column.query.is_none())?))
    }

    fn row(&mut self, fields: &'a [Expr]) -> Result<()> {
        match fields {
            [only] => self.operand(only),
            _ => self.parenthesized(|w| w.separated(fields, ", ", Self::expr)),
        }
    }

    /// The `IN (` that the text so far ends in, if it does.
    fn open_in(&self) -> Option<OpenIn> {
        let tokens: Vec<Token> = code(self.tail(), self.dialect.server()).collect();
        let (left, first) = match tokens.as_slice() {
            [left @ .., not, word, open] if not.is("NOT") && word.is("IN") && open.is("(") => (left, not),
            [left @ .., word, open] if word.is("IN") && open.is("(") => (left, word),
            _ => return None,
        };
        let mut arrays = self.scope.iter().flat_map(|binding| binding.table).flat_map(|table| &table.columns);
        let is_array = left
            .last()
            .is_some_and(|last| arrays.any(|c| c.array && self.dialect.quote(&c.name) == last.text));
        let mut operand =
            left.iter().rev().take_while(|token| !token.is_any(BEFORE_OPERAND) && !token.is_any(&["(", ","]));
        let (width, follows_equals) = (row_width(left), operand.any(|token| token.is("=")));
        Some(OpenIn {
            start: first.start,
            negated: first.is("NOT"),
            width,
            as_any: width == 1 && !is_array && !follows_equals,
        })
    }
}

const BEFORE_OPERAND: &[&str] = &["AND", "OR", "NOT", "WHERE", "ON", "HAVING", "WHEN", "SELECT", "ROW"];

struct OpenIn {
    start: usize,
    negated: bool,
    /// The number of fields on its left.
    width: usize,
    /// `= ANY(` can stand for it. There are no arrays of rows or of arrays, and `=` does not chain.
    as_any: bool,
}

/// The number of fields in the `(a, b)` that `tokens` end in. Anything else is one field.
fn row_width(tokens: &[Token]) -> usize {
    let (mut depth, mut commas) = (0_usize, 0);
    let mut backwards = tokens.iter().rev();
    for token in backwards.by_ref() {
        commas += usize::from(depth == 1 && token.is(","));
        depth = (depth + usize::from(token.is(")"))).saturating_sub(usize::from(token.is("(")));
        if depth == 0 {
            break;
        }
    }
    let is_call =
        backwards.next().is_some_and(|token| token.kind == Kind::Word && !token.is_any(BEFORE_OPERAND));
    if depth > 0 || is_call { 1 } else { commas + 1 }
}
