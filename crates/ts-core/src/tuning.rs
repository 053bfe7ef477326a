//! Tuning constants are kept in structs, with each value beside its reason.

/// Declares a struct, and the one constant of that type.
macro_rules! tuning {
    ($(#[$doc:meta])* $constant:ident: $name:ident { $($(#[$why:meta])+ $field:ident: $kind:ty = $value:expr,)+ }) => {
        $(#[$doc])*
        pub(super) struct $name { $($(#[$why])+ pub(super) $field: $kind,)+ }
        pub(super) const $constant: $name = $name { $($field: $value,)+ };
    };
}
