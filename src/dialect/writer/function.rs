//! Aggregates, windows, CASE and the portable functions.

use super::Writer;
use crate::dialect::syntax::standard_function;
use crate::error::Result;
use crate::query::form::{Aggregate, AggregateFunction, Case, Expr, FrameUnit, JsonStep, Window};

impl<'a> Writer<'a> {
    pub(super) fn aggregate(&mut self, aggregate: &'a Aggregate) -> Result<()> {
        self.push(match aggregate.function {
            AggregateFunction::Count => "COUNT(",
            AggregateFunction::Sum => "SUM(",
            AggregateFunction::Avg => "AVG(",
            AggregateFunction::Min => "MIN(",
            AggregateFunction::Max => "MAX(",
        });
        self.push(if aggregate.distinct { "DISTINCT " } else { "" });
        let Some(filter) = &aggregate.filter else {
            return self.aggregated(aggregate, "*").map(|()| self.push(")"));
        };
        let pattern = if self.dialect.traits.aggregate_filter {
            "{0}) FILTER (WHERE {1})"
        } else {
            "CASE WHEN {1} THEN {0} END)"
        };
        let all = if self.dialect.traits.aggregate_filter { "*" } else { "1" };
        self.pattern(
            pattern,
            2,
            |w, index| if index == 0 { w.aggregated(aggregate, all) } else { w.expr(filter) },
        )
    }

    fn aggregated(&mut self, aggregate: &'a Aggregate, all: &str) -> Result<()> {
        self.push(if aggregate.of.is_empty() { all } else { "" });
        match aggregate.of.as_slice() {
            fields @ [_, _, ..] => {
                let (row, field) = (self.function("distinctRow")?, self.function("distinctField")?);
                self.within(Some(&row), |w| {
                    w.separated(fields, ", ", |w, expr| w.within(Some(&field), |w| w.expr(expr)))
                })
            }
            one => self.separated(one, "", Self::expr),
        }
    }

    pub(super) fn call(&mut self, name: &str, arguments: &'a [Expr]) -> Result<()> {
        let pattern = self.function(name)?;
        self.arguments(&pattern, arguments)
    }

    pub(super) fn json_path(
        &mut self,
        path: &[JsonStep],
        kind: Option<&str>,
        mut document: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let pattern = self.function(&format!("json.{}", kind.unwrap_or("text")))?;
        let path = self.dialect.string(&self.dialect.syntax.json_path(path))?;
        self.pattern(&pattern, 2, |w, index| if index == 0 { document(w) } else { w.sql(&path) })
    }

    pub(super) fn case(&mut self, case: &'a Case) -> Result<()> {
        self.push("CASE");
        for (condition, result) in &case.when {
            self.pattern(" WHEN {0} THEN {1}", 2, |w, index| {
                w.expr(if index == 0 { condition } else { result })
            })?;
        }
        if let Some(otherwise) = &case.otherwise {
            self.push(" ELSE ");
            self.expr(otherwise)?;
        }
        self.push(" END");
        Ok(())
    }

    pub(super) fn window(&mut self, window: &'a Window) -> Result<()> {
        // MariaDB's LAG and LEAD take no default, so it is chosen by whether the neighbouring row exists.
        if let Expr::Call(name, arguments) = &window.of
            && let [value, rows, fallback] = arguments.as_slice()
            && !self.dialect.traits.neighbour_default
        {
            let pattern = "CASE WHEN {0}(1, {2}){4} IS NULL THEN {3} ELSE {0}({1}, {2}){4} END";
            let function = if name == "lag" { "LAG" } else { "LEAD" };
            return self.pattern(pattern, 5, |w, index| match index {
                0 => w.sql(function),
                1 => w.expr(value),
                2 => w.expr(rows),
                3 => w.expr(fallback),
                _ => w.over(window),
            });
        }
        self.expr(&window.of)?;
        self.over(window)
    }

    fn over(&mut self, window: &'a Window) -> Result<()> {
        let partitioned = !window.partition_by.is_empty();
        self.push(if partitioned { " OVER (PARTITION BY " } else { " OVER (" });
        self.separated(&window.partition_by, ", ", Self::expr)?;
        self.order_by(if partitioned { " ORDER BY " } else { "ORDER BY " }, &window.order_by)?;
        if let Some((unit, start, end)) = window.frame {
            let unit = match unit {
                FrameUnit::Rows => "ROWS",
                FrameUnit::Range => "RANGE",
            };
            self.push(&format!(
                " {unit} BETWEEN {} AND {}",
                bound(start, "PRECEDING"),
                bound(end, "FOLLOWING")
            ));
        }
        self.push(")");
        Ok(())
    }

    fn function(&self, full_name: &str) -> Result<String> {
        let (name, unit) = full_name.split_once('.').unwrap_or((full_name, ""));
        let pattern = self.dialect.syntax.function(name, unit).or_else(|| standard_function(name));
        pattern.ok_or_else(|| self.dialect.lacks(&format!("the function {full_name}")))
    }

    fn arguments(&mut self, pattern: &str, arguments: &'a [Expr]) -> Result<()> {
        self.pattern(pattern, arguments.len(), |w, index| {
            arguments.get(index).map_or(Ok(()), |expr| w.operand(expr))
        })
    }
}

fn bound(distance: Option<i64>, unbounded: &str) -> String {
    match distance {
        None => format!("UNBOUNDED {unbounded}"),
        Some(0) => "CURRENT ROW".into(),
        Some(rows @ ..0) => format!("{} PRECEDING", rows.unsigned_abs()),
        Some(rows) => format!("{rows} FOLLOWING"),
    }
}
