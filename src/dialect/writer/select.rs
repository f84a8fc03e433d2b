//! SELECT, apart from its sources.

use super::scope::Term;
use super::text::skeleton;
use super::{Mode, Place, Writer};
use crate::error::{Error, Result};
use crate::query::form::{Clause, Distinct, Expr, Lock, LockMode, OnLocked, Output, Select, SetOperator};
use crate::query::lexer::code;
use crate::query::template::{Piece, Usage};
use crate::statement::Read;

/// What becomes of a list of outputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// Another statement reads it.
    Inner,
    /// The caller does, but the server also sorts or compares it.
    Compared,
    Direct,
}

impl<'a> Writer<'a> {
    pub(super) fn select(&mut self, select: &'a Select, outermost: bool) -> Result<()> {
        let hinted = select.max_execution_time.is_some() || !select.use_index.is_empty();
        self.dialect
            .require(!hinted || self.dialect.capabilities().hints, "index hints or maxExecutionTime")?;
        if let Some(limit) = select.max_execution_time.filter(|_| outermost && self.mode != Mode::Rendered) {
            self.push(&self.dialect.syntax.time_limit(limit, self.dialect.server()).unwrap_or_default());
        }
        let compares = select.distinct.is_some()
            || !(select.compound.is_empty() && select.group_by.is_empty() && select.append.is_empty())
            || select.order_by.iter().any(|order| !matches!(order.expr, Expr::Column(..)));
        let delivery = match outermost {
            false => Delivery::Inner,
            true if compares => Delivery::Compared,
            true => Delivery::Direct,
        };
        let outer = self.lifted;
        self.lifted |= select.unscoped;
        self.select_for(select, delivery)?;
        self.lifted = outer;
        Ok(())
    }

    fn select_for(&mut self, select: &'a Select, delivery: Delivery) -> Result<()> {
        self.statement(&select.params, select.bare_names, Place::Select, |w| {
            w.comment(select.comment.as_deref());
            w.with(&select.with)?;
            let outer = w.scope.len();
            let sources = w.declare(select)?;
            w.head(select)?;
            w.outputs(&select.outputs, delivery)?;
            w.appended(select, Clause::Outputs)?;
            let mut terms: Vec<Term> = select.filter.iter().map(Term::Given).collect();
            terms.extend(w.from(select, &sources)?);
            w.appended(select, Clause::From)?;
            if select.from.is_empty() && !terms.is_empty() && select.append.is_empty() {
                w.push(w.dialect.traits.no_table);
            }
            w.conditions(" WHERE ", &terms)?;
            w.grouping(select)?;
            let own = w.scope.split_off(outer);
            select
                .compound
                .iter()
                .try_for_each(|(operator, member)| w.member(*operator, member, delivery))?;
            w.scope.extend(own);
            w.order_by(" ORDER BY ", &select.order_by)?;
            w.appended(select, Clause::OrderBy)?;
            w.paging(select.limit.as_ref(), select.offset.as_ref())?;
            w.appended(select, Clause::Limit)?;
            select.lock.as_ref().map_or(Ok(()), |lock| w.lock(lock, sources.lockable()))
        })
    }

    fn head(&mut self, select: &'a Select) -> Result<()> {
        if select.outputs.is_empty() {
            return Err(Error::invalid_query("A SELECT needs at least one column."));
        }
        self.push("SELECT ");
        if let Some(limit) = select.max_execution_time {
            self.push(&format!("/*+ MAX_EXECUTION_TIME({limit}) */ "));
        }
        match &select.distinct {
            Some(Distinct::On(keys)) => {
                self.dialect.require(self.dialect.capabilities().distinct_on, "DISTINCT ON")?;
                self.within(Some("DISTINCT ON ({0}) "), |w| w.separated(keys, ", ", Self::expr))?;
            }
            Some(Distinct::Rows(true)) => self.push("DISTINCT "),
            Some(Distinct::Rows(false)) | None => {}
        }
        Ok(())
    }

    pub(super) fn outputs(&mut self, outputs: &'a [Output], delivery: Delivery) -> Result<()> {
        let mut reads = Vec::new();
        let mut counted = true;
        self.separated(outputs, ", ", |w, output| {
            let (syntax, column) = (w.dialect.syntax, w.column_of(&output.expr));
            let read = match output.read.or(column.map(|column| column.read)).unwrap_or_default() {
                Read::Natural => w.origin(&output.expr).map_or(Read::Natural, |origin| origin.read),
                read => read,
            };
            let direct = delivery == Delivery::Direct && w.mode != Mode::Rendered && counted;
            let pattern = column.filter(|_| delivery != Delivery::Inner).and_then(|column| {
                syntax.reading(column).or_else(|| syntax.faster_reading(column, read).filter(|_| direct))
            });
            w.within(pattern, |w| w.expr(&output.expr))?;
            let computed = column.filter(|column| pattern.is_some() || column.query.is_some());
            if let Some(name) = output.name.as_ref().or(computed.map(|column| &column.name)) {
                w.push(" AS ");
                w.name(name)?;
            }
            // After a `*`, nobody knows which result column is which.
            let width = w.width(&output.expr).filter(|_| counted);
            counted = width.is_some();
            if let Some(width) = width {
                reads.resize(reads.len() + width - 1, Read::Natural);
                reads.push(read);
            }
            Ok(())
        })?;
        if delivery != Delivery::Inner && self.out.reads.is_empty() {
            self.out.reads = reads;
        }
        Ok(())
    }

    /// How many result columns an output yields, if its text tells.
    fn width(&self, expr: &Expr) -> Option<usize> {
        let sql = match expr {
            Expr::Text(text) => text.sql.clone(),
            Expr::Parts(parts) => skeleton(parts),
            _ => return Some(1),
        };
        let (mut depth, mut width, mut star) = (0_isize, 1, false);
        for token in code(&sql, self.dialect.server()) {
            depth += isize::from(token.is_any(&["(", "["])) - isize::from(token.is_any(&[")", "]"]));
            if depth == 0 && token.is(",") {
                width = (!star).then_some(width + 1)?;
            }
            star = token.is("*");
        }
        (!star).then_some(width)
    }

    fn grouping(&mut self, select: &'a Select) -> Result<()> {
        self.appended(select, Clause::Where)?;
        self.push(if select.group_by.is_empty() { "" } else { " GROUP BY " });
        self.separated(&select.group_by, ", ", Self::expr)?;
        self.appended(select, Clause::GroupBy)?;
        self.conditions(" HAVING ", select.having.as_ref().map(Term::Given).as_slice())?;
        self.appended(select, Clause::Having)
    }

    fn member(&mut self, operator: SetOperator, member: &'a Select, delivery: Delivery) -> Result<()> {
        self.push(match operator {
            SetOperator::Union => " UNION ",
            SetOperator::UnionAll => " UNION ALL ",
            SetOperator::Intersect => " INTERSECT ",
            SetOperator::Except => " EXCEPT ",
        });
        let plain = member.with.is_empty()
            && member.compound.is_empty()
            && member.order_by.is_empty()
            && member.limit.is_none()
            && member.offset.is_none();
        self.within((!plain).then_some("SELECT * FROM ({0}) AS part"), |w| w.select_for(member, delivery))
    }

    fn appended(&mut self, select: &'a Select, clause: Clause) -> Result<()> {
        select.append.iter().filter(|(after, _)| *after == clause).try_for_each(|(_, expr)| {
            self.push(" ");
            self.expr(expr)
        })
    }

    pub(super) fn paging(&mut self, limit: Option<&'a Expr>, offset: Option<&'a Expr>) -> Result<()> {
        if limit.is_none() && offset.is_some() {
            self.push(self.dialect.traits.no_limit);
        }
        for (keyword, count) in [(" LIMIT ", limit), (" OFFSET ", offset)] {
            let Some(count) = count else { continue };
            self.push(keyword);
            match count {
                Expr::Value(slot) if self.mode != Mode::Rendered => {
                    self.push(self.dialect.traits.before_limit);
                    self.piece(Piece::Value(*slot, Usage::Typed));
                }
                _ => self.expr(count)?,
            }
        }
        Ok(())
    }

    /// `lockable` lists the aliases that can be locked, if some cannot.
    fn lock(&mut self, lock: &Lock, lockable: Option<Vec<String>>) -> Result<()> {
        let (dialect, can) = (self.dialect, self.dialect.capabilities());
        let keyed = matches!(lock.mode, LockMode::NoKeyUpdate | LockMode::KeyShare);
        dialect.require(!keyed || can.key_locks, "key locks")?;
        let wait = match lock.on_locked {
            Some(OnLocked::Nowait) => dialect.require(can.nowait, "NOWAIT").map(|()| " NOWAIT")?,
            Some(OnLocked::Skip) => {
                dialect.require(can.skip_locked, "SKIP LOCKED").map(|()| " SKIP LOCKED")?
            }
            None => "",
        };
        if !can.row_locks {
            return Ok(());
        }
        self.push(match lock.mode {
            LockMode::Update => " FOR UPDATE",
            LockMode::Share => dialect.syntax.share_lock(dialect.server()),
            LockMode::NoKeyUpdate => " FOR NO KEY UPDATE",
            LockMode::KeyShare => " FOR KEY SHARE",
        });
        let names = match &lock.of {
            Some(aliases) => {
                dialect.require(can.lock_of, "locking only some tables")?;
                aliases.iter().map(|alias| Ok(self.resolve(Some(alias))?.sql)).collect::<Result<_>>()?
            }
            None => lockable.filter(|_| dialect.traits.locks_inner_only).unwrap_or_default(),
        };
        if !names.is_empty() {
            self.push(&format!(" OF {}", names.join(", ")));
        }
        self.push(wait);
        Ok(())
    }
}
