//! The unit of one dimension, and the conversion of its sizes to that.

use crate::import::amounts::{Amount, Rounding};
use crate::import::bins::Dimension;
use crate::import::cells::Cell;
use crate::import::names::quote;
use crate::import::notes::Notes;
use crate::import::spelling::Written;
use crate::import::units::{Measure, Unit};
use crate::import::vocabulary::Phrase;
use crate::model::Size;

#[derive(Clone)]
pub struct Scale {
    heading: String,
    pub measure: Option<Measure>,
    /// What the heading, or a row of units, says of the sizes that have none of their own.
    pub column_unit: Option<Unit>,
    dimension: Dimension,
    /// What sizes are converted to. It is the user's, or else the finest that has been seen.
    pub unit: Option<Unit>,
    is_settled: bool,
    /// Whether a size has been seen with a unit, and one that had to be guessed.
    has_units: bool,
    has_guessed: bool,
    pub largest: f64,
    pub total: f64,
}

impl Scale {
    pub fn new(heading: &str, mut dimension: Dimension) -> Scale {
        let phrase = Phrase::new(heading);
        let measure = phrase.measure();
        let units = dimension.capacities.iter_mut().map(|capacity| &mut capacity.unit);
        units.chain([&mut dimension.unit]).flatten().for_each(|unit| *unit = unit.among(measure));
        Scale {
            heading: heading.into(),
            measure,
            column_unit: phrase.unit,
            unit: dimension.unit,
            is_settled: dimension.unit.is_some(),
            dimension,
            has_units: false,
            has_guessed: false,
            largest: 0.0,
            total: 0.0,
        }
    }

    /// Whether every capacity has a unit, so that the sizes may have any.
    pub fn is_free(&self) -> bool {
        let capacities = &self.dimension.capacities;
        !capacities.is_empty() && capacities.iter().all(|capacity| capacity.unit.is_some())
    }

    /// The largest capacity, or 0 if none is known.
    pub fn capacity(&self) -> f64 {
        let capacities = self.dimension.capacities.iter();
        let converted = capacities.filter_map(|capacity| capacity.to(self.unit, Rounding::Up).ok());
        converted.max().map_or(0.0, Size::to_f64)
    }

    /// An error says what is ambiguous.
    pub fn size(&mut self, Amount { value, unit }: Amount, shown: &str) -> Result<Size, String> {
        let stated = unit.map(|unit| unit.among(self.measure)).or(self.column_unit);
        self.has_units |= stated.is_some();
        self.has_guessed |= stated.is_none();
        let Some(own) = stated.or_else(|| self.guess()) else { return Ok(value) };
        let mut wanted = *self.unit.get_or_insert(own);
        if own == wanted {
            return Ok(value);
        }
        if own.measure == wanted.measure && self.dimension.unit.is_none() {
            if !self.is_free() {
                let (shown, this, that) = (quote(shown), own.name, wanted.name);
                return Err(format!(
                    "the units are mixed: {shown} is in {this}, but earlier sizes are in {that}; name the capacity's unit, as in --unit {that}, to convert them"
                ));
            } else if !self.is_settled && own.factor < wanted.factor {
                wanted = *self.unit.insert(own);
            }
        }
        let rounding = Rounding::Down { capacity: self.capacity() };
        let converted = Amount { value, unit: Some(own) }.to(Some(wanted), rounding);
        converted.map_err(|cause| format!("{} {cause}", quote(shown)))
    }

    /// The unit of a bare number. Beside `250m` of a CPU, `2` is two cores.
    fn guess(&self) -> Option<Unit> {
        let is_cores =
            self.measure == Some(Measure::Cpu) && (self.has_units || self.dimension.unit.is_none());
        let cores = || Unit::find("cores").filter(|_| is_cores);
        cores().or(self.dimension.unit).or(self.dimension.written_unit())
    }

    /// Fixes the unit, and says what it is.
    pub fn settle(&mut self, notes: &Notes) {
        self.is_settled = true;
        self.unit = self.unit.or(self.column_unit).or(self.dimension.written_unit());
        let Some(name) = self.unit.map(Unit::in_prose) else { return };
        let sizes = if self.heading.is_empty() { "sizes".into() } else { quote(&self.heading) };
        let is_guess =
            self.has_guessed && self.dimension.unit.is_none() && self.measure != Some(Measure::Cpu);
        match self.guess().or(self.unit).filter(|_| is_guess).map(Unit::in_prose) {
            Some(name) if self.has_units => notes.warn(format!(
                "only some of {sizes} have a unit, and the others are taken to be in {name}; see --unit"
            )),
            Some(name) => {
                notes.tell(format!("without a unit, {sizes} are taken to be in {name} like the capacity; see --unit"))
            }
            None if self.is_free() => notes.tell(format!("{sizes} and the capacity are converted to {name}")),
            None => notes.tell(format!("{sizes} and the capacity are taken to be in {name}")),
        }
    }

    /// The heading, with the unit that the sizes are now in.
    pub fn name(&self) -> String {
        let heading: String = self.heading.chars().take(40).collect();
        match self.unit {
            Some(unit) if Phrase::new(&heading).unit != Some(unit) => {
                let name = heading.split(['(', '[']).next().unwrap_or("").trim();
                format!("{name} ({})", unit.name).trim().to_owned()
            }
            _ => heading,
        }
    }
}

/// Beside `500m` of a CPU, a bare capacity of 2 is two cores, and one of 4000 is millicores.
pub fn cores<'a>(
    heading: &str,
    dimension: &Dimension,
    mut cells: impl Iterator<Item = Cell<'a>>,
) -> Option<Unit> {
    let is_cpu = Phrase::new(heading).measure() == Some(Measure::Cpu);
    let largest = dimension.capacities.iter().map(|capacity| capacity.value).max()?;
    let is_beyond = |cell: Cell<'_>| {
        let written = Written::of(cell);
        written.unit.is_some_and(|unit| unit.among(Some(Measure::Cpu)).name == "millicores")
            && written.with_point.is_ok_and(|size| size > largest)
    };
    let is_small = largest.to_f64() < 1_000.0 && dimension.written_unit().is_none();
    Unit::find("cores").filter(|_| is_cpu && is_small && cells.any(is_beyond))
}

/// Warns where the sizes and the capacities seem not to belong together.
pub fn check_pairing(scales: &[Scale], items: u64, notes: &Notes) {
    if scales.iter().any(|scale| scale.is_free() || scale.capacity() == 0.0) {
        return;
    }
    let against = |scale: &Scale| format!("{} against {}", quote(&scale.heading), scale.capacity());
    if scales.len() > 1 {
        notes.tell(format!("setting {}", Vec::from_iter(scales.iter().map(against)).join(", ")));
    }
    if items > 4
        && scales.iter().all(|scale| scale.total > 0.0 && scale.total < scale.capacity() / 100.0)
    {
        notes.warn("all the items fill less than a hundredth of a bin; if they are not in the capacity's unit, see --unit");
    }
    for (a, b) in (0..scales.len()).flat_map(|b| (0..b).map(move |a| (&scales[a], &scales[b]))) {
        // How many times more bins one of the two needs than the other, if the items fit at all.
        let skew = |capacity_a: f64, capacity_b: f64| {
            let ratio = (a.total / capacity_a) / (b.total / capacity_b);
            let fits = a.largest <= capacity_a && b.largest <= capacity_b;
            if fits { ratio.max(1.0 / ratio) } else { f64::INFINITY }
        };
        if 100.0 * skew(b.capacity(), a.capacity()) < skew(a.capacity(), b.capacity()) {
            notes.warn(format!(
                "{} and {} would suit better the other way round; check the order of --size-column",
                against(a),
                against(b)
            ));
        }
    }
}
