//! What holds for the tokens of any text. The tests and `fuzz/` both check it.

use super::{Kind, tokens};
use crate::server::{Product, Server};

pub fn server(product: Product, backslash_escapes: bool) -> Server {
    Server {
        product,
        version: [15, 0, 0],
        database: None,
        schema: None,
        backslash_escapes,
        max_packet: 1 << 20,
    }
}

pub fn servers() -> [Server; 5] {
    [
        server(Product::Postgres, false),
        server(Product::Postgres, true),
        server(Product::MariaDb, true),
        server(Product::MySql, false),
        server(Product::Sqlite, false),
    ]
}

pub fn check(sql: &str) {
    for server in servers() {
        let mut end = 0;
        for token in tokens(sql, &server) {
            assert!(token.start == end && !token.text.is_empty(), "a gap in {sql:?}");
            end = token.end();
            let alone: Vec<_> = tokens(token.text, &server).map(|token| token.kind).collect();
            assert_eq!(alone, [token.kind], "{token:?} of {sql:?} reads differently alone");
        }
        assert_eq!(end, sql.len(), "text was lost from {sql:?}");

        let doubled = sql.replace('\'', "''");
        let escaped = if server.backslash_escapes { doubled.replace('\\', r"\\") } else { doubled };
        let kinds: Vec<_> = tokens(&format!("'{escaped}':a"), &server).map(|token| token.kind).collect();
        assert_eq!(kinds, [Kind::String, Kind::Named], "{sql:?} left its quotes");
    }
}
