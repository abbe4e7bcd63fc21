//! Where the journal is that a command works on.

use std::path::PathBuf;

use restow::{Journal, Pool};

use crate::failure::Failure;
use crate::report::title;
use crate::terminal::{count, say};

#[derive(clap::Args)]
pub struct Place {
    /// The journal's directory; with --postgres, the pool's name
    pub journal: PathBuf,
    #[cfg(feature = "postgres")]
    #[command(flatten)]
    postgres: crate::postgres::Postgres,
}

impl Place {
    pub fn title(&self) -> String {
        title(&self.journal)
    }

    /// With the pool's name.
    #[cfg(feature = "postgres")]
    fn database(&self) -> Result<Option<(restow::Database, String)>, Failure> {
        let database =
            self.postgres.is_given().then(|| self.postgres.connect(restow::Database::options()));
        Ok(database.transpose()?.map(|database| (database, self.journal.to_string_lossy().into())))
    }

    pub fn open(&self) -> Result<Journal, Failure> {
        #[cfg(feature = "postgres")]
        if let Some((database, name)) = self.database()? {
            return Ok(database.journal(&name)?);
        }
        Ok(Journal::open(&self.journal)?)
    }

    pub fn prune(&self, keep_steps: Option<u64>, before: Option<u64>) -> Result<(), Failure> {
        let prune_with = |last: u64, prune: &dyn Fn(u64) -> Result<u64, restow::Error>| {
            let before =
                before.unwrap_or((last + 1).saturating_sub(keep_steps.unwrap_or(u64::MAX)));
            if before > last + 1 {
                return Err(Failure::Input(format!(
                    "--before {before} is past the journal's last step, {last}"
                )));
            }
            let first = prune(before)?;
            let why = if first < before {
                ", since a journal can start only at a checkpoint"
            } else {
                ""
            };
            say(&format!(
                "kept {}, from step {first} on{why}",
                count((last + 1).saturating_sub(first), "step")
            ));
            Ok(())
        };
        #[cfg(feature = "postgres")]
        if let Some((database, name)) = self.database()? {
            database.journal(&name)?;
            let pool = database.pools()?.into_iter().find(|pool| pool.name == name);
            return prune_with(pool.map_or(0, |pool| pool.seq), &|before| {
                database.prune(&name, before)
            });
        }
        let pool = Pool::resume(&self.journal)?;
        prune_with(pool.statistics().wait()?.seq, &|before| pool.prune(before).wait())?;
        Ok(pool.shutdown().wait()?)
    }
}
