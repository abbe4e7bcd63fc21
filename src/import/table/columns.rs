//! The columns that a mapping names.

use super::{Formula, Table};
use crate::import::cells::Record;
use crate::import::mapping::{Layout, Mapping};
use crate::import::names::{in_shell, quote};
use crate::import::question::Unreadable;
use crate::import::vocabulary::Term;

/// The index of each column that is read.
#[derive(Clone, Default)]
pub struct Columns {
    /// By dimension.
    pub sizes: Vec<Formula>,
    pub quantity: Option<Formula>,
    pub id: Option<usize>,
    pub unit: Option<usize>,
    /// With the value that keeps a row in the list.
    pub enabled: Option<(usize, bool)>,
    pub labels: Vec<(String, usize)>,
    /// One whose cells are JSON objects of labels.
    pub all_labels: Option<usize>,
    /// With its values in lower case, and whether the rows that have one of those are kept.
    filters: Vec<(usize, Vec<String>, bool)>,
    pub sides: Vec<usize>,
    pub types: Option<usize>,
    pub ready: Option<usize>,
    pub due: Option<usize>,
    /// An item's penalty, or the cost of a bin.
    pub price: Option<usize>,
    pub move_cost: Option<usize>,
    pub op: Option<usize>,
    /// Without an operation, it is the bin that the item is in now.
    pub bin: Option<usize>,
    pub bin_type: Option<usize>,
    pub key: Option<usize>,
}

fn one(table: &Table, wanted: &Option<String>) -> Result<Option<usize>, Unreadable> {
    wanted.as_deref().filter(|name| *name != "none").map(|name| table.require(name)).transpose()
}

impl Columns {
    fn of(table: &Table, layout: &Layout) -> Result<Columns, Unreadable> {
        let label = |text: &String| {
            let renamed = text.split_once('=').filter(|_| table.pick(text).is_none());
            let (name, column) = renamed.unwrap_or((text, text));
            Ok((name.to_owned(), table.require(column)?))
        };
        let filter = |text: &String| {
            let wrong = || {
                Unreadable::new(format!(
                    "the condition {} needs the form COLUMN=VALUE",
                    quote(text)
                ))
            };
            let (name, values) = text.split_once('=').ok_or_else(wrong)?;
            let values = values.split('|').map(|value| value.trim().to_lowercase()).collect();
            Ok((
                table.require(name.strip_suffix('!').unwrap_or(name))?,
                values,
                !name.ends_with('!'),
            ))
        };
        if ![0, 3].contains(&layout.side_column.len()) {
            return Err(Unreadable::new("a box has three sides, so it needs three columns"));
        }
        let formula = |text: &String| Formula::parse(text, table);
        Ok(Columns {
            sizes: layout.size_column.iter().map(formula).collect::<Result<_, _>>()?,
            quantity: layout
                .quantity_column
                .as_ref()
                .filter(|name| *name != "none")
                .map(formula)
                .transpose()?,
            id: one(table, &layout.id_column)?,
            unit: one(table, &layout.unit_column)?,
            enabled: one(table, &layout.enabled_column)?
                .map(|at| (at, !table.phrases[at].has(Term::Disabled))),
            labels: layout.label_column.iter().map(label).collect::<Result<_, Unreadable>>()?,
            filters: layout.r#where.iter().map(filter).collect::<Result<_, Unreadable>>()?,
            sides: layout
                .side_column
                .iter()
                .map(|name| table.require(name))
                .collect::<Result<_, _>>()?,
            ..Columns::default()
        })
    }

    /// `rules` are the labels that the pool goes by.
    pub fn of_items(
        table: &Table,
        mapping: &Mapping,
        rules: &[String],
    ) -> Result<Columns, Unreadable> {
        let mut columns = Columns::of(table, &mapping.items)?;
        let is_object =
            |at: &usize| table.cells(*at).next().is_some_and(|cell| cell.text.starts_with('{'));
        columns.all_labels = table.pick("labels").filter(is_object);
        for name in rules {
            match table.pick(name) {
                _ if columns.labels.iter().any(|(own, _)| own == name) => {}
                Some(at) => columns.labels.push((name.clone(), at)),
                None if columns.all_labels.is_some() => {}
                None => {
                    let flag = in_shell(&format!("{name}=COLUMN"));
                    let cause = format!(
                        "a rule is about {}, which is not among the columns: {}",
                        quote(name),
                        table.listing()
                    );
                    return Err(Unreadable::at(
                        table.line,
                        format!("{cause}; name its column with --label-column {flag}"),
                    ));
                }
            }
        }
        let (op, bin) = (one(table, &mapping.op_column)?, one(table, &mapping.bin_column)?);
        let value = mapping.load_most.clone().filter(|own| own != "size");
        Ok(Columns {
            types: one(table, &mapping.types_column)?,
            ready: one(table, &mapping.ready_column)?,
            due: one(table, &mapping.due_column)?,
            price: one(table, &value.or(mapping.penalty_column.clone()))?,
            move_cost: one(table, &mapping.move_cost_column)?,
            op,
            bin: bin.or(op.and(table.pick("bin"))),
            bin_type: op.or(bin).and(table.pick("type")),
            key: op.and(table.pick("key")),
            ..columns
        })
    }

    pub fn of_stock(table: &Table, mapping: &Mapping) -> Result<Columns, Unreadable> {
        Ok(Columns {
            price: one(table, &mapping.stock_cost_column)?,
            ..Columns::of(table, &mapping.stock)?
        })
    }

    /// Each column that is read, with its role.
    pub fn roles(&self) -> impl Iterator<Item = (&'static str, usize)> + '_ {
        let single = [
            ("id", self.id),
            ("unit", self.unit),
            ("on or off", self.enabled.map(|(at, _)| at)),
            ("labels", self.all_labels),
            ("types", self.types),
            ("ready", self.ready),
            ("due", self.due),
            ("price", self.price),
            ("move cost", self.move_cost),
            ("operation", self.op),
            ("bin", self.bin),
            ("type", self.bin_type),
            ("key", self.key),
        ];
        (self.sizes.iter().flat_map(Formula::columns).map(|at| ("size", at)))
            .chain(self.quantity.iter().flat_map(Formula::columns).map(|at| ("quantity", at)))
            .chain(single.into_iter().filter_map(|(role, at)| Some((role, at?))))
            .chain(self.labels.iter().map(|(_, at)| ("label", *at)))
            .chain(self.sides.iter().map(|at| ("side", *at)))
            .chain(self.filters.iter().map(|(at, ..)| ("filter", *at)))
    }

    pub fn reads(&self, column: usize) -> bool {
        self.roles().any(|(_, own)| own == column)
    }

    pub fn filters_out(&self, record: &Record) -> bool {
        let text = |at: usize| {
            record.shown(Some(at)).map_or(String::new(), |cell| cell.text.to_lowercase())
        };
        self.filters.iter().any(|(at, values, keeps)| values.contains(&text(*at)) != *keeps)
    }

    /// Says which column is taken for what, and which are not.
    pub fn describe(&self, table: &Table) -> String {
        let taken = Vec::from_iter(
            self.roles().map(|(role, at)| format!("{role} from {}", table.show(at))),
        );
        let unused = Vec::from_iter(table.filled.iter().copied().filter(|at| !self.reads(*at)));
        let unused =
            (!unused.is_empty()).then(|| format!("; not using {}", table.show_all(&unused, ", ")));
        format!("taking {}{}", taken.join(", "), unused.unwrap_or_default())
    }
}
