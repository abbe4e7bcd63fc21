//! A change to the fleet after which every item has to be described anew: other rules, a type that
//! is larger than all before it or whose labels some items do not suit, or an earlier time.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{
    AllowedTypes, Attributes, BinType, Contract, Fleet, Goods, Rule, Settings, Size, Sums, Ticks,
    Time, TypeIndex, Vector,
};

#[derive(Clone, Debug)]
pub(crate) enum Refit {
    Rules(Vec<Rule>),
    /// A new type, with its stock.
    Type(TypeIndex, BinType),
    /// The time up to which the releases still count.
    Rewind(Option<Time>),
}

/// What refits have made of the settings, as a checkpoint keeps it.
#[derive(Clone, Debug, PartialEq, Eq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
pub(crate) struct Refitted {
    pub rules: Vec<Rule>,
    pub capacities: Vec<Size>,
}

impl Refit {
    /// Changes the settings, and returns the fleet that follows the old one.
    pub fn apply(&self, settings: &mut Settings, old: &Fleet) -> Fleet {
        let mut types = Vec::from_iter(old.types.iter().map(|spec| spec.given.clone()));
        let (mut capacities, mut released) = (old.capacities.to_vec(), old.released.clone());
        match self {
            Refit::Rules(rules) => _ = settings.set_rules(rules.clone()),
            Refit::Rewind(to) => {
                released = released.zip(to.clone()).map(|([at, _], to)| [at.min(to.clone()), to])
            }
            Refit::Type(index, given) => {
                capacities
                    .iter_mut()
                    .zip(&*given.capacity)
                    .for_each(|(most, own)| *most = *own.max(most));
                let index = usize::from(*index);
                types.splice(index..types.len().min(index + 1), [given.clone()]);
            }
        }
        Fleet::restore(settings, old.contract, Some(&capacities), types, released)
    }
}

impl Fleet {
    /// The fleet of the settings in force, with these types. It has `capacities` if it has been refitted.
    pub fn restore(
        settings: &Settings,
        contract: Contract,
        capacities: Option<&[Size]>,
        types: impl IntoIterator<Item = BinType>,
        released: Option<[Time; 2]>,
    ) -> Fleet {
        let mut fleet = Fleet::new(settings, contract, capacities.unwrap_or(settings.capacities()));
        (fleet.is_refitted, fleet.released) = (capacities.is_some(), released);
        (0..).zip(types).for_each(|(index, given)| _ = fleet.restock(index, fleet.specify(given)));
        fleet
    }

    /// Whether a new type at this index calls for a refit.
    pub fn needs_refit(&self, index: TypeIndex, given: &BinType) -> bool {
        let is_larger = given.capacity.iter().zip(&*self.capacities).any(|(own, most)| own > most);
        let has_labels = self.labelled > 0 || !given.labels.is_empty();
        self.contract == Contract::Present
            && (is_larger || has_labels || usize::from(index) < self.permanent)
    }

    /// A total in the units of an earlier fleet, in this one's.
    pub fn rescaled(&self, earlier: &Fleet, mut total: Sums) -> Sums {
        for ((sum, own), old) in total.0.iter_mut().zip(&*self.dimensions).zip(&*earlier.dimensions)
        {
            *sum /= own.tick_in(old);
        }
        total
    }
}

/// An item's types as it was given them, and its value for each label that types have.
type Question = (Option<Arc<[Arc<str>]>>, Vec<Option<String>>);

/// Describes many items for one fleet. Those that are alike share their list of types.
pub(crate) struct Conversion<'a> {
    fleet: &'a Fleet,
    labels: BTreeSet<&'a String>,
    known: FxHashMap<Question, Result<AllowedTypes, AllowedTypes>>,
}

impl<'a> Conversion<'a> {
    pub fn to(fleet: &'a Fleet) -> Conversion<'a> {
        Conversion { fleet, labels: fleet.type_labels().collect(), known: FxHashMap::default() }
    }

    /// The item's types that take its labels. If none does, the error has them all.
    pub fn types(
        &mut self,
        Attributes { types, labels, .. }: &Attributes,
    ) -> Result<AllowedTypes, AllowedTypes> {
        let fleet = self.fleet;
        let value = |name: &&String| fleet.spelling(name).find(labels, name).map(String::from);
        let narrow = || {
            let given = AllowedTypes::new(types.iter().flat_map(|all| all.iter().cloned()));
            match fleet.contract {
                // They were narrowed once and for all.
                Contract::Earlier => Ok(given),
                Contract::Present => fleet.narrow(&given, labels).ok_or(given),
            }
        };
        let question = (types.clone(), self.labels.iter().map(value).collect());
        self.known.entry(question).or_insert_with(narrow).clone()
    }

    pub fn goods(&mut self, sizes: Vector, attributes: Attributes) -> Option<Arc<Goods>> {
        let (Ok(types) | Err(types)) = self.types(&attributes);
        self.fleet.goods_if_any(sizes, types, attributes)
    }

    /// What an item of an earlier fleet is in this one.
    pub fn item(
        &mut self,
        earlier: &Fleet,
        size: Ticks,
        goods: Option<&Arc<Goods>>,
    ) -> (Ticks, Option<Arc<Goods>>) {
        let sizes = self.fleet.ticks(&earlier.sizes(size, goods.map(|own| &**own)));
        (
            sizes.first(),
            self.goods(sizes, goods.map(|own| own.attributes.clone()).unwrap_or_default()),
        )
    }
}

#[cfg(test)]
impl Settings {
    /// That of a new pool.
    pub(crate) fn fleet(&self) -> Fleet {
        Fleet::restore(self, Contract::Present, None, [], None)
    }
}
