//! The statements of a change.

use serde::Serialize;

use super::loss::Loss;

#[derive(Debug, Default, Serialize)]
pub struct Step {
    pub query: String,
    pub parameters: Option<Vec<Option<String>>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub losses: Vec<Loss>,
    /// It cannot run inside a transaction.
    pub standalone: bool,
    /// It drops a SQLite table. This query names the tables whose rows would be touched with foreign keys on.
    pub children: Option<String>,
}

impl From<String> for Step {
    fn from(query: String) -> Self {
        Self { query, ..Self::default() }
    }
}

#[derive(Debug, Default, Serialize)]
pub struct Script(Vec<Step>);

impl Script {
    pub fn push(&mut self, step: impl Into<Step>) {
        self.0.push(step.into());
    }

    pub fn push_risky(&mut self, query: String, losses: impl IntoIterator<Item = Loss>) {
        self.push(Step { query, losses: losses.into_iter().collect(), ..Step::default() });
    }
}

impl IntoIterator for Script {
    type Item = Step;
    type IntoIter = std::vec::IntoIter<Step>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
