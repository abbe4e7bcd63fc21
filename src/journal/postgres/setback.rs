//! Why a statement or a connection failed, and whether to try again.

use std::fmt::Display;

use tokio_postgres::error::SqlState;

#[derive(Debug, Default)]
pub(super) struct Setback {
    pub cause: String,
    /// Whether another try can go better. The statement may have been committed then.
    pub may_pass: bool,
    /// Whether it was only the connection that had gone dead, so that a new one may work at once.
    pub was_silent: bool,
    pub refuses_user: bool,
}

impl Setback {
    pub fn passing(cause: impl Display) -> Setback {
        Setback { cause: cause.to_string(), may_pass: true, ..Setback::default() }
    }

    /// The last of these setbacks, with the causes of them all.
    pub fn of_all(mut setbacks: Vec<Setback>) -> Setback {
        let mut causes = Vec::from_iter(setbacks.iter().map(|setback| setback.cause.as_str()));
        causes.dedup();
        Setback { cause: causes.join("; "), ..setbacks.pop().unwrap_or_default() }
    }
}

impl From<tokio_postgres::Error> for Setback {
    fn from(error: tokio_postgres::Error) -> Setback {
        let Some(refusal) = error.as_db_error() else {
            let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| {
                error.source()
            });
            let mut causes = Vec::from_iter(causes.map(ToString::to_string));
            causes.dedup_by(|inner, outer| outer.contains(&**inner));
            return Setback::passing(causes.join(": "));
        };
        let is_of = |class: &str| refusal.code().code().starts_with(class);
        Setback {
            cause: refusal.message().to_owned(),
            // The classes of lost connections, rollbacks, lack of resources, and shutdowns.
            may_pass: ["08", "40", "53", "57"].into_iter().any(is_of)
                || *refusal.code() == SqlState::READ_ONLY_SQL_TRANSACTION,
            was_silent: false,
            refuses_user: is_of("28"),
        }
    }
}
