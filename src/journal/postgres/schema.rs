//! The tables, and their version.

use super::client::Client;
use crate::model::Error;

const VERSION: i64 = 2;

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

/// Goes to version 2 unless a replica of the earlier release is alive. This release works with either.
/// Returns whether that is over: it is done, or this user may not do it.
pub(super) fn migrate(client: &Client) -> Result<bool, Error> {
    let asking = "SELECT EXISTS (SELECT FROM restow.replicas WHERE id >= 0 AND expires > now())
        FROM restow.version, pg_class WHERE version = 1 AND oid = 'restow.replicas'::regclass AND pg_has_role(relowner, 'USAGE')";
    let Some(row) = client.query_once(asking, &[])?.pop() else { return Ok(true) };
    if !row.get::<_, bool>(0) {
        client.query_once(include_str!("schema-2.sql"), &[])?;
    }
    Ok(false)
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
