//! The OpenAPI schemas of the types that write their own JSON.

use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::{ItemId, Settings, SettingsBuilder, Size, Sizes, Time, sizes, time};

macro_rules! written_as {
    ($($own:ty: $written:ty,)+) => {$(
        impl PartialSchema for $own {
            fn schema() -> RefOr<Schema> {
                <$written>::schema()
            }
        }

        impl ToSchema for $own {
            fn schemas(all: &mut Vec<(String, RefOr<Schema>)>) {
                <$written as ToSchema>::schemas(all);
            }
        }
    )+};
}

written_as! {
    ItemId: String,
    Size: f64,
    Sizes: sizes::Written,
    Time: time::Written,
    Settings: SettingsBuilder,
}
