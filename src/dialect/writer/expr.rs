//! Expressions.

use super::Writer;
use crate::error::{Error, Result};
use crate::query::form::{Expr, Nulls, Operator, Order, Select};
use crate::query::from_json;
use crate::query::template::{Piece, Usage};

/// SQLite parses `a OR b OR …` into a tree as deep as the chain is long, and allows 1,000 levels.
const LONGEST_CHAIN: usize = 64;

impl<'a> Writer<'a> {
    pub(super) fn expr(&mut self, expr: &'a Expr) -> Result<()> {
        self.nested(|w| w.unguarded_expr(expr))
    }

    fn unguarded_expr(&mut self, expr: &'a Expr) -> Result<()> {
        self.out.hand_written |= matches!(expr, Expr::Text(_) | Expr::Parts(_) | Expr::Name(_));
        match expr {
            Expr::Column(alias, name) => self.column(alias.as_deref(), name),
            Expr::Value(slot) => self.free_value(*slot),
            Expr::Spread(slot) => self.spread(*slot, false),
            Expr::Literal(value) => self.literal_sql(value).map(|sql| self.push(&sql)),
            Expr::Name(path) => self.path(path),
            Expr::Table(id) => self.table_name(self.model.table(*id)?),
            Expr::Text(text) => self.text(text),
            Expr::Parts(parts) => self.parts(parts),
            Expr::Compare(left, comparison, right) => self.compare(left, *comparison, right),
            Expr::Arithmetic(left, operator, right) => self.arithmetic(left, *operator, right),
            Expr::In(left, slot) => self.in_list(left, *slot),
            Expr::InQuery(left, select) => self.in_query(left, select),
            Expr::Between(operands) => self.between(operands),
            Expr::IsNull(operand) => self.within(Some("{0} IS NULL"), |w| w.operand(operand)),
            Expr::And(terms) => self.chain(terms, " AND ", "1=1"),
            Expr::Or(terms) => self.chain(terms, " OR ", "0=1"),
            Expr::Not(term) => self.within(Some("NOT({0})"), |w| w.expr(term)),
            Expr::Exists(select) => self.within(Some("EXISTS {0}"), |w| w.subquery(select)),
            Expr::Query(select) => self.subquery(select),
            Expr::Aggregate(aggregate) => self.aggregate(aggregate),
            Expr::Call(name, arguments) => self.call(name, arguments),
            Expr::RowNumber(order) => {
                self.within(Some("ROW_NUMBER() OVER ({0})"), |w| w.order_by("ORDER BY ", order))
            }
            Expr::Case(case) => self.case(case),
            Expr::Window(window) => self.window(window),
            Expr::JsonPath(json) => self.json_path(&json.path, json.kind.as_deref(), |w| w.operand(&json.of)),
            Expr::Property(property) => self.property(property),
            Expr::OrderBy(order) => self.order_by("", order),
            Expr::Excluded(name) => self.excluded(name),
            Expr::Now => self.sql(self.dialect.traits.now),
            Expr::Default => Err(Error::invalid_query("DEFAULT can only stand for a column's whole value.")),
        }
    }

    /// An expression beside AND or OR.
    pub(super) fn condition(&mut self, expr: &'a Expr) -> Result<()> {
        match expr {
            Expr::And(terms) | Expr::Or(terms) if terms.len() < 2 => match terms.first() {
                Some(term) => self.nested(|w| w.condition(term)),
                None => self.expr(expr),
            },
            Expr::And(_) | Expr::Or(_) | Expr::Text(_) | Expr::Parts(_) => {
                self.parenthesized(|w| w.expr(expr))
            }
            _ => self.expr(expr),
        }
    }

    /// An expression beside an operator. The user's SQL stays bare, since it may be `ANY(…)` or the like.
    pub(super) fn operand(&mut self, expr: &'a Expr) -> Result<()> {
        use Expr::{And, Arithmetic, Between, Compare, Exists, In, InQuery, IsNull, Not, Or};
        match expr {
            Compare(..) | Arithmetic(..) | In(..) | InQuery(..) | Between(_) | IsNull(_) | And(_) | Or(_)
            | Not(_) | Exists(_) => self.parenthesized(|w| w.expr(expr)),
            _ => self.expr(expr),
        }
    }

    pub(super) fn subquery(&mut self, select: &'a Select) -> Result<()> {
        self.parenthesized(|w| w.select(select, false))
    }

    pub(super) fn order_by(&mut self, keyword: &str, orders: &'a [Order]) -> Result<()> {
        self.push(if orders.is_empty() { "" } else { keyword });
        self.separated(orders, ", ", |w, order| {
            let native = w.dialect.traits.nulls_ordering;
            // Where there is no NULLS FIRST, null sorts below every value.
            if !native && order.nulls == Some(if order.desc { Nulls::First } else { Nulls::Last }) {
                w.parenthesized(|w| w.expr(&order.expr))?;
                w.push(if order.desc { " IS NULL DESC, " } else { " IS NULL ASC, " });
            }
            w.expr(&order.expr)?;
            w.push(if order.desc { " DESC" } else { " ASC" });
            w.push(match order.nulls.filter(|_| native) {
                Some(Nulls::First) => " NULLS FIRST",
                Some(Nulls::Last) => " NULLS LAST",
                None => "",
            });
            Ok(())
        })
    }

    pub(super) fn literal_sql(&self, value: &serde_json::Value) -> Result<String> {
        use serde_json::Value::{Bool, Number};
        match value {
            // As constants these keep their types, unlike a bound value.
            Bool(_) | Number(_) => Ok(value.to_string()),
            _ => {
                let mut sql = String::new();
                self.dialect.literal(&mut sql, &from_json(value)).map(|()| sql)
            }
        }
    }

    fn column(&mut self, alias: Option<&str>, name: &str) -> Result<()> {
        let sql = self.column_sql(&self.resolve(alias)?, name, false)?;
        self.push(&sql);
        Ok(())
    }

    fn free_value(&mut self, slot: usize) -> Result<()> {
        let tail = self.tail().trim_end();
        let in_token = |c: char| {
            if tail.ends_with('>') { matches!(c, '-' | '>') } else { c.is_alphanumeric() || c == '_' }
        };
        let previous = tail.rsplit(|c| !in_token(c)).next().unwrap_or_default();
        let usage = if self.dialect.wants_literal(previous) { Usage::Literal } else { Usage::Free };
        self.piece(Piece::Value(slot, usage));
        Ok(())
    }

    fn chain(&mut self, terms: &'a [Expr], operator: &str, empty: &str) -> Result<()> {
        match terms {
            [] => self.sql(empty),
            [term] => self.expr(term),
            _ if terms.len() <= LONGEST_CHAIN => self.separated(terms, operator, Self::condition),
            _ => {
                let groups = terms.chunks(terms.len().div_ceil(LONGEST_CHAIN).max(LONGEST_CHAIN));
                self.separated(groups, operator, |w, group| {
                    w.parenthesized(|w| w.chain(group, operator, empty))
                })
            }
        }
    }

    fn arithmetic(&mut self, left: &'a Expr, operator: Operator, right: &'a Expr) -> Result<()> {
        let operator = match operator {
            Operator::Add => " + ",
            Operator::Subtract => " - ",
            Operator::Multiply => " * ",
            Operator::Divide => " / ",
            Operator::Remainder => " % ",
        };
        self.separated([left, right], operator, |w, side| match side {
            Expr::Text(_) | Expr::Parts(_) => w.condition(side),
            _ => w.operand(side),
        })
    }
}
