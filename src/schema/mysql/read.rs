//! Reads `information_schema`, which MySQL and MariaDB fill differently. Its tables are not joined: that is slow.

use std::collections::BTreeSet;

use super::MySql;
use super::types::{has_charset, is_number};
use crate::error::Result;
use crate::schema::dialogue::{Dialogue, Row, grouped};
use crate::schema::flavor::Reader;
use crate::schema::model::{
    Catalog, Column, ForeignKey, Generation, Index, Key, Name, Rule, Surroundings, Table, View,
};
use crate::schema::script::Script;
use crate::schema::sql::{clause, joined, when};

/// What the server says about itself, and the tables and views that were found.
struct Survey<'d> {
    mariadb: bool,
    current: Option<String>,
    ignores_case: bool,
    found: Vec<(Name, &'d Row)>,
}

impl Survey<'_> {
    fn is_same(&self, left: &Name, right: &Name) -> bool {
        let fold = |id: &Name| {
            let path = format!(
                "{}.{}",
                id.namespace.as_ref().or(self.current.as_ref()).map_or("", |it| it),
                id.name
            );
            if self.ignores_case { path.to_lowercase() } else { path }
        };
        left.name.len() == right.name.len() && fold(left) == fold(right)
    }

    fn find(&self, id: &Name) -> Option<&Row> {
        self.found.iter().find(|(other, _)| self.is_same(id, other)).map(|(_, row)| *row)
    }
}

fn is_view(row: &Row) -> bool {
    row.text("TABLE_TYPE") == "VIEW"
}

fn position(row: &Row, column: &str) -> u32 {
    row.text(column).parse().unwrap_or(0)
}

/// `current_timestamp()` as TypeORM reports it.
fn clock(text: &str) -> String {
    if text.to_lowercase().starts_with("current_timestamp") {
        text.to_uppercase().replace("()", "")
    } else {
        text.to_owned()
    }
}

impl Reader for MySql<'_> {
    fn survey(&self, db: &Dialogue, names: &[Name]) -> Result<Vec<Name>> {
        let survey = self.take_survey(db, Some(names))?;
        Ok(names.iter().filter(|id| survey.find(id).is_some()).cloned().collect())
    }

    fn read(&self, db: &Dialogue, names: Option<&[Name]>) -> Result<Catalog> {
        let survey = self.take_survey(db, names)?;
        let found: Vec<(Name, &Row)> = match names {
            Some(names) => names.iter().filter_map(|id| Some((id.clone(), survey.find(id)?))).collect(),
            None => survey.found.clone(),
        };
        let surroundings = Surroundings {
            has_ledger: survey.find(&self.sql.settings.ledger).is_some(),
            mariadb: survey.mariadb,
            current: survey.current.clone(),
            missing_namespaces: Vec::new(),
        };
        let mut catalog = Catalog { surroundings, ..Catalog::default() };
        for namespace in found.iter().map(|(id, _)| &id.namespace).collect::<BTreeSet<_>>() {
            let (views, tables): (Vec<_>, Vec<_>) =
                found.iter().filter(|(id, _)| id.namespace == *namespace).partition(|(_, row)| is_view(row));
            let read = |view: &str, owners: &[&(Name, &Row)]| {
                let names: Vec<_> = owners.iter().map(|(_, row)| row.text("TABLE_NAME")).collect();
                let rows = if names.is_empty() {
                    &[]
                } else {
                    db.rows(self.query(view, "*", namespace, Some(names)))
                };
                grouped(rows, "TABLE_NAME")
            };
            let definitions = read("VIEWS", &views);
            for (id, row) in views {
                let definition = definitions.get(row.text("TABLE_NAME")).and_then(|rows| rows.first());
                let expression = definition.and_then(|row| row.owned("VIEW_DEFINITION")).unwrap_or_default();
                catalog.schema.views.push(View { id: id.clone(), expression, ..View::default() });
            }
            let details = ["COLUMNS", "STATISTICS", "KEY_COLUMN_USAGE", "REFERENTIAL_CONSTRAINTS"]
                .map(|view| read(view, &tables));
            let names = tables.iter().map(|(_, row)| row.text("TABLE_NAME")).collect();
            let checks = grouped(self.checks(db, survey.mariadb, namespace, names), "TABLE_NAME");
            for (id, row) in tables {
                let name = row.text("TABLE_NAME");
                let [columns, indices, keys, actions] =
                    details.each_ref().map(|all| all.get(name).cloned().unwrap_or_default());
                let mut table = self.table(&survey, id, row, columns);
                table.foreign_keys = foreign_keys(&survey, &found, keys, &actions);
                self.add_indices(&mut table, indices);
                self.add_checks(&mut table, checks.get(name).map_or(&[], Vec::as_slice), survey.mariadb);
                catalog.schema.tables.push(table);
            }
        }
        db.wait()?;
        Ok(catalog)
    }

    /// The caller switches foreign keys off.
    fn clear(&self, db: &Dialogue, namespaces: &[Option<String>]) -> Result<Script> {
        let mut found = Vec::new();
        for namespace in namespaces {
            let rows = db.rows(self.query("TABLES", "TABLE_NAME, TABLE_TYPE", namespace, None));
            found.extend(rows.iter().map(|row| {
                (Name { namespace: namespace.clone(), name: row.text("TABLE_NAME").into() }, row)
            }));
        }
        db.wait()?;
        let mut script = Script::default();
        for (views, word) in [(true, "VIEW"), (false, "TABLE")] {
            let list =
                joined(found.iter().filter(|(_, row)| is_view(row) == views), |(id, _)| self.sql.path(id));
            if !list.is_empty() {
                script.push(format!("DROP {word} IF EXISTS {list}"));
            }
        }
        Ok(script)
    }
}

impl MySql<'_> {
    /// With constants for both names, the server opens only the tables in question.
    fn query(
        &self,
        view: &str,
        columns: &str,
        namespace: &Option<String>,
        tables: Option<Vec<&str>>,
    ) -> String {
        let scope = if view.ends_with("_CONSTRAINTS") { "CONSTRAINT_SCHEMA" } else { "TABLE_SCHEMA" };
        let database = namespace.as_ref().map_or("DATABASE()".to_owned(), |name| self.sql.string(name));
        let filter = tables.map(|names| match names.as_slice() {
            [name] => format!("= {}", self.sql.string(name)),
            _ => format!("IN ({})", self.sql.strings(names)),
        });
        format!(
            "SELECT {columns} FROM information_schema.{view} WHERE {scope} = {database}{}",
            clause(" AND TABLE_NAME ", filter)
        )
    }

    fn take_survey<'d>(&self, db: &'d Dialogue, names: Option<&[Name]>) -> Result<Survey<'d>> {
        let server = db.rows(
            "SELECT VERSION() AS version, DATABASE() AS current, @@lower_case_table_names AS folding".into(),
        );
        let wanted: Vec<_> = names.unwrap_or_default().iter().chain([&self.sql.settings.ledger]).collect();
        let mut found = Vec::new();
        for namespace in wanted.iter().map(|id| &id.namespace).collect::<BTreeSet<_>>() {
            let tables =
                wanted.iter().filter(|id| id.namespace == *namespace).map(|id| id.name.as_str()).collect();
            let columns = "TABLE_NAME, TABLE_TYPE, ENGINE, TABLE_COLLATION, TABLE_COMMENT";
            let rows = db.rows(self.query("TABLES", columns, namespace, names.map(|_| tables)));
            found.extend(rows.iter().map(|row| {
                (Name { namespace: namespace.clone(), name: row.text("TABLE_NAME").into() }, row)
            }));
        }
        db.wait()?;
        found.sort_by(|(left, _), (right, _)| left.cmp(right));
        Ok(Survey {
            mariadb: server.iter().any(|row| row.text("version").contains("MariaDB")),
            current: server.first().and_then(|row| row.owned("current")),
            ignores_case: server.iter().any(|row| row.text("folding") != "0"),
            found,
        })
    }

    /// MySQL has had them since 8.0.16, and does not list their tables beside them.
    fn checks<'d>(
        &self,
        db: &'d Dialogue,
        mariadb: bool,
        namespace: &Option<String>,
        tables: Vec<&str>,
    ) -> &'d [Row] {
        let view = if mariadb {
            "CHECK_CONSTRAINTS"
        } else {
            "CHECK_CONSTRAINTS NATURAL JOIN information_schema.TABLE_CONSTRAINTS"
        };
        if tables.is_empty() || (!mariadb && self.sql.server().version < [8, 0, 16]) {
            return &[];
        }
        db.rows(self.query(view, "TABLE_NAME, CONSTRAINT_NAME, CHECK_CLAUSE", namespace, Some(tables)))
    }

    fn table(&self, survey: &Survey, id: &Name, row: &Row, mut columns: Vec<&Row>) -> Table {
        columns.sort_by_key(|row| position(row, "ORDINAL_POSITION"));
        let collation = row.owned("TABLE_COLLATION");
        Table {
            id: id.clone(),
            columns: columns.iter().map(|row| self.column(survey.mariadb, &collation, row)).collect(),
            comment: row.owned("TABLE_COMMENT"),
            engine: row.owned("ENGINE"),
            collation,
            ..Table::default()
        }
    }

    fn column(&self, mariadb: bool, usual: &Option<String>, row: &Row) -> Column {
        let extra = row.text("EXTRA").to_lowercase();
        let collation = row.owned("COLLATION_NAME").filter(|name| Some(name) != usual.as_ref());
        let usual_charset = usual.as_ref().and_then(|name| name.split('_').next());
        let mut column = Column {
            name: row.text("COLUMN_NAME").to_owned(),
            kind: row.text("COLUMN_TYPE").to_owned(),
            is_nullable: row.flag("IS_NULLABLE"),
            comment: row.owned("COLUMN_COMMENT"),
            charset: row.owned("CHARACTER_SET_NAME").filter(|name| Some(name.as_str()) != usual_charset),
            collation,
            generation: extra.contains("auto_increment").then_some(Generation::Increment),
            on_update: extra
                .split_once("on update ")
                .and_then(|(_, rest)| rest.split([' ', ',']).next())
                .map(clock),
            as_expression: row.owned("GENERATION_EXPRESSION").map(|text| unescaped(&text, mariadb)),
            srid: row.json("SRS_ID"),
            extra: extra.contains("invisible").then(|| "INVISIBLE".to_owned()),
            ..Column::default()
        };
        self.parse_type(&mut column);
        column.precision.take_if(|precision| *precision == 0);
        if column.is_computed() {
            column.generated_type =
                Some(if extra.contains("virtual") { "VIRTUAL" } else { "STORED" }.to_owned());
        }
        // MariaDB reports SQL. MySQL reports a constant's bare value, and marks the rest.
        column.default = row.get("COLUMN_DEFAULT").filter(|text| !mariadb || *text != "NULL").map(|text| {
            let is_clock = !has_charset(&column.kind) && text.to_lowercase().starts_with("current_timestamp");
            let is_binary = (column.kind == "bit" && text.starts_with("b'"))
                || (column.kind.ends_with("binary") && text.starts_with("0x"));
            match () {
                () if mariadb || is_clock => clock(text),
                () if extra.contains("default_generated") => format!("({})", unescaped(text, false)),
                () if is_binary || is_number(&column.kind) => text.to_owned(),
                () => self.sql.string(text),
            }
        });
        column
    }

    fn add_indices(&self, table: &mut Table, mut rows: Vec<&Row>) {
        rows.sort_by_key(|row| (row.text("INDEX_NAME"), position(row, "SEQ_IN_INDEX")));
        for parts in rows.chunk_by(|left, right| left.get("INDEX_NAME") == right.get("INDEX_NAME")) {
            let Some(first) = parts.first() else { continue };
            let name = first.text("INDEX_NAME").to_owned();
            let column_names: Vec<_> = parts.iter().filter_map(|row| row.owned("COLUMN_NAME")).collect();
            let method = first.text("INDEX_TYPE");
            let body = joined(parts, |row| {
                let prefix =
                    row.get("SUB_PART").filter(|_| method != "SPATIAL").map(|length| format!("({length})"));
                let subject = match row.get("COLUMN_NAME") {
                    Some(column) => format!("{}{}", self.sql.quote(column), prefix.unwrap_or_default()),
                    None => format!("({})", unescaped(row.text("EXPRESSION"), false)),
                };
                format!("{subject}{}", when(row.text("COLLATION") == "D", " DESC"))
            });
            let body = (body != self.sql.names(&column_names)).then(|| format!("({body})"));
            let is_unique = !first.flag("NON_UNIQUE");
            let served = table
                .foreign_keys
                .iter_mut()
                .find(|key| key.name.as_ref() == Some(&name) && key.column_names == column_names);
            match served {
                _ if name == "PRIMARY" => {
                    table.primary_key = Some(Key { column_names, body, ..Key::default() })
                }
                Some(key) if !is_unique => key.has_own_index = Some(true),
                _ => table.indices.push(Index {
                    name,
                    has_expressions: column_names.len() < parts.len(),
                    column_names,
                    is_unique,
                    is_fulltext: method == "FULLTEXT",
                    is_spatial: method == "SPATIAL",
                    body,
                    ..Index::default()
                }),
            }
        }
    }

    /// MariaDB's JSON is a long text with a check of its own name.
    fn add_checks(&self, table: &mut Table, rows: &[&Row], mariadb: bool) {
        for row in rows {
            let (name, expression) =
                (row.text("CONSTRAINT_NAME"), unescaped(row.text("CHECK_CLAUSE"), mariadb));
            let is_json = |column: &&mut Column| {
                column.kind == "longtext"
                    && expression == format!("json_valid({})", self.sql.quote(&column.name))
            };
            if let Some(column) = table.columns.iter_mut().find(is_json) {
                (column.kind, column.charset, column.collation) = ("json".to_owned(), None, None);
                continue;
            }
            let names = table.columns.iter().map(|column| column.name.clone());
            let column_names = names.filter(|column| self.sql.mentions(&expression, column)).collect();
            table.checks.push(Rule {
                name: Some(name.to_owned()),
                expression,
                column_names,
                deferrable: None,
            });
        }
    }
}

/// MySQL puts a backslash before each quote of a stored expression.
fn unescaped(text: &str, mariadb: bool) -> String {
    if mariadb {
        text.to_owned()
    } else {
        text.split(r"\\").map(|part| part.replace(r"\'", "'")).collect::<Vec<_>>().join("\\")
    }
}

fn foreign_keys(
    survey: &Survey,
    known: &[(Name, &Row)],
    mut rows: Vec<&Row>,
    actions: &[&Row],
) -> Vec<ForeignKey> {
    rows.retain(|row| row.get("REFERENCED_TABLE_NAME").is_some());
    rows.sort_by_key(|row| (row.text("CONSTRAINT_NAME"), position(row, "ORDINAL_POSITION")));
    let key = |parts: &[&Row]| {
        let first = parts.first()?;
        let rules = actions.iter().find(|row| row.get("CONSTRAINT_NAME") == first.get("CONSTRAINT_NAME"))?;
        let namespace =
            first.owned("REFERENCED_TABLE_SCHEMA").filter(|name| Some(name) != survey.current.as_ref());
        let target = Name { namespace, name: first.owned("REFERENCED_TABLE_NAME")? };
        let list = |column: &str| parts.iter().filter_map(|row| row.owned(column)).collect();
        Some(ForeignKey {
            name: first.owned("CONSTRAINT_NAME"),
            column_names: list("COLUMN_NAME"),
            references: known
                .iter()
                .map(|(id, _)| id)
                .find(|id| survey.is_same(id, &target))
                .cloned()
                .unwrap_or(target),
            referenced_column_names: list("REFERENCED_COLUMN_NAME"),
            on_delete: rules.owned("DELETE_RULE"),
            on_update: rules.owned("UPDATE_RULE"),
            deferrable: None,
            has_own_index: Some(false),
        })
    };
    rows.chunk_by(|left, right| left.get("CONSTRAINT_NAME") == right.get("CONSTRAINT_NAME"))
        .filter_map(key)
        .collect()
}
