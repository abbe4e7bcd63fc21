//! Units of measure.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub name: &'static str,
    /// What it measures, and its size in that measure's base unit.
    pub measure: &'static str,
    pub factor: f64,
}

/// The first spelling is the unit's name.
const UNITS: [(&[&str], &str, f64); 16] = [
    (&["g", "gr", "gram", "grams"], "mass", 1.0),
    (&["kg", "kgs", "kilo", "kilos", "kilogram", "kilograms"], "mass", 1e3),
    (&["t", "tonne", "tonnes"], "mass", 1e6),
    (&["lb", "lbs", "pound", "pounds"], "mass", 453.592_37),
    (&["oz"], "mass", 28.349_523_125),
    (&["mm"], "length", 1.0),
    (&["cm"], "length", 10.0),
    (&["m", "meter", "meters", "metre", "metres", "ldm"], "length", 1e3),
    (&["in", "inch", "inches", "\""], "length", 25.4),
    (&["ft", "feet", "'"], "length", 304.8),
    (&["ml"], "volume", 1.0),
    (&["l", "liter", "liters", "litre", "litres"], "volume", 1e3),
    (&["m3", "m³", "cbm"], "volume", 1e6),
    (&["m2", "m²", "sqm"], "area", 1.0),
    (&["pallets", "pallet", "pal"], "pallets", 1.0),
    (&["pcs", "pc", "pieces"], "pieces", 1.0),
];

impl Unit {
    pub fn parse(text: &str) -> Result<Unit, String> {
        Unit::find(text)
            .ok_or_else(|| format!("known units: {}", UNITS.map(|unit| unit.0[0]).join(", ")))
    }

    pub fn find(text: &str) -> Option<Unit> {
        let text = text.trim_end_matches('.').to_lowercase();
        let (names, measure, factor) =
            UNITS.iter().find(|(names, ..)| names.contains(&text.as_str()))?;
        Some(Unit { name: names[0], measure, factor: *factor })
    }
}
