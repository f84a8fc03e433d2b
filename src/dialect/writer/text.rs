//! SQL written by the user: property paths and named parameters in it are resolved, and the rest is copied.

use std::ops::Range;

use super::scope::Binding;
use super::{Mode, Place, Writer};
use crate::error::Result;
use crate::query::bind::missing_parameter;
use crate::query::form::{Expr, Part, Text};
use crate::query::lexer::{Kind, Token, tokens};
use crate::query::template::Piece;
use crate::query::tenant::{self, SCHEMA_NAME, VALUE_NAME};

/// In tokens.
const LONGEST_PATH: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Reading {
    Text,
    /// It holds its own values and names its own columns, so only `alias.property` is resolved.
    Fragment,
}

impl<'a> Writer<'a> {
    pub(super) fn text(&mut self, text: &'a Text) -> Result<()> {
        self.params.push(&text.params);
        self.resolved(&text.sql, Reading::Text)?;
        self.params.pop();
        self.sql(self.line_end(&text.sql))
    }

    fn resolved(&mut self, sql: &str, reading: Reading) -> Result<()> {
        let all: Vec<Token> = tokens(sql, self.dialect.server()).collect();
        let (mut at, mut brackets) = (0, 0_usize);
        while let Some((before, from @ [token, after @ ..])) = all.split_at_checked(at) {
            brackets = (brackets + usize::from(token.is("["))).saturating_sub(usize::from(token.is("]")));
            let previous = || before.iter().rfind(|token| token.is_code());
            let used = match token.kind {
                Kind::Word if previous().is_some_and(|token| token.is(".")) => 0,
                Kind::Word => {
                    // A type, an output's name or a variable is no column.
                    let names_other = previous().is_some_and(|token| token.is_any(&["::", "AS"]))
                        || before.last().is_some_and(|token| token.is("@"));
                    self.property_path(
                        from,
                        reading == Reading::Text && self.place != Place::Select && !names_other,
                    )?
                }
                Kind::Named if reading == Reading::Fragment => 0,
                Kind::Named if brackets > 0 && self.is_slice(before, token) => {
                    self.push(":");
                    self.resolved(token.text.trim_start_matches(':'), reading).map(|()| 1)?
                }
                Kind::Named => self.parameter(token.text, after).map(|()| 1)?,
                _ => 0,
            };
            self.push(if used == 0 { token.text } else { "" });
            at += used.max(1);
        }
        Ok(())
    }

    pub(super) fn parts(&mut self, parts: &'a [Part]) -> Result<()> {
        for (index, part) in parts.iter().enumerate() {
            let closed =
                matches!(parts.get(index + 1), Some(Part::Sql(next)) if next.trim_start().starts_with(')'));
            match part {
                Part::Sql(sql) if self.scope.is_empty() => self.push(sql),
                Part::Sql(sql) => self.resolved(sql, Reading::Fragment)?,
                Part::Expr(Expr::Spread(slot)) => self.spread(*slot, closed)?,
                Part::Expr(expr @ (Expr::And(_) | Expr::Or(_))) => self.condition(expr)?,
                Part::Expr(expr @ Expr::Arithmetic(..)) => self.operand(expr)?,
                Part::Expr(expr) => self.expr(expr)?,
            }
        }
        if let Some(Part::Sql(_)) = parts.last() {
            // Lexed with stand-ins for the holes, since a string or a comment may span one.
            self.push(self.line_end(&skeleton(parts)));
        }
        Ok(())
    }

    /// A newline if `sql` ends in a comment, which would swallow the rest of the statement.
    pub(super) fn line_end(&self, sql: &str) -> &'static str {
        let last = tokens(sql, self.dialect.server()).last();
        if last.is_some_and(|token| token.kind == Kind::LineComment) { "\n" } else { "" }
    }

    /// Writes the column that `tokens` begin with, and tells how many of them that took. It may be none.
    fn property_path(&mut self, tokens: &[Token], takes_bare: bool) -> Result<usize> {
        // Aliases and properties may themselves hold dots and hyphens, so the longest known one wins.
        let in_path = |token: &&Token| token.kind == Kind::Word || token.is_any(&[".", "-"]);
        let length = tokens.iter().take(LONGEST_PATH).take_while(in_path).count();
        let spelled =
            |range: Range<usize>| Some(tokens.get(range)?.iter().map(|token| token.text).collect::<String>());
        let is_at = |index: usize, symbol| tokens.get(index).is_some_and(|token| token.is(symbol));
        let column = |binding: &Binding<'a>, start: usize| {
            let mut ends = (start + 1..=length).rev().filter(|&end| !is_at(end, "("));
            ends.find_map(|end| Some((&binding.table?.column_at(&spelled(start..end)?)?.name, end)))
        };
        let mut dots = (1..length).rev().filter(|&dot| is_at(dot, "."));
        let (sql, used) = if let Some((binding, dot)) =
            dots.find_map(|dot| Some((self.find(Some(&spelled(0..dot)?))?, dot)))
        {
            match column(binding, dot + 1) {
                Some((name, end)) => (self.column_sql(binding, name, true)?, end),
                // `auth.uid()` calls a function of a schema, whatever aliases there are.
                None if is_at(dot + 2, "(") => return Ok(0),
                None => (binding.sql.clone(), dot),
            }
        } else if let Some(target) = self.find(None).filter(|_| takes_bare)
            && let Some((name, end)) = column(target, 0)
            && !is_at(end, ".")
        {
            (self.column_sql(target, name, false)?, end)
        } else {
            return Ok(0);
        };
        self.push(&sql);
        Ok(used)
    }

    /// Whether `token` is the second half of `list[1:n]`, or of `list[:n]`.
    fn is_slice(&self, before: &[Token], token: &Token) -> bool {
        match before {
            [.., list, open] if open.is("[") => {
                let name = token.text.trim_start_matches(':');
                // In rendered text the parameter may still come, and a slice is written back as it was.
                let unknown = self.param(name).is_none() && self.mode != Mode::Rendered;
                unknown && list.is_code() && !list.is_any(&["ARRAY", "["])
            }
            [.., bound] => matches!(bound.kind, Kind::Word | Kind::Named) || bound.is_any(&[")", "]"]),
            [] => false,
        }
    }

    fn param(&self, name: &str) -> Option<&'a Expr> {
        self.params.iter().rev().find_map(|params| params.get(name))
    }

    fn parameter(&mut self, token: &str, after: &[Token]) -> Result<()> {
        let (name, spread) = (token.trim_start_matches([':', '.']), token.starts_with(":..."));
        match self.param(name) {
            _ if name == VALUE_NAME => self.pasted_tenant(),
            _ if name.split('.').next() == Some(SCHEMA_NAME) => self.pasted_schema(name),
            Some(Expr::Value(slot) | Expr::Spread(slot)) if spread => self
                .spread(*slot, after.iter().find(|token| token.is_code()).is_some_and(|token| token.is(")"))),
            Some(expr) => self.operand(expr),
            None if self.mode == Mode::Rendered => {
                self.piece(Piece::Named { name: name.to_owned(), spread });
                Ok(())
            }
            None => Err(missing_parameter(name)),
        }
    }

    /// The tenant in a rendered subquery, where it follows `column =`.
    fn pasted_tenant(&mut self) -> Result<()> {
        if self.is_scoped("A table of this query") {
            self.tenant();
            return Ok(());
        }
        let column =
            self.tail().strip_suffix("= ").ok_or_else(|| tenant::missing("A value of this query"))?;
        self.cut_tail(column.len());
        self.push("IS NOT NULL");
        Ok(())
    }

    fn pasted_schema(&mut self, name: &str) -> Result<()> {
        if self.is_scoped("A table of this query") {
            self.piece(Piece::TenantSchema);
        } else {
            self.name(self.dialect.server().schema.as_deref().unwrap_or("public"))?;
        }
        self.push(name.trim_start_matches(SCHEMA_NAME));
        Ok(())
    }
}

/// The user's SQL in `parts`, with a stand-in for everything else.
pub fn skeleton(parts: &[Part]) -> String {
    let piece = |part: &Part| match part {
        Part::Sql(sql) => sql.clone(),
        Part::Expr(Expr::Text(text)) => format!("{}\n", text.sql),
        Part::Expr(Expr::Parts(inner)) => format!("{}\n", skeleton(inner)),
        Part::Expr(_) => " 0 ".into(),
    };
    parts.iter().map(piece).collect()
}
