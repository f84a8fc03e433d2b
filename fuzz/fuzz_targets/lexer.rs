//! The engine is a Node.js addon and cannot be linked here, so this takes in the lexer's files alone.

#![no_main]
#![allow(dead_code)]

#[path = "../../src/query/lexer/laws.rs"]
mod laws;
#[path = "../../src/query/lexer/mod.rs"]
mod lexer;
#[path = "../../src/server.rs"]
mod server;

use lexer::{Kind, tokens};

libfuzzer_sys::fuzz_target!(|sql: &str| laws::check(sql));
