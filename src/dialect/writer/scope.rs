//! Aliases, the tables behind them, and the filters that those tables always get.

use super::{Mode, Place, Writer};
use crate::error::{Error, Result};
use crate::model::{Column, Table, Tenancy};
use crate::query::form::Expr;
use crate::query::template::{Piece, TENANT, Usage};

#[derive(Debug, Clone)]
pub struct Binding<'a> {
    /// None for a source written by hand, and for a write's table that has no alias.
    pub alias: Option<String>,
    /// What qualifies its columns.
    pub sql: String,
    pub table: Option<&'a Table>,
    /// It is the table that a statement writes.
    pub is_target: bool,
    /// The same for all sources of one statement.
    pub level: usize,
}

impl<'a> Binding<'a> {
    pub fn column(&self, name: &str) -> Option<&'a Column> {
        self.table?.column(name)
    }
}

/// One of the conditions that make up a WHERE or an ON.
pub enum Term<'a> {
    Given(&'a Expr),
    Sql(String),
    /// A column that must hold the current tenant.
    Tenant(String),
}

impl<'a> Writer<'a> {
    pub(super) fn binding(&self, alias: Option<&str>, table: Option<&'a Table>) -> Result<Binding<'a>> {
        let sql = alias.map(|alias| self.alias_sql(alias)).transpose()?.unwrap_or_default();
        Ok(Binding { alias: alias.map(str::to_owned), sql, table, is_target: false, level: self.depth })
    }

    /// Servers cut long aliases short, which could make two of them one.
    pub(super) fn alias_sql(&self, alias: &str) -> Result<String> {
        let limit = self.dialect.capabilities().max_alias_length;
        if alias.len() <= limit {
            return self.quoted(alias);
        }
        let fnv = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let head = alias.get(..alias.floor_char_boundary(limit - 17)).unwrap_or_default();
        self.quoted(&format!("{head}_{:016x}", alias.bytes().fold(0xcbf2_9ce4_8422_2325, fnv)))
    }

    /// With no alias, the table being written.
    pub(super) fn find(&self, alias: Option<&str>) -> Option<&Binding<'a>> {
        self.scope.iter().rev().find(|binding| match alias {
            Some(_) => binding.alias.as_deref() == alias,
            None => binding.is_target,
        })
    }

    pub(super) fn resolve(&self, alias: Option<&str>) -> Result<Binding<'a>> {
        if let Some(binding) = self.find(alias) {
            return Ok(binding.clone());
        }
        let Some(name) = alias else {
            return Err(Error::invalid_query("A column outside a write needs an alias."));
        };
        // A query that this one is pasted into, or a source written by hand, may declare it.
        if self.mode == Mode::Rendered || self.scope.iter().any(|binding| binding.sql.is_empty()) {
            return self.binding(alias, None);
        }
        let known: Vec<&str> = self.scope.iter().filter_map(|binding| binding.alias.as_deref()).collect();
        Err(Error::invalid_query(format!(
            "\"{name}\" alias was not found. The query has: {}.",
            known.join(", ")
        )))
    }

    /// The model's column that `expr` is, if it is one.
    pub(super) fn column_of(&self, expr: &Expr) -> Option<&'a Column> {
        match expr {
            Expr::Column(alias, name) => self.find(alias.as_deref())?.table?.column(name),
            Expr::Excluded(name) => self.find(None)?.table?.column(name),
            _ => None,
        }
    }

    /// `qualified` asks for the table's name even where it is the only one in view.
    pub(super) fn column_sql(&self, binding: &Binding, name: &str, qualified: bool) -> Result<String> {
        if let Some(query) = binding.table.and_then(|table| table.column(name)?.query.as_ref()) {
            let query = query.join(&binding.sql);
            return Ok(format!("({query}{})", self.line_end(&query)));
        }
        let name = self.quoted(name)?;
        let bare = binding.is_target && self.place == Place::Write && !qualified;
        Ok(if bare { name } else { format!("{}.{name}", binding.sql) })
    }

    pub(super) fn table_name(&mut self, table: &Table) -> Result<()> {
        if table.tenancy == Some(Tenancy::Schema) && self.is_scoped(&table.entity) {
            self.piece(Piece::TenantSchema);
            self.push(".");
        } else if let Some(schema) = &table.schema {
            self.name(schema)?;
            self.push(".");
        }
        self.name(&table.name)
    }

    /// Whether the tenant's scope applies. If so, the plan now needs a tenant, for the sake of `subject`.
    pub(super) fn is_scoped(&mut self, subject: &str) -> bool {
        let scoped = !self.lifted;
        if scoped {
            self.out.tenant_subject.get_or_insert_with(|| subject.to_owned());
        }
        scoped
    }

    pub(super) fn tenant_column(&mut self, table: Option<&'a Table>) -> Option<&'a str> {
        match table? {
            Table { tenancy: Some(Tenancy::Column(name)), entity, .. } if self.is_scoped(entity) => {
                Some(name)
            }
            _ => None,
        }
    }

    pub(super) fn tenant(&mut self) {
        self.piece(Piece::Value(TENANT, Usage::Typed));
    }

    /// What keeps soft-deleted rows, other classes and other tenants out of a source.
    pub(super) fn filters(&mut self, binding: &Binding<'a>, with_deleted: bool) -> Result<Vec<Term<'a>>> {
        let Some(table) = binding.table else { return Ok(Vec::new()) };
        let mut terms = Vec::new();
        if let Some(column) = table.deleted_at.as_ref().filter(|_| !with_deleted) {
            terms.push(Term::Sql(format!("{} IS NULL", self.column_sql(binding, column, false)?)));
        }
        if let Some((column, values)) = &table.discriminator {
            let values = values.iter().map(|value| self.literal_sql(value)).collect::<Result<Vec<_>>>()?;
            terms.push(Term::Sql(format!(
                "{} IN ({})",
                self.column_sql(binding, column, false)?,
                values.join(", ")
            )));
        }
        terms.extend(self.tenant_terms(binding)?);
        Ok(terms)
    }

    pub(super) fn tenant_terms(&mut self, binding: &Binding<'a>) -> Result<Vec<Term<'a>>> {
        let Some(name) = self.tenant_column(binding.table) else { return Ok(Vec::new()) };
        let column = self.column_sql(binding, name, false)?;
        // The first term can use an index. The second keeps apart the tenants that the column takes for equal.
        let exact = binding.table.and_then(|table| self.dialect.syntax.exactly(table.column(name)?));
        let exact = exact.map(|pattern| pattern.replace("{0}", &column));
        Ok([column].into_iter().chain(exact).map(Term::Tenant).collect())
    }

    /// Writes `keyword` and the terms, if there are any.
    pub(super) fn conditions(&mut self, keyword: &str, terms: &[Term<'a>]) -> Result<()> {
        self.push(if terms.is_empty() { "" } else { keyword });
        self.separated(terms, " AND ", |w, term| {
            match term {
                Term::Given(expr) if terms.len() == 1 => w.expr(expr)?,
                Term::Given(expr) => w.condition(expr)?,
                Term::Sql(sql) => w.push(sql),
                Term::Tenant(column) => {
                    w.push(&format!("{column} = "));
                    w.tenant();
                }
            }
            Ok(())
        })
    }
}
