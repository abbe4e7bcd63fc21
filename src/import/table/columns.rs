//! What each column of a list of items means.

use super::filter::Filter;
use super::header::is_units;
use super::operations::is_operation;
use super::size_columns;
use super::survey::Survey;
use crate::import::cells::Record;
use crate::import::input::Unreadable;
use crate::import::names::{in_shell, listing, quote};
use crate::import::options::Context;
use crate::import::spelling::Written;
use crate::import::units::{Measure, Unit};
use crate::import::vocabulary::{Phrase, Term};

/// The index of each column that means something.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    /// By dimension.
    pub sizes: Vec<usize>,
    pub id: Option<usize>,
    /// In a table without ids: what the plan calls the items.
    pub description: Option<usize>,
    pub quantity: Option<usize>,
    pub unit: Option<usize>,
    /// With the value that keeps a row in the list.
    pub enabled: Option<(usize, bool)>,
    pub labels: Vec<(String, usize)>,
    pub filters: Vec<Filter>,
    pub types: Option<usize>,
    pub ready: Option<usize>,
    pub due: Option<usize>,
    pub penalty: Option<usize>,
    pub op: Option<usize>,
    /// Without an operation, it is the bin that the item is in now.
    pub bin: Option<usize>,
    pub bin_type: Option<usize>,
    pub key: Option<usize>,
    /// Those from which a column is worked out.
    pub operands: Vec<usize>,
    /// The headings, if there are any.
    pub names: Vec<String>,
    /// The most cells in a row, where more are the sign of a misplaced separator.
    pub width: Option<usize>,
}

impl Columns {
    /// Of a list that has the sizes first, and no header.
    pub fn of_sizes(dimensions: usize) -> Columns {
        Columns { sizes: (0..dimensions).collect(), ..Columns::default() }
    }

    pub fn find(survey: &Survey<'_>, context: &Context) -> Result<Columns, Unreadable> {
        let options = &context.options;
        let has_quantity = match &options.quantity_column {
            Some(wanted) => wanted != "none",
            None => !quantities(survey).is_empty(),
        };
        let sizes = size_columns::find(
            survey,
            &options.size_column,
            &context.bins.dimensions,
            has_quantity,
        )
        .map_err(|mut unreadable| {
            // Only a stock table gives both types and the dimensions' names.
            let dimensions = &context.bins.dimensions;
            if dimensions.len() > 1 && dimensions[0].name.is_some() && !context.bins.types.is_empty() {
                let names = listing(dimensions.iter().filter_map(|own| own.name.as_ref()));
                unreadable.cause += &format!("; or, if a stock table gave {names}, choose its capacities with --stock-size-column");
            }
            unreadable
        })?;
        let first = |mut found: Vec<usize>| {
            found.retain(|at| !sizes.contains(at));
            Ok(found.first().copied())
        };
        let quantity = survey.given_or("quantity", &options.quantity_column, || {
            let mut found = quantities(survey);
            found.retain(|at| !sizes.contains(at));
            survey.only(&found, "quantity")
        })?;
        let op = survey.given_or("op", &options.op_column, || {
            let mut found = survey.named(Term::Operation);
            // A workshop's operations are sawing and drilling.
            found.retain(|at| {
                survey.sample.is_empty() || survey.cells(*at).any(|cell| is_operation(cell.text))
            });
            first(found)
        })?;
        let beside_op = |name: &str| op.and(survey.pick(name));
        let bin = survey.given_or("bin", &options.bin_column, || Ok(beside_op("bin")))?;
        let id = survey.given_or("id", &options.id_column, || {
            let mut found = ids(survey);
            found.retain(|at| ![quantity, bin].contains(&Some(*at)));
            first(found)
        })?;
        let enabled = survey.given_or("enabled", &options.enabled_column, || {
            let mut found = [survey.named(Term::Enabled), survey.named(Term::Disabled)].concat();
            found.retain(|at| survey.mostly(*at, |cell| Phrase::new(cell.text).truth().is_some()));
            first(found)
        })?;
        // A list that was packed without its dates must go on being packed so.
        let by_day = |role: &str, wanted: &Option<String>, term: Term| {
            let found = if options.by_day { survey.named(term) } else { Vec::new() };
            survey.given_or(role, wanted, || survey.only(&found, role))
        };
        let due = by_day("due", &options.due_column, Term::Due)?;
        if options.by_day && due.is_none() {
            let cause = "--by-day needs due dates; name their column with --due-column, from";
            return Err(survey.error(format!("{cause} {}", survey.listing())));
        }
        let penalty = match &options.load_most {
            Some(wanted) if wanted == "size" => Some(sizes[0]),
            Some(wanted) => Some(survey.require("--load-most", wanted)?),
            None => by_day("penalty", &options.penalty_column, Term::Penalty)?,
        };
        Ok(Columns {
            ready: by_day("ready", &options.ready_column, Term::Ready)?,
            due,
            penalty,
            id,
            description: first(survey.named(Term::Description))?
                .filter(|_| id.or(op).is_none() && options.id_column.is_none()),
            quantity,
            unit: survey.given_or("unit", &options.unit_column, || first(units(survey)))?,
            enabled: enabled.map(|at| (at, !survey.phrases[at].has(Term::Disabled))),
            labels: labels(survey, context)?,
            filters: Filter::all(survey, "--where", &options.filters)?,
            types: survey.given_or("types", &options.types_column, || Ok(None))?,
            op,
            bin,
            bin_type: op.or(bin).and(survey.pick("type")).filter(|_| context.bins.is_typed),
            key: beside_op("key"),
            names: survey.names.clone(),
            operands: Vec::new(),
            width: None,
            sizes,
        })
    }

    /// Each column that is read, with its role.
    pub fn roles(&self) -> impl Iterator<Item = (&'static str, usize)> + '_ {
        let others = [
            ("id", self.id),
            ("description", self.description),
            ("quantity", self.quantity),
            ("unit", self.unit),
            ("on or off", self.enabled.map(|(at, _)| at)),
            ("types", self.types),
            ("ready", self.ready),
            ("due", self.due),
            ("penalty", self.penalty),
            ("operation", self.op),
            ("bin", self.bin),
            ("type", self.bin_type),
            ("key", self.key),
        ];
        (self.sizes.iter().map(|at| ("size", *at)))
            .chain(others.into_iter().filter_map(|(role, at)| Some((role, at?))))
            .chain(self.labels.iter().map(|(_, at)| ("label", *at)))
            .chain(self.filters.iter().map(|filter| ("filter", filter.column)))
    }

    /// A row of units is about the rows that stay.
    pub fn filters_out(&self, record: &Record) -> bool {
        !self.filters.iter().all(|filter| filter.passes(record)) && !is_units(record)
    }

    pub fn reads(&self, column: usize) -> bool {
        self.operands.contains(&column) || self.roles().any(|(_, own)| own == column)
    }

    /// The column that says what a row is.
    pub fn label(&self) -> Option<usize> {
        self.id.or(self.description)
    }

    pub fn heading(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }
}

pub fn quantities(survey: &Survey<'_>) -> Vec<usize> {
    let usual = survey.named(Term::UsualQuantity);
    let mut others = survey.named(Term::Quantity);
    others.retain(|at| survey.mostly(*at, |cell| Written::count(cell).is_number()));
    if usual.is_empty() { others } else { usual }
}

pub fn ids(survey: &Survey<'_>) -> Vec<usize> {
    if !survey.has_header {
        return survey.columns(|_| true);
    }
    let ending_in_id = survey.columns(|at| survey.phrases[at].ends_with("id"));
    [survey.named(Term::Id), ending_in_id].concat()
}

/// Whether it is a unit of some size. One of pieces is about the quantity.
pub fn is_unit(text: &str) -> bool {
    Unit::find(text).is_some_and(|unit| unit.measure != Measure::Pieces)
}

/// The columns that hold such units.
pub fn units(survey: &Survey<'_>) -> Vec<usize> {
    survey.columns(|at| {
        let is_named = survey.phrases[at].is(Term::Unit) || survey.phrases[at].ends_with("unit");
        let is_unnamed = survey.names[at].is_empty() || survey.phrases[at].has(Term::Unit);
        let holds_units =
            survey.cells(at).next().is_some() && survey.mostly(at, |cell| is_unit(cell.text));
        is_named
            && (survey.sample.is_empty()
                || survey.cells(at).take(100).any(|cell| is_unit(cell.text)))
            || is_unnamed && holds_units
    })
}

/// The labels that flags ask for, and those that rules need.
fn labels(survey: &Survey<'_>, context: &Context) -> Result<Vec<(String, usize)>, Unreadable> {
    let mut labels = Vec::new();
    for wanted in &context.options.label_column {
        let renamed = wanted.split_once('=').filter(|_| survey.pick(wanted).is_none());
        let (name, column) = renamed.unwrap_or((wanted, wanted));
        labels.push((name.to_owned(), survey.require("--label-column", column)?));
    }
    for name in &context.bins.labels {
        if labels.iter().all(|(own, _)| own != name) {
            let column = survey.pick(name).ok_or_else(|| {
                survey.error(format!(
                    "a rule is about {}, which is not among the columns: {}; name its column with --label-column {}",
                    quote(name),
                    survey.listing(),
                    in_shell(&format!("{name}=COLUMN"))
                ))
            })?;
            labels.push((name.clone(), column));
        }
    }
    Ok(labels)
}
