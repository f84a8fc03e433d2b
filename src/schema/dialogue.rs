//! Lets a pure function read a database: what it asks for and does not have yet is collected for the caller to fetch.

use std::cell::RefCell;
use std::collections::HashMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Rows by the query that gave them. `None` if the database refused it.
pub type Answers = HashMap<String, Option<Vec<Row>>>;

#[derive(Debug, Deserialize)]
pub struct Row(HashMap<String, Option<String>>);

impl Row {
    pub fn get(&self, column: &str) -> Option<&str> {
        self.0.get(column)?.as_deref()
    }

    pub fn text(&self, column: &str) -> &str {
        self.get(column).unwrap_or_default()
    }

    /// `None` for an empty text too.
    pub fn owned(&self, column: &str) -> Option<String> {
        self.get(column).filter(|text| !text.is_empty()).map(str::to_owned)
    }

    pub fn flag(&self, column: &str) -> bool {
        matches!(self.get(column), Some("true" | "1" | "YES"))
    }

    pub fn json<T: DeserializeOwned>(&self, column: &str) -> Option<T> {
        serde_json::from_str(self.get(column)?).ok()
    }
}

/// Sorts rows into lists by one of their columns, keeping their order.
pub fn grouped<'r>(rows: &'r [Row], column: &str) -> HashMap<&'r str, Vec<&'r Row>> {
    let mut groups: HashMap<_, Vec<_>> = HashMap::new();
    for row in rows {
        groups.entry(row.text(column)).or_default().push(row);
    }
    groups
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Question {
    sql: String,
    may_fail: bool,
}

pub struct Dialogue {
    answers: Answers,
    questions: RefCell<Vec<Question>>,
}

impl Dialogue {
    pub fn new(answers: Answers) -> Self {
        Self { answers, questions: RefCell::default() }
    }

    /// Empty until the rows have been fetched.
    pub fn rows(&self, sql: String) -> &[Row] {
        self.ask(sql, false)
    }

    /// Also empty if the database refuses the query.
    pub fn attempt(&self, sql: String) -> &[Row] {
        self.ask(sql, true)
    }

    fn ask(&self, sql: String, may_fail: bool) -> &[Row] {
        if let Some(answer) = self.answers.get(&sql) {
            return answer.as_deref().unwrap_or_default();
        }
        let mut questions = self.questions.borrow_mut();
        if questions.iter().all(|question| question.sql != sql) {
            questions.push(Question { sql, may_fail });
        }
        &[]
    }

    /// Ends this round if anything is still unanswered. The error is never seen, as the questions take its place.
    pub fn wait(&self) -> Result<()> {
        if self.questions.borrow().is_empty() { Ok(()) } else { Err(Error::internal("Waiting for rows.")) }
    }

    pub fn into_questions(self) -> Vec<Question> {
        self.questions.into_inner()
    }
}
