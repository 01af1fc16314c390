//! A macro for the `with_*` builder methods of the settings types.

/// Writes a `with_*` builder for each field.
macro_rules! builders {
    ($($name:ident($field:ident: $type:ty);)*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $name(mut self, $field: $type) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}

pub(crate) use builders;
