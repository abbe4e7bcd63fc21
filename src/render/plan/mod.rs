//! The packing for the person at the saw or the dock, as text, a workbook or a page.

mod page;
mod patterns;
mod sections;
mod text;
mod workbook;

use std::io::{self, Write};

pub use self::patterns::leaves;
use self::patterns::{Pattern, Purchase};
use self::sections::{Outline, Section};
use crate::import::{Amount, Reading, Rounding, Unit, shown_time, unit_of};
use crate::model::{BinType, Move, Rule, Size, Split, State, Time};
use crate::text::count;

/// What a plan says if its items are boxes.
pub const UNCHECKED_SHAPES: &str =
    "It was not checked that the items' shapes fit together in a bin";

/// Where a state came from. A journal's has only a title.
#[derive(Default)]
pub struct Origin {
    /// The name of the file or the pool.
    pub title: String,
    /// What the input said beside its commands, such as units and descriptions.
    pub reading: Reading,
    /// What went amiss in the run, such as rows that were skipped.
    pub warnings: Vec<String>,
    /// The moves that lead to the state from the bins that the list gave.
    pub moves: Vec<Move>,
    /// Whether these are bins of a pool at work, and perhaps not all. Each then has its own entry, and
    /// its number in the pool.
    pub is_loading_list: bool,
    /// Whether the number of bins was given, so that only their loads matter.
    pub is_spread: bool,
    /// The label that gives the order of the stops. Each bin is then listed last stop first, as it is loaded.
    pub stop_order: Option<String>,
    /// The zone in which timestamps are shown, in minutes east of UTC. Without it, they are as they were written.
    pub zone: Option<i16>,
}

/// A packing for the person at the saw or the dock. Bins with the same contents are listed once.
pub struct LoadPlan<'a> {
    origin: &'a Origin,
    state: &'a State,
    dimensions: Vec<Dimension>,
    patterns: Vec<Pattern<'a>>,
    purchases: Vec<Purchase<'a>>,
    total: Purchase<'a>,
    /// Whether the costs say more than the capacities do.
    has_costs: bool,
}

struct Dimension {
    name: String,
    unit: Option<&'static str>,
    /// Whether 30.25 is shown as 30 1/4.
    has_fractions: bool,
}

impl<'a> LoadPlan<'a> {
    /// The plan of this state.
    pub fn new(state: &'a State, origin: &'a Origin) -> LoadPlan<'a> {
        let (settings, reading) = (&state.settings, &origin.reading);
        let dimension = |at: usize| {
            let name = settings
                .dimensions()
                .get(at)
                .or(reading.names.get(at))
                .filter(|name| !name.is_empty());
            let unit = reading.units.get(at).copied().flatten().or_else(|| unit_of(name?));
            let unit = unit.map(|unit| unit.name);
            let unnamed = if settings.capacities().len() > 1 {
                format!("Size {}", at + 1)
            } else {
                "Size".into()
            };
            Dimension {
                name: name.cloned().unwrap_or(unnamed),
                unit,
                has_fractions: at == 0 && reading.has_fractions,
            }
        };
        let mut patterns = patterns::of(state, origin);
        let outline = Outline::of(state, origin.stop_order.as_deref());
        patterns.iter_mut().for_each(|pattern| outline.divide(pattern));
        let purchases = patterns::purchases(&patterns, state);
        let is_priced = |stock: &crate::model::Stock| {
            stock
                .bin_type
                .cost
                .is_some_and(|cost| cost != Size::ZERO && cost != stock.bin_type.capacity[0])
        };
        LoadPlan {
            origin,
            state,
            dimensions: (0..settings.capacities().len()).map(dimension).collect(),
            total: patterns::total(&purchases, settings.capacities().len()),
            purchases,
            patterns,
            has_costs: state.statistics.stock.iter().any(is_priced),
        }
    }

    /// As text for a terminal.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        text::write(out, self)
    }

    /// As the bytes of an xlsx file.
    ///
    /// # Errors
    ///
    /// It has more rows, or a longer text, than a sheet can hold.
    pub fn workbook(&self) -> io::Result<Vec<u8>> {
        workbook::bytes(self).map_err(io::Error::other)
    }

    /// As a page to print.
    pub fn html(&self) -> String {
        page::html(self)
    }

    fn headline(&self) -> String {
        let figures = &self.state.statistics;
        if self.origin.is_loading_list {
            let items = self.state.packing.iter().map(|bin| bin.items.len() as u64).sum::<u64>();
            let [items, bins] = [count(items, "item"), count(self.total.bins, "bin")];
            return format!("{items} in {bins}, as of step {}", figures.seq);
        }
        let material = |cost: Size| self.dimensions[0].show(cost.to_f64(), true);
        let cost = match figures.cost {
            Some(cost) if is_free(self.state) => format!(", leaving behind {cost}"),
            Some(cost) if self.has_costs => format!(", cost {cost}"),
            Some(cost) => format!(", buying {}", material(cost)),
            None => String::new(),
        };
        let verdict = match (figures.gap_reason, figures.cost_bound) {
            _ if self.origin.is_spread => format!("loads {}", spread(self.state)),
            (None, _) => "proven optimal".into(),
            (_, Some(bound)) if is_free(self.state) => format!("no plan leaves less than {bound}"),
            (_, Some(bound)) if self.has_costs => format!("no plan costs less than {bound}"),
            (_, Some(bound)) => {
                format!("no plan buys less than {}", material(bound))
            }
            (_, None) => format!("no plan has fewer than {}", count(figures.lower_bound, "bin")),
        };
        format!(
            "{} in {}{cost}: {verdict}",
            count(figures.items - figures.waiting_items, "item"),
            count(figures.bins, "bin")
        )
    }

    /// What whoever follows the plan must know.
    fn conditions(&self) -> Vec<String> {
        let settings = &self.state.settings;
        let losses = [("Kerf", settings.kerf()), ("Trim", settings.trim())].into_iter();
        let losses = losses.filter(|(_, loss)| *loss > Size::ZERO);
        let losses = losses
            .map(|(name, loss)| format!("{name} {}", self.dimensions[0].show(loss.to_f64(), true)));
        let warnings = self.origin.warnings.iter().map(|text| format!("Warning: {text}"));
        let shapes = self.origin.reading.has_shapes.then(|| UNCHECKED_SHAPES.into());
        let extra =
            self.state.statistics.cost.map_or(0.0, |cost| rounded(cost.to_f64() - self.total.cost));
        let is_priced = self.state.fee_bound.is_some() || !self.state.waiting.is_empty();
        let extra = match self.origin.is_loading_list {
            true => self.state.fee_bound.map(|_| "The costs include the fees".into()),
            false => (is_priced && !is_free(self.state))
                .then(|| format!("The cost includes {extra} in fees and penalties")),
        };
        let order = self.origin.stop_order.as_ref().map(|label| {
            let (rule, mut items) =
                (Rule::on(label), self.state.packing.iter().flat_map(|bin| &bin.items));
            match items.any(|item| rule.value_in(&item.attributes.labels).is_some()) {
                true => format!("Each bin is listed as it is loaded: the last {label} first"),
                false => format!("No item has the label {label:?}, so the stops are in no order"),
            }
        });
        losses.chain(extra).chain(order).chain(shapes).chain(warnings).collect()
    }

    /// The heading of a pattern that is the first to leave at its time, if any bin has one.
    fn day(&self, at: usize) -> Option<String> {
        let (own, is_timed) = (self.patterns[at].leaves, self.patterns[0].leaves.is_some());
        let is_first = at == 0 || self.patterns[at - 1].leaves != own;
        (is_timed && is_first).then(|| {
            let bins = self.patterns[at..]
                .iter()
                .take_while(|other| other.leaves == own)
                .map(|other| other.bins);
            let when = own.map_or("at any time".into(), |time| format!("on {}", self.time(time)));
            format!("Leaving {when}: {}", count(bins.sum(), "bin"))
        })
    }

    /// The lists that follow the bins, each with its heading, and a text for each of some items.
    fn appendices(&self) -> impl Iterator<Item = (&'static str, Vec<(&str, String)>)> {
        let lists = [
            ("Left behind", self.left_behind().collect()),
            ("Split", self.state.split.iter().map(split).collect()),
            ("Moves", self.moves().collect::<Vec<_>>()),
        ];
        lists.into_iter().filter(|(_, rows)| !rows.is_empty())
    }

    /// In the order in which they can be made.
    fn moves(&self) -> impl Iterator<Item = (&str, String)> {
        let place = |bin: Option<u64>| match bin.map(|bin| (bin, self.origin.reading.bin_name(bin)))
        {
            Some((_, Some(name))) => name.to_owned(),
            Some((bin, None)) => format!("bin {bin}"),
            None => "the dock".into(),
        };
        (self.origin.moves.iter()).map(move |step| {
            (step.id.as_str(), format!("from {} to {}", place(step.from), place(step.to)))
        })
    }

    /// Each waiting item's name, and its sizes and its penalty.
    fn left_behind(&self) -> impl Iterator<Item = (&str, String)> {
        self.state.waiting.iter().map(|item| {
            let sizes = if item.sizes.is_empty() { &[item.size][..] } else { &item.sizes };
            let sizes = self.amounts(&Vec::from_iter(sizes.iter().map(|size| size.to_f64())));
            let due = item
                .attributes
                .due
                .as_ref()
                .map_or(String::new(), |due| format!(", due {}", self.time(due)));
            let what = if is_free(self.state) { "value" } else { "penalty" };
            let penalty = item
                .attributes
                .penalty
                .filter(|penalty| *penalty != item.size || !is_free(self.state));
            let penalty = penalty.map_or(String::new(), |penalty| format!(", {what} {penalty}"));
            (item.id.as_str(), format!("{sizes}{due}{penalty}"))
        })
    }

    fn time(&self, time: &Time) -> String {
        self.origin
            .zone
            .and_then(|zone| time.on_the_clock(zone))
            .unwrap_or_else(|| shown_time(time))
    }

    fn totals(&self, section: &Section) -> String {
        format!("{}, {}", count(section.items, "item"), self.amounts(&section.load))
    }

    /// One amount for each dimension, with their units.
    fn amounts(&self, amounts: &[f64]) -> String {
        let shown = self
            .dimensions
            .iter()
            .zip(amounts)
            .map(|(dimension, amount)| dimension.show(*amount, true));
        Vec::from_iter(shown).join(" × ")
    }

    /// A bin's type with its capacity, unless the name already says that.
    fn bin_name(&self, bin_type: Option<&BinType>, capacity: &[f64]) -> String {
        let (shown, first) = (self.amounts(capacity), capacity[0].to_string());
        let is_capacity = |name: &str| {
            let unit = self.dimensions[0].unit.and_then(Unit::find);
            let own = Amount::parse(name).and_then(|amount| amount.to(unit, Rounding::Up));
            own.is_ok_and(|own| [own.to_f64()] == capacity)
        };
        match bin_type.map(|own| own.name.as_str()) {
            Some(name) if is_capacity(name) => shown,
            Some(name) if capacity.len() == 1 && name.split(' ').any(|word| word == first) => {
                name.into()
            }
            Some(name) => format!("{name} ({shown})"),
            None => shown,
        }
    }

    /// Such as `Bins 3–7: 5 × 6000 mm`.
    fn title(&self, pattern: &Pattern<'_>) -> String {
        let name = self.bin_name(pattern.bin_type, &pattern.capacity);
        let name = with_values(name, &pattern.values);
        let own = self.origin.reading.bin_name(pattern.first);
        let name = own
            .filter(|own| !name.starts_with(own))
            .map_or(name.clone(), |own| format!("{own}, {name}"));
        match pattern.bins {
            1 => format!("Bin {}: {name}", pattern.numbers()),
            bins => format!("Bins {}: {bins} × {name}", pattern.numbers()),
        }
    }

    /// Each purchase with its name, and without one their total if there are several.
    fn stock_list(&self) -> impl Iterator<Item = (Option<String>, &Purchase<'a>)> {
        let named = self.purchases.iter().map(|purchase| {
            let name = self.bin_name(purchase.bin_type, &purchase.capacity);
            let is_free = purchase.bin_type.is_some_and(|own| own.cost == Some(Size::ZERO));
            (
                Some(with_values(name, &purchase.values) + if is_free { ", on hand" } else { "" }),
                purchase,
            )
        });
        named.chain((self.purchases.len() > 1).then_some((None, &self.total)))
    }

    /// What no item takes of the bins, with its share, in each dimension.
    fn waste(&self, Purchase { waste, holds, .. }: &Purchase<'_>) -> Vec<String> {
        let each =
            self.dimensions.iter().zip(waste).zip(holds).map(|((dimension, waste), holds)| {
                format!(
                    "{} ({:.1}%)",
                    dimension.show(*waste, true),
                    100.0 * waste / holds.max(f64::MIN_POSITIVE)
                )
            });
        each.collect()
    }
}

impl Dimension {
    fn show(&self, amount: f64, with_unit: bool) -> String {
        let parts = (amount * 128.0).round() as u64;
        let number = match parts % 128 {
            above @ 1.. if self.has_fractions && (amount * 128.0 - parts as f64).abs() < 1e-6 => {
                let shift = above.trailing_zeros();
                let whole = if parts < 128 { String::new() } else { format!("{} ", parts / 128) };
                format!("{whole}{}/{}", above >> shift, 128 >> shift)
            }
            _ => rounded(amount).to_string(),
        };
        self.unit.filter(|_| with_unit).map_or(number.clone(), |unit| format!("{number} {unit}"))
    }
}

/// Whether the bins cost nothing, so that the whole cost is the value of what is left behind, as
/// with `--load-most`.
pub fn is_free(state: &State) -> bool {
    let mut types = state.statistics.stock.iter().map(|stock| &stock.bin_type);
    !state.waiting.is_empty()
        && state.fee_bound.is_none()
        && types.all(|own| own.cost == Some(Size::ZERO))
}

/// The least and the most that a bin holds in the first dimension, as in `from 12 to 14`.
pub fn spread(state: &State) -> String {
    let loads = state
        .packing
        .iter()
        .map(|bin| rounded(bin.items.iter().map(|item| item.size.to_f64()).sum()));
    let [least, most] = [f64::min, f64::max].map(|pick| loads.clone().reduce(pick).unwrap_or(0.0));
    format!("from {least} to {most}")
}

fn split(Split { group, bins }: &Split) -> (&str, String) {
    let waits = bins.first() == Some(&0);
    let bins = count(bins.len() as u64 - u64::from(waits), "bin");
    (group, format!("in {bins}{}", if waits { ", and partly left behind" } else { "" }))
}

/// Adds the values that a name does not have yet.
fn with_values(name: String, values: &[&str]) -> String {
    let unsaid = values.iter().filter(|value| !name.starts_with(&format!("{value} ")));
    unsaid.fold(name.clone(), |name, value| format!("{name}, {value}"))
}

/// Without the noise of floats, or the tail of a conversion.
fn rounded(amount: f64) -> f64 {
    let decimals = (3.0 - amount.abs().max(1e-9).log10().floor()).max(6.0) as usize;
    let amount = Size::checked(amount.max(0.0)).map_or(amount, Size::to_f64);
    format!("{amount:.decimals$}").parse().unwrap_or(amount)
}
