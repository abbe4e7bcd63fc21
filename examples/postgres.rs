//! A pool in PostgreSQL, which needs a database named `freight` and a user named `restow`.

use restow::{Database, Error, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let database = Database::connect("postgres://restow@localhost/freight")?;
    match database.open("lane-7", Settings::builder(24_000).build()?) {
        Ok(pool) => println!("{} bins", pool.statistics().wait()?.bins),
        Err(Error::NotOwner { owner, .. }) => println!("ask {owner:?}, or try again later"),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}
