//! What the statements in a text do, as far as their keywords tell.

use super::lexer::{Kind, Token, code};
use crate::server::Server;
use crate::statement::Command;

/// The verb of each statement. The body of a trigger or a routine is part of the statement that creates it.
pub fn commands(sql: &str, server: &Server) -> Vec<Command> {
    let tokens: Vec<Token> = code(sql, server).collect();
    let mut rest = tokens.as_slice();
    let mut commands = Vec::new();
    while !rest.is_empty() {
        let (statement, after) = rest.split_at(length(rest));
        if !statement.is_empty() {
            commands.push(verb(statement));
        }
        rest = after.get(1..).unwrap_or_default();
    }
    commands
}

/// Whether a SELECT also writes or locks: through a common table expression, a sequence or a locking clause.
pub fn has_effects(sql: &str, server: &Server) -> bool {
    const WORDS: &[&str] =
        &["INSERT", "UPDATE", "DELETE", "MERGE", "INTO", "SHARE", "NEXTVAL", "SETVAL", "GET_LOCK"];
    code(sql, server).any(|token| {
        token.kind == Kind::Word
            && (token.is_any(WORDS) || token.text.to_ascii_lowercase().contains("_advisory_"))
    })
}

/// Whether the text opens, ends or marks a transaction, so that none can be put around it.
pub fn controls_transaction(sql: &str, server: &Server) -> bool {
    use Command::{Begin, Commit, Rollback, RollbackToSavepoint};
    code(sql, server).next().is_some_and(|first| first.is_any(&["SAVEPOINT", "RELEASE", "SET"]))
        || commands(sql, server)
            .iter()
            .any(|command| matches!(command, Begin | Commit | Rollback | RollbackToSavepoint))
}

/// Whether a GROUP BY clause holds a `?`.
pub fn groups_by_value(sql: &str, server: &Server) -> bool {
    // How deep in parentheses a token is, counted from the clause that it is in.
    let (mut depth, mut after_group) = (None::<usize>, false);
    code(sql, server).any(|token| {
        depth = match depth {
            None => (after_group && token.is("BY")).then_some(0),
            Some(0)
                if token.is_any(&["HAVING", "WINDOW", "ORDER", "LIMIT", "UNION", "INTERSECT", "EXCEPT"]) =>
            {
                None
            }
            Some(level) => (level + usize::from(token.is("("))).checked_sub(usize::from(token.is(")"))),
        };
        after_group = token.is("GROUP");
        depth.is_some() && token.kind == Kind::Question
    })
}

/// The number of tokens before the semicolon that ends the first statement.
fn length(tokens: &[Token]) -> usize {
    let has_blocks = match tokens {
        [create, rest @ ..] if create.is("CREATE") => {
            let mut head = rest.iter().take_while(|token| !token.is_any(&["TABLE", "VIEW", "INDEX", ";"]));
            head.any(|token| token.is_any(&["TRIGGER", "PROCEDURE", "FUNCTION", "EVENT"]))
        }
        [begin, not, ..] => begin.is("BEGIN") && not.is("NOT"),
        _ => false,
    };
    let mut depth = 0_usize;
    for (index, token) in tokens.iter().enumerate() {
        let after =
            |word| index.checked_sub(1).and_then(|before| tokens.get(before)).is_some_and(|t| t.is(word));
        let ends_loop = || {
            tokens.get(index + 1).is_some_and(|next| next.is_any(&["IF", "LOOP", "WHILE", "REPEAT", "FOR"]))
        };
        let keyword = has_blocks && !after(".");
        if token.kind == Kind::Semicolon && depth == 0 {
            return index;
        } else if token.is("(") || (keyword && token.is_any(&["BEGIN", "CASE"]) && !after("END")) {
            depth += 1;
        } else if token.is(")") || (keyword && token.is("END") && !ends_loop()) {
            depth = depth.saturating_sub(1);
        }
    }
    tokens.len()
}

fn verb(statement: &[Token]) -> Command {
    let mut words = statement.iter().skip_while(|token| token.is("("));
    let first = words.next().map(|token| token.text.to_ascii_uppercase()).unwrap_or_default();
    let mut mentions = |any: &[&str]| words.any(|token| token.is_any(any));
    match first.as_str() {
        "WITH" => main_verb(statement),
        "BEGIN" if !statement.get(1).is_some_and(|token| token.is("NOT")) => Command::Begin,
        "START" if mentions(&["TRANSACTION"]) => Command::Begin,
        "COMMIT" | "END" if !mentions(&["PREPARED"]) => Command::Commit,
        "ROLLBACK" | "ABORT" => match words.find(|token| token.is_any(&["TO", "PREPARED"])) {
            None => Command::Rollback,
            Some(token) if token.is("TO") => Command::RollbackToSavepoint,
            Some(_) => Command::Other,
        },
        "CREATE" | "ALTER" | "DROP" | "RENAME" | "TRUNCATE" => Command::Ddl,
        other => data_verb(other).unwrap_or(Command::Other),
    }
}

fn data_verb(word: &str) -> Option<Command> {
    match word {
        "SELECT" | "VALUES" | "TABLE" => Some(Command::Select),
        "INSERT" | "REPLACE" => Some(Command::Insert),
        "UPDATE" => Some(Command::Update),
        "DELETE" => Some(Command::Delete),
        "MERGE" => Some(Command::Other),
        _ => None,
    }
}

/// The first verb outside the parentheses of a WITH clause.
fn main_verb(statement: &[Token]) -> Command {
    let mut depth = 0_isize;
    let mut outside = statement.iter().filter(|token| {
        depth += isize::from(token.is("(")) - isize::from(token.is(")"));
        depth == 0
    });
    outside.find_map(|token| data_verb(&token.text.to_ascii_uppercase())).unwrap_or(Command::Select)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::lexer::laws::server;
    use crate::server::Product::{MariaDb, Postgres, Sqlite};
    use crate::statement::Command::*;

    #[test]
    fn finds_the_verb_of_each_statement() {
        let script = "/* ; */ (select ';'); ; BEGIN; rollback to savepoint a; ROLLBACK; end; drop table t; EXPLAIN DELETE";
        let expected = [Select, Begin, RollbackToSavepoint, Rollback, Commit, Ddl, Other];
        assert_eq!(commands(script, &server(Postgres, false)), expected);
    }

    #[test]
    fn looks_past_a_with_clause() {
        let sql = "WITH a AS (DELETE FROM t RETURNING *), b(x) AS (SELECT 1) UPDATE u SET x = 1";
        assert_eq!(commands(sql, &server(Postgres, false)), [Update]);
    }

    #[test]
    fn keeps_a_body_with_its_statement() {
        let trigger = "CREATE TRIGGER t AFTER INSERT ON a BEGIN UPDATE b SET c = CASE WHEN 1 THEN 2 END; SELECT 1; END; COMMIT";
        assert_eq!(commands(trigger, &server(Sqlite, false)), [Ddl, Commit]);
        let routine = "CREATE PROCEDURE p() BEGIN IF 1 THEN SELECT 1; END IF; CASE 1 WHEN 1 THEN DO 1; END CASE; END; DO 1";
        assert_eq!(commands(routine, &server(MariaDb, true)), [Ddl, Other]);
    }

    #[test]
    fn finds_a_value_in_group_by_and_none_after_it() {
        let server = server(MariaDb, true);
        assert!(groups_by_value("SELECT 1 FROM t GROUP BY f(a), g((b), ?) LIMIT 1", &server));
        assert!(!groups_by_value(
            "SELECT ? FROM (SELECT 1 GROUP BY f(a)) t WHERE ? GROUP BY a HAVING ?",
            &server
        ));
    }

    #[test]
    fn sees_effects_in_code_only() {
        let server = server(Postgres, false);
        assert!(has_effects("SELECT nextval('s')", &server));
        assert!(has_effects("SELECT pg_try_advisory_lock(1)", &server));
        assert!(!has_effects(r#"SELECT "update", 'DELETE' -- INSERT"#, &server));
    }
}
