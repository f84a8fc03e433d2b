//! SQL text: the shared writer, and what differs on each database.

mod capabilities;
mod literal;
mod mysql;
mod postgres;
mod sqlite;
mod syntax;
mod transaction;
mod writer;

use std::sync::Arc;

pub use capabilities::Capabilities;
pub use literal::postgres_text;
use syntax::Syntax;
pub use syntax::{RawParams, Traits};
pub use writer::{Layout, Mode, Writer, Written};

use crate::error::{Error, Result};
use crate::server::{Product, Server};

/// The SQL of one server. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Dialect {
    server: Arc<Server>,
    capabilities: Capabilities,
    traits: &'static Traits,
    syntax: &'static dyn Syntax,
}

impl Dialect {
    pub fn new(server: Server) -> Self {
        let syntax: &'static dyn Syntax = match server.product {
            Product::Postgres => &postgres::Postgres,
            Product::MySql | Product::MariaDb => &mysql::MySql,
            Product::Sqlite => &sqlite::Sqlite,
        };
        Self {
            capabilities: syntax.capabilities(&server),
            traits: syntax.traits(),
            syntax,
            server: Arc::new(server),
        }
    }

    pub fn server(&self) -> &Server {
        &self.server
    }

    pub fn capabilities(&self) -> &Capabilities {
        &self.capabilities
    }

    pub fn traits(&self) -> &Traits {
        self.traits
    }

    /// The product's name, for messages.
    pub fn name(&self) -> &'static str {
        match self.server.product {
            Product::Postgres => "PostgreSQL",
            Product::MySql => "MySQL",
            Product::MariaDb => "MariaDB",
            Product::Sqlite => "SQLite",
        }
    }

    pub fn quote(&self, name: &str) -> String {
        let quote = self.traits.quote;
        format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
    }

    /// Appends the placeholder for the value with this number, counted from 1.
    pub fn placeholder(&self, sql: &mut String, number: usize) {
        if self.traits.numbered_placeholders {
            sql.push('$');
            sql.push_str(itoa::Buffer::new().format(number));
        } else {
            sql.push('?');
        }
    }

    /// Whether the server takes no placeholder after this token.
    pub fn wants_literal(&self, previous: &str) -> bool {
        self.traits.literal_after.iter().any(|word| previous.eq_ignore_ascii_case(word))
    }

    fn lacks(&self, feature: &str) -> Error {
        let [major, minor, _] = self.server.version;
        Error::unsupported(format!("{} {major}.{minor} does not support {feature}.", self.name()))
    }

    fn require(&self, present: bool, feature: &str) -> Result<()> {
        if present { Ok(()) } else { Err(self.lacks(feature)) }
    }
}
