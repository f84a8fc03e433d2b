//! FROM and its joins.

use super::Writer;
use super::scope::{Binding, Term};
use crate::error::{Error, Result};
use crate::model::Hop;
use crate::query::form::{Expr, JoinKind, Select, Source};
use crate::query::lexer::code;
use crate::query::template::{Mark, outline};

/// The sources of one SELECT, with each relation resolved into one or two tables.
pub struct Sources<'a>(Vec<Step<'a>>);

struct Step<'a> {
    /// None for an entry of `from`.
    join: Option<JoinKind>,
    binding: Binding<'a>,
    source: &'a Source,
    /// For a relation: the equalities that tie it to its parent.
    ties: Vec<String>,
    on: Option<&'a Expr>,
    /// For a relation: its parent, if that is among these sources.
    parent: Option<usize>,
    /// The left join in whose parentheses this inner join stands.
    host: Option<usize>,
}

impl Sources<'_> {
    /// The aliases on no nullable side of a join, if there is such a side.
    pub fn lockable(&self) -> Option<Vec<String>> {
        let nullable = |step: &Step| step.join == Some(JoinKind::Left) || step.host.is_some();
        let inner = self.0.iter().filter(|step| !nullable(step) && step.binding.table.is_some());
        self.0.iter().any(nullable).then(|| inner.map(|step| step.binding.sql.clone()).collect())
    }
}

impl<'a> Writer<'a> {
    /// Brings the aliases into view, since the outputs are written before the sources.
    pub(super) fn declare(&mut self, select: &'a Select) -> Result<Sources<'a>> {
        let mut steps = Vec::new();
        let from = select.from.iter().map(|source| (None, source, None));
        let joins = select.joins.iter().map(|join| (Some(join.kind), &join.source, join.on.as_ref()));
        for (join, source, on) in from.chain(joins) {
            let alias = source.alias.as_deref();
            let Some((parent_alias, property)) = &source.relation else {
                let binding =
                    self.binding(alias, source.table.map(|id| self.model.table(id)).transpose()?)?;
                self.add(
                    &mut steps,
                    Step { join, binding, source, ties: Vec::new(), on, parent: None, host: None },
                );
                continue;
            };
            let mut near = self.resolve(parent_alias.as_deref())?;
            let Some(table) = near.table else {
                return Err(Error::invalid_query(format!(
                    "{} is no entity, so it has no relation \"{property}\".",
                    near.sql
                )));
            };
            let relation = table.relation(property)?;
            let mut join = join;
            if let Some(junction) = &relation.junction {
                let (ours, theirs) =
                    (parent_alias.as_deref().unwrap_or(&table.name), alias.unwrap_or_default());
                // TypeORM's name for it, which SQL written by hand may use.
                let name =
                    if relation.owning { format!("{ours}_{theirs}") } else { format!("{theirs}_{ours}") };
                let step = self.hop(&steps, &near, junction, Some(&name), source)?;
                near = step.binding.clone();
                self.add(&mut steps, Step { join, ..step });
                join = join.or(Some(JoinKind::Inner));
            }
            let step = self.hop(&steps, &near, &relation.target, alias, source)?;
            self.add(&mut steps, Step { join, on, ..step });
        }
        self.group(&mut steps)?;
        Ok(Sources(steps))
    }

    fn add(&mut self, steps: &mut Vec<Step<'a>>, step: Step<'a>) {
        let mut columns = step.binding.table.iter().flat_map(|table| &table.columns);
        self.out.hand_written |= columns.any(|column| column.query.is_some());
        self.scope.push(step.binding.clone());
        steps.push(step);
    }

    fn hop(
        &self,
        steps: &[Step],
        near: &Binding,
        hop: &Hop,
        alias: Option<&str>,
        source: &'a Source,
    ) -> Result<Step<'a>> {
        let binding = self.binding(alias, Some(self.model.table(hop.table)?))?;
        let tie = |(ours, theirs): &(String, String)| {
            Ok(format!("{}={}", self.column_sql(&binding, ours, true)?, self.column_sql(near, theirs, true)?))
        };
        let ties = hop.on.iter().map(tie).collect::<Result<_>>()?;
        let parent = steps.iter().rposition(|step| step.binding.sql == near.sql);
        Ok(Step { join: None, binding, source, ties, on: None, parent, host: None })
    }

    /// Moves each inner join of a left-joined parent into that join, where it cannot remove the outer rows.
    fn group(&mut self, steps: &mut [Step<'a>]) -> Result<()> {
        for index in 0..steps.len() {
            let Some((earlier, [step, ..])) = steps.split_at_mut_checked(index) else { break };
            let Some(parent) = step.parent.filter(|_| step.join == Some(JoinKind::Inner)) else { continue };
            let host = earlier
                .get(parent)
                .and_then(|near| near.host.or((near.join == Some(JoinKind::Left)).then_some(parent)));
            let Some(host) = host else { continue };
            let outside =
                earlier.iter().enumerate().filter(|(at, other)| *at != host && other.host != Some(host));
            let outside: Vec<_> = outside.map(|(_, other)| &other.binding).collect();
            if !step.on.map_or(Ok(false), |on| self.mentions(on, &outside))? {
                step.host = Some(host);
            }
        }
        Ok(())
    }

    fn mentions(&mut self, expr: &'a Expr, bindings: &[&Binding]) -> Result<bool> {
        let mut found = false;
        outline(&self.capture(|w| w.expr(expr))?, &mut |mark| {
            let Mark::Sql(sql) = mark else { return };
            let tokens: Vec<_> = code(sql, self.dialect.server()).collect();
            found |= tokens.windows(2).any(|pair| {
                matches!(pair, [name, dot] if dot.is(".") && bindings.iter().any(|binding| binding.sql == name.text))
            });
        });
        Ok(found)
    }

    /// Writes the clause, and gives the conditions that its sources add to the WHERE.
    pub(super) fn from(&mut self, select: &'a Select, Sources(steps): &Sources<'a>) -> Result<Vec<Term<'a>>> {
        let joined = steps.iter().any(|step| step.join.is_some());
        // Around a right join neither ON nor WHERE can filter a table without also changing the join.
        let prefilter = steps.iter().any(|step| step.join == Some(JoinKind::Right));
        let mut filters = Vec::new();
        for (index, step) in steps.iter().enumerate().filter(|(_, step)| step.host.is_none()) {
            self.push(match step.join {
                None if index == 0 => " FROM ",
                // A comma would hide the tables before it from the joins.
                None if joined => " CROSS JOIN ",
                None => ", ",
                Some(JoinKind::Inner) => " INNER JOIN ",
                Some(JoinKind::Left) => " LEFT JOIN ",
                Some(JoinKind::Right) => " RIGHT JOIN ",
            });
            let guests: Vec<_> = steps.iter().filter(|guest| guest.host == Some(index)).collect();
            self.push(if guests.is_empty() { "" } else { "(" });
            let terms = self.step(select, step, prefilter)?;
            if index == 0 && !select.use_index.is_empty() {
                self.within(Some(" USE INDEX ({0})"), |w| {
                    w.separated(&select.use_index, ", ", |w, name| w.name(name))
                })?;
            }
            for guest in &guests {
                self.push(" INNER JOIN ");
                let terms = self.step(select, guest, prefilter)?;
                self.conditions(" ON ", &terms)?;
            }
            self.push(if guests.is_empty() { "" } else { ")" });
            match step.join {
                None => filters.extend(terms),
                Some(_) if terms.is_empty() && self.dialect.traits.join_needs_on => self.push(" ON 1=1"),
                Some(_) => self.conditions(" ON ", &terms)?,
            }
        }
        Ok(filters)
    }

    /// Writes one table or subquery with its alias, and gives its conditions.
    fn step(&mut self, select: &Select, step: &Step<'a>, prefilter: bool) -> Result<Vec<Term<'a>>> {
        let Step { binding, source, .. } = step;
        let mut filters = self.filters(binding, select.with_deleted || source.with_deleted)?;
        let alias = if binding.sql.is_empty() { String::new() } else { format!(" {}", binding.sql) };
        match (binding.table, &source.query, &source.expr) {
            (Some(table), ..) if prefilter && !filters.is_empty() => {
                self.push("(SELECT * FROM ");
                self.table_name(table)?;
                self.push(&alias);
                self.conditions(" WHERE ", &std::mem::take(&mut filters))?;
                self.push(")");
            }
            (Some(table), ..) => self.table_name(table)?,
            (_, Some(query), _) => self.subquery(query)?,
            (_, _, Some(expr)) => self.expr(expr)?,
            _ => {
                return Err(Error::invalid_query(
                    "A source needs a table, a relation, a query or an expression.",
                ));
            }
        }
        self.push(&alias);
        Ok(step.ties.iter().cloned().map(Term::Sql).chain(step.on.map(Term::Given)).chain(filters).collect())
    }
}
