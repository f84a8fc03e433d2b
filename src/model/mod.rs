//! Tables, columns, keys and relations.
