//! How to reach one PostgreSQL or MySQL server, as `lib/connection` resolves it from options and URLs.

#[derive(Clone, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Endpoint {
    pub password: Option<String>,
}
