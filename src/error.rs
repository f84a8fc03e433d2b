//! Failures as data. `lib/errors/from-engine.ts` turns them into JavaScript errors.

use serde::Serialize;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A stable `OrmErrorCode`, without its `ORM_` prefix.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Code {
    InvalidConfig,
    InvalidQuery,
    InvalidValue,
    MissingPlaceholder,
    UnsupportedOperation,
    MissingTenantContext,
    TenantMismatch,
    SchemaError,
    NotConnected,
    ConnectionFailed,
    PoolTimeout,
    QueryFailed,
    QueryCancelled,
    TransactionFailed,
    CommitOutcomeUnknown,
    Internal,
}

/// Why a statement failed, in terms that hold on every database.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Unique,
    ForeignKey,
    NotNull,
    Check,
    /// Also a serialization failure: running the transaction again may succeed.
    Deadlock,
    Timeout,
    Connection,
    Other,
}

/// What a failure did to the connection it happened on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Damage {
    /// Nothing: an open transaction can go on.
    #[default]
    None,
    /// An open transaction accepts nothing until it is rolled back, at least to a savepoint.
    TransactionAborted,
    /// The server rolled back the whole transaction, and is in autocommit again.
    TransactionEnded,
    /// The connection is dead, or its state is in doubt. It is never used again.
    ConnectionLost,
}

#[derive(Debug, Clone, Serialize)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Serialize)]
struct Details {
    code: Code,
    message: String,
    kind: Option<Kind>,
    /// The properties that pg, mysql2 or better-sqlite3 would put on its own error.
    fields: serde_json::Map<String, serde_json::Value>,
    cause: Option<Error>,
    /// Set where the failure is reported again by a later call.
    #[serde(skip_serializing_if = "Option::is_none")]
    query: Option<String>,
    #[serde(skip)]
    damage: Damage,
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            code,
            message: message.into(),
            kind: None,
            fields: serde_json::Map::new(),
            cause: None,
            query: None,
            damage: Damage::None,
        }))
    }

    /// The database refused a statement.
    pub fn query_failed(kind: Kind, message: impl Into<String>) -> Self {
        let mut error = Self::new(Code::QueryFailed, message);
        error.0.kind = Some(kind);
        error
    }

    pub fn invalid_query(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidQuery, message)
    }

    pub fn invalid_value(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidValue, message)
    }

    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(Code::UnsupportedOperation, message)
    }

    pub fn mismatched_addon() -> Self {
        Self::internal("The addon and the package are of different versions")
    }

    pub fn not_connected() -> Self {
        Self::new(Code::NotConnected, "The data source is not connected")
    }

    pub fn cancelled() -> Self {
        Self::new(Code::QueryCancelled, "The query was cancelled")
    }

    /// A broken invariant of the engine, reported in place of a panic.
    pub fn internal(message: impl Into<String>) -> Self {
        Self::new(Code::Internal, message)
    }

    /// Adds a driver property such as `code` or `constraint`. `None` adds nothing.
    pub fn with_field(mut self, name: &str, value: impl Into<serde_json::Value>) -> Self {
        let value = value.into();
        if !value.is_null() {
            self.0.fields.insert(name.to_owned(), value);
        }
        self
    }

    pub fn with_damage(mut self, damage: Damage) -> Self {
        self.0.damage = damage;
        self
    }

    pub fn with_query(mut self, sql: &str) -> Self {
        self.0.query = Some(sql.to_owned());
        self
    }

    pub fn with_cause(mut self, cause: Error) -> Self {
        self.0.kind = self.0.kind.or(cause.kind());
        self.0.cause = Some(cause);
        self
    }

    pub fn code(&self) -> Code {
        self.0.code
    }

    pub fn field(&self, name: &str) -> Option<&serde_json::Value> {
        self.0.fields.get(name)
    }

    pub fn kind(&self) -> Option<Kind> {
        self.0.kind
    }

    pub fn damage(&self) -> Damage {
        self.0.damage
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::invalid_query(format!("The engine cannot read this request: {error}"))
    }
}
