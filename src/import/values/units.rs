//! Units of measure.

use unicode_normalization::UnicodeNormalization;

/// What a unit measures. Units convert only within one measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Measure {
    Mass,
    Length,
    Area,
    Volume,
    Pallets,
    Pieces,
    Memory,
    Cpu,
}

/// A unit of measure, such as `kg` or `GiB`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// Its usual short form.
    pub name: &'static str,
    /// What it measures.
    pub measure: Measure,
    /// Its size in the measure's base unit.
    pub factor: f64,
}

const KIBI: f64 = 1024.0;

/// The first spelling is the unit's name.
const UNITS: [(&str, Measure, f64); 35] = [
    ("g gr gram grams г гр 克", Measure::Mass, 1.0),
    ("kg kgs kilo kilos kilogram kilograms кг 公斤 千克 กก", Measure::Mass, 1e3),
    ("t tonne tonnes т 吨", Measure::Mass, 1e6),
    ("lb lbs pound pounds", Measure::Mass, 453.592_37),
    ("oz", Measure::Mass, 28.349_523_125),
    ("short-tons", Measure::Mass, 907_184.74),
    ("mm millimeter millimeters millimetre millimetres мм 毫米 มม", Measure::Length, 1.0),
    ("cm centimeter centimeters centimetre centimetres см 厘米 ซม", Measure::Length, 10.0),
    ("m meter meters metre metres ldm м 米", Measure::Length, 1e3),
    ("in inch inches \"", Measure::Length, 25.4),
    ("ft feet foot '", Measure::Length, 304.8),
    ("yd yard yards", Measure::Length, 914.4),
    ("m2 sqm м2", Measure::Area, 1e4),
    ("cm2", Measure::Area, 1.0),
    ("ft2 sqft", Measure::Area, 929.030_4),
    ("ml cm3 cc", Measure::Volume, 1.0),
    ("l liter liters litre litres dm3 л", Measure::Volume, 1e3),
    ("m3 cbm м3", Measure::Volume, 1e6),
    ("ft3 cuft cft", Measure::Volume, 28_316.846_592),
    ("in3", Measure::Volume, 16.387_064),
    ("pallets pallet pal", Measure::Pallets, 1.0),
    (
        "pcs pc pieces piece ea each nos off stk st stück uds un pz pzs szt ks шт 个 個 件 本 根 개",
        Measure::Pieces,
        1.0,
    ),
    ("bytes", Measure::Memory, 1.0),
    ("kB", Measure::Memory, 1e3),
    ("MB", Measure::Memory, 1e6),
    ("GB", Measure::Memory, 1e9),
    ("TB", Measure::Memory, 1e12),
    ("PB", Measure::Memory, 1e15),
    ("KiB Ki", Measure::Memory, KIBI),
    ("MiB Mi", Measure::Memory, KIBI * KIBI),
    ("GiB Gi", Measure::Memory, KIBI * KIBI * KIBI),
    ("TiB Ti", Measure::Memory, KIBI * KIBI * KIBI * KIBI),
    ("PiB Pi", Measure::Memory, KIBI * KIBI * KIBI * KIBI * KIBI),
    ("millicores millicore milli mcpu", Measure::Cpu, 1.0),
    ("cores core vcpu vcpus", Measure::Cpu, 1e3),
];

impl Unit {
    /// The value of `--unit`. An error lists the units that are known.
    pub fn parse(text: &str) -> Result<Unit, String> {
        let names = || Vec::from_iter(Unit::all().map(|unit| unit.name)).join(", ");
        Unit::find(text).ok_or_else(|| format!("{text:?} is none of the units {}", names()))
    }

    pub(crate) fn all() -> impl Iterator<Item = Unit> {
        UNITS.iter().map(|&(names, measure, factor)| Unit {
            name: names.split(' ').next().unwrap_or(names),
            measure,
            factor,
        })
    }

    /// By any of its spellings.
    pub fn find(text: &str) -> Option<Unit> {
        let text = text.trim_matches(['(', ')', '[', ']', ' ']).trim_end_matches('.');
        if text.is_empty() || text.len() > 16 || text.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let text = text.nfkc().collect::<String>().to_lowercase();
        let is_it = |(names, ..): &(&str, _, _)| {
            names.split(' ').any(|own| own.eq_ignore_ascii_case(&text))
        };
        Unit::all().nth(UNITS.iter().position(is_it)?)
    }

    /// Its name where that follows the word "in".
    pub fn in_prose(self) -> &'static str {
        if self.name == "in" { "inches" } else { self.name }
    }

    /// What the spelling means in a column of this measure: `250m` of a CPU is no length.
    pub fn among(self, measure: Option<Measure>) -> Unit {
        let name = match (measure, self.name) {
            (Some(Measure::Cpu), "m") => "millicores",
            (Some(Measure::Memory), "m") => "MB",
            (Some(Measure::Memory), "g") => "GB",
            (Some(Measure::Memory), "t") => "TB",
            (Some(Measure::Volume), "m" | "cm" | "ft" | "in") => &format!("{}3", self.name),
            (Some(Measure::Area), "m" | "cm" | "ft") => &format!("{}2", self.name),
            _ => return self,
        };
        Unit::find(name).unwrap_or(self)
    }
}
