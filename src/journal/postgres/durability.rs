//! Commits that outlast a crash of the database, whatever its defaults are.

use tokio_postgres::Row;

use super::Session;
use super::client::Param;
use crate::model::Error;

/// Stands for a condition in the `WHERE` of a statement that is given to [`Session::commit`].
pub(super) const DURABLY: &str = "/* durably */";

/// Always true. It sets, for its own transaction alone, that the commit waits for the disk and the
/// synchronous standbys, and that the warning arrives if that wait is cancelled. A setting of the
/// connection would not do: behind a pooler, each transaction may have another.
const WAITING: &str = "(SELECT set_config('client_min_messages', 'warning', true)
    || set_config('synchronous_commit', CASE current_setting('synchronous_commit')
        WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true)) IS NOT NULL";
const SYNCING: &str = "current_setting('fsync') = 'on'";

impl Session {
    /// For every statement that changes a pool. A reload can turn `fsync` off, so each one asks.
    pub(super) fn commit(&self, sql: &str, params: &[&dyn Param]) -> Result<Vec<Row>, Error> {
        debug_assert!(sql.contains(DURABLY));
        let syncing = if self.accepts_fsync_off { "true" } else { SYNCING };
        let sql = sql.replace(DURABLY, &format!("{WAITING} AND {syncing}"));
        let rows = self.client.query(&sql, params)?;
        if rows.is_empty() {
            self.check_fsync()?;
        }
        Ok(rows)
    }

    pub(super) fn check_fsync(&self) -> Result<(), Error> {
        let asking = format!("SELECT WHERE {SYNCING}");
        if !self.accepts_fsync_off && self.client.query(&asking, &[])?.is_empty() {
            return Err(self.client.error(
                "it has fsync off, so a power cut can destroy every pool; turn that on, or accept \
                 it with --accept-fsync-off or DatabaseOptions::accept_fsync_off",
            ));
        }
        Ok(())
    }
}
