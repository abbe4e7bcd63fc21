//! One attempt to read the tables by a mapping. The proposer fills that in on the way, and the first
//! question ends the attempt.

use serde_json::json;

use super::bins::{Bins, Known};
use super::cells::Record;
use super::draft::Draft;
use super::header;
use super::input::{Input, Reading};
use super::mapping::{Layout, Mapping};
use super::proposer::{self, Proposer};
use super::question::Unreadable;
use super::settings::settings;
use super::source::{self, Content, Hints, Source};
use super::table::{Columns, Formula, Ids, Items, Read, Reader, Sieve, Table, bin_types};
use super::values::{Measure, Unit};
use super::vocabulary::Phrase;
use crate::model::{Item, Size};
use crate::snapshot::Fixture;

pub struct Attempt<'a> {
    pub bins: &'a Bins,
    pub stock: Option<&'a [u8]>,
    /// The items that the pool has.
    pub live: &'a [Item],
    pub is_sync: bool,
    pub mapping: Mapping,
    pub notes: Vec<String>,
}

/// Splits off the header, which is proposed if need be.
fn table(
    Source { records, keys, .. }: Source<'_>,
    layout: &mut Layout,
    is_complete: bool,
) -> Result<Table, Unreadable> {
    let mut rows: Vec<Record> = records.collect::<Result<_, _>>()?;
    let is_open = keys.is_none() && layout.header_row.is_none();
    layout.across |= is_open && !is_complete && header::runs_across(&rows, layout);
    if layout.across {
        rows = source::transposed(&rows);
    }
    if let Some(text) = &layout.last_row {
        let last: u64 = text
            .parse()
            .map_err(|_| Unreadable::new(format!("the last row {text:?} is no line's number")))?;
        rows.retain(|row| row.line <= last);
    }
    if is_open {
        layout.header_row = Some(header::propose(&rows, layout)?);
    }
    Table::new(rows, keys, layout)
}

fn entries(table: Table, reader: &mut Reader) -> Result<Vec<Read>, Unreadable> {
    table.rows.into_iter().filter_map(|row| reader.read(&row).transpose()).collect()
}

impl Attempt<'_> {
    pub fn hints(&mut self, is_live: bool) -> Result<Hints<'_>, Unreadable> {
        let known = self.bins.known(&self.mapping)?;
        let capacity = known.dimensions.first().and_then(|own| Some(own.capacities.first()?.value));
        let columns = self.mapping.item_columns(&known.labels());
        Ok(Hints { layout: &mut self.mapping.items, columns, capacity, is_live })
    }

    /// For commands, which need no more than the stock. `own` are the settings that they start with.
    pub fn commands(mut self, start: Option<&Fixture>) -> Result<Draft, Unreadable> {
        if self.mapping.bin_column.is_some() || self.mapping.load_most.is_some() {
            return Err(Unreadable::new(
                r#"--bin-column and --load-most are for lists of items; a command takes "bin" and "penalty""#,
            ));
        }
        let (mut known, stock) = (self.bins.known(&self.mapping)?, self.stock_table()?);
        proposer::sizes(None, stock.as_ref(), &known.dimensions, &mut self.mapping)?;
        self.add_stock(stock, None, &mut known)?;
        let units = proposer::given_units(&self.mapping.items, known.dimensions.len())?;
        let mut reading =
            Reading { units, mapping: self.mapping, notes: self.notes, ..Reading::default() };
        reading.settings = settings(
            self.bins,
            &known,
            &reading,
            json!(start.map(|own| own.settings.to_builder())),
            &[],
        )?;
        reading.recorded = start.and_then(|own| own.recorded.clone());
        Ok(Draft { reading, entries: Vec::new(), items: None })
    }

    /// For a list that is there whole.
    pub fn list(mut self, mut source: Source<'_>) -> Result<Draft, Unreadable> {
        let (capacities, members) =
            (std::mem::take(&mut source.capacities), std::mem::take(&mut source.members));
        let mut table = table(source, &mut self.mapping.items, self.mapping.complete)?;
        let nothing = || Unreadable::new("it has no items");
        table.rows.first().ok_or_else(nothing)?;
        let (mut known, stock) = (self.bins.known(&self.mapping)?, self.stock_table()?);
        if !capacities.is_empty() && known.types.is_empty() {
            known.dimensions.clear();
        }
        let mut dimensions = known.dimensions.clone();
        let units = proposer::given_units(&self.mapping.items, dimensions.len())?;
        dimensions.iter_mut().zip(units).for_each(|(own, unit)| own.unit = unit.or(own.unit));
        proposer::sizes(Some(&table), stock.as_ref(), &dimensions, &mut self.mapping)?;
        self.proposer(&table, &known).items(&mut self.mapping)?;

        let mut columns = Columns::of_items(&table, &self.mapping, &known.labels())?;
        let mut sieve = Sieve::new(&table, &columns, &self.mapping.items);
        let passed = sieve.sift(&mut table)?;
        self.proposer(&table, &known).filters()?;
        let (is_cut, has_fleet) =
            (is_cut_list(&columns, &dimensions, &known), known.is_typed || stock.is_some());
        if has_fleet && !is_cut && !known.is_fixed && !known.rules.iter().any(|rule| rule.together)
        {
            self.proposer(&table, &known).orders(&columns, self.is_sync, &mut self.mapping)?;
            if let Some(column) = self.mapping.together() {
                self.notes.push(format!("each order in {column:?} stays in one bin, if one can take it; --keep-together none lets them be split"));
                known.rules = self.bins.known(&self.mapping)?.rules;
                columns = Columns::of_items(&table, &self.mapping, &known.labels())?;
            }
        }
        if is_cut && (!known.is_fixed || self.bins.present.is_some()) {
            while self.proposer(&table, &known).kinds(
                &columns,
                &sieve.subheadings,
                &mut self.mapping,
            )? {
                self.notes.push(format!(
                    "pieces that differ in {:?} get different bars",
                    self.mapping.group_by.concat()
                ));
                known.rules = self.bins.known(&self.mapping)?.rules;
                columns = Columns::of_items(&table, &self.mapping, &known.labels())?;
            }
        }
        let proposer = self.proposer(&table, &known);
        if !known.has_kerf
            && !known.is_fixed
            && columns
                .sizes
                .iter()
                .all(|own| own.phrase.measure().is_none_or(|is| is == Measure::Length))
        {
            let capacity = dimensions
                .iter()
                .flat_map(|own| &own.capacities)
                .map(|own| own.in_base())
                .fold(0.0, f64::max);
            proposer.kerf(&members, capacity, &mut self.mapping)?;
        }
        proposer.windows(&self.mapping)?;
        proposer.size_per(&columns, &self.mapping)?;
        proposer.blank_quantities(&columns, &mut self.mapping);
        proposer.decimal(&columns, &mut self.mapping.items);
        proposer.date_order(&columns, &mut self.mapping)?;
        self.notes.extend([columns.describe(&table)].into_iter().chain(passed));
        self.add_stock(stock, Some(&table), &mut known)?;

        let mut reader = self.reader(&table, &columns, &known);
        let mut entries = entries(table, &mut reader)?;
        let (mut items, mut reading) = self.finish(&columns, known, &entries, capacities)?;
        entries.iter_mut().flatten().try_for_each(|entry| items.convert(entry))?;
        entries
            .iter()
            .find(|own| !own.as_ref().is_ok_and(|entry| entry.quantity == Some(0)))
            .ok_or_else(nothing)?;
        (reading.is_list, reading.has_fractions) = (columns.op.is_none(), reader.has_fractions);
        Ok(Draft { reading, entries, items: Some(items) })
    }

    /// For a list that comes row by row, under a complete mapping.
    pub fn stream(mut self, mut source: Source<'static>) -> Result<Input, Unreadable> {
        let (layout, mut top) = (self.mapping.items.clone(), Vec::new());
        let end = header::lines(
            layout.header_row.as_deref().filter(|_| source.keys.is_none()).unwrap_or("none"),
        )?
        .end;
        while top.last().is_none_or(|row: &Record| row.line + 1 < end) {
            top.push(source.records.next().ok_or_else(|| Unreadable::new("it has no items"))??);
        }
        let mut table = Table::new(top, source.keys, &layout)?;
        let (mut known, stock) = (self.bins.known(&self.mapping)?, self.stock_table()?);
        proposer::sizes(Some(&table), stock.as_ref(), &known.dimensions, &mut self.mapping)?;
        self.add_stock(stock, None, &mut known)?;
        let (first, columns) = (
            std::mem::take(&mut table.rows),
            Columns::of_items(&table, &self.mapping, &known.labels())?,
        );
        let (mut sieve, mut reader) =
            (Sieve::new(&table, &columns, &layout), self.reader(&table, &columns, &known));
        let (mut items, reading) = self.finish(&columns, known, &[], Vec::new())?;
        let width = if layout.separator.is_some() && table.has_header {
            table.names.len()
        } else {
            usize::MAX
        };
        let mut rows = move |mut record: Record| {
            record.is_too_wide = record.reaches(width);
            let Some(mut entry) =
                sieve.keeps(&mut record)?.then(|| reader.read(&record)).transpose()?.flatten()
            else {
                return Ok(Vec::new());
            };
            entry.iter_mut().try_for_each(|entry| items.convert(entry))?;
            Ok(items.rows(entry))
        };
        let rows = first.into_iter().map(Ok).chain(source.records).flat_map(move |record| {
            match record.and_then(&mut rows) {
                Ok(rows) => rows.into_iter().map(Ok).collect(),
                Err(unreadable) => vec![Err(unreadable)],
            }
        });
        Ok(Input { rows: Box::new(rows), reading })
    }

    fn proposer<'t>(&self, table: &'t Table, known: &Known) -> Proposer<'t> {
        Proposer::new(table, self.mapping.item_columns(&known.labels()), self.mapping.complete)
    }

    fn reader(&self, table: &Table, columns: &Columns, known: &Known) -> Reader {
        let mut reader = Reader::new(table, columns.clone(), &self.mapping, false);
        for (is_volume, own) in reader.are_volumes.iter_mut().zip(&known.dimensions) {
            *is_volume |=
                own.unit.or(own.written_unit()).is_some_and(|unit| unit.measure == Measure::Volume);
        }
        // Under a rule that lists its values, such as the classes of hazards, most items have none.
        let apart = known
            .rules
            .iter()
            .filter(|rule| rule.keeps_apart() && rule.values.is_none() && !rule.required);
        reader.apart = apart.map(|rule| (rule.label.clone(), None)).collect();
        reader
    }

    fn stock_table(&mut self) -> Result<Option<Table>, Unreadable> {
        let Some(bytes) = self.stock else { return Ok(None) };
        let (columns, Mapping { stock: layout, complete, .. }) =
            (self.mapping.stock_columns(), &mut self.mapping);
        let read = source::load(
            bytes,
            Hints { layout, columns, capacity: Some(Size::ZERO), is_live: false },
        )
        .and_then(|content| match content {
            Content::Table(source) => table(source, layout, *complete),
            Content::Commands(..) => {
                Err(Unreadable::new("this is no table; for JSON settings give --settings"))
            }
        });
        match read.map_err(Unreadable::of_stock)? {
            table if !table.rows.is_empty() => Ok(Some(table)),
            _ if self.bins.capacity.is_some() || !self.bins.types.is_empty() => Ok(None),
            _ => Err(Unreadable::new("the stock has no rows").of_stock()),
        }
    }

    fn add_stock(
        &mut self,
        stock: Option<Table>,
        items: Option<&Table>,
        known: &mut Known,
    ) -> Result<(), Unreadable> {
        let Some(mut table) = stock else { return Ok(()) };
        let (mapping, is_on_hand) = (&mut self.mapping, !known.types.is_empty());
        let read = || {
            Proposer::new(&table, mapping.stock_columns(), mapping.complete).stock(
                items,
                &known.labels(),
                mapping,
            )?;
            let columns = Columns::of_stock(&table, mapping)?;
            let passed = Sieve::new(&table, &columns, &mapping.stock).sift(&mut table)?;
            let proposer = Proposer::new(&table, mapping.stock_columns(), mapping.complete);
            proposer.filters()?;
            proposer.stock_rows(&columns, is_on_hand, mapping)?;
            proposer.decimal(&columns, &mut mapping.stock);
            let each = mapping
                .stock_rows
                .map(|rows| format!("its rows are {}", json!(rows).as_str().unwrap_or_default()));
            self.notes.extend(
                [columns.describe(&table)]
                    .into_iter()
                    .chain(each)
                    .chain(passed)
                    .map(|note| format!("stock: {note}")),
            );
            let mut reader = Reader::new(&table, columns.clone(), mapping, true);
            let entries = entries(table, &mut reader)?;
            let units = proposer::stock_units(&columns, &entries, items, &mapping.stock)?;
            let names = columns.sizes.iter().map(|size| size.name.clone()).collect();
            bin_types(entries, mapping, &units, is_on_hand)
                .map(|types| known.add_stock(types, names))
        };
        read().map_err(Unreadable::of_stock)
    }

    /// Settles the units, and with them the mapping and the settings.
    fn finish(
        self,
        columns: &Columns,
        known: Known,
        entries: &[Read],
        capacities: Vec<Size>,
    ) -> Result<(Items, Reading), Unreadable> {
        let Attempt { bins, live, is_sync, mut mapping, mut notes, .. } = self;
        let (mut units, mut scales) =
            (proposer::given_units(&mapping.items, columns.sizes.len())?, Vec::new());
        for (at, size) in columns.sizes.iter().enumerate() {
            scales.push(proposer::scale(
                at,
                size,
                &known.dimensions.get(at).cloned().unwrap_or_default(),
                &units,
                entries,
            )?);
            units[at] = scales[at].unit;
        }
        let names = Vec::from_iter(
            columns.sizes.iter().zip(&units).map(|(size, unit)| with_unit(size, *unit)),
        );
        if units.iter().any(Option::is_some) {
            mapping.items.unit =
                units.iter().map(|unit| unit.map_or("none", |unit| unit.name).into()).collect();
            notes.push(format!(
                "working in {}",
                Vec::from_iter(units.iter().flatten().map(|unit| unit.in_prose())).join(" and ")
            ));
        }
        mapping.complete = true;
        let is_order = |(name, at): &(String, usize)| {
            Some(*at) == columns.id
                && known.rules.iter().any(|rule| rule.together && rule.label == *name)
        };
        let has_copies = columns.quantity.is_some() || columns.labels.iter().any(is_order);
        let ids = Ids::new(mapping.id_prefix.as_deref(), live.iter(), is_sync);
        let items = Items::new(mapping.clone(), known, scales, ids, entries);
        let bin_names = (columns.bin.is_some() && columns.op.is_none()).then(|| items.bin_names());
        let has_shapes = !columns.sides.is_empty()
            || columns.sizes.iter().any(|size| size.name == "Volume" && size.columns().count() > 1);
        let mut reading = Reading {
            mapping,
            notes,
            names,
            units,
            bin_names,
            has_shapes,
            has_copies,
            ..Reading::default()
        };
        let own = json!({ "capacity": Some(capacities).filter(|own| !own.is_empty()) });
        reading.settings = settings(bins, &items.known, &reading, own, &items.days)?;
        Ok((items, reading))
    }
}

fn is_cut_list(columns: &Columns, dimensions: &[super::bins::Dimension], known: &Known) -> bool {
    let [size] = &columns.sizes[..] else { return false };
    let of_bins =
        dimensions.first().and_then(|own| own.unit.or(own.written_unit())).map(|unit| unit.measure);
    columns.op.is_none()
        && size.phrase.measure().or(of_bins).map_or(known.has_kerf, |own| own == Measure::Length)
}

/// The heading, with the unit that the sizes are now in.
fn with_unit(size: &Formula, unit: Option<Unit>) -> String {
    let heading: String = size.name.chars().take(40).collect();
    match unit.filter(|unit| Phrase::new(&heading).unit != Some(*unit)) {
        Some(unit) => {
            format!("{} ({})", heading.split(['(', '[']).next().unwrap_or("").trim(), unit.name)
                .trim()
                .into()
        }
        None => heading,
    }
}
