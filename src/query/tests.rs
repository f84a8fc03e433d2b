//! What the databases' answers cannot show: which texts a plan makes, and how many.

use std::collections::HashSet;
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::lexer::laws::server;
use super::{Plan, bind_raw};
use crate::dialect::Dialect;
use crate::error::{Code, Result};
use crate::model::Model;
use crate::server::Product::{self, MariaDb, MySql, Postgres, Sqlite};
use crate::statement::Statement;
use crate::wire::Value;

fn dialect(product: Product) -> Dialect {
    Dialect::new(server(product, matches!(product, MySql | MariaDb)))
}

fn plan(product: Product, form: &Json) -> Result<Plan> {
    let column = |name, kind| json!({ "name": name, "type": kind, "array": false, "primary": name == "id", "read": "natural" });
    let columns = [column("id", "int"), column("label", "varchar")];
    let table = json!({ "entity": "Kiln", "name": "kiln", "columns": columns, "paths": { "id": 0, "title": 1 }, "relations": {} });
    let model = Model::parse(&json!({ "tables": [table], "searchPath": false }).to_string())?;
    Plan::new(&model, &dialect(product), &form.to_string())
}

fn select(filter: Json) -> Json {
    let from = [json!({ "table": 0, "alias": "k" })];
    json!({ "select": { "outputs": [{ "expr": { "literal": 1 } }], "from": from, "where": filter } })
}

fn batch(product: Product, labels: Vec<Value>) -> Vec<Statement> {
    let rows = json!({ "batch": { "cells": [{ "spread": 0 }], "count": 1 } });
    let plan =
        plan(product, &json!({ "insert": { "table": 0, "columns": ["label"], "rows": rows } })).unwrap();
    let count = Value::Int(labels.len().try_into().unwrap());
    plan.bind(vec![Value::List(labels), count]).unwrap()
}

fn numbers(count: i64) -> Vec<Value> {
    (0..count).map(Value::Int).collect()
}

#[test]
fn a_plain_plan_shares_its_text_between_calls() {
    let plan = plan(Sqlite, &select(json!({ "compare": [{ "column": ["k", "id"] }, "=", { "value": 0 }] })))
        .unwrap();
    let [first, second] = [1, 2].map(|id| plan.bind(vec![Value::Int(id)]).unwrap().remove(0));
    assert!(Arc::ptr_eq(&first.sql, &second.sql));
    assert_eq!(second.params, [Value::Int(2)]);
}

#[test]
fn lists_of_every_length_make_few_texts() {
    let by_form = json!({ "in": [[{ "column": ["k", "id"] }], 0] });
    let by_text =
        json!({ "text": { "sql": "k.id not in ( :...ids )", "params": { "ids": { "value": 0 } } } });
    for (product, expected) in [(Postgres, 1), (MariaDb, 11), (Sqlite, 11)] {
        for filter in [&by_form, &by_text] {
            let plan = plan(product, &select(filter.clone())).unwrap();
            let text = |length| plan.bind(vec![Value::List(numbers(length))]).unwrap().remove(0).sql;
            assert_eq!((0..=300).map(text).collect::<HashSet<_>>().len(), expected, "{product:?}");
        }
    }
}

#[test]
fn a_batch_takes_each_servers_fastest_form() {
    let shape = |product| -> Vec<_> {
        batch(product, numbers(20_003)).iter().map(|s| (s.runs, s.params.len())).collect()
    };
    assert_eq!(shape(Postgres), [(1, 1)]);
    assert_eq!(shape(MariaDb), [(1, 16_384), (1, 3619)]);
    assert_eq!(shape(Sqlite), [(625, 20_000), (3, 3)]);
    assert!(batch(Postgres, Vec::new()).is_empty());
}

#[test]
fn a_batch_stays_under_the_packet_size() {
    let statements = batch(MariaDb, vec![Value::Text("x".repeat(200_000)); 5]);
    assert_eq!(statements.iter().map(|statement| statement.params.len()).collect::<Vec<_>>(), [2, 2, 1]);
}

#[test]
fn mysql_and_mariadb_lock_in_their_own_words() {
    let mut form = select(Json::Null);
    form["select"]["lock"] = json!({ "mode": "share", "onLocked": "skip" });
    assert!(plan(MySql, &form).unwrap().info().sql.ends_with("`k` FOR SHARE SKIP LOCKED"));
    assert!(plan(MariaDb, &form).unwrap().info().sql.ends_with("`k` LOCK IN SHARE MODE SKIP LOCKED"));
    assert!(!plan(Postgres, &form).unwrap().info().read_only);
    assert_eq!(plan(Sqlite, &form).unwrap_err().code(), Code::UnsupportedOperation);
}

#[test]
fn refuses_what_would_overflow_the_stack() {
    let deep = format!(r#"{{"raw":{}"now"{}}}"#, r#"{"not":"#.repeat(100_000), "}".repeat(100_000));
    assert_eq!(Plan::new(&Model::default(), &dialect(Sqlite), &deep).unwrap_err().code(), Code::InvalidQuery);
    let circular =
        json!({ "raw": { "text": { "sql": ":a", "params": { "a": { "text": { "sql": ":a" } } } } } });
    assert_eq!(plan(Sqlite, &circular).unwrap_err().code(), Code::InvalidQuery);
}

#[test]
fn an_inlined_number_never_starts_a_comment() {
    let statement =
        bind_raw(&dialect(MariaDb), "DO 1-?, ?", vec![Value::Int(-2), Value::Text(r"\'".into())]).unwrap();
    assert_eq!(&*statement.sql, r"DO 1- -2, '\\'''");
}
