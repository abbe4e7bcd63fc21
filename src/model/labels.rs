//! What the rules and the types make of one item's labels.

use std::collections::BTreeMap;

use super::contract::Contract;
use super::fleet::{Fleet, TypeSpec};
use super::shape::AllowedTypes;
use super::spelling::Spelling;
use super::{Code, Refusal, Rule};

type Labels = BTreeMap<String, String>;

impl Fleet {
    /// How types read the label of this name: as a rule on it does.
    pub(super) fn spelling(&self, name: &str) -> Spelling {
        let is_exact = self.contract == Contract::Earlier
            || self.rules.iter().any(|rule| rule.exact && rule.label == name);
        if is_exact { Spelling::Exact } else { Spelling::Loose }
    }

    fn labelled_types(&self) -> &[TypeSpec] {
        if self.labelled > 0 { &self.types } else { &[] }
    }

    /// The names of the types' labels, each as often as a type has it.
    pub(super) fn type_labels(&self) -> impl Iterator<Item = &String> {
        self.labelled_types().iter().flat_map(|spec| spec.given.labels.keys())
    }

    /// Refuses two labels that are one to a rule or a type, and have different values.
    pub fn check_labels(&self, labels: &Labels) -> Result<(), Refusal> {
        let is_same = |one: &str, other: &str| Spelling::Loose.is_same(one, other);
        let is_read = |name: &str| {
            let mut read = self.rules.iter().map(|rule| &rule.label).chain(self.type_labels());
            read.any(|own| self.spelling(own) == Spelling::Loose && is_same(own, name))
        };
        let twins = labels.iter().zip(1..).find_map(|((name, value), next)| {
            let mut later = labels.iter().skip(next);
            let (twin, _) =
                later.find(|(twin, own)| is_same(name, twin) && !is_same(value, own))?;
            is_read(name)
                .then(|| format!("{name:?} and {twin:?} are one label, but have different values"))
        });
        twins.map_or(Ok(()), |message| Err(Refusal::new(Code::InvalidCommand, message)))
    }

    /// The rules' `values` and `required`.
    pub fn check_values(&self, id: &str, labels: &Labels) -> Result<(), Refusal> {
        for rule @ Rule { label, values, required, .. } in &*self.rules {
            let problem = match (rule.value_in(labels), values) {
                (None, _) if *required => format!("needs the label {label:?}"),
                (Some(value), Some(values))
                    if !values.iter().any(|own| rule.spelling().is_same(own, value)) =>
                {
                    let (shown, more) = (
                        &values[..values.len().min(8)],
                        if values.len() > 8 { " and more" } else { "" },
                    );
                    format!("has {value:?} for {label:?}, which takes {shown:?}{more}")
                }
                _ => continue,
            };
            return Err(Refusal::new(Code::BreaksRule, format!("item {id:?} {problem}")));
        }
        Ok(())
    }

    /// Those of an item's types whose labels agree with its own. `None` if no type is left.
    pub fn narrow(&self, types: &AllowedTypes, labels: &Labels) -> Option<AllowedTypes> {
        let agrees = |spec: &TypeSpec| {
            spec.given.labels.iter().all(|(name, value)| {
                let spelling = self.spelling(name);
                spelling.find(labels, name).is_none_or(|given| spelling.is_same(given, value))
            })
        };
        if self.labelled_types().iter().all(agrees) {
            return Some(types.clone());
        }
        let taking = self.types.iter().filter(|spec| types.include(spec.key) && agrees(spec));
        let left = AllowedTypes::of(taking.map(|spec| (spec.key, spec.name.clone())));
        (!left.are_any()).then_some(left)
    }
}
