//! The tables, and their version.

use super::client::Client;
use crate::model::Error;

/// The tables are those of version 1. A higher one keeps earlier releases, which cannot open this one's
/// pools, from starting.
const VERSION: i64 = 3;

/// Whether the tables are there. With `creates`, they are made if they are not.
pub(super) fn prepare(client: &Client, creates: bool) -> Result<bool, Error> {
    let version = match version(client)? {
        Some(found) => found,
        None if !creates => return Ok(false),
        None => match client.query_once(include_str!("schema.sql"), &[]) {
            Ok(_) => 1,
            // Another replica may have been quicker.
            Err(error) => version(client)?.ok_or(error)?,
        },
    };
    if version > VERSION {
        return Err(client.error(format!(
            "the schema has version {version}, which needs a newer restow; this one has version {VERSION}"
        )));
    }
    Ok(true)
}

/// Raises the schema's version. A replica does this before it takes its lease, so under an earlier
/// version every lease belongs to an earlier release.
pub(super) fn upgrade(client: &Client) -> Result<(), Error> {
    if version(client)? == Some(VERSION) {
        return Ok(());
    }
    // A replica that has shut down cleanly keeps its lease for a moment, but has no address and no
    // pool.
    let raising = "UPDATE restow.version SET version = $1 WHERE version < $1 AND NOT EXISTS (
        SELECT FROM restow.replicas WHERE expires > now() AND (address IS NOT NULL
            OR EXISTS (SELECT FROM restow.pools WHERE owner = replicas.id)))";
    client.query_once(raising, &[&VERSION])?;
    if version(client)? != Some(VERSION) {
        return Err(client.error(
            "an earlier release is still using it; stop that, or wait for its lease to end",
        ));
    }
    Ok(())
}

fn version(client: &Client) -> Result<Option<i64>, Error> {
    let table = "SELECT 1 FROM pg_tables WHERE schemaname = 'restow' AND tablename = 'version'";
    if client.query_once(table, &[])?.is_empty() {
        return Ok(None);
    }
    let rows = client.query_once("SELECT max(version) FROM restow.version", &[])?;
    let found = rows.first().and_then(|row| row.try_get(0).ok());
    found.map(Some).ok_or_else(|| client.error("restow.version does not hold restow's version"))
}
