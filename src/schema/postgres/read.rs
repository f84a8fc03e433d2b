//! Reads `pg_catalog`: one query for each kind of object, however many tables there are.

use std::collections::BTreeSet;

use super::Postgres;
use super::types::{UUID_DEFAULTS, default_enum_type, parse_type, shorten};
use crate::error::Result;
use crate::query::lexer::Kind;
use crate::schema::dialogue::{Dialogue, Row, grouped};
use crate::schema::flavor::Reader;
use crate::schema::model::{
    Catalog, Column, ForeignKey, Generation, Index, Key, Name, Rule, Surroundings, Table, View,
};
use crate::schema::script::Script;
use crate::schema::sql::{clause, joined, span, when};

const COLUMNS: &str = "SELECT a.attrelid::text AS owner, a.attname AS name, \
    format_type(a.atttypid, a.atttypmod) AS type, format_type(NULLIF(t.typbasetype, 0), t.typtypmod) AS base_type, \
    a.attnotnull AS required, a.attidentity::text AS identity, a.attgenerated::text AS generated, \
    pg_get_expr(d.adbin, d.adrelid) AS expression, col_description(a.attrelid, a.attnum) AS comment, \
    (SELECT collname FROM pg_collation WHERE oid = a.attcollation AND oid <> t.typcollation) AS collation, \
    e.typname AS enum_name, (SELECT nspname FROM pg_namespace WHERE oid = e.typnamespace) AS enum_namespace, \
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = e.oid)::text AS members, \
    (SELECT s.relname FROM pg_depend o JOIN pg_class s ON s.oid = o.objid AND s.relkind = 'S' \
      WHERE o.classid = 'pg_class'::regclass AND o.refclassid = 'pg_class'::regclass AND o.refobjid = a.attrelid \
      AND o.refobjsubid = a.attnum AND o.deptype = 'a' LIMIT 1) AS sequence \
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid \
    LEFT JOIN pg_type e ON e.oid = COALESCE(NULLIF(t.typelem, 0), t.oid) AND e.typtype = 'e' \
    LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum \
    WHERE a.attnum > 0 AND NOT a.attisdropped AND a.attrelid IN ({}) ORDER BY a.attnum";

const CONSTRAINTS: &str = "SELECT c.conrelid::text AS owner, c.conname AS name, c.contype::text AS kind, \
    c.condeferrable AS deferrable, c.condeferred AS deferred, c.confdeltype::text AS on_delete, \
    c.confupdtype::text AS on_update, pg_get_constraintdef(c.oid) AS definition, \
    pg_get_expr(c.conbin, c.conrelid) AS expression, p.relname AS parent, \
    (SELECT nspname FROM pg_namespace WHERE oid = p.relnamespace) AS parent_namespace, \
    (SELECT json_agg(attname ORDER BY array_position(c.conkey, attnum)) FROM pg_attribute \
      WHERE attrelid = c.conrelid AND attnum = ANY (c.conkey))::text AS columns, \
    (SELECT json_agg(attname ORDER BY array_position(c.confkey, attnum)) FROM pg_attribute \
      WHERE attrelid = c.confrelid AND attnum = ANY (c.confkey))::text AS parent_columns \
    FROM pg_constraint c LEFT JOIN pg_class p ON p.oid = c.confrelid \
    WHERE c.conparentid = 0 AND c.conrelid IN ({}) ORDER BY c.oid";

const INDICES: &str = "SELECT i.indrelid::text AS owner, c.relname AS name, i.indisunique AS is_unique, \
    (SELECT amname FROM pg_am WHERE oid = c.relam) AS method, pg_get_indexdef(i.indexrelid) AS definition, \
    pg_get_expr(i.indpred, i.indrelid) AS condition, i.indexprs IS NOT NULL AS has_expressions, \
    (SELECT json_agg(a.attname ORDER BY k.n) FROM unnest(i.indkey::int2[]) WITH ORDINALITY k (attnum, n) \
      JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum WHERE k.n <= i.indnkeyatts)::text AS columns \
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid WHERE i.indrelid IN ({}) AND NOT EXISTS \
    (SELECT FROM pg_constraint WHERE conrelid = i.indrelid AND conindid = i.indexrelid AND contype IN ('p', 'u', 'x')) \
    ORDER BY c.oid";

/// The rows of the first query: each schema that was asked about, with its tables and views.
struct Survey<'d> {
    rows: &'d [Row],
    asked: BTreeSet<Option<String>>,
}

impl Survey<'_> {
    fn current(&self) -> Option<String> {
        self.rows.first()?.owned("current")
    }

    /// The current schema has no name, unless it was asked for by one.
    fn name(&self, namespace: Option<String>, name: &str) -> Name {
        let is_implied = namespace == self.current() && !self.asked.contains(&namespace);
        Name { namespace: namespace.filter(|_| !is_implied), name: name.to_owned() }
    }

    fn find(&self, id: &Name) -> Option<&Row> {
        let (mut name, namespace) = (id.name.clone(), id.namespace.clone().or_else(|| self.current()));
        shorten(&mut name);
        self.rows
            .iter()
            .find(|row| row.get("name") == Some(&name) && row.get("namespace") == namespace.as_deref())
    }
}

fn is_view(row: &Row) -> bool {
    matches!(row.text("kind"), "v" | "m")
}

impl Reader for Postgres<'_> {
    fn survey(&self, db: &Dialogue, names: &[Name]) -> Result<Vec<Name>> {
        let survey = self.take_survey(db, Some(names))?;
        Ok(names.iter().filter(|id| survey.find(id).is_some()).cloned().collect())
    }

    fn read(&self, db: &Dialogue, names: Option<&[Name]>) -> Result<Catalog> {
        let survey = self.take_survey(db, names)?;
        let found: Vec<(Name, &Row)> = match names {
            Some(names) => names.iter().filter_map(|id| Some((id.clone(), survey.find(id)?))).collect(),
            None => (survey.rows.iter())
                .filter_map(|row| Some((survey.name(row.owned("namespace"), row.get("name")?), row)))
                .collect(),
        };
        let exists =
            |namespace: &&String| survey.rows.iter().any(|row| row.get("namespace") == Some(namespace));
        let surroundings = Surroundings {
            has_ledger: survey.find(&self.sql.settings.ledger).is_some(),
            current: survey.current(),
            missing_namespaces: survey.asked.iter().flatten().filter(|it| !exists(it)).cloned().collect(),
            mariadb: false,
        };
        let mut catalog = Catalog { surroundings, ..Catalog::default() };
        if found.is_empty() {
            return Ok(catalog);
        }

        let oids = self.sql.strings(found.iter().map(|(_, row)| row.text("oid")));
        let [columns, constraints, indices] = [COLUMNS, CONSTRAINTS, INDICES]
            .map(|query| grouped(db.rows(query.replacen("{}", &oids, 1)), "owner"));
        db.wait()?;
        for (id, row) in found {
            let [columns, constraints, indices] = [&columns, &constraints, &indices]
                .map(|all| all.get(row.text("oid")).map_or(&[][..], Vec::as_slice));
            let indices = indices.iter().map(|row| self.index(row)).collect();
            if is_view(row) {
                let expression = row.text("definition").trim().trim_end_matches(';').to_owned();
                let materialized = row.text("kind") == "m";
                catalog.schema.views.push(View { id, expression, materialized, indices, recorded: false });
                continue;
            }
            let columns = columns.iter().map(|row| self.column(&survey, &id, row)).collect();
            let mut table = Table { id, columns, indices, comment: row.owned("comment"), ..Table::default() };
            constraints.iter().for_each(|row| add_constraint(&survey, &mut table, row));
            catalog.schema.tables.push(table);
        }
        Ok(catalog)
    }

    /// What belongs to an extension stays.
    fn clear(&self, db: &Dialogue, namespaces: &[Option<String>]) -> Result<Script> {
        let rows = db.rows(format!(
            "SELECT n.nspname AS namespace, o.name, o.kind FROM (\
             SELECT tableoid, oid, relnamespace, relname, relkind::text FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm') \
             UNION ALL SELECT tableoid, oid, typnamespace, typname, 'e' FROM pg_type WHERE typtype = 'e'\
             ) o (class, oid, namespace, name, kind) JOIN pg_namespace n ON n.oid = o.namespace WHERE n.nspname IN ({}) \
             AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = o.class AND objid = o.oid AND deptype = 'e')",
            self.namespace_list(namespaces),
        ));
        db.wait()?;
        let mut script = Script::default();
        for (kinds, word) in [("v", "VIEW"), ("m", "MATERIALIZED VIEW"), ("rp", "TABLE"), ("e", "TYPE")] {
            let path = |row: &Row| {
                self.sql.path(&Name { namespace: row.owned("namespace"), name: row.text("name").into() })
            };
            let list = joined(rows.iter().filter(|row| kinds.contains(row.text("kind"))), path);
            if !list.is_empty() {
                script.push(format!("DROP {word} IF EXISTS {list} CASCADE"));
            }
        }
        Ok(script)
    }
}

impl Postgres<'_> {
    fn namespace_list<'n>(&self, namespaces: impl IntoIterator<Item = &'n Option<String>>) -> String {
        joined(namespaces, |namespace| {
            namespace.as_ref().map_or("current_schema()".into(), |it| self.sql.string(it))
        })
    }

    fn take_survey<'d>(&self, db: &'d Dialogue, names: Option<&[Name]>) -> Result<Survey<'d>> {
        let ledger = &self.sql.settings.ledger;
        let wanted = || names.unwrap_or_default().iter().chain([ledger]);
        let asked: BTreeSet<_> = wanted().map(|id| id.namespace.clone()).collect();
        let filter = names.map(|_| format!("({})", self.sql.strings(wanted().map(|id| &id.name))));
        let rows = db.rows(format!(
            "SELECT current_schema() AS current, n.nspname AS namespace, c.oid::text AS oid, c.relname AS name, \
             c.relkind::text AS kind, obj_description(c.oid, 'pg_class') AS comment, \
             CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) END AS definition \
             FROM pg_namespace n LEFT JOIN pg_class c ON c.relnamespace = n.oid \
             AND c.relkind IN ('r', 'p', 'f', 'v', 'm'){} WHERE n.nspname IN ({}) ORDER BY c.relname",
            clause(" AND c.relname IN ", filter),
            self.namespace_list(&asked),
        ));
        db.wait()?;
        Ok(Survey { rows, asked })
    }

    fn column(&self, survey: &Survey, table: &Name, row: &Row) -> Column {
        let mut column = Column {
            name: row.text("name").to_owned(),
            // A domain counts as its base type, which is all that an entity can declare.
            kind: row.get("base_type").unwrap_or(row.text("type")).to_owned(),
            declared: row.get("base_type").and(row.owned("type")),
            is_nullable: !row.flag("required"),
            comment: row.owned("comment"),
            collation: row.owned("collation"),
            ..Column::default()
        };
        parse_type(&mut column);
        if let Some(name) = row.get("enum_name") {
            let id = survey.name(row.owned("enum_namespace"), name);
            column.kind = "enum".to_owned();
            column.members = Some(row.json("members").unwrap_or_default());
            column.enum_type = Some(id).filter(|id| *id != default_enum_type(table, &column.name));
        }
        let expression = row.get("expression");
        match (row.text("generated"), row.text("identity"), row.owned("sequence")) {
            (kind @ ("s" | "v"), ..) => {
                column.as_expression = expression.map(str::to_owned);
                column.generated_type = Some(if kind == "s" { "STORED" } else { "VIRTUAL" }.to_owned());
            }
            (_, kind @ ("a" | "d"), _) => {
                column.generation = Some(Generation::Identity);
                column.generated_identity =
                    Some(if kind == "a" { "ALWAYS" } else { "BY DEFAULT" }.to_owned());
            }
            (.., Some(sequence))
                if expression.is_some_and(|it| it.starts_with("nextval(") && it.ends_with("::regclass)"))
                    && super::types::serial_type(&column.kind).is_some() =>
            {
                (column.generation, column.sequence) = (Some(Generation::Increment), Some(sequence));
            }
            _ => {
                let makes_uuids =
                    column.kind == "uuid" && expression.is_some_and(|it| UUID_DEFAULTS.contains(&it));
                column.generation = makes_uuids.then_some(Generation::Uuid);
                column.default = expression.and_then(|expression| self.plain_default(expression));
            }
        }
        column
    }

    /// A literal without the cast that the server adds, and an integer in quotes, both as TypeORM reports them.
    fn plain_default(&self, expression: &str) -> Option<String> {
        let is_in_type = |text: &str| {
            ["(", ")", "[", "]", ",", "."].contains(&text)
                || text.starts_with(|c: char| c.is_alphanumeric() || c == '"' || c == '_')
        };
        match self.sql.tokens(expression).as_slice() {
            [value, cast, kind @ ..] if cast.is("::") && kind.iter().all(|token| is_in_type(token.text)) => {
                if value.is("NULL") {
                    return None;
                }
                Some(if value.kind == Kind::String { value.text } else { expression }.to_owned())
            }
            [number] if number.text.bytes().all(|byte| byte.is_ascii_digit()) => {
                Some(format!("'{expression}'"))
            }
            _ => Some(expression.to_owned()),
        }
    }

    fn index(&self, row: &Row) -> Index {
        let definition = row.text("definition");
        let tokens = self.sql.tokens(definition);
        let body: Vec<_> = tokens
            .into_iter()
            .skip_while(|token| !token.is("("))
            .take_while(|token| !token.is("WHERE"))
            .collect();
        let column_names: Vec<String> = row.json("columns").unwrap_or_default();
        let has_expressions = row.flag("has_expressions");
        let is_plain = !has_expressions && body.len() == 2 * column_names.len() + 1;
        Index {
            name: row.text("name").to_owned(),
            column_names,
            is_unique: row.flag("is_unique"),
            condition: row.owned("condition"),
            method: row.owned("method"),
            body: (!is_plain).then(|| span(definition, &body).to_owned()),
            has_expressions,
            ..Index::default()
        }
    }
}

fn action(code: &str) -> Option<String> {
    let words = match code {
        "r" => "RESTRICT",
        "c" => "CASCADE",
        "n" => "SET NULL",
        "d" => "SET DEFAULT",
        _ => "NO ACTION",
    };
    Some(words.to_owned())
}

fn add_constraint(survey: &Survey, table: &mut Table, row: &Row) {
    let (name, column_names) = (row.owned("name"), row.json("columns").unwrap_or_default());
    let timing = if row.flag("deferred") { "INITIALLY DEFERRED" } else { "INITIALLY IMMEDIATE" };
    let deferrable = row.flag("deferrable").then(|| timing.to_owned());
    match row.text("kind") {
        "p" => table.primary_key = Some(Key { name, column_names, deferrable, body: None }),
        "u" => table.uniques.push(Key { name, column_names, deferrable, body: None }),
        "c" => table.checks.push(Rule {
            name,
            column_names,
            deferrable,
            expression: row.text("expression").into(),
        }),
        "x" => {
            let suffix = format!(
                "{}{}",
                when(row.flag("deferrable"), " DEFERRABLE"),
                when(row.flag("deferred"), " INITIALLY DEFERRED")
            );
            let definition = row.text("definition").trim_start_matches("EXCLUDE ");
            let expression = definition.strip_suffix(&suffix).unwrap_or(definition).to_owned();
            table.exclusions.push(Rule { name, column_names, deferrable, expression });
        }
        "f" => table.foreign_keys.push(ForeignKey {
            name,
            column_names,
            references: survey.name(row.owned("parent_namespace"), row.text("parent")),
            referenced_column_names: row.json("parent_columns").unwrap_or_default(),
            on_delete: action(row.text("on_delete")),
            on_update: action(row.text("on_update")),
            deferrable,
            has_own_index: None,
        }),
        _ => {}
    }
}
