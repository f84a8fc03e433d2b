//! The query form, the lexer and the planner.
