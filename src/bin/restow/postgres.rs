//! The flag `--postgres`.

use std::ffi::OsString;

use restow::{Database, DatabaseOptions};

use crate::failure::Failure;

pub const VARIABLE: &str = "RESTOW_POSTGRES";

#[derive(clap::Args)]
pub struct Postgres {
    /// Use the pools in this database. The URL may hold no password [default URL: the environment's RESTOW_POSTGRES]
    #[arg(long, value_name = "URL")]
    postgres: Option<Option<String>>,
    /// Write to a database that has fsync off, where a power cut can destroy every pool
    #[arg(long)]
    accept_fsync_off: bool,
}

impl Postgres {
    pub fn is_given(&self) -> bool {
        self.postgres.is_some()
    }

    pub fn connect(&self, options: DatabaseOptions) -> Result<Database, Failure> {
        let given = self.postgres.clone().flatten();
        if given.as_deref().is_some_and(Database::url_has_password) {
            return Err(Failure::Input(format!(
                "every user of this machine can see a password in --postgres; put it into \
                 PGPASSWORD or ~/.pgpass, or the whole URL into {VARIABLE}"
            )));
        }
        let url = given.or_else(|| std::env::var(VARIABLE).ok());
        let missing = || Failure::Input(format!("give --postgres a URL, or set {VARIABLE}"));
        Ok(options.accept_fsync_off(self.accept_fsync_off).connect(&url.ok_or_else(missing)?)?)
    }
}

/// Anywhere but after the flag, a URL would be shown in an error, with its password.
pub fn refuse_stray_urls(arguments: &[OsString]) -> Result<(), Failure> {
    let is_stray = |pair: &[OsString]| {
        let word = pair[1].to_string_lossy();
        let is_url = word.contains("postgres://") || word.contains("postgresql://");
        is_url && pair[0] != "--postgres" && !word.starts_with("--postgres=")
    };
    if arguments.windows(2).any(is_stray) {
        let example = "restow verify lane-7 --postgres URL";
        return Err(Failure::Input(format!(
            "a database's URL goes after --postgres, as in `{example}`"
        )));
    }
    Ok(())
}
