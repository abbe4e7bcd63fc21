//! Helps to derive rkyv's traits, and keeps the archives small.

use rkyv::rancor::Fallible;
use rkyv::ser::{Allocator, Sharing, Writer};
use rkyv::validation::{ArchiveContext, SharedContext};
use rkyv::with::{ArchiveWith, DeserializeWith, SerializeWith};
use rkyv::{Archive, Archived, Deserialize, Place, Resolver, Serialize};

/// What a type that contains itself needs of a serializer, and of a validator.
pub trait Sink: Fallible + Writer + Allocator + Sharing {}
impl<T: Fallible + Writer + Allocator + Sharing + ?Sized> Sink for T {}
pub trait Check: Fallible + ArchiveContext + SharedContext {}
impl<T: Fallible + ArchiveContext + SharedContext + ?Sized> Check for T {}

/// Archives a type as another, by a conversion in each direction.
macro_rules! archive_as {
    ($own:ty, $stored:ty as $archived:ty, $store:expr, $load:expr) => {
        impl rkyv::Archive for $own {
            type Archived = $archived;
            type Resolver = ($stored, rkyv::Resolver<$stored>);

            fn resolve(
                &self,
                (stored, resolver): Self::Resolver,
                out: rkyv::Place<Self::Archived>,
            ) {
                stored.resolve(resolver, out);
            }
        }

        impl<S: $crate::model::Sink + ?Sized> rkyv::Serialize<S> for $own
        where
            S::Error: rkyv::rancor::Source,
        {
            fn serialize(&self, sink: &mut S) -> Result<Self::Resolver, S::Error> {
                let stored: $stored = $store(self);
                rkyv::Serialize::serialize(&stored, sink).map(|resolver| (stored, resolver))
            }
        }

        impl<D: rkyv::rancor::Fallible + ?Sized> rkyv::Deserialize<$own, D> for $archived
        where
            D::Error: rkyv::rancor::Source,
        {
            fn deserialize(&self, source: &mut D) -> Result<$own, D::Error> {
                rkyv::Deserialize::<$stored, D>::deserialize(self, source).map($load)
            }
        }
    };
}
pub(crate) use archive_as;

/// Archives a field as an optional box, so that its default takes next to no room.
pub struct UnlessDefault;

impl<T: Archive> ArchiveWith<T> for UnlessDefault {
    type Archived = Archived<Option<Box<T>>>;
    type Resolver = (Option<Box<T>>, Resolver<Option<Box<T>>>);

    fn resolve_with(_: &T, (stored, resolver): Self::Resolver, out: Place<Self::Archived>) {
        stored.resolve(resolver, out);
    }
}

impl<T, S> SerializeWith<T, S> for UnlessDefault
where
    T: Serialize<S> + Clone + Default + PartialEq,
    S: Fallible + Writer + ?Sized,
{
    fn serialize_with(field: &T, sink: &mut S) -> Result<Self::Resolver, S::Error> {
        let stored = (*field != T::default()).then(|| Box::new(field.clone()));
        stored.serialize(sink).map(|resolver| (stored, resolver))
    }
}

impl<T, D> DeserializeWith<Archived<Option<Box<T>>>, T, D> for UnlessDefault
where
    T: Archive<Archived: Deserialize<T, D>> + Default,
    D: Fallible + ?Sized,
{
    fn deserialize_with(stored: &Archived<Option<Box<T>>>, source: &mut D) -> Result<T, D::Error> {
        stored.as_ref().map_or_else(|| Ok(T::default()), |own| own.get().deserialize(source))
    }
}
