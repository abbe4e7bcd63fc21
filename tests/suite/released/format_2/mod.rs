//! What the release with journal format 2 added: freight, upkeep and PostgreSQL.

#[cfg(feature = "cli")]
mod flags;
mod json;
#[cfg(all(feature = "server", unix))]
mod routes;
