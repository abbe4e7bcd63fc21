//! Says which columns are taken, and warns of those left out that could change the answer.

use super::columns::Columns;
use super::size_columns::candidates;
use super::survey::Survey;
use crate::formats::input::Unreadable;
use crate::formats::options::Context;
use crate::formats::spelling::Written;
use crate::formats::vocabulary::{Phrase, Term};

pub fn raise(survey: &Survey<'_>, columns: &Columns, context: &Context) -> Result<(), Unreadable> {
    let Context { options, notes, .. } = context;
    notes.tell(survey.taking(columns.roles()));
    line_totals(survey, columns, context)?;

    let is_unused = |at: usize| columns.roles().all(|(_, own)| own != at);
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
        counts.retain(|at| !rivals.contains(at));
        if !counts.is_empty() {
            let shown = survey.show_all(&counts, " or ");
            notes.warn(format!(
                "each row is taken for one item; if {shown} says how many there are, give --quantity-column, and if not, --quantity-column none"
            ));
        }
    }
    if context.bins.labels.is_empty() && columns.labels.is_empty() {
        let varies = |at: usize| {
            survey.cells(at).zip(survey.cells(at).skip(1)).any(|(a, b)| a.text != b.text)
        };
        let profiles = survey
            .columns(|at| is_unused(at) && survey.phrases[at].is(Term::Profile) && varies(at));
        warn(&profiles, "to keep the values of such a column in separate bins, give --group-by");
    }
    Ok(())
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
    let is_named = phrase.has(Term::UsualQuantity) || phrase.has(Term::Quantity);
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
