//! The first look at a database.

use super::client::Client;
use crate::model::Error;

const VERSION: i64 = 1;

/// Makes the tables if they are missing. Returns whether a commit outlasts a crash.
pub(super) fn prepare(client: &Client) -> Result<bool, Error> {
    let version = match version(client)? {
        Some(found) => found,
        None => match client.query_once(include_str!("schema.sql"), &[]) {
            Ok(_) => VERSION,
            // Another replica may have been quicker.
            Err(error) => version(client)?.ok_or(error)?,
        },
    };
    if version != VERSION {
        return Err(client.error(format!(
            "the schema has version {version}, which needs a newer restow; this one has version {VERSION}"
        )));
    }
    let lax =
        "SELECT 1 WHERE 'off' IN (current_setting('fsync'), current_setting('synchronous_commit'))";
    Ok(client.query_once(lax, &[])?.is_empty())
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
