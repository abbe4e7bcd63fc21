//! The shipments, for people and spreadsheets.

use std::io;

use rust_xlsxwriter::Workbook;

use super::table::{Cell, Table, some_of};
use crate::model::Size;
use crate::past::{Dispatch, Shipments, Total};
use crate::text::count;

/// A line of text names so many of a bin's items.
const SHOWN_IDS: usize = 4;

impl Shipments {
    /// A line for each, and then the totals.
    pub fn text(&self) -> String {
        let items = self.shipments.iter().map(|own| own.shipment.items.len() as u64).sum();
        let mut headline = format!(
            "{} with {}",
            count(self.shipments.len() as u64, "shipment"),
            count(items, "item")
        );
        if let Some((cost, penalties)) = self.cost.zip(self.penalties) {
            let bill = Size::from(cost.to_f64() + penalties.to_f64());
            headline += &format!(": cost {cost}, penalties {penalties}, bill {bill}");
        }
        let tables =
            [self.list(Some(SHOWN_IDS)), totals("Day", &self.days), totals("Type", &self.types)];
        let parts = tables.iter().map(Table::text).filter(|own| !own.is_empty());
        Vec::from_iter(parts.chain([headline + "\n"])).join("\n")
    }

    /// A row for each.
    ///
    /// # Errors
    ///
    /// It cannot be written.
    pub fn csv(&self) -> io::Result<Vec<u8>> {
        self.list(Some(usize::MAX)).csv()
    }

    /// An xlsx file with sheets for the shipments, their items, the days and the types.
    ///
    /// # Errors
    ///
    /// A sheet would have over a million rows.
    pub fn workbook(&self) -> io::Result<Vec<u8>> {
        let items = self.shipments.iter().flat_map(|Dispatch { seq, shipment, .. }| {
            shipment.items.iter().map(move |id| {
                let [seq, bin] = [*seq, shipment.bin].map(|own| Cell::Number(own.into()));
                vec![Cell::text(Some(id)), seq, Cell::text(shipment.at.as_ref()), bin]
            })
        });
        let sheets = [
            ("Shipments", self.list(None)),
            ("Items", Table { header: vec!["Item", "Step", "At", "Bin"], rows: items.collect() }),
            ("Days", totals("Day", &self.days)),
            ("Types", totals("Type", &self.types)),
        ];
        let mut workbook = Workbook::new();
        let written = sheets.iter().try_for_each(|(name, table)| table.add_to(&mut workbook, name));
        written.and_then(|()| workbook.save_to_buffer()).map_err(io::Error::other)
    }

    fn list(&self, most_ids: Option<usize>) -> Table {
        let row = |Dispatch { seq, shipment, meta }: &Dispatch| {
            let mut row = vec![
                Cell::Number((*seq).into()),
                Cell::text(shipment.at.as_ref()),
                Cell::Number(shipment.bin.into()),
                Cell::text(shipment.bin_type.as_ref()),
                Cell::number(shipment.cost),
                Cell::Share(shipment.fill),
                Cell::Number((shipment.items.len() as u64).into()),
                Cell::text(meta.as_ref().and_then(|own| own.by.as_ref())),
                Cell::text(meta.as_ref().and_then(|own| own.note.as_ref())),
            ];
            row.extend(most_ids.map(|most| Cell::Text(some_of(&shipment.items, most))));
            row
        };
        let mut header = vec!["Step", "At", "Bin", "Type", "Cost", "Fill", "Items", "By", "Note"];
        header.extend(most_ids.map(|_| "Ids"));
        Table { header, rows: self.shipments.iter().map(row).collect() }
    }
}

fn totals(name: &'static str, all: &[Total]) -> Table {
    let row = |own: &Total| {
        let [bins, items] = [own.bins, own.items].map(|own| Cell::Number(own.into()));
        vec![
            Cell::text(own.name.as_ref()),
            bins,
            items,
            Cell::number(own.cost),
            Cell::number(own.penalties),
        ]
    };
    Table {
        header: vec![name, "Bins", "Items", "Cost", "Penalties"],
        rows: all.iter().map(row).collect(),
    }
}
