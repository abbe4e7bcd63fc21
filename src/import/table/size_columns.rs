//! Which columns hold the sizes, and which capacity each is set against.

use super::survey::Survey;
use crate::import::bins::Dimension;
use crate::import::input::Unreadable;
use crate::import::names::quote;
use crate::import::units::Measure;
use crate::import::vocabulary::{Phrase, Term};

/// One column for each dimension.
pub fn find(
    survey: &Survey<'_>,
    wanted: &[String],
    dimensions: &[Dimension],
    has_quantity: bool,
) -> Result<Vec<usize>, Unreadable> {
    let flag = survey.flag("size");
    let given = wanted.iter().filter(|wanted| *wanted != "none");
    let given: Vec<usize> =
        given.map(|wanted| survey.require(&flag, wanted)).collect::<Result<_, _>>()?;
    let candidates = candidates(survey, has_quantity);
    let count = dimensions.len();
    if given.is_empty() && count < 2 {
        return Ok(vec![only(survey, &candidates, dimensions.first())?]);
    } else if given.is_empty() {
        let own =
            |dimension| Some(suited(survey, &candidates, dimension)).filter(|own| own.len() == 1);
        let found: Vec<usize> = dimensions.iter().filter_map(own).flatten().collect();
        return Some(found).filter(|found| found.len() == count && is_distinct(found)).ok_or_else(
            || {
                let cause =
                    format!("the bins have {count} dimensions; give {flag} for each in turn");
                survey.error(format!("{cause}, from {}", survey.listing()))
            },
        );
    } else if count > 0 && given.len() != count {
        let cause = format!("the capacity has {count} and {flag} {}", given.len());
        return Err(survey.error(format!(
            "the dimensions do not pair up: {cause}; write a capacity as 24000x82"
        )));
    } else if !is_distinct(&given) {
        return Err(survey.error(format!("{flag} names a column twice")));
    }
    for (at, dimension) in dimensions.iter().enumerate() {
        if let [better] = suited(survey, &given, dimension)[..]
            && better != given[at]
        {
            return Err(survey.error(format!(
                "{} is set against capacity {}, which is for {}; change the order of {flag}",
                survey.show(given[at]),
                dimension.name.as_deref().map_or((at + 1).to_string(), quote),
                survey.show(better)
            )));
        }
    }
    Ok(given)
}

fn is_distinct(columns: &[usize]) -> bool {
    (1..columns.len()).all(|at| !columns[..at].contains(&columns[at]))
}

/// The columns that are named like a size. Beside a quantity, totals for the row count only where
/// nothing else is as likely.
pub fn candidates(survey: &Survey<'_>, has_quantity: bool) -> Vec<usize> {
    let phrase = |at: usize| &survey.phrases[at];
    let mut found = survey.columns(|at| {
        phrase(at).size_strength() > 0
            || phrase(at).unit.is_some_and(|unit| unit.measure != Measure::Pieces)
    });
    // A "size" of S, M or L is no rival to a weight.
    prefer(&mut found, |at| survey.is_numeric(at));
    prefer(&mut found, |at| !phrase(at).has(Term::Cost));
    if has_quantity {
        let best = found.iter().map(|at| phrase(*at).size_strength().min(2)).max();
        let is_each = |at: usize| !phrase(at).has(Term::LineTotal);
        if found.iter().any(|at| is_each(*at) && Some(phrase(*at).size_strength().min(2)) == best) {
            found.retain(|at| is_each(*at));
        }
    }
    found
}

/// Keeps those that pass, if any does.
fn prefer(columns: &mut Vec<usize>, test: impl Fn(usize) -> bool) {
    let passing: Vec<usize> = columns.iter().copied().filter(|at| test(*at)).collect();
    if !passing.is_empty() {
        *columns = passing;
    }
}

/// Those of some columns that go by a dimension's name, or else measure what it does.
pub fn suited(survey: &Survey<'_>, columns: &[usize], dimension: &Dimension) -> Vec<usize> {
    let name = Phrase::new(dimension.name.as_deref().unwrap_or(""));
    let unit = dimension.unit.or(dimension.written_unit());
    let measures = |at: &usize| {
        let own = survey.phrases[*at].measure();
        own.is_some() && own == name.measure().or(unit.map(|unit| unit.among(own).measure))
    };
    let named = dimension
        .name
        .iter()
        .filter_map(|name| survey.pick(name))
        .filter(|at| survey.is_numeric(*at));
    let mut found: Vec<usize> = named.collect();
    if found.is_empty() {
        found.extend(columns.iter().filter(|at| survey.phrases[**at].is_named(&name)));
    }
    if found.is_empty() {
        found.extend(columns.iter().copied().filter(measures));
    }
    found
}

/// The size of a pool with one dimension.
pub fn only(
    survey: &Survey<'_>,
    candidates: &[usize],
    dimension: Option<&Dimension>,
) -> Result<usize, Unreadable> {
    let has = |at: usize, term: Term| survey.phrases[at].has(term);
    let strength = |at: usize| survey.phrases[at].size_strength();
    let mut found = candidates.to_vec();
    if let Some(dimension) = dimension {
        // A heading that names no measure suits any.
        let suited = suited(survey, candidates, dimension);
        prefer(&mut found, |at| {
            suited.contains(&at) || !suited.is_empty() && has(at, Term::AnySize)
        });
    }
    let all = found.clone();
    if !all.iter().any(|at| has(*at, Term::UsualSize) || has(*at, Term::Length)) {
        prefer(&mut found, |at| has(at, Term::UsualWeakSize));
    }
    let best = found.iter().map(|at| strength(*at)).max();
    found.retain(|at| Some(strength(*at)) == best);
    prefer(&mut found, |at| has(at, Term::UsualSize));
    if let [chosen] = found[..] {
        let is_box = all.iter().filter(|at| has(**at, Term::Side)).count() > 1;
        let is_rival = |at: &usize| match () {
            () if has(chosen, Term::Length) => false,
            () if has(chosen, Term::Side) => {
                [Term::Side, Term::Cut, Term::AnySize].iter().any(|term| has(*at, *term))
            }
            () if has(chosen, Term::AnySize) => has(*at, Term::Cut) || has(*at, Term::Length),
            () => {
                // A unit shows a length where the heading is short for it.
                let is_long =
                    survey.phrases[*at].measure() == Some(Measure::Length) && !has(*at, Term::Side);
                (has(*at, Term::Length) || is_long) && !is_box
            }
        };
        found.extend(all.iter().filter(|at| **at != chosen).copied().filter(is_rival));
    }
    // A bare "Cut" is as often the number of a cut, or its angle.
    if let [only] = found[..]
        && strength(only) < 3
        && survey.phrases[only].is(Term::Cut)
        && survey.phrases[only].unit.is_none()
    {
        found.clear();
    }
    let filled = survey.columns(|_| true);
    if found.is_empty() && (!survey.has_header || filled.len() == 1) {
        found = filled;
        prefer(&mut found, |at| survey.is_numeric(at));
    }
    if let ([chosen], Some(unit)) = (&found[..], dimension.and_then(Dimension::written_unit))
        && let own @ Some(measure) = survey.phrases[*chosen].measure()
        && survey.phrases[*chosen].unit.is_none()
        && unit.among(own).measure != measure
        && unit.measure != Measure::Pieces
    {
        let (shown, flag) = (survey.show(*chosen), survey.flag("size"));
        return Err(survey.error(format!(
            "{shown} is not measured in {}, as the capacity is; choose with {flag} from {}",
            unit.in_prose(),
            survey.listing()
        )));
    }
    survey.only(&found, "size")?.ok_or_else(|| {
        let (flag, listing) = (survey.flag("size"), survey.listing());
        survey.error(format!("no column is named like a size; choose with {flag} from {listing}"))
    })
}
