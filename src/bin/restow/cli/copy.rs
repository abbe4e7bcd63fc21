//! `restow copy`: a journal into a database, or out of one.

use std::path::PathBuf;

use restow::text::count;
use restow::{Database, Journal};

use crate::failure::Failure;
use crate::names::check_name;
use crate::postgres::Postgres;
use crate::terminal::say;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("direction").required(true))]
pub struct Copying {
    /// The pool's name in the database
    pool: String,
    /// Make the pool from the journal in this directory
    #[arg(long, value_name = "DIR", group = "direction")]
    from: Option<PathBuf>,
    /// Copy the pool, which may be in use, into this new directory
    #[arg(long, value_name = "DIR", group = "direction")]
    to: Option<PathBuf>,
    #[command(flatten)]
    postgres: Postgres,
}

impl Copying {
    pub fn run(self) -> Result<(), Failure> {
        let database =
            self.postgres.connect(Database::options().create_schema(self.from.is_some()))?;
        let (journal, last);
        if let Some(source) = &self.from {
            check_name(&self.pool).map_err(Failure::Input)?;
            journal = Journal::open(source)?;
            last = database.import(&self.pool, &journal)?;
        } else {
            journal = database.journal(&self.pool)?;
            last = journal.back_up(self.to.unwrap_or_default())?;
        }
        say(&format!(
            "copied {}, up to step {last}",
            count(last + 1 - journal.first_seq(), "step")
        ));
        Ok(())
    }
}
