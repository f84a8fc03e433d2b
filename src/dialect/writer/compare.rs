//! Comparisons, and values that meet a column.

use super::Writer;
use crate::dialect::syntax::standard_comparison;
use crate::error::Result;
use crate::model::Column;
use crate::query::form::{Comparison, Expr};
use crate::query::template::{Piece, Usage, Wrap};

impl<'a> Writer<'a> {
    pub(super) fn compare(&mut self, left: &'a Expr, comparison: Comparison, right: &'a Expr) -> Result<()> {
        use Comparison::{AtLeast, AtMost, Distinct, Equal, Greater, Less, NotDistinct, NotEqual};
        let (syntax, server) = (self.dialect.syntax, self.dialect.server());
        let pattern = syntax.comparison(comparison, server).or_else(|| standard_comparison(comparison));
        let pattern = pattern.ok_or_else(|| self.dialect.lacks(&format!("the {comparison:?} operator")))?;
        let column = self.column_of(left).or_else(|| self.column_of(right));
        let is_equality = matches!(comparison, Equal | NotEqual | Distinct | NotDistinct);
        let converts = is_equality || matches!(comparison, Less | AtMost | Greater | AtLeast);
        let equatable = column.filter(|_| is_equality).and_then(|column| syntax.equatable(column, server));
        self.pattern(pattern, 2, |w, index| match if index == 0 { left } else { right } {
            side @ (Expr::Text(_) | Expr::Parts(_)) => w.expr(side),
            Expr::Value(slot) if !converts && column.is_some() => w.typed_value(*slot, None),
            side => w.within(equatable, |w| w.against(side, column)),
        })
    }

    pub(super) fn between(&mut self, [subject, low, high]: &'a [Expr; 3]) -> Result<()> {
        let column = self.column_of(subject);
        self.operand(subject)?;
        self.push(" BETWEEN ");
        self.separated([low, high], " AND ", |w, bound| w.against(bound, column))
    }

    fn against(&mut self, expr: &'a Expr, column: Option<&Column>) -> Result<()> {
        match expr {
            Expr::Value(slot) if column.is_some() => self.typed_value(*slot, column),
            _ => self.operand(expr),
        }
    }

    pub(super) fn typed_value(&mut self, slot: usize, column: Option<&Column>) -> Result<()> {
        let Wrap(before, after) = self.wrap(column);
        self.push(&before);
        self.piece(Piece::Value(slot, Usage::Typed));
        self.push(&after);
        Ok(())
    }

    pub(super) fn wrap(&self, column: Option<&Column>) -> Wrap {
        let pattern = column.and_then(|column| self.dialect.syntax.writing(column)).unwrap_or_default();
        let (before, after) = pattern.split_once("{0}").unwrap_or_default();
        Wrap(before.to_owned(), after.to_owned())
    }
}
