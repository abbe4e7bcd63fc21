//! The flag `--postgres`.

use std::ffi::OsString;

use restow::{Database, DatabaseOptions};

use crate::failure::Failure;

pub const VARIABLE: &str = "RESTOW_POSTGRES";

#[derive(clap::Args)]
pub struct Postgres {
    /// Use the pools in this database [default URL: the environment's RESTOW_POSTGRES]
    #[arg(long, value_name = "URL")]
    postgres: Option<Option<String>>,
}

impl Postgres {
    pub fn is_given(&self) -> bool {
        self.postgres.is_some()
    }

    pub fn connect(&self, options: DatabaseOptions) -> Result<Database, Failure> {
        let url = self.postgres.clone().flatten().or_else(|| std::env::var(VARIABLE).ok());
        let missing = || Failure::Input(format!("give --postgres a URL, or set {VARIABLE}"));
        Ok(options.connect(&url.ok_or_else(missing)?)?)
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
