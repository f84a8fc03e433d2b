//! A form, written as SQL once, and ready to take values any number of times.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use serde::Serialize;

use super::batch::Batch;
use super::bind::{Binder, check, fetch};
use super::form::{Form, Slot};
use super::lookup::{self, KeyPlace};
use super::template::{Mark, Piece, Template, Usage, outline};
use super::{raw, tenant, verbs};
use crate::dialect::{Dialect, Layout, Mode, Writer, Written};
use crate::error::Result;
use crate::model::Model;
use crate::statement::{Command, Origin, Statement};
use crate::wire::Value;

#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct PlanInfo {
    pub sql: String,
    /// The tenant's is -1.
    pub slots: Vec<isize>,
    pub read_only: bool,
    pub scoped: bool,
}

#[derive(Debug)]
pub struct Plan {
    dialect: Dialect,
    info: PlanInfo,
    /// What all its statements have in common.
    blank: Statement,
    /// The server cannot prepare it with placeholders.
    inline: bool,
    body: Body,
    scope: Option<Scope>,
    /// It runs with the tenant's schema on the search path, if there is a tenant.
    search_path: bool,
    /// It changes and locks nothing, and none of its SQL is the user's.
    is_plain_read: bool,
    /// For a look-up by key: the same read of a list of keys.
    widened: Option<(Box<Plan>, KeyPlace)>,
}

#[derive(Debug)]
struct Scope {
    /// What belongs to tenants, for messages.
    subject: String,
    claims: Vec<Slot>,
    /// For a call that opts out.
    lifted: Result<Body>,
}

#[derive(Debug)]
enum Body {
    Single(Template, Option<Fixed>),
    Batch(Batch),
    /// Text with the database's own placeholders, and the number of its values.
    Verbatim(String, usize),
}

/// The common case: a text that does not depend on the values.
#[derive(Debug)]
struct Fixed {
    sql: Arc<str>,
    /// For each placeholder: its slot, its usage, and whether the slot is needed again.
    params: Vec<(Slot, Usage, bool)>,
}

impl Plan {
    pub fn new(model: &Model, dialect: &Dialect, json: &str) -> Result<Self> {
        let mut form = Form::parse(json)?;
        let mut plan = Self::of(model, dialect, &form)?;
        if let (Form::Select(select), Body::Single(template, _)) = (&mut form, &plan.body)
            && plan.is_plain_read
            && let Some(key) = lookup::widen(model, select).filter(|key| !template.repeats(key.slot))
        {
            plan.widened = Some((Box::new(Self::of(model, dialect, &form)?), key));
        }
        Ok(plan)
    }

    fn of(model: &Model, dialect: &Dialect, form: &Form) -> Result<Self> {
        let write = |mode, layout| Writer::new(model, dialect, mode, layout).write(form);
        let body = |mode, general: Written| -> Result<Body> {
            if let Form::Verbatim(sql, values) = form {
                return Ok(Body::Verbatim(sql.clone(), *values));
            }
            let template = Template::new(general.pieces);
            let Some((count, cells)) = general.batch else { return Ok(Body::single(template, dialect)) };
            let bulk =
                if general.has_bulk { Some(Template::new(write(mode, Layout::Bulk)?.pieces)) } else { None };
            Ok(Body::Batch(Batch { count, cells, general: template, bulk }))
        };

        let mut written = write(Mode::Scoped, Layout::General)?;
        let (sql, params) = spell(&written.pieces, dialect);
        let (origin, commands) = match form {
            Form::Raw(_) | Form::Verbatim(..) => (Origin::Raw, verbs::commands(&sql, dialect.server())),
            Form::Select(select) if select.lock.is_none() && !verbs::has_effects(&sql, dialect.server()) => {
                (Origin::PlannedRead, vec![Command::Select])
            }
            Form::Select(_) => (Origin::Planned, vec![Command::Select]),
            _ => (Origin::Planned, verbs::commands(&sql, dialect.server())),
        };
        let scope = written.tenant_subject.take().map(|subject| Scope {
            subject,
            claims: std::mem::take(&mut written.claims),
            lifted: write(Mode::Unscoped, Layout::General).and_then(|written| body(Mode::Unscoped, written)),
        });
        // A plain read names every table in full. A write may set off triggers, which need not.
        let is_plain_read = origin == Origin::PlannedRead && !written.hand_written;
        let search_path =
            model.search_path && !is_plain_read && !verbs::controls_transaction(&sql, dialect.server());
        let slots = match form {
            Form::Verbatim(_, values) => (0..values.cast_signed()).collect(),
            _ => params.iter().map(|&(slot, _)| slot.cast_signed()).collect(),
        };
        Ok(Self {
            search_path,
            is_plain_read,
            widened: None,
            dialect: dialect.clone(),
            inline: raw::needs_literals(dialect, &sql, &commands),
            blank: Statement {
                reads: written.reads.as_slice().into(),
                commands: commands.into(),
                origin,
                ..Statement::control("")
            },
            info: PlanInfo {
                sql,
                slots,
                read_only: origin == Origin::PlannedRead,
                scoped: scope.is_some() || search_path,
            },
            body: body(Mode::Scoped, written)?,
            scope,
        })
    }

    pub fn info(&self) -> &PlanInfo {
        &self.info
    }

    pub fn widened(&self) -> Option<(&Plan, KeyPlace)> {
        self.widened.as_ref().map(|(plan, key)| (&**plan, *key))
    }

    /// The statements to run, all or nothing. An empty batch has none.
    pub fn bind(&self, values: Vec<Value>) -> Result<Vec<Statement>> {
        match values.last().filter(|last| self.search_path && !matches!(last, Value::Null | Value::Default)) {
            Some(current) => {
                let schema = tenant::schema(current, &self.dialect)?;
                Ok(tenant::on_search_path(&schema, self.statements(values)?, &self.dialect))
            }
            None => self.statements(values),
        }
    }

    fn statements(&self, mut values: Vec<Value>) -> Result<Vec<Statement>> {
        let (template, fixed) = match self.body_for(&values)? {
            Body::Batch(batch) => return batch.bind(&self.dialect, &self.blank, &mut values),
            Body::Verbatim(sql, count) => {
                values.truncate(*count);
                return Ok(vec![raw::bind_raw(&self.dialect, sql, values)?]);
            }
            Body::Single(template, fixed) => (template, fixed),
        };
        let (sql, params) = match fixed {
            Some(fixed) if !self.inline && fixed.suits(&values, &self.dialect) => {
                let mut params = Vec::with_capacity(fixed.params.len());
                for &(slot, usage, repeats) in &fixed.params {
                    let value = fetch(&mut values, slot, usage, repeats)?;
                    check(&value, &self.dialect)?;
                    params.push(value);
                }
                (fixed.sql.clone(), params)
            }
            _ => {
                let mut binder = Binder::new(&self.dialect, template, &mut values);
                binder.inline |= self.inline;
                binder.sql.reserve(self.info.sql.len() + 64);
                binder.fill(None)?;
                (binder.sql.into(), binder.params)
            }
        };
        let (reads, commands) = (self.blank.reads.clone(), self.blank.commands.clone());
        Ok(vec![Statement { sql, params, runs: 1, reads, commands, origin: self.blank.origin }])
    }

    fn body_for(&self, values: &[Value]) -> Result<&Body> {
        let Some(scope) = &self.scope else { return Ok(&self.body) };
        match values.last() {
            Some(Value::Default) => scope.lifted.as_ref().map_err(Clone::clone),
            None | Some(Value::Null) => Err(tenant::missing(&scope.subject)),
            Some(current) => tenant::check_claims(current, &scope.claims, values).map(|()| &self.body),
        }
    }
}

impl Body {
    fn single(template: Template, dialect: &Dialect) -> Self {
        let varies = |piece: &Piece| !matches!(piece, Piece::Sql(_) | Piece::Value(..));
        let (sql, params) = spell(&template.pieces, dialect);
        let is_fixed = !template.pieces.iter().any(varies)
            && params.len() <= dialect.traits().max_params
            && params.iter().all(|&(_, usage)| usage != Usage::Literal);
        let fixed = is_fixed.then(|| Fixed {
            sql: sql.into(),
            params: params.into_iter().map(|(slot, usage)| (slot, usage, template.repeats(slot))).collect(),
        });
        Self::Single(template, fixed)
    }
}

impl Fixed {
    /// Whether none of these values needs a text of its own.
    fn suits(&self, values: &[Value], dialect: &Dialect) -> bool {
        self.params.iter().all(|&(slot, usage, _)| match (usage, values.get(slot)) {
            (Usage::Free, Some(Value::List(_))) => dialect.capabilities().arrays,
            (Usage::Free, Some(Value::Float(_))) => !dialect.traits().casts_fractions,
            _ => true,
        })
    }
}

/// The text with one item in each list, and what stands behind its placeholders.
fn spell(pieces: &[Piece], dialect: &Dialect) -> (String, Vec<(Slot, Usage)>) {
    let (mut sql, mut params, mut shared) = (String::new(), Vec::new(), HashMap::new());
    outline(pieces, &mut |mark| {
        let (slot, usage) = match mark {
            Mark::Value(slot, usage) => (slot, usage),
            Mark::Spread(slot) => (slot, Usage::Array),
            Mark::Sql(text) => return sql.push_str(text),
            Mark::TenantSchema => return sql.push_str("<tenant>"),
            Mark::Named { name, .. } => return write!(sql, ":{name}").unwrap_or_default(),
        };
        let mut add = || {
            params.push((slot, usage));
            params.len()
        };
        let shares = usage == Usage::Free && dialect.traits().numbered_placeholders;
        let number = if shares { *shared.entry(slot).or_insert_with(add) } else { add() };
        dialect.placeholder(&mut sql, number);
    });
    (sql, params)
}
