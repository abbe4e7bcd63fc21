//! Says which columns are taken, and warns of those left out that could change the answer.

use std::collections::HashSet;

use super::columns::{Columns, is_unit};
use super::size_columns::candidates;
use super::survey::Survey;
use crate::import::bins::Unused;
use crate::import::input::Unreadable;
use crate::import::names::{in_shell, quote};
use crate::import::options::Context;
use crate::import::spelling::Written;
use crate::import::units::Measure;
use crate::import::vocabulary::{Phrase, Term};

pub fn raise(survey: &Survey<'_>, columns: &Columns, context: &Context) -> Result<(), Unreadable> {
    let Context { options, notes, .. } = context;
    notes.tell(survey.taking(columns.roles()) + &survey.leaving(|at| !columns.reads(at)));
    line_totals(survey, columns, context)?;

    let is_unused = |at: usize| !columns.reads(at);
    let warn = |found: &[usize], doubt: &str| {
        if !found.is_empty() {
            notes.warn(format!("{} left out; {doubt}", subject(survey, found)));
        }
    };
    let mut rivals = candidates(survey, columns.quantity.is_some());
    rivals.retain(|at| is_unused(*at) && survey.is_numeric(*at));
    if options.size_column.is_empty() {
        warn(&rivals, "for another size, or for several, give --size-column");
    }
    let dates = survey.columns(|at| is_unused(at) && survey.phrases[at].is(Term::Due));
    if !dates.is_empty() && columns.due.is_none() && options.due_column.is_none() {
        notes.tell(format!(
            "{} left out; for a plan for each day, give --by-day",
            subject(survey, &dates)
        ));
    }
    let switches = survey.columns(|at| is_unused(at) && is_switch(survey, at));
    if columns.enabled.is_none() && options.enabled_column.is_none() {
        warn(&switches, "to turn rows off by such a column, give --enabled-column");
    }
    if columns.quantity.is_none() && options.quantity_column.is_none() && columns.op.is_none() {
        // Without a header, the ids may well be counts.
        let is_guessed =
            |at: usize| Some(at) == columns.id && !survey.has_header && options.id_column.is_none();
        let mut counts =
            survey.columns(|at| (is_unused(at) || is_guessed(at)) && could_count(survey, at));
        counts.retain(|at| {
            !rivals.contains(at) || !options.size_column.is_empty() && is_named_count(survey, *at)
        });
        if !counts.is_empty() {
            let shown = survey.show_all(&counts, " or ");
            notes.warn(format!(
                "each row is taken for one item; if {shown} says how many there are, give --quantity-column, and if not, --quantity-column none"
            ));
        }
    }
    if let (Some(quantity), None) = (columns.quantity, &options.quantity_column) {
        let is_factor = |at: usize| {
            let phrase = &survey.phrases[at];
            (is_named_count(survey, at) || phrase.is(Term::Members)) && !phrase.has(Term::LineTotal)
        };
        let factors =
            survey.columns(|at| is_unused(at) && is_factor(at) && could_count(survey, at));
        if let Some(first) =
            factors.first().filter(|_| !survey.phrases[quantity].has(Term::LineTotal))
        {
            let product = in_shell(&format!("{}*{}", survey.names[quantity], survey.names[*first]));
            warn(
                &factors,
                &format!("if it multiplies the quantity, give --quantity-column {product}"),
            );
        }
    }
    if columns.unit.is_none()
        && options.unit_column.is_none()
        && columns.sizes.iter().any(|at| survey.phrases[*at].unit.is_none())
    {
        let units = survey.columns(|at| is_unused(at) && holds_units(survey, at));
        warn(&units, "if such a column has the sizes' units, give --unit-column");
    }
    if context.bins.labels.is_empty() && columns.labels.is_empty() {
        let varies = |at: usize| {
            survey.cells(at).zip(survey.cells(at).skip(1)).any(|(a, b)| a.text != b.text)
        };
        let is_length =
            columns.sizes.iter().all(|at| survey.phrases[*at].measure() == Some(Measure::Length));
        let is_profile = |at: usize| {
            let phrase = &survey.phrases[at];
            let is_like_one =
                phrase.has(Term::Profile) || survey.mostly(at, |cell| is_section(cell.text));
            phrase.is(Term::Profile) || is_length && is_like_one && repeats(survey, at)
        };
        let profiles = survey.columns(|at| is_unused(at) && varies(at) && is_profile(at));
        warn(&profiles, "to keep the values of such a column in separate bins, give --group-by");
    }
    stock_labels(survey, columns, context);
    Ok(())
}

/// A column of the stock table that has the values of a rule's label is probably about that label.
fn stock_labels(survey: &Survey<'_>, columns: &Columns, Context { bins, notes, .. }: &Context) {
    let is_loose = |name: &String| {
        bins.labels.contains(name)
            && bins.types.iter().all(|given| !given.labels.contains_key(name))
    };
    for (label, at) in columns.labels.iter().filter(|(name, _)| is_loose(name)) {
        let values = HashSet::<&str>::from_iter(survey.cells(*at).map(|cell| cell.text));
        let is_alike = |unused: &&Unused| {
            let shared =
                unused.values.iter().filter(|value| values.contains(value.as_str())).count();
            shared > 0 && 2 * shared >= values.len().min(unused.values.len())
        };
        if let Some(Unused { name, .. }) = bins.unused.iter().find(is_alike) {
            notes.warn(loose_label(label, name));
        }
    }
}

/// The warning for a rule's label that the stock table may have under another heading.
pub fn loose_label(label: &str, column: &str) -> String {
    format!(
        "each type takes any {}; if the stock's {} says which, give --stock-label-column {}",
        quote(label),
        quote(column),
        in_shell(&format!("{label}={column}"))
    )
}

fn subject(survey: &Survey<'_>, columns: &[usize]) -> String {
    format!(
        "{} {}",
        survey.show_all(columns, " and "),
        if columns.len() == 1 { "is" } else { "are" }
    )
}

/// A size for the whole row must not be multiplied by its quantity.
fn line_totals(
    survey: &Survey<'_>,
    columns: &Columns,
    context: &Context,
) -> Result<(), Unreadable> {
    let is_several = |at: &usize| {
        survey.sample.is_empty()
            || survey.cells(*at).any(|cell| Written::count(cell).whole() > Some(1))
    };
    let total = columns.sizes.iter().find(|at| survey.phrases[**at].has(Term::LineTotal));
    let Some((total, quantity)) = total.zip(columns.quantity.filter(is_several)) else {
        return Ok(());
    };
    let doubt = format!(
        "{} looks like a total for the row, beside {}; give --size-per row to divide it, --size-per item if it is for one, or --quantity-column none to keep each row whole",
        survey.show(*total),
        survey.show(quantity)
    );
    match context.options.size_per {
        Some(_) => {}
        None if context.options.size_column.is_empty() => return Err(survey.error(doubt)),
        None => context.notes.warn(doubt),
    }
    Ok(())
}

/// Whether it holds units of size. `M` and `L` are the sizes of clothes.
fn holds_units(survey: &Survey<'_>, column: usize) -> bool {
    survey.cells(column).next().is_some()
        && survey.mostly(column, |cell| !["M", "L"].contains(&cell.text) && is_unit(cell.text))
}

/// Whether it is written like the section of a bar, with a times sign between digits as in `RHS 40x20`, or
/// like a standard's code for a section or a grade, as in `IPE 200` and `S235JR`.
fn is_section(text: &str) -> bool {
    let characters = Vec::from_iter(text.chars().filter(|own| *own != ' '));
    let letters = characters.iter().take_while(|own| own.is_uppercase()).count();
    let digits = characters[letters..].iter().take_while(|own| own.is_numeric()).count();
    let is_code =
        (1..=3).contains(&letters) && (2..=3).contains(&digits) && characters[letters] != '0';
    is_code
        || characters
            .windows(3)
            .any(|own| own[0].is_numeric() && "xX×*х".contains(own[1]) && own[2].is_numeric())
}

/// Whether a value is there twice, as no id would be.
fn repeats(survey: &Survey<'_>, column: usize) -> bool {
    let mut seen = HashSet::new();
    !survey.cells(column).all(|cell| seen.insert(cell.text))
}

fn is_named_count(survey: &Survey<'_>, column: usize) -> bool {
    survey.phrases[column].has(Term::UsualQuantity) || survey.phrases[column].has(Term::Quantity)
}

/// Whether it says yes and no, and is not the same throughout.
fn is_switch(survey: &Survey<'_>, column: usize) -> bool {
    let mut seen = [false; 2];
    let is_truth = survey.cells(column).all(|cell| {
        Phrase::new(cell.text).truth().map(|truth| seen[usize::from(truth)] = true).is_some()
    });
    is_truth && seen == [true; 2]
}

/// Whether it is named like a quantity or holds whole numbers, and is no mere row number.
fn could_count(survey: &Survey<'_>, column: usize) -> bool {
    let phrase = &survey.phrases[column];
    let is_named = is_named_count(survey, column);
    let wholes = || survey.cells(column).map(|cell| Written::count(cell).whole());
    let is_serial = wholes()
        .zip(wholes().skip(1))
        .all(|(a, b)| a.is_some() && a.map(|a| a.saturating_add(1)) == b)
        && (phrase.is(Term::RowNumber) || wholes().nth(3).is_some());
    let is_count =
        |whole: Option<u64>| whole.is_some_and(|whole| whole <= super::MOST_QUANTITY.into());
    let holds_counts = survey.mostly(column, |cell| is_count(Written::count(cell).whole()))
        && wholes().any(|whole| whole > Some(1));
    is_named && survey.sample.is_empty()
        || holds_counts && (is_named || !is_serial && !phrase.ends_with("id"))
}
