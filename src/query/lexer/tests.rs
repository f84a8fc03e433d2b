use super::laws::{check, server};
use super::{Kind, tokens};
use crate::server::Product::{self, MariaDb, Postgres, Sqlite};

fn placeholders(product: Product, sql: &str) -> Vec<&str> {
    let found = tokens(sql, &server(product, product == MariaDb));
    found
        .filter(|token| matches!(token.kind, Kind::Named | Kind::Numbered | Kind::Question))
        .map(|t| t.text)
        .collect()
}

#[test]
fn postgres_tells_placeholders_from_casts_operators_and_strings() {
    let sql =
        r#"'a:b?' :n::int ?& :keys->>:k /* :x /* :y */ :z */ $q$ :d $1 $q$ E'\' :e' "c:d" a$1 $2 -- :l"#;
    assert_eq!(placeholders(Postgres, sql), [":n", ":keys", ":k", "$2"]);
    assert_eq!(placeholders(Postgres, r"'\' :after"), [":after"]);
}

#[test]
fn mysql_has_its_own_comments_and_escapes() {
    let sql = "'\\' ?' \"?\" `?` # ?\n 1--? ?? @v := :a.b. /* /* */ :...list /*!50000 ? */ -- ?";
    assert_eq!(placeholders(MariaDb, sql), ["?", "??", ":a.b", ":...list", "?"]);
}

#[test]
fn sqlite_has_brackets_and_numbered_marks() {
    assert_eq!(placeholders(Sqlite, r"[a?] `b?` '\' ?2 $1 ? --?"), ["?2", "$1", "?"]);
}

#[test]
fn any_text_obeys_the_laws() {
    const BITS: &[&str] = &[
        "'", "\"", "`", "\\", "$", "$$", "$t$", ":", ".", "...", "?", "-", "--", "/*", "*/", "!", "#", "[",
        "]", ";", ">", "\n", " ", "e", "a", "1", "é", "😀", "\0",
    ];
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..5000 {
        check(&(0..rng.usize(..12)).filter_map(|_| rng.choice(BITS).copied()).collect::<String>());
    }
}
