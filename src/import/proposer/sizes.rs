//! Which columns hold the sizes and the capacities, and which goes with which.

use serde_json::json;

use super::Proposer;
use crate::import::bins::Dimension;
use crate::import::mapping::{Layout, Mapping};
use crate::import::question::Unreadable;
use crate::import::table::{Formula, Table};
use crate::import::values::{Measure, Unit, Written, sides};
use crate::import::vocabulary::{Phrase, Term};

/// In grams for each millilitre. A volume that the payload would fill more densely holds the fuel.
const DENSEST_FREIGHT: f64 = 8.0;

/// What a dimension's column has to go with.
#[derive(Clone, Default)]
struct Wanted {
    name: String,
    phrase: Phrase,
    unit: Option<Unit>,
}

impl Wanted {
    fn of(Formula { name, phrase, .. }: Formula) -> Wanted {
        Wanted { name, unit: phrase.unit, phrase }
    }

    /// `beside` is what a column measures, since `m` and `G` depend on that.
    fn measure(&self, beside: Option<Measure>) -> Option<Measure> {
        self.phrase.measure().or(self.unit.map(|unit| unit.among(beside).measure))
    }
}

/// Gives each of the tables its `size_column`, and both their `side_column` if they have sides.
pub fn propose(
    items: Option<&Table>,
    stock: Option<&Table>,
    dimensions: &[Dimension],
    mapping: &mut Mapping,
) -> Result<(), Unreadable> {
    let items =
        items.map(|table| Proposer::new(table, mapping.item_columns(&[]), mapping.complete));
    let own = |table: &Table, layout: &Layout| -> Result<Vec<Wanted>, Unreadable> {
        layout.size_column.iter().map(|text| Formula::parse(text, table).map(Wanted::of)).collect()
    };
    let of_bins = |own: &Dimension| {
        let name = own.name.clone().unwrap_or_default();
        Wanted { phrase: Phrase::new(&name), name, unit: own.unit.or(own.written_unit()) }
    };
    let mut wanted = Vec::from_iter(dimensions.iter().map(of_bins));
    if let Some(table) = stock {
        let stock = Proposer::new(table, mapping.stock_columns(), mapping.complete);
        match &items {
            Some(items) if !mapping.items.size_column.is_empty() => {
                wanted = own(items.table, &mapping.items)?
            }
            _ if wanted.is_empty() && mapping.stock.size_column.is_empty() => {
                wanted = stock.shared(items.as_ref())?
            }
            _ => {}
        }
        stock.pair(&wanted, &mut mapping.stock, true).map_err(Unreadable::of_stock)?;
        let units = wanted.iter().map(|own| own.unit).chain(std::iter::repeat(None));
        wanted = own(table, &mapping.stock)?
            .into_iter()
            .zip(units)
            .map(|(own, unit)| Wanted { unit: own.unit.or(unit), ..own })
            .collect();
        let is_cut = wanted.iter().any(|own| own.measure(None) == Some(Measure::Length));
        let sides = items.as_ref().and_then(Proposer::sides).zip(stock.sides());
        if let Some(sides) =
            sides.filter(|_| !is_cut && !mapping.complete && mapping.items.side_column.is_empty())
        {
            (mapping.items.side_column, mapping.stock.side_column) = sides;
        }
    }
    items.map_or(Ok(()), |items| items.pair(&wanted, &mut mapping.items, false))
}

/// Keeps those that pass, if any does.
fn prefer(columns: &mut Vec<usize>, test: impl Fn(usize) -> bool) {
    if columns.iter().any(|at| test(*at)) {
        columns.retain(|at| test(*at));
    }
}

impl Proposer<'_> {
    /// The columns that are named like a size. A "size" of S, M or L is no rival to a weight.
    fn candidates(&self) -> Vec<usize> {
        let mut found = self.free(|at, own| {
            own.is_size() && !own.is_rate && !own.has(Term::Cost) && !self.is_tank(at)
        });
        prefer(&mut found, |at| self.table.is_numeric(at));
        found
    }

    /// Those with numbers that may be sizes, whatever their headings say.
    fn numeric(&self) -> Vec<usize> {
        let mut found = self.free(|at, _| self.table.is_numeric(at));
        let is_other = |own: &Phrase| {
            own.is_code() || own.has_any(&[Term::Quantity, Term::Cost]) || own.is(Term::Id)
        };
        prefer(&mut found, |at| {
            !(is_other(&self.table.phrases[at]) || self.table.has_header && self.is_serial(at))
        });
        found
    }

    /// The length, width and height of a box.
    fn sides(&self) -> Option<Vec<String>> {
        let Table { filled, phrases, .. } = self.table;
        let sides = filled.iter().filter(|at| {
            phrases[**at].measure() == Some(Measure::Length) && self.table.is_numeric(**at)
        });
        Some(Vec::from_iter(sides.map(|at| self.table.argument(*at))))
            .filter(|sides| sides.len() == 3)
    }

    /// Whether a column is a volume, and far too small for the largest payload.
    fn is_tank(&self, column: usize) -> bool {
        let largest = |at: usize, measure: Measure| {
            let unit = self.table.phrases[at].unit.filter(|unit| unit.measure == measure)?;
            self.table
                .cells(at)
                .filter_map(|cell| Written::of(cell).roughly())
                .reduce(f64::max)
                .map(|own| own * unit.factor)
        };
        let is_dense = |volume: f64| {
            self.table
                .filled
                .iter()
                .any(|at| largest(*at, Measure::Mass) > Some(DENSEST_FREIGHT * volume))
        };
        self.table.phrases[column].unit.is_some_and(|unit| unit.name == "l")
            && largest(column, Measure::Volume).is_some_and(is_dense)
    }

    /// What could go with a dimension, as a mapping would say it: by its name, or else by its measure.
    fn suited(&self, wanted: &Wanted, is_stock: bool) -> Vec<String> {
        let (table, all) = (self.table, self.candidates());
        let phrase = |at: usize| &table.phrases[at];
        let is_named = |at: usize| {
            table.pick(&wanted.name) == Some(at) && !wanted.name.is_empty()
                || phrase(at).is_named(&wanted.phrase)
        };
        let mut found = self.free(|at, own| {
            is_named(at) && table.is_numeric(at) && (is_stock || !own.has(Term::Capacity))
        });
        if found.is_empty() {
            let is_box = |at: usize| {
                wanted.measure(None) == Some(Measure::Volume)
                    && table.mostly(at, |cell| sides(cell).len() == 3)
            };
            found.extend(all.iter().filter(|at| {
                phrase(**at).measure().is_some_and(|own| wanted.measure(Some(own)) == Some(own))
                    || is_box(**at)
            }));
        }
        let volume = self
            .sides()
            .filter(|_| found.is_empty() && wanted.measure(None) == Some(Measure::Volume));
        volume.map_or_else(|| self.narrowed(found, is_stock), |sides| vec![sides.join(" * ")])
    }

    /// Leaves the plausible ones of several sizes.
    fn narrowed(&self, mut found: Vec<usize>, is_stock: bool) -> Vec<String> {
        let phrase = |at: usize| &self.table.phrases[at];
        prefer(&mut found, |at| phrase(at).has(Term::Capacity) == is_stock);
        prefer(&mut found, |at| !phrase(at).has_any(&[Term::Side, Term::Area]));
        if !self.table.named(Term::Quantity).is_empty() {
            let each = found
                .iter()
                .filter(|at| !phrase(**at).has(Term::LineTotal))
                .map(|at| phrase(*at).size_strength())
                .max();
            found.retain(|at| !phrase(*at).has(Term::LineTotal) || each < Some(2));
        }
        // Beside a length, "Cut" is the number of a cut or its angle.
        let strength = |at: &usize| {
            (
                phrase(*at).measure().or(phrase(*at).has(Term::Cut).then_some(Measure::Length)),
                phrase(*at).size_strength(),
            )
        };
        let all = Vec::from_iter(found.iter().map(strength));
        found.retain(|at| {
            !all.iter().any(|other| other.0 == strength(at).0 && other.1 > strength(at).1)
        });
        found.into_iter().map(|at| self.table.argument(at)).collect()
    }

    /// The dimensions of a stock table that the items have too.
    fn shared(&self, items: Option<&Proposer<'_>>) -> Result<Vec<Wanted>, Unreadable> {
        let table = self.table;
        let mut columns = self.candidates();
        let has = |columns: &[usize], measure| {
            columns.iter().any(|at| table.phrases[*at].measure() == Some(measure))
        };
        // The sides of a truck or a carton are a volume, but a board has a length.
        let volume =
            self.sides().filter(|_| has(&columns, Measure::Mass) || has(&columns, Measure::Volume));
        columns.retain(|at| {
            volume.is_none() && !table.phrases[*at].has(Term::Side)
                || table.phrases[*at].measure() != Some(Measure::Length)
        });
        let volume =
            volume.filter(|_| !has(&columns, Measure::Volume)).map(|sides| sides.join(" * "));
        let (mut shared, mut matched) = (Vec::<Wanted>::new(), Vec::new());
        for text in columns.iter().map(|at| table.argument(*at)).chain(volume) {
            let own = Wanted::of(Formula::parse(&text, table)?);
            let partners =
                items.map_or_else(|| self.suited(&own, true), |items| items.suited(&own, false));
            let is_unnamed =
                |items: &Proposer<'_>| items.numeric().iter().any(|at| items.could_measure(*at));
            if partners.is_empty() && own.measure(None).is_some() && items.is_some_and(is_unnamed) {
                shared.push(own);
            } else if matched.contains(&partners) {
                // Two capacities for one size leave the choice open, so neither goes by its name.
                let first =
                    shared.iter_mut().find(|other| other.measure(None) == own.measure(None));
                first.into_iter().for_each(|first| {
                    (first.name, first.phrase) = (String::new(), first.phrase.unnamed())
                });
            } else if !partners.is_empty() {
                matched.push(partners);
                shared.push(own);
            }
        }
        Ok(shared)
    }

    /// Whether a column has numbers under a heading that is not known, and they are no codes.
    fn could_measure(&self, column: usize) -> bool {
        let own = &self.table.phrases[column];
        let is_known = own.is_size()
            || own.is_code()
            || own.has_any(&[
                Term::Quantity,
                Term::Cost,
                Term::Id,
                Term::Penalty,
                Term::Due,
                Term::Ready,
            ]);
        !is_known
            && !self.is_serial(column)
            && self.table.mostly(column, |cell| Written::of(cell).is_number())
            && !self.holds_codes(column)
    }

    /// One column for each dimension.
    fn pair(
        &self,
        wanted: &[Wanted],
        layout: &mut Layout,
        is_stock: bool,
    ) -> Result<(), Unreadable> {
        let (table, given) = (self.table, &layout.size_column);
        if !given.is_empty() {
            return self.check_order(wanted, given).map_err(|own| own.or_at(table.line));
        }
        let names =
            |columns: Vec<usize>| Vec::from_iter(columns.into_iter().map(|at| table.argument(at)));
        let (mut choices, mut is_sure) = (
            Vec::from_iter(wanted.iter().map(|own| self.suited(own, is_stock))),
            !self.is_complete,
        );
        if wanted.len() < 2 {
            choices = vec![self.only(wanted.first(), choices.pop().unwrap_or_default(), is_stock)];
        }
        let settled = choices.concat();
        for open in choices.iter_mut().filter(|own| own.is_empty()) {
            (*open, is_sure) = (names(self.numeric()), false);
            open.retain(|name| !settled.contains(name));
        }
        let mut answers = vec![Vec::<String>::new()];
        for own in &choices {
            let longer = |start: &Vec<String>| {
                Vec::from_iter(
                    own.iter()
                        .filter(|name| !start.contains(name))
                        .map(|name| [&start[..], std::slice::from_ref(name)].concat()),
                )
            };
            answers = answers.iter().flat_map(longer).take(100).collect();
        }
        if let ([only], true) = (&answers[..], is_sure) {
            layout.size_column = only.clone();
            return Ok(());
        }
        let text = match choices.len() {
            1 => format!(
                "which of {} has the {}?",
                table.listing(),
                if is_stock { "capacities" } else { "sizes" }
            ),
            count => format!(
                "the bins have {count} dimensions; which of {} go with them, in order?",
                table.listing()
            ),
        };
        Err(Unreadable::ask(text, answers.iter().map(|own| json!({ "size_column": own })))
            .or_at(table.line))
    }

    /// What could be the size in a pool with one dimension. It is empty if nothing is named like it.
    fn only(
        &self,
        wanted: Option<&Wanted>,
        mut suited: Vec<String>,
        is_stock: bool,
    ) -> Vec<String> {
        let (table, mut found) = (self.table, self.candidates());
        let (phrase, free) = (|at: usize| &table.phrases[at], self.free(|_, _| true));
        let is_other = |own: Option<Measure>| {
            own.is_some()
                && wanted
                    .and_then(|wanted| wanted.measure(own))
                    .is_some_and(|is| Some(is) != own && is != Measure::Pieces)
        };
        found.retain(|at| !is_other(phrase(*at).measure()));
        if !suited.is_empty() {
            // A heading that names no measure suits any.
            found.retain(|at| {
                phrase(*at).has(Term::AnySize)
                    && phrase(*at).measure().is_none()
                    && table.is_numeric(*at)
                    && !is_stock
            });
            let rivals = Vec::from_iter(
                found.iter().map(|at| table.argument(*at)).filter(|name| !suited.contains(name)),
            );
            suited.extend(rivals);
            return suited;
        }
        // A bare "Cut" may be the number of a cut, and `40x20` a section.
        let is_weak = |at: usize| {
            phrase(at).is(Term::Cut) && phrase(at).size_strength() < 3 && phrase(at).unit.is_none()
                || table.mostly(at, |cell| !sides(cell).is_empty())
                    && self.numeric().iter().any(|own| self.could_measure(*own))
        };
        if found.iter().all(|at| is_weak(*at)) {
            found = if !table.has_header || free.len() == 1 && !is_other(phrase(free[0]).measure())
            {
                free
            } else {
                Vec::new()
            };
            prefer(&mut found, |at| table.is_numeric(at));
        }
        self.narrowed(found, is_stock)
    }

    fn check_order(&self, wanted: &[Wanted], given: &[String]) -> Result<(), Unreadable> {
        let formulas: Vec<Formula> =
            given.iter().map(|text| Formula::parse(text, self.table)).collect::<Result<_, _>>()?;
        if !wanted.is_empty() && given.len() != wanted.len() {
            let cause =
                format!("the capacity has {} and the sizes have {}", wanted.len(), given.len());
            return Err(Unreadable::new(format!(
                "the dimensions do not pair up: {cause}; write a capacity as 24000x82"
            )));
        }
        for (at, wanted) in wanted.iter().enumerate() {
            let rank = |own: &Formula| {
                (
                    own.phrase.is_named(&wanted.phrase),
                    own.phrase.measure().is_some_and(|own| wanted.measure(Some(own)) == Some(own)),
                )
            };
            if let Some(better) = formulas.iter().find(|other| rank(other) > rank(&formulas[at])) {
                let cause = format!(
                    "{:?} is set against capacity {}, which is for {:?}",
                    formulas[at].name,
                    at + 1,
                    better.name
                );
                return Err(Unreadable::new(format!(
                    "{cause}; change the order of the size columns"
                )));
            }
        }
        Ok(())
    }
}
