//! Errors, as JSON with a fitting status.

use std::fmt;

use actix_web::http::{StatusCode, header};
use actix_web::{HttpResponse, ResponseError};
use restow::{Code, Error, Refusal};
use serde::Serialize;
use utoipa::ToSchema;

/// The body of every error, and a refused command's place in an array's answer.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Problem {
    #[serde(skip)]
    status: StatusCode,
    /// Whether another replica has the pool's lease, which it may soon give up.
    #[serde(skip)]
    pub is_owned_elsewhere: bool,
    pub error: Cause,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Cause {
    /// A refusal's code, or one of the server's own.
    pub code: String,
    /// For people. Its wording may change.
    pub message: String,
    /// For a transaction or a quote: the place of the command that is refused, from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub index: Option<usize>,
}

impl Problem {
    pub fn new(status: StatusCode, code: impl ToString, message: impl ToString) -> Problem {
        let error = Cause { code: code.to_string(), message: message.to_string(), index: None };
        Problem { status, is_owned_elsewhere: false, error }
    }

    pub fn invalid(message: impl ToString) -> Problem {
        Problem::new(StatusCode::BAD_REQUEST, "invalid_request", message)
    }

    pub fn unavailable(message: impl ToString) -> Problem {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, "unavailable", message)
    }

    pub fn owned_elsewhere(message: impl ToString) -> Problem {
        Problem { is_owned_elsewhere: true, ..Problem::unavailable(message) }
    }

    pub fn unknown_pool(name: &str) -> Problem {
        Problem::new(StatusCode::NOT_FOUND, "unknown_pool", format!("there is no pool {name:?}"))
    }

    /// For a pool in a list, whose figures are not known yet.
    pub fn opening() -> Problem {
        Problem::new(StatusCode::SERVICE_UNAVAILABLE, "opening", "the pool is still to be opened")
    }

    pub fn is_opening(&self) -> bool {
        self.error.code == "opening"
    }

    pub fn is_passing(&self) -> bool {
        self.status == StatusCode::SERVICE_UNAVAILABLE
    }

    pub fn is_unknown_pool(&self) -> bool {
        self.error.code == "unknown_pool"
    }

    /// For an error in getting at a pool's journal.
    pub fn about(name: &str, error: Error) -> Problem {
        match error {
            Error::NoJournal { .. } => Problem::unknown_pool(name),
            error => error.into(),
        }
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Problem {
        let status = match refusal.code {
            Code::InvalidCommand | Code::InvalidSize | Code::LimitExceeded => {
                StatusCode::BAD_REQUEST
            }
            Code::UnknownId | Code::UnknownGroup | Code::UnknownBin | Code::UnknownType => {
                StatusCode::NOT_FOUND
            }
            Code::TooLarge | Code::Unsupported => StatusCode::UNPROCESSABLE_ENTITY,
            _ => StatusCode::CONFLICT,
        };
        let mut problem = Problem::new(status, refusal.code, refusal.message);
        problem.error.index = refusal.index;
        problem
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Problem {
        let (status, code) = match error {
            Error::Refused(refusal) => return refusal.into(),
            Error::Busy => (StatusCode::TOO_MANY_REQUESTS, "busy"),
            Error::SettingsDiffer { .. } => (StatusCode::CONFLICT, "settings_differ"),
            Error::Rewound => (StatusCode::CONFLICT, "rewound"),
            Error::Pruned { .. } | Error::PeriodPruned { .. } => (StatusCode::GONE, "pruned"),
            Error::Foreign { .. } => (StatusCode::CONFLICT, "not_a_journal"),
            Error::Damaged { .. } | Error::Diverged { .. } => {
                (StatusCode::INTERNAL_SERVER_ERROR, "damaged")
            }
            Error::NewerFormat { .. } => (StatusCode::INTERNAL_SERVER_ERROR, "newer_format"),
            Error::NotOwner { .. } => return Problem::owned_elsewhere(error),
            _ => return Problem::unavailable(error),
        };
        Problem::new(status, code, error)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.error.message)
    }
}

impl ResponseError for Problem {
    fn status_code(&self) -> StatusCode {
        self.status
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::build(self.status);
        match self.status {
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                response.insert_header((header::RETRY_AFTER, 1))
            }
            StatusCode::UNAUTHORIZED => {
                response.insert_header((header::WWW_AUTHENTICATE, "Bearer"))
            }
            StatusCode::REQUEST_TIMEOUT => response.force_close(),
            _ => &mut response,
        }
        .json(self)
    }
}
